import type { IterationSpace } from "../../../compiler/designs/space.ts";
import type { Place } from "../../../compiler/diagnostic.ts";
import { Groups } from "./groups.ts";
import { evaluatorOf } from "./iterations.ts";
import { Points } from "./points.ts";
import { type Area, Origin, type Trace, type Traced } from "./trace.ts";

/** A word of memory that the nest reads. */
export interface Word {
  address: number;
  area: Area;
}

/** Of any statement, CFUs included. */
const MAX_OPERANDS = 16;

/**
 * A nest in single assignment: a node for each iteration, which holds its operations. A value is one result of one
 * operation, or a word of memory; a use is a value that a node needs from outside itself.
 */
export class DependenceGraph {
  readonly trace: Trace;
  readonly place: Place;
  readonly axes: string[];
  /** Its items are the instances. */
  readonly nodes: Points;
  readonly instances: Groups;

  /** By instance, and one more: the value that is its first result. Words of memory follow the results. */
  readonly firstResult = [0];
  readonly words: Word[] = [];
  /** The distinct ones: a word may enter more than once. */
  readonly inputCount: number;
  /** By value: the node that makes it or -1, and its place in `variables`. */
  readonly makerOf: number[] = [];
  readonly variableOf: number[] = [];
  readonly variables: string[] = [];

  /** By use, in the order of the nodes: the value, the node, and the node's first operand that takes it. */
  readonly used: number[] = [];
  readonly userOf: number[] = [];
  readonly operandOf: number[] = [];
  /** By use: whether all like it have the same distance from their makers. The others are broadcasts. */
  readonly isUniform: boolean[];
  /** By operand: its use, or -1. */
  readonly useOf: Int32Array;
  /** By value. */
  readonly uses: Groups;

  /** The trace must hold an instance. */
  constructor(trace: Trace, { place, axes, points }: IterationSpace) {
    this.trace = trace;
    this.place = place;
    this.axes = axes;
    const evaluators: ((counters: ArrayLike<number>) => number)[][] = [];
    for (const { id, statement } of new Set(trace.statements))
      evaluators[id] = (points.get(statement.body) ?? []).map((each) => evaluatorOf(each, statement.counters));
    const counters: number[] = [];
    this.nodes = new Points(trace.statements.length, axes.length, (instance, axis) => {
      const traced = trace.statements[instance];
      for (let depth = 0; depth < traced.axes.length; depth++) counters[depth] = trace.coordinate(instance, depth);
      return evaluators[traced.id][axis](counters);
    });
    this.instances = new Groups(this.nodes.count, this.nodes.of);
    for (const [instance, node] of this.nodes.of.entries()) {
      const traced = trace.statements[instance];
      for (let result = 0; result < traced.statement.types.length; result++) this.addValue(node, this.stemOf(traced));
      this.firstResult.push(this.makerOf.length);
    }
    this.useOf = new Int32Array(trace.firstOperand[trace.statements.length]).fill(-1);
    this.isUniform = this.findUses(trace.areas);
    this.inputCount = new Set(this.words.map(({ address }) => address)).size;
    this.uses = new Groups(this.makerOf.length, this.used);
  }

  /** The value that a computed operand, or any other computed reference, stands for. */
  resultOf(source: number, instance: number): number {
    return this.firstResult[instance] + source - Origin.computed;
  }

  /** Of a value that no node makes. */
  wordOf(value: number): Word {
    return this.words[value - this.firstResult[this.firstResult.length - 1]];
  }

  nameOf(value: number): string {
    return this.variables[this.variableOf[value]];
  }

  /** The variable that a result is given to, or the array that it ends in. */
  sourceNameOf(traced: Traced): string | undefined {
    return traced.statement.name ?? this.trace.stored.get(traced)?.object.name;
  }

  /** A result without a name is called after its operation. */
  stemOf(traced: Traced): string {
    return this.sourceNameOf(traced) ?? `t_${traced.verb}`;
  }

  private addValue(maker: number, name: string): number {
    if (!this.variables.includes(name)) this.variables.push(name);
    this.variableOf.push(this.variables.indexOf(name));
    return this.makerOf.push(maker) - 1;
  }

  /** Returns whether each is uniform. */
  private findUses(areas: readonly Area[]): boolean[] {
    const { trace, nodes, used, userOf } = this;
    const slotOf = (instance: number, operand: number): number =>
      trace.statements[instance].id * MAX_OPERANDS + operand - trace.firstOperand[instance];
    const recurrent = new Set<number>();
    for (let instance = 0; instance < nodes.of.length; instance++) {
      for (let operand = trace.firstOperand[instance]; operand < trace.firstOperand[instance + 1]; operand++)
        if (trace.makerOf(operand) >= 0) recurrent.add(slotOf(instance, operand));
    }
    /** By address: its value for each slot that has one of its own, and the last node to take it. */
    const entries = new Map<number, { values: Map<number, number>; node: number; value: number }>();
    // An operand that is computed elsewhere takes its initial values at the boundary, as on paper, and shares them with no other.
    const valueFor = (instance: number, operand: number): number => {
      const source = trace.sourceOf(operand);
      if (source >= Origin.computed) return this.resultOf(source, trace.makerOf(operand));
      if (source !== Origin.memory && source !== Origin.negated) return -1;
      const [, address, id] = trace.referenceOf(operand);
      const entry = entries.get(address) ?? { values: new Map<number, number>(), node: -1, value: -1 };
      if (entry.node === nodes.of[instance]) return entry.value;
      const slot = recurrent.has(slotOf(instance, operand)) ? slotOf(instance, operand) : -1;
      if (!entry.values.has(slot)) {
        entry.values.set(slot, this.addValue(-1, areas[id].object.name));
        this.words.push({ address, area: areas[id] });
        entries.set(address, entry);
      }
      entry.node = nodes.of[instance];
      entry.value = entry.values.get(slot) ?? -1;
      return entry.value;
    };
    const latest = new Int32Array(this.makerOf.length + this.useOf.length).fill(-1);
    /** For each operand of a statement and each statement that feeds it: their one distance, or NaN. */
    const distances = new Map<number, number>();
    const pairs: number[] = [];
    for (const instance of this.instances.items) {
      const node = nodes.of[instance];
      for (let operand = trace.firstOperand[instance]; operand < trace.firstOperand[instance + 1]; operand++) {
        const value = valueFor(instance, operand);
        const maker = this.makerOf[value];
        if (value < 0 || maker === node) continue;
        if (latest[value] < 0 || userOf[latest[value]] !== node) {
          latest[value] = used.push(value) - 1;
          userOf.push(node);
          this.operandOf.push(operand);
          const feeder = maker < 0 ? 0 : trace.statements[trace.makerOf(operand)].id + 1;
          const pair = feeder * 2 ** 23 + slotOf(instance, operand);
          const distance = maker < 0 ? Number.NaN : nodes.keys[node] - nodes.keys[maker];
          pairs.push(pair);
          distances.set(pair, (distances.get(pair) ?? distance) === distance ? distance : Number.NaN);
        }
        this.useOf[operand] = latest[value];
      }
    }
    return pairs.map((pair) => !Number.isNaN(distances.get(pair)));
  }
}
