import type { Axis } from "../systolic/nest.ts";
import { fitSum, sumName } from "./fit.ts";
import type { Points } from "./points.ts";

/** A counter this large is taken for a pointer. */
const POINTER = 2 ** 24;

/** Follows one loop through the walk, and gives each of its iterations a coordinate that rises by one. */
export class Counter {
  /** The coordinate is the number of the iteration, from 0. Otherwise it is the counter, negated if that falls. */
  readonly countsTurns: boolean;
  private readonly step: number;
  /** For each iteration of a loop that is renamed: an instance in it, and the counter. */
  private readonly instances: number[] = [];
  private readonly values: number[] = [];
  private first = 0;
  private latest = 0;
  private entry = -1;
  /** How many iterations have been seen. To the loops inside, it tells one entry from the next. */
  iterations = 0;

  constructor({ step }: Axis, first: number) {
    this.step = step;
    this.countsTurns = Math.abs(step) > 1 || Math.abs(first) >= POINTER;
  }

  get isRenamed(): boolean {
    return this.countsTurns || this.step < 0;
  }

  coordinateOf(instance: number, value: number, entry: number): number {
    if (entry !== this.entry) this.first = value;
    if (entry !== this.entry || value !== this.latest) {
      this.iterations++;
      if (this.isRenamed) {
        this.instances.push(instance);
        this.values.push(value);
      }
    }
    this.entry = entry;
    this.latest = value;
    return ((this.countsTurns ? (value - this.first) | 0 : value) / this.step) | 0;
  }

  /** Of a renamed counter, such as `i = 3i'+1`. */
  definition(name: string, nodes: Points, axes: readonly string[]): string {
    const points = this.instances.map((instance) => nodes.of[instance]);
    const sum = fitSum(nodes, points, (place) => this.values[place]);
    return sum && Math.abs(sum.constant) < POINTER
      ? `${name} = ${sumName(sum, axes)}`
      : `${name}' counts the turns of its loop`;
  }
}
