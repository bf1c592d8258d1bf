import type { Design } from "./design.ts";
import { type Grid, gridOf, shapeFor } from "./grid.ts";
import type { DesignRequest } from "./request.ts";
import type { Channel, Timetable } from "./timetable.ts";
import { indicesTo, type Vector } from "./vectors.ts";

/**
 * Slows an array down and moves each cell in time, after Valero-Garcia et al. Each channel asks that
 * start[to] + period x turns >= start[from] + latency. Cells whose starts differ modulo the period can be one cell.
 */
class Retiming {
  private readonly table: Timetable;
  private readonly leaving: Channel[][];
  private readonly entering: Channel[][];
  private readonly longest: number;

  constructor(table: Timetable) {
    const { cells, channels } = table;
    this.table = table;
    this.longest = channels.reduce((most, { latency }) => Math.max(most, latency), 1);
    [this.leaving, this.entering] = [cells.map(() => []), cells.map(() => [])];
    for (const channel of channels) {
      this.leaving[channel.from].push(channel);
      this.entering[channel.to].push(channel);
    }
  }

  /** The shortest period that the latencies allow. */
  leastPeriod(): number {
    let [low, high] = [this.table.period, this.table.period * this.longest];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.earliest(middle)) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** New starts, such that no two cells of a group of at most `size` share a step. */
  solve(least: number, groupOf: readonly number[], size: number): { starts: ArrayLike<number>; period: number } {
    const { table } = this;
    // With every step stretched this far, the cells of a group can simply go one after another.
    const stretch = size + this.longest - 1;
    for (let period = Math.max(least, size); period <= table.period * stretch; period += 1 + (period >> 4)) {
      const starts = this.staggered(period, groupOf);
      if (starts) return { starts, period };
    }
    const taken = new Int32Array(groupOf.length);
    const starts = table.cells.map(({ start }, cell) => start * stretch + taken[groupOf[cell]]++);
    return { starts, period: table.period * stretch };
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
    const starts = new Float64Array(this.leaving.length);
    return this.spread(starts, starts.keys(), period, true) ? starts : undefined;
  }

  /** Fixes the cells one by one, each at the free residue nearest to its earliest start that the fixed ones allow. */
  private staggered(period: number, groupOf: readonly number[]): Float64Array | undefined {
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

/** Makes room for the latencies, and merges neighbours if `coalesce` asks for that. */
export function retime(table: Timetable, coalesce: DesignRequest["coalesce"]): Pick<Design, "slowdown" | "coalesce"> {
  const { cells, period: before } = table;
  const retiming = new Retiming(table);
  const least = retiming.leastPeriod();
  const grid = gridOf(cells.map(({ host }) => host));
  const shape = groupShape(grid, coalesce, least);
  const hosts = grid.places.map((place) => place.map((each, at) => Math.floor(each / shape[at])));
  const leaders = new Map(hosts.map((host, cell) => [String(host), cell]));
  const groupOf = hosts.map((host) => leaders.get(String(host)) ?? 0);
  const members = new Int32Array(cells.length);
  for (const group of groupOf) members[group]++;
  const { starts, period } = retiming.solve(
    least,
    groupOf,
    members.reduce((a, b) => Math.max(a, b)),
  );
  table.period = period;
  for (const [at, cell] of cells.entries()) [cell.start, cell.host] = [starts[at], coalesce ? hosts[at] : cell.host];
  return { slowdown: period / before, ...(coalesce && { coalesce: gridOf(hosts).extents }) };
}
