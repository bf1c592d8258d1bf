import type { Placed } from "./search.ts";

/** An array that waits for its turn on the fabric. */
export interface Task {
  work: number;
  cells: number;
  /** Earlier tasks that must end first. */
  after: ReadonlySet<number>;
}

/** Of a CE's slots, about this share can hold cells; moves and modes take the rest. */
const FILL = 0.75;

/**
 * Groups independent arrays that fit on the fabric together, and shares the tiles of each group by work.
 * `choose` turns numbers of tiles into disjoint sets of them.
 */
export function sideBySide(
  tasks: readonly Task[],
  tiles: number,
  slots: number,
  choose: (counts: number[]) => number[][],
): { groups: number[][]; shares: number[][] } {
  const needs = tasks.map(({ cells }) => Math.ceil(cells / (FILL * slots)));
  const groups: number[][] = [];
  const groupOf: number[] = [];
  const needOf = (group: number[]): number => group.reduce((sum, task) => sum + needs[task], 0);
  for (const [task, { after, cells }] of tasks.entries()) {
    let at = [...after].reduce((first, earlier) => Math.max(first, groupOf[earlier] + 1), 0);
    groupOf.push(-1);
    if (cells === 0) continue;
    while (at < groups.length && needOf(groups[at]) + needs[task] > tiles) at++;
    groups[at] ??= [];
    groups[at].push(task);
    groupOf[task] = at;
  }

  const shares = tasks.map((): number[] => []);
  for (const group of groups) {
    group.sort((a, b) => tasks[b].work - tasks[a].work);
    const work = group.reduce((sum, task) => sum + tasks[task].work, 0);
    const spare = Math.max(0, tiles - needOf(group));
    const counts = group.map((task) => Math.min(needs[task], tiles) + Math.floor((spare * tasks[task].work) / work));
    counts[0] += tiles - counts.reduce((sum, count) => sum + count);
    for (const [index, share] of choose(counts).entries()) shares[group[index]] = share;
  }
  return { groups, shares };
}

/** Arrays on different tiles as one chain for each band. */
export function zip(arrays: Placed[][]): Placed[] {
  const waves: Placed[] = [];
  for (const [band, { chain, tiles }] of arrays.flatMap((bands) => [...bands.entries()])) {
    waves[band] ??= { chain: { depth: chain.depth, parts: [] }, tiles: [] };
    const { parts } = waves[band].chain;
    const [offset, subarrays] = [parts.length, parts.reduce((count, { subarray }) => Math.max(count, subarray + 1), 0)];
    for (const part of chain.parts) {
      part.subarray += subarrays;
      for (const to of part.slots.flatMap(({ modes }) => modes.flatMap(({ destinations }) => destinations)))
        if (to.to === "buffer") to.part += offset;
      parts.push(part);
    }
    waves[band].tiles.push(...tiles);
  }
  return waves;
}
