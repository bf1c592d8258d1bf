import type { DependenceGraph } from "./graph.ts";
import type { Points } from "./points.ts";
import type { Edges } from "./routes.ts";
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

/** Points that include all the vertices: one that lies midway between two others is never first or last. */
function cornersOf(nodes: Points): number[] {
  const { strides, keys } = nodes;
  const diagonals = strides.flatMap((a, at) => strides.slice(at + 1).flatMap((b) => [a + b, a - b]));
  const steps = [...strides.toReversed(), ...diagonals];
  return indicesTo(nodes.count).filter(
    (node) => !steps.some((step) => nodes.find(keys[node] + step) >= 0 && nodes.find(keys[node] - step) >= 0),
  );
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
  private readonly nodes: Points;
  private readonly corners: number[];
  /** By axis: the dependences that it carries. */
  private readonly carried: Vector[][];
  private readonly reuse: Vector[];

  constructor({ nodes, axes, dependences }: DependenceGraph, edges: readonly Edges[]) {
    this.nodes = nodes;
    this.corners = cornersOf(nodes);
    this.carried = axes.map((_, axis) =>
      dependences.flatMap(({ vector }) => (vector.findIndex((entry) => entry !== 0) === axis ? [vector] : [])),
    );
    this.reuse = edges.flatMap(({ kind, vector }) => (kind === "reuse" ? [vector] : []));
  }

  rate(schedule: Vector): Candidate {
    let [first, last] = [Infinity, -Infinity];
    for (const corner of this.corners) {
      const time = this.nodes.dot(corner, schedule);
      first = Math.min(first, time);
      last = Math.max(last, time);
    }
    const delays = this.reuse.map((vector) => dot(schedule, vector));
    const reversals = delays.filter((delay) => delay < 0).length;
    return { schedule, steps: last - first + 1, broadcasts: delays.includes(0), reversals };
  }

  /** Those whose entries are near zero, or near their floors; the best first. */
  small(): Candidate[] {
    const depth = this.nodes.dimensions;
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

  /** For cells told apart by the `space` loops: a cell counts through the other loops like an odometer, so nothing collides. */
  sequential(space: readonly number[]): Candidate[] {
    const time = indicesTo(this.nodes.dimensions).filter((axis) => !space.includes(axis));
    const orders = time.length <= MAX_PERMUTED ? permutations(time) : [time];
    const slacks = space.length <= 3 ? combinations(space.map(() => [0, 1, 2])) : [0, 1].map((n) => space.map(() => n));
    return orders.flatMap((order) => slacks.flatMap((slack) => this.settle(order, space, slack) ?? [])).sort(byMerit);
  }

  /** Undefined if the loops cannot run in this order, the slowest first. */
  private settle(order: readonly number[], space: readonly number[], slack: readonly number[]): Candidate | undefined {
    const { dimensions, low, high } = this.nodes;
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
