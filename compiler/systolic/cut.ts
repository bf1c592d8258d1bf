import type { Run } from "./graph.ts";

/** A way to cut an array's last two coordinates, its rows and columns, into the shares of CEs. */
export interface Layout {
  /** Rows and columns change places. */
  transposed: boolean;
  /** Rows of one strip. */
  height: number;
  /** Slots to fill in each CE. */
  capacity: number;
  /** Strips are cut into panels this many CEs wide, and folding takes a panel at a time. At 0 they are whole. */
  panel: number;
  /** What is left at the end of a strip shares a CE with the next of its panel: not at all, if all of that fits, or in any case. */
  joining: "none" | "whole" | "always";
}

/** Sub-arrays of `size` x `size` cells, each on `pairs` pairs of CEs. */
export interface Blocks {
  size: number;
  pairs: number;
}

export interface Cut {
  /** The runs of each CE, in an order in which values mostly flow forwards. */
  parts: Run[][];
  /** For each part, the sub-array that it belongs to. */
  subarrays: number[];
}

/** Sorts runs by a key, and gathers those whose first `shared` fields agree. */
function gather(runs: readonly Run[], shared: number, keyOf: (run: Run) => number[]): Run[][] {
  const { length } = keyOf(runs[0]);
  const keys = new Float64Array(runs.length * length);
  const order = runs.map((run, index) => {
    const key = keyOf(run);
    for (let field = 0; field < length; field++) keys[index * length + field] = key[field];
    return index;
  });
  const compare = (a: number, b: number, fields: number): number => {
    for (let field = 0; field < fields; field++) {
      const difference = keys[a * length + field] - keys[b * length + field];
      if (difference !== 0) return difference < 0 ? -1 : 1;
    }
    return 0;
  };
  order.sort((a, b) => compare(a, b, length));
  const groups: Run[][] = [];
  for (let first = 0, end = 1; first < order.length; first = end++) {
    while (end < order.length && compare(order[first], order[end], shared) === 0) end++;
    groups.push(order.slice(first, end).map((index) => runs[index]));
  }
  return groups;
}

/** A run's row and column, counted from the array's corner. */
function planeOf(runs: readonly Run[], transposed: boolean): (run: Run) => [row: number, column: number] {
  const { length } = runs[0].cell;
  const [row, column] = transposed ? [length - 1, length - 2] : [length - 2, length - 1];
  const [top, left] = [row, column].map((axis) =>
    runs.reduce((least, { cell }) => Math.min(least, cell[axis]), Infinity),
  );
  return ({ cell }) => [cell[row] - top, cell[column] - left];
}

function sameCell(a: Run, b: Run): boolean {
  return a.cell.every((coordinate, axis) => coordinate === b.cell[axis]);
}

/** `slots` holds what each run is known to take. */
export function cutStrips(
  runs: readonly Run[],
  { transposed, height, capacity, panel, joining }: Layout,
  slots: Uint16Array,
): Cut {
  const plane = planeOf(runs, transposed);
  const weigh = (group: readonly Run[]): number => group.reduce((sum, { id }) => sum + slots[id], 0);
  const cells = panel > 0 ? gather(runs, runs[0].cell.length, ({ cell }) => cell) : [];
  const perCell = cells.map(weigh).sort((a, b) => a - b)[cells.length >> 1] ?? 1;
  const width = panel > 0 ? panel * Math.max(1, Math.floor(capacity / height / perCell)) : Infinity;
  const keyOf = (run: Run): number[] => {
    const [row, column] = plane(run);
    const key = run.cell.slice(0, -2);
    key.push(Math.floor(column / width), Math.floor(row / height), column, row);
    return key;
  };
  const strips = gather(runs, runs[0].cell.length - Number(joining === "always"), keyOf);
  const panelOf = (run: Run): number => Math.floor(plane(run)[1] / width);

  const parts: Run[][] = [];
  let load = 0;
  for (const strip of strips) {
    let left = weigh(strip);
    let share = capacity;
    const joins =
      joining === "whole" &&
      load > 0 &&
      load + left <= capacity &&
      panelOf(strip[0]) === panelOf(parts[parts.length - 1][0]);
    for (let start = 0, end = 1; start < strip.length; start = end++) {
      // A cell stays whole, unless it is larger than a CE.
      while (end < strip.length && sameCell(strip[start], strip[end])) end++;
      const cell = strip.slice(start, end);
      for (const piece of weigh(cell) > capacity ? cell.map((run) => [run]) : [cell]) {
        const weight = weigh(piece);
        const first = piece[0] === strip[0];
        if (first ? !joins : !joins && (load + weight > capacity || load >= share)) {
          share = left / Math.ceil(left / capacity);
          parts.push([]);
          load = 0;
        }
        parts[parts.length - 1].push(...piece);
        load += weight;
        left -= weight;
      }
    }
  }
  return { parts, subarrays: parts.map((_, part) => part >> 1) };
}

/** The thesis's cut: each CE has size / (2 pairs) rows of a sub-array. */
export function cutBlocks(runs: readonly Run[], { size, pairs }: Blocks): Cut {
  const plane = planeOf(runs, false);
  const blockOf = (run: Run): number[] => [
    ...run.cell.slice(0, -2),
    ...plane(run)
      .map((at) => Math.floor(at / size))
      .reverse(),
  ];
  const parts = gather(runs, runs[0].cell.length + 1, (run) => {
    const [row, column] = plane(run);
    return [...blockOf(run), Math.floor(((row % size) * 2 * pairs) / size), row, column];
  });
  const numbers = new Map([...new Set(parts.map(([run]) => String(blockOf(run))))].map((key, index) => [key, index]));
  return { parts, subarrays: parts.map(([run]) => numbers.get(String(blockOf(run))) ?? 0) };
}
