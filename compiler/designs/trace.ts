import { grouped } from "../diagnostic.ts";
import { Refusal } from "../systolic/refusal.ts";
import { REFERENCE, Source } from "../systolic/shadow.ts";
import type { Observer, Walker } from "../systolic/walk.ts";
import type { Issue } from "../systolic/walk-code.ts";

/** Each costs a design some hundred bytes. */
export const MAX_OPERATIONS = 2_200_000;

/** The nest is too large to keep a record of each operation. */
export class TooLarge extends Refusal {}

/** What the walk finds, kept instance by instance. A computed value's reference holds its result and its instance. */
export class Trace implements Observer {
  /** By instance, in the order of the source. */
  readonly issues: Issue[] = [];
  /** By instance, and one more: where its operands begin. */
  readonly firstOperand = [0];
  /** By operand. */
  readonly references: number[] = [];
  private readonly firstCoordinate: number[] = [];
  private readonly coordinates: number[] = [];
  private readonly limit: number;

  constructor(limit: number) {
    this.limit = limit;
  }

  issue(issue: Issue, walker: Walker): void {
    const { inputs, results, counters, statement } = issue;
    const instance = this.issues.push(issue) - 1;
    if (instance === this.limit)
      throw new TooLarge(`it has more than ${grouped(this.limit)} operations; give smaller sizes`, statement.place);
    this.firstCoordinate.push(this.coordinates.length);
    for (let axis = 0; axis < counters.length; axis++) this.coordinates.push(walker.coordinate(issue, axis));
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

  referenceOf(operand: number): number[] {
    return this.references.slice(REFERENCE * operand, REFERENCE * (operand + 1));
  }
}
