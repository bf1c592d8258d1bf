import { grouped } from "../diagnostic.ts";
import type { Axis } from "../systolic/nest.ts";
import { REFERENCE, Source } from "../systolic/reference.ts";
import { Refusal } from "../systolic/refusal.ts";
import type { Area } from "../systolic/shadow.ts";
import type { Observer, Walker } from "../systolic/walk.ts";
import type { Issue } from "../systolic/walk-code.ts";
import { Counter } from "./counters.ts";

/** Each costs a design some hundred bytes. */
export const MAX_OPERATIONS = 2_200_000;

/** What the walk finds, kept instance by instance. A computed value's reference holds its result and its instance. */
export class Trace implements Observer {
  /** By instance, in the order of the source. */
  readonly issues: Issue[] = [];
  /** By instance, and one more: where its operands begin. */
  readonly firstOperand = [0];
  /** By operand. */
  readonly references: number[] = [];
  readonly counters = new Map<Axis, Counter>();
  /** The statements that are passed over. */
  readonly dead: ReadonlySet<Issue>;
  private readonly firstCoordinate: number[] = [];
  private readonly coordinates: number[] = [];
  private readonly limit: number;

  constructor(limit: number, dead: ReadonlySet<Issue> = new Set()) {
    this.dead = dead;
    this.limit = limit;
  }

  issue(issue: Issue, walker: Walker): void {
    const { inputs, results, counters, statement } = issue;
    if (this.dead.has(issue)) return;
    const instance = this.issues.push(issue) - 1;
    if (instance === this.limit)
      throw new Refusal(`it has more than ${grouped(this.limit)} operations; give smaller sizes`, statement.place);
    this.firstCoordinate.push(this.coordinates.length);
    for (let depth = 0, entry = 0; depth < counters.length; depth++) {
      const axis = statement.axes[depth];
      const value = walker.indices.i32(counters[depth]);
      const counter = this.counters.get(axis) ?? new Counter(axis, value);
      if (counter.iterations === 0) this.counters.set(axis, counter);
      this.coordinates.push(counter.coordinateOf(instance, value, entry));
      entry = counter.iterations;
    }
    for (const input of inputs)
      for (let field = 0; field < REFERENCE; field++)
        this.references.push(walker.references[REFERENCE * input + field]);
    this.firstOperand.push(this.references.length / REFERENCE);
    for (let result = 0; result < results.length; result++)
      walker.set(results[result], Source.computed + result, instance, 0);
  }

  /** On one of the instance's own loops. */
  coordinate(instance: number, depth: number): number {
    return this.coordinates[this.firstCoordinate[instance] + depth];
  }

  sourceOf(operand: number): number {
    return this.references[REFERENCE * operand];
  }

  /** The instance that computes an operand, or -1. */
  makerOf(operand: number): number {
    return this.sourceOf(operand) >= Source.computed ? this.references[REFERENCE * operand + 1] : -1;
  }

  /** The statements whose results are in memory once the walk is over, each with an array that holds some. */
  storedIn(areas: readonly Area[]): Map<Issue, Area> {
    const stored = new Map<Issue, Area>();
    for (const area of areas) {
      for (let at = REFERENCE * area.low; at < REFERENCE * area.high; at += REFERENCE)
        if (area.shadow[at] >= Source.computed) stored.set(this.issues[area.shadow[at + 1]], area);
    }
    return stored;
  }

  /** The statements that none of these depends on. A store under a condition leaves one, if another replaces it. */
  unneededBy(roots: Iterable<Issue>): Set<Issue> {
    const feeders = new Map([...new Set(this.issues)].map((issue) => [issue, new Set<Issue>()]));
    for (let user = 0; user < this.issues.length; user++) {
      const own = feeders.get(this.issues[user]);
      for (let operand = this.firstOperand[user]; operand < this.firstOperand[user + 1]; operand++)
        if (this.makerOf(operand) >= 0) own?.add(this.issues[this.makerOf(operand)]);
    }
    const needed = new Set(roots);
    for (const issue of needed) for (const feeder of feeders.get(issue) ?? []) needed.add(feeder);
    return new Set([...feeders.keys()].filter((issue) => !needed.has(issue)));
  }

  referenceOf(operand: number): number[] {
    return this.references.slice(REFERENCE * operand, REFERENCE * (operand + 1));
  }
}
