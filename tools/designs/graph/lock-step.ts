import { vectorName } from "../../../compiler/designs/vectors.ts";
import type { Memory } from "../../../fabric/isa/memory.ts";
import { type Evaluate, operation } from "../../../fabric/isa/operations.ts";
import { MAX_OPERANDS } from "../../../fabric/isa/program.ts";
import { Cells, ELEMENTS } from "../../../fabric/isa/values.ts";
import type { IsolatedNest } from "../isolate.ts";
import type { DependenceGraph, Word } from "./graph.ts";
import { Groups } from "./groups.ts";
import { latencyOf, type Placement } from "./placement.ts";
import { FROM_MAKER } from "./routes.ts";
import { Origin } from "./trace.ts";
import { Traffic } from "./traffic.ts";
import { lastUseOf, type Wiring } from "./wiring.ts";

/** The array does not work as it is wired. */
export class Malfunction extends Error {}

/**
 * Runs an array step by step. A cell sees only its own registers, its ports and the ends of its links, and a link
 * delivers where and when its displacement and delay say, whoever the value was meant for.
 */
export class LockStep {
  /** One for each computed value, in its maker's cell; then one for each use, in its user's; then some for operands. */
  readonly registers: Cells;
  readonly firstUse: number;
  /** The words of the scalars of the last run. */
  inputs: readonly number[][] = [];
  private readonly spare: number;
  private readonly graph: DependenceGraph;
  private readonly design: Placement;
  private readonly wiring: Wiring;
  /** By register: the uses that it is sent to. */
  private readonly takers: Groups;
  private readonly evaluators: Evaluate[] = [];

  constructor(nest: IsolatedNest, design: Placement, wiring: Wiring) {
    const { graph } = nest;
    this.graph = graph;
    this.design = design;
    this.wiring = wiring;
    this.firstUse = graph.firstResult[graph.firstResult.length - 1];
    this.spare = this.firstUse + graph.used.length;
    this.registers = new Cells(this.spare + MAX_OPERANDS);
    this.takers = new Groups(
      this.spare,
      wiring.from.map((from, use) => (from >= 0 ? this.firstUse + from : from === FROM_MAKER ? graph.used[use] : -1)),
    );
  }

  /** Does to `memory` what the nest would. `inputs` holds the words of its scalars. Throws a Malfunction. */
  run(memory: Memory, inputs: readonly number[][]): void {
    const { graph, design, wiring } = this;
    const { cells, timeOf, steps } = design;
    this.inputs = inputs.map((words) => [...words]);
    const due = new Groups(steps, timeOf);
    const arriving = new Groups(
      steps,
      wiring.order.map((use) => timeOf[graph.userOf[use]]),
    );
    const traffic = new Traffic(cells.count);
    const busyAt = new Int32Array(cells.count).fill(-1);
    const { starts, items } = graph.instances;
    for (let step = 0; step < steps; step++) {
      traffic.tick();
      for (let at = arriving.starts[step]; at < arriving.starts[step + 1]; at++)
        this.receive(wiring.order[arriving.items[at]], traffic, memory);
      for (let at = due.starts[step]; at < due.starts[step + 1]; at++) {
        const node = due.items[at];
        if (busyAt[cells.of[node]] === step) throw this.malfunction(node, "its cell is busy");
        busyAt[cells.of[node]] = step;
        for (let each = starts[node]; each < starts[node + 1]; each++) {
          const result = this.compute(items[each], inputs);
          this.send(result, node, latencyOf(design, result), traffic);
        }
      }
    }
    this.deliver(memory, inputs);
  }

  private malfunction(node: number, why: string): Malfunction {
    const iteration = vectorName(this.graph.nodes.at(node));
    return new Malfunction(`iteration ${iteration} fails at step ${this.design.timeOf[node] + 1}: ${why}`);
  }

  load({ address, area }: Word, memory: Memory, register: number, into = this.registers): void {
    const { bytes, signed } = ELEMENTS[area.element];
    memory.load(address, bytes, signed, into, register);
  }

  private receive(use: number, traffic: Traffic, memory: Memory): void {
    const { graph } = this;
    const node = graph.userOf[use];
    const link = this.wiring.linkOf[use];
    const register = this.firstUse + use;
    if (link < 0) this.load(graph.wordOf(graph.used[use]), memory, register);
    else {
      const sent = traffic.receive(link, this.design.cells.of[node]);
      if (sent < 0) throw this.malfunction(node, `'${graph.nameOf(graph.used[use])}' has not arrived`);
      this.registers.copy(register, sent);
    }
    this.send(register, node, 0, traffic);
  }

  private send(register: number, node: number, latency: number, traffic: Traffic): void {
    const { cells } = this.design;
    const { starts, items } = this.takers;
    for (let at = starts[register]; at < starts[register + 1]; at++) {
      const link = this.wiring.linkOf[items[at]];
      const { shift, delay, variable } = this.wiring.links[link];
      const target = cells.find(cells.keys[cells.of[node]] + shift);
      if (delay < latency) throw this.malfunction(node, `'${variable}' is not ready to be sent`);
      if (target < 0) throw this.malfunction(node, `the link of '${variable}' leads nowhere`);
      traffic.send(link, target, delay, register);
    }
  }

  /** Returns the register of the result. */
  compute(instance: number, inputs: readonly number[][]): number {
    const { graph, registers, spare } = this;
    const { trace } = graph;
    const { id, statement, operandTypes } = trace.statements[instance];
    for (let at = 0; at < operandTypes.length; at++) {
      const operand = trace.firstOperand[instance] + at;
      const source = trace.sourceOf(operand);
      const use = graph.useOf[operand];
      if (use >= 0) registers.copy(spare + at, this.firstUse + use);
      else if (source >= Origin.computed) registers.copy(spare + at, graph.resultOf(source, trace.makerOf(operand)));
      else preset(trace.referenceOf(operand), inputs, registers, spare + at);
      if (source === Origin.negated) negate(operandTypes[at], registers, spare + at);
    }
    const result = graph.firstResult[instance];
    this.evaluators[id] ??= operation(statement.op).evaluate;
    this.evaluators[id](registers, result, spare, spare + 1, spare + 2);
    return result;
  }

  /** The host stores the results, and makes the copies that need no cell. It reads all before it writes any. */
  deliver(memory: Memory, inputs: readonly number[][]): void {
    const { graph, registers } = this;
    const { finals, areas } = graph.trace;
    const words = new Cells(finals.length);
    for (const [at, { reference, area }] of finals.entries()) {
      const [source, first, second] = reference;
      if (source >= Origin.computed) {
        const value = graph.resultOf(source, first);
        const use = lastUseOf(graph, this.design, value);
        const register = use < 0 ? value : this.firstUse + use;
        words.setWords(at, registers.words[2 * register], registers.words[2 * register + 1]);
      } else if (source === Origin.memory || source === Origin.negated)
        this.load({ address: first, area: areas[second] }, memory, at, words);
      else preset(reference, inputs, words, at);
      if (source === Origin.negated) negate(ELEMENTS[area.element].value, words, at);
    }
    for (const [at, { address, area }] of finals.entries())
      memory.store(address, ELEMENTS[area.element].bytes, words, at);
  }
}

/** A constant, a counter or a scalar: what a cell's program holds. */
function preset([source, first, second]: number[], inputs: readonly number[][], cells: Cells, cell: number): void {
  const [low, high = 0] = source === Origin.input ? inputs[first] : [first, second];
  cells.setWords(cell, low, high);
}

function negate(type: string, cells: Cells, cell: number): void {
  operation(`neg.${type}`).evaluate(cells, cell, cell, 0, 0);
}
