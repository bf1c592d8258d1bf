import { gcd } from "../affine/affine.ts";
import { type Design, latencyOf, timingOf } from "./design.ts";
import type { DependenceGraph } from "./graph.ts";
import { type Grid, gridOf, shapeFor } from "./grid.ts";
import { Points } from "./points.ts";
import type { DesignRequest } from "./request.ts";
import type { Routes } from "./routes.ts";
import { indicesTo, type Vector } from "./vectors.ts";

/** start[to] + period x turns >= start[from] + latency, where `turns` is how many more the user has had than the sender. */
interface Constraint {
  from: number;
  to: number;
  turns: number;
  latency: number;
}

/**
 * Slows an array down and moves each cell in time, after Valero-Garcia et al. A cell that worked every `period` steps
 * works at start + new period x turn. Cells whose starts differ modulo the new period can then be one cell.
 */
class Retiming {
  readonly period: number;
  /** By node. */
  private readonly turnOf: Int32Array;
  private readonly design: Design;
  /** By cell. */
  private readonly firstOf: Float64Array;
  private readonly leaving: Constraint[][];
  private readonly entering: Constraint[][];
  private readonly longest: number;

  constructor(graph: DependenceGraph, routes: Routes, design: Design) {
    const { cells, timeOf } = design;
    const firstOf = new Float64Array(cells.count).fill(Infinity);
    for (const [node, cell] of cells.of.entries()) firstOf[cell] = Math.min(firstOf[cell], timeOf[node]);
    const since = timeOf.map((time, node) => time - firstOf[cells.of[node]]);
    this.design = design;
    this.firstOf = firstOf;
    this.period = since.reduce(gcd, 0) || 1;
    this.turnOf = since.map((steps) => steps / this.period);
    this.longest = design.latencies?.reduce((a, b) => Math.max(a, b)) ?? 1;
    this.leaving = indicesTo(cells.count).map(() => []);
    this.entering = indicesTo(cells.count).map(() => []);
    for (const [use, value] of graph.used.entries()) {
      const [maker, user, holder] = [graph.makerOf[value], graph.userOf[use], graph.userOf[routes.from[use]]];
      const isDelayed = holder !== undefined && timeOf[holder] < timeOf[user];
      // A holder has waited for the value itself, so whoever comes after it need not.
      if (isDelayed) this.constrain(holder, user, 1);
      else if (maker >= 0) this.constrain(maker, user, latencyOf(design, value));
    }
  }

  /** The shortest period that the latencies allow. */
  leastPeriod(): number {
    let [low, high] = [this.period, this.period * this.longest];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.earliest(middle)) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** New times, such that no two cells of a group share a step. */
  solve(least: number, groupOf: Int32Array, size: number): { times: Float64Array; period: number } {
    const timesOf = (starts: Float64Array, period: number): { times: Float64Array; period: number } => ({
      times: Float64Array.from(this.turnOf, (turn, node) => starts[this.design.cells.of[node]] + period * turn),
      period,
    });
    // With every step stretched this far, the cells of a group can simply go one after another.
    const stretch = size + this.longest - 1;
    for (let period = Math.max(least, size); period <= this.period * stretch; period += 1 + (period >> 4)) {
      const starts = this.staggered(period, groupOf);
      if (starts) return timesOf(starts, period);
    }
    const taken = new Int32Array(groupOf.length);
    const starts = this.firstOf.map((first, cell) => first * stretch + taken[groupOf[cell]]++);
    return timesOf(starts, this.period * stretch);
  }

  private constrain(sender: number, user: number, latency: number): void {
    const [from, to] = [this.design.cells.of[sender], this.design.cells.of[user]];
    const turns = this.turnOf[user] - this.turnOf[sender];
    const known = this.entering[to].find((each) => each.from === from && each.latency === latency);
    if (known) known.turns = Math.min(known.turns, turns);
    else {
      const constraint = { from, to, turns, latency };
      this.entering[to].push(constraint);
      this.leaving[from].push(constraint);
    }
  }

  /** Pushes bounds along the constraints: lower ones forwards, or negated upper ones backwards. False if it never ends. */
  private spread(bounds: Float64Array, seeds: Iterable<number>, period: number, forwards: boolean): boolean {
    let frontier = new Set(seeds);
    for (let round = 0; frontier.size > 0; round++) {
      if (round > bounds.length) return false;
      const next = new Set<number>();
      for (const cell of frontier) {
        for (const { from, to, turns, latency } of (forwards ? this.leaving : this.entering)[cell]) {
          const other = forwards ? to : from;
          const bound = bounds[cell] + latency - period * turns;
          if (bound <= bounds[other]) continue;
          bounds[other] = bound;
          next.add(other);
        }
      }
      frontier = next;
    }
    return true;
  }

  private earliest(period: number): Float64Array | undefined {
    const starts = new Float64Array(this.firstOf.length);
    return this.spread(starts, starts.keys(), period, true) ? starts : undefined;
  }

  /** Fixes the cells one by one, each at the free residue nearest to its earliest start that the fixed ones allow. */
  private staggered(period: number, groupOf: Int32Array): Float64Array | undefined {
    const earliest = this.earliest(period);
    if (!earliest) return undefined;
    const [lower, negatedUpper] = [earliest.map(() => -Infinity), earliest.map(() => -Infinity)];
    const taken = new Set<number>();
    for (const cell of indicesTo(earliest.length).sort((a, b) => earliest[a] - earliest[b])) {
      const slotOf = (start: number): number => groupOf[cell] * period + (((start % period) + period) % period);
      const [low, high] = [lower[cell], -negatedUpper[cell]];
      const wanted = Math.min(high, Math.max(low, earliest[cell]));
      let start = wanted;
      while (start <= high && taken.has(slotOf(start))) start++;
      if (start > high) for (start = wanted; start >= low && taken.has(slotOf(start)); ) start--;
      if (start < low) return undefined;
      taken.add(slotOf(start));
      [lower[cell], negatedUpper[cell]] = [start, -start];
      this.spread(lower, [cell], period, true);
      this.spread(negatedUpper, [cell], period, false);
    }
    return lower;
  }
}

/** How many neighbours along each dimension become one cell. */
function groupShape(grid: Grid, coalesce: DesignRequest["coalesce"], period: number): Vector {
  const { extents } = grid;
  if (Array.isArray(coalesce))
    return shapeFor(grid, coalesce, "--coalesce").map((size, at) => Math.ceil(extents[at] / size));
  const longest = extents.lastIndexOf(Math.max(...extents));
  return extents.map((extent, at) => (coalesce && at === longest ? Math.min(period, extent) : 1));
}

/** The design with room for its latencies, and with neighbours merged if `coalesce` asks for that. */
export function retime(
  graph: DependenceGraph,
  routes: Routes,
  design: Design,
  coalesce: DesignRequest["coalesce"],
): Design {
  const retiming = new Retiming(graph, routes, design);
  const least = retiming.leastPeriod();
  const grid = gridOf(design.cells);
  const shape = groupShape(grid, coalesce, least);
  const groups = new Points(design.cells.count, shape.length, (cell, at) =>
    Math.floor(grid.places[cell][at] / shape[at]),
  );
  const members = new Int32Array(groups.count);
  for (const group of groups.of) members[group]++;
  const size = members.reduce((a, b) => Math.max(a, b));
  const { times, period } = retiming.solve(least, groups.of, size);
  const slowdown = period / retiming.period;
  const retimed = { ...design, ...timingOf(graph, times, design.latencies), slowdown };
  if (!coalesce) return retimed;
  const cells = new Points(graph.nodes.count, shape.length, (node, at) =>
    groups.coordinate(groups.of[design.cells.of[node]], at),
  );
  return { ...retimed, cells, coalesce: groups.high.map((last) => last + 1) };
}
