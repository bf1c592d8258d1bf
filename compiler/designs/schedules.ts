import { cornersOf } from "../affine/extremes.ts";
import type { IterationSpace } from "./space.ts";
import { combinations, compareVectors, dot, indicesTo, norm, type Vector } from "./vectors.ts";

/** A schedule that meets every dependence. */
export interface Candidate {
  schedule: Vector;
  steps: number;
  /** Some value is passed on within a step. */
  broadcasts: boolean;
  /** How many of the vectors of reuse it runs backwards. */
  reversals: number;
}

/** With more loops than this in a cell's own time, their orders are not all tried. */
const MAX_PERMUTED = 4;

function permutations(items: readonly number[]): number[][] {
  if (items.length < 2) return [[...items]];
  return items.flatMap((item, at) => permutations(items.toSpliced(at, 1)).map((rest) => [item, ...rest]));
}

export function byMerit(a: Candidate, b: Candidate): number {
  return (
    a.steps - b.steps ||
    a.reversals - b.reversals ||
    norm(a.schedule) - norm(b.schedule) ||
    compareVectors(b.schedule, a.schedule)
  );
}

/**
 * Makes legal schedules. Every dependence is lexicographically positive, so once the entries of the inner loops are
 * chosen, the dependences that a loop carries only put a floor under its own entry.
 */
export class Schedules {
  /** The bounding box of the nodes. */
  readonly low: Vector;
  readonly high: Vector;
  private readonly corners: Vector[];
  /** By axis: the extreme dependences that it carries. */
  private readonly carried: Vector[][];
  private readonly reuse: Vector[];

  constructor({ domain, point, extremeDependences, uses }: IterationSpace) {
    const distinct = (vectors: Vector[]): Vector[] => [
      ...new Map(vectors.map((each) => [String(each), each])).values(),
    ];
    this.corners = distinct(domain.flatMap((part) => cornersOf(part, point)));
    this.low = point.map((_, axis) => Math.min(...this.corners.map((corner) => corner[axis])));
    this.high = point.map((_, axis) => Math.max(...this.corners.map((corner) => corner[axis])));
    const vectors = distinct(extremeDependences.map(({ vector }) => vector));
    this.carried = point.map((_, axis) => vectors.filter((vector) => vector.findIndex(Boolean) === axis));
    this.reuse = distinct(uses.flatMap(({ reuse }) => reuse));
  }

  rate(schedule: Vector): Candidate {
    const times = this.corners.map((corner) => dot(corner, schedule));
    const [first, last] = [Math.min(...times), Math.max(...times)];
    const delays = this.reuse.map((vector) => dot(schedule, vector));
    const reversals = delays.filter((delay) => delay < 0).length;
    return { schedule, steps: last - first + 1, broadcasts: delays.includes(0), reversals };
  }

  /** Those whose entries are near zero, or near their floors; the best first. */
  small(): Candidate[] {
    const depth = this.low.length;
    const [below, above] = depth <= 4 ? [2, 2] : [Number(depth <= 7), 1];
    let schedules = [Array<number>(depth).fill(0)];
    for (let axis = depth - 1; axis >= 0; axis--) {
      schedules = schedules.flatMap((schedule) => {
        const least = Math.max(this.floorOf(axis, schedule), 0 - below);
        const most = Math.max(least, 0) + above;
        return indicesTo(most - least + 1).map((more) => schedule.with(axis, least + more));
      });
    }
    return schedules.map((schedule) => this.rate(schedule)).sort(byMerit);
  }

  /** The fastest without broadcasts, if any does without. */
  fastest(): Candidate {
    const small = this.small();
    return small.find(({ broadcasts }) => !broadcasts) ?? small[0];
  }

  /** For cells told apart by the `space` loops: a cell counts through the other loops like an odometer, so nothing collides. */
  sequential(space: readonly number[]): Candidate[] {
    const time = indicesTo(this.low.length).filter((axis) => !space.includes(axis));
    const orders = time.length <= MAX_PERMUTED ? permutations(time) : [time];
    const slacks = space.length <= 3 ? combinations(space.map(() => [0, 1, 2])) : [0, 1].map((n) => space.map(() => n));
    return orders.flatMap((order) => slacks.flatMap((slack) => this.settle(order, space, slack) ?? [])).sort(byMerit);
  }

  /** Undefined if the loops cannot run in this order, the slowest first. */
  private settle(order: readonly number[], space: readonly number[], slack: readonly number[]): Candidate | undefined {
    const { low, high } = this;
    const dimensions = low.length;
    const schedule = Array<number>(dimensions).fill(0);
    for (let round = 0; round <= dimensions; round++) {
      const before = String(schedule);
      for (let axis = dimensions - 1; axis >= 0; axis--) {
        const floor = Math.max(0, this.floorOf(axis, schedule));
        const faster = order.slice(order.indexOf(axis) + 1);
        const span = faster.reduce((sum, each) => sum + (high[each] - low[each]) * schedule[each], 1);
        schedule[axis] = space.includes(axis) ? floor + slack[space.indexOf(axis)] : Math.max(floor, span);
      }
      if (String(schedule) === before) return this.rate(schedule);
    }
    return undefined;
  }

  private floorOf(axis: number, schedule: Vector): number {
    let floor = -Infinity;
    for (const vector of this.carried[axis]) {
      const inner = dot(schedule, vector) - schedule[axis] * vector[axis];
      floor = Math.max(floor, Math.ceil((1 - inner) / vector[axis]) + 0);
    }
    return floor;
  }
}
