import type { Memory } from "../../fabric/isa/memory.ts";
import { type Evaluate, operation } from "../../fabric/isa/operations.ts";
import { Cells, ELEMENTS } from "../../fabric/isa/values.ts";
import { Source } from "../systolic/shadow.ts";
import { type Design, latencyOf } from "./design.ts";
import type { DependenceGraph, Word } from "./graph.ts";
import type { IsolatedNest } from "./isolate.ts";
import { FROM_MAKER } from "./routes.ts";
import { Groups, vectorName } from "./vectors.ts";
import { lastUseOf, type Wiring } from "./wiring.ts";

/** The array does not work as it is wired. */
export class Malfunction extends Error {}

const MAX_OPERANDS = 3;

/**
 * Runs an array step by step. A cell sees only its own registers, its ports and the ends of its links, and a link
 * delivers where and when its displacement and delay say, whoever the value was meant for.
 */
export class LockStep {
  /** One for each computed value, in its maker's cell; then one for each use, in its user's; then some for operands. */
  readonly registers: Cells;
  readonly firstUse: number;
  private readonly spare: number;
  private readonly nest: IsolatedNest;
  private readonly graph: DependenceGraph;
  private readonly design: Design;
  private readonly wiring: Wiring;
  /** By register: the uses that it is sent to. */
  private readonly takers: Groups;
  /** By the step of arrival, and then by link and cell: the register that was put on it. */
  private readonly flying = new Map<number, Map<number, number>>();
  private readonly evaluators: Evaluate[] = [];

  constructor(nest: IsolatedNest, design: Design, wiring: Wiring) {
    const { graph } = nest.space;
    this.nest = nest;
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
    const due = new Groups(steps, timeOf);
    const arriving = new Groups(
      steps,
      wiring.order.map((use) => timeOf[graph.userOf[use]]),
    );
    const busyAt = new Int32Array(cells.count).fill(-1);
    for (let step = 0; step < steps; step++) {
      for (const at of arriving.of(step)) this.receive(wiring.order[at], step, memory);
      for (const node of due.of(step)) {
        if (busyAt[cells.of[node]] === step) throw this.malfunction(node, "its cell is busy");
        busyAt[cells.of[node]] = step;
        for (const instance of graph.instances.of(node)) this.compute(instance, node, inputs);
      }
      this.flying.delete(step);
    }
    this.deliver(memory, inputs);
  }

  private malfunction(node: number, why: string): Malfunction {
    const iteration = vectorName(this.graph.nodes.at(node));
    return new Malfunction(`iteration ${iteration} fails at step ${this.design.timeOf[node] + 1}: ${why}`);
  }

  private load({ address, area }: Word, memory: Memory, register: number, into = this.registers): void {
    memory.load(address, area.bytes, ELEMENTS[area.element].signed, into, register);
  }

  private receive(use: number, step: number, memory: Memory): void {
    const { graph, design } = this;
    const [node, link, register] = [graph.userOf[use], this.wiring.linkOf[use], this.firstUse + use];
    if (link < 0) this.load(graph.wordOf(graph.used[use]), memory, register);
    else {
      const sent = this.flying.get(step)?.get(link * design.cells.count + design.cells.of[node]);
      if (sent === undefined) throw this.malfunction(node, `'${graph.nameOf(graph.used[use])}' has not arrived`);
      this.registers.copy(register, sent);
    }
    this.send(register, node, 0);
  }

  private send(register: number, node: number, latency: number): void {
    const { cells, timeOf } = this.design;
    const { starts, items } = this.takers;
    for (let at = starts[register]; at < starts[register + 1]; at++) {
      const link = this.wiring.linkOf[items[at]];
      const { shift, delay, variable } = this.wiring.links[link];
      const target = cells.find(cells.keys[cells.of[node]] + shift);
      const arrivals = this.flying.get(timeOf[node] + delay) ?? new Map<number, number>();
      if (delay < latency) throw this.malfunction(node, `'${variable}' is not ready to be sent`);
      if (target < 0) throw this.malfunction(node, `the link of '${variable}' leads nowhere`);
      if (arrivals.has(link * cells.count + target)) throw this.malfunction(node, `the link of '${variable}' is taken`);
      this.flying.set(timeOf[node] + delay, arrivals.set(link * cells.count + target, register));
    }
  }

  private compute(instance: number, node: number, inputs: readonly number[][]): void {
    const { graph, registers, spare } = this;
    const { trace } = graph;
    const { id, statement } = trace.issues[instance];
    for (let at = 0; at < statement.inputs.length; at++) {
      const operand = trace.firstOperand[instance] + at;
      const [source, use] = [trace.sourceOf(operand), graph.useOf[operand]];
      if (use >= 0) registers.copy(spare + at, this.firstUse + use);
      else if (source >= Source.computed) registers.copy(spare + at, graph.resultOf(source, trace.makerOf(operand)));
      else preset(trace.referenceOf(operand), inputs, registers, spare + at);
      if (source === Source.negated) negate(statement.inputs[at].type, registers, spare + at);
    }
    const result = graph.firstResult[instance];
    this.evaluators[id] ??= operation(statement.op).evaluate;
    this.evaluators[id](registers, result, spare, spare + 1, spare + 2);
    this.send(result, node, latencyOf(this.design, result));
  }

  /** The host stores the results, and makes the copies that need no cell. It reads all before it writes any. */
  private deliver(memory: Memory, inputs: readonly number[][]): void {
    const { graph, registers } = this;
    const { finals, areas } = this.nest;
    const words = new Cells(finals.length);
    for (const [at, { reference, area }] of finals.entries()) {
      const [source, first, second] = reference;
      if (source >= Source.computed) {
        const value = graph.resultOf(source, first);
        const use = lastUseOf(graph, this.design, value);
        const register = use < 0 ? value : this.firstUse + use;
        words.setWords(at, registers.words[2 * register], registers.words[2 * register + 1]);
      } else if (source === Source.memory || source === Source.negated)
        this.load({ address: first, area: areas[second] }, memory, at, words);
      else preset(reference, inputs, words, at);
      if (source === Source.negated) negate(ELEMENTS[area.element].value, words, at);
    }
    for (const [at, { address, area }] of finals.entries()) memory.store(address, area.bytes, words, at);
  }
}

/** A constant, a counter or a scalar: what a cell's program holds. */
function preset([source, first, second]: number[], inputs: readonly number[][], cells: Cells, cell: number): void {
  const [low, high = 0] = source === Source.input ? inputs[first] : [first, second];
  cells.setWords(cell, low, high);
}

function negate(type: string, cells: Cells, cell: number): void {
  operation(`neg.${type}`).evaluate(cells, cell, cell, 0, 0);
}
