import type { Run } from "./run.ts";

/** A way to deal a tile's runs to CEs: strips of cells, each cut into shares. */
export interface Layout {
  /** The axis that the strips run along. */
  along: number;
  /** A strip's width on each other axis. */
  widths: readonly number[];
  /** Slots to fill in each CE. */
  capacity: number;
  /** What is left at the end of a strip shares a CE with the next: not at all, if all of that fits, or in any case. */
  joining: "none" | "whole" | "always";
}

/** Sub-arrays of `size` x `size` cells, each on `pairs` pairs of CEs. */
export interface Blocks {
  size: number;
  pairs: number;
}

export interface Cut {
  /** By run. */
  partOf: Int32Array;
  /** By part: the sub-array that it belongs to. */
  subarrays: number[];
}

/** Sorts runs by a key, and gathers those whose keys agree. */
function gather(runs: readonly Run[], keyOf: (run: Run) => number): Run[][] {
  const groups = new Map<number, Run[]>();
  for (const run of runs) {
    const key = keyOf(run);
    const group = groups.get(key);
    if (group) group.push(run);
    else groups.set(key, [run]);
  }
  return [...groups].sort(([a], [b]) => a - b).map(([, group]) => group);
}

/** Keeps the order of lists of small numbers. */
function rankOf(digits: readonly number[]): number {
  return digits.reduce((rank, digit) => rank * 2 ** Math.floor(52 / digits.length) + digit, 0);
}

function cutOf(runs: readonly Run[], parts: readonly Run[][], subarrayOf: (part: number) => number): Cut {
  const partOf = new Int32Array(runs.length);
  for (const [part, members] of parts.entries()) for (const { id } of members) partOf[id] = part;
  return { partOf, subarrays: parts.map((_, part) => subarrayOf(part)) };
}

/** `slots` holds what each run is known to take. */
export function cutStrips(
  runs: readonly Run[],
  { along, widths, capacity, joining }: Layout,
  slots: Float32Array,
): Cut {
  const weigh = (group: readonly Run[]): number => group.reduce((sum, { id }) => sum + slots[id], 0);
  /** A column of the strip stays whole unless it is larger than a CE, and so does a cell. */
  const piecesOf = (strip: readonly Run[]): Run[][] =>
    gather(strip, ({ cell }) => cell[along] ?? 0).flatMap((column) =>
      weigh(column) <= capacity
        ? [column]
        : gather(column, ({ cell }) => rankOf(cell)).flatMap((cell) =>
            weigh(cell) <= capacity ? [cell] : cell.map((run) => [run]),
          ),
    );
  const strips = gather(runs, ({ cell }) =>
    rankOf(cell.map((at, axis) => (axis === along ? 0 : Math.floor(at / widths[axis])))),
  ).map(piecesOf);
  const parts: Run[][] = [];
  let load = 0;
  for (const pieces of joining === "always" ? [strips.flat()] : strips) {
    let left = weigh(pieces.flat());
    let share = capacity;
    const joins = joining === "whole" && load > 0 && load + left <= capacity;
    for (const piece of pieces) {
      const weight = weigh(piece);
      if (!joins && (piece === pieces[0] || load + weight > capacity || (load >= share && weight > 0))) {
        share = left / Math.ceil(left / capacity);
        parts.push([]);
        load = 0;
      }
      parts[parts.length - 1].push(...piece);
      load += weight;
      left -= weight;
    }
  }
  return cutOf(runs, parts, (part) => part >> 1);
}

/** The thesis's cut: each CE has size / (2 pairs) rows of a sub-array. */
export function cutBlocks(runs: readonly Run[], { size, pairs }: Blocks): Cut {
  const planeOf = ({ cell }: Run): number[] => [0, 0, ...cell].slice(-2);
  const blockOf = (run: Run): number[] => [
    ...run.cell.slice(0, -2),
    ...planeOf(run)
      .map((at) => Math.floor(at / size))
      .reverse(),
  ];
  const parts = gather(runs, (run) =>
    rankOf([...blockOf(run), Math.floor(((planeOf(run)[0] % size) * 2 * pairs) / size)]),
  );
  const blocks = [...new Set(parts.map(([run]) => rankOf(blockOf(run))))];
  return cutOf(runs, parts, (part) => blocks.indexOf(rankOf(blockOf(parts[part][0]))));
}

/** The cut with one run moved into another part. Also returns the old number of each part that is left. */
export function withMoved({ partOf, subarrays }: Cut, { id }: Run, to: number): { cut: Cut; kept: number[] } {
  const moved = partOf.with(id, to);
  const kept = [...subarrays.keys()].filter((part) => moved.includes(part));
  return {
    cut: { partOf: moved.map((part) => kept.indexOf(part)), subarrays: kept.map((part) => subarrays[part]) },
    kept,
  };
}
