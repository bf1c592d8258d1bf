import { minus, norm, type Vector, vectorName } from "../../../compiler/designs/vectors.ts";
import { sumName } from "./fit.ts";
import type { Functions } from "./functions.ts";
import type { DependenceGraph } from "./graph.ts";
import { Groups } from "./groups.ts";
import type { Placement } from "./placement.ts";

/** One row of a cell's program, after Maslennikow: a function, and a box of iterations with the step of each. */
export interface ProgramRow {
  function: number;
  /** The first iteration, and its step from 1. */
  from: Vector;
  step: number;
  /** The outermost first. Each turn adds `stride` to the iteration and `steps` to the step. */
  loops: { count: number; stride: Vector; steps: number }[];
}

/** Joins neighbours that are alike and evenly spaced into one row with another loop. */
function rolled(rows: readonly ProgramRow[]): ProgramRow[] {
  const shapes = rows.map(({ loops }) => JSON.stringify(loops));
  const gapAfter = (at: number): string | undefined =>
    shapes[at] === shapes[at + 1]
      ? `${minus(rows[at + 1].from, rows[at].from)} ${rows[at + 1].step - rows[at].step}`
      : undefined;
  const result: ProgramRow[] = [];
  for (let first = 0, last = 0; first < rows.length; first = ++last) {
    const gap = gapAfter(first);
    while (gap && gapAfter(last) === gap) last++;
    const [row, next] = [rows[first], rows[first + 1]];
    // Any two rows are evenly spaced, so a pair must not take the first of a longer series.
    if (last === first + 1 && gapAfter(last) && gapAfter(last) === gapAfter(last + 1) && row.loops.length === 0) last--;
    if (last === first) result.push(row);
    else {
      const loop = { count: last - first + 1, stride: minus(next.from, row.from), steps: next.step - row.step };
      result.push({ ...row, loops: [loop, ...row.loops] });
    }
  }
  return result;
}

/** Rows in the order of their steps, as few nests of loops. */
export function rolledUp(given: ProgramRow[]): ProgramRow[] {
  let rows = given;
  for (let before = Infinity; rows.length < before; rows = rolled(rows)) before = rows.length;
  return rows;
}

/** By cell. */
export function programsOf(
  { nodes }: DependenceGraph,
  { cells, timeOf }: Placement,
  functions: Functions,
): (cell: number) => ProgramRow[] {
  const members = new Groups(cells.count, cells.of);
  return (cell) => {
    const own = [...members.of(cell)].sort((a, b) => timeOf[a] - timeOf[b]);
    return [...new Set(own.map((node) => functions.of[node]))].flatMap((does) => {
      const rows = own
        .filter((node) => functions.of[node] === does)
        .map((node): ProgramRow => ({ function: does, from: nodes.at(node), step: timeOf[node] + 1, loops: [] }));
      return rolledUp(rows);
    });
  };
}

/** Ranges of the loops' own counters where the row runs along them, and else of parameters; then the step. */
export function rowText({ from, step, loops }: ProgramRow, axes: readonly string[]): [ranges: string, step: string] {
  const axisOf = loops.map(({ stride }) => (norm(stride) === 1 ? stride.findIndex(Boolean) : -1));
  if (axisOf.includes(-1) || new Set(axisOf).size < loops.length) {
    // The first letters name the functions.
    const names = [..."uvwxyzpqrstlmnoijkfgh"].filter((name) => !axes.includes(name));
    const point = [vectorName(from), ...loops.map(({ stride }, at) => names[at] + vectorName(stride))].join(" + ");
    const ranges = loops.map(({ count }, at) => `${names[at]}=0..${count - 1}`);
    return [
      `${point}, ${ranges.join(" ")}`,
      sumName({ factors: loops.map(({ steps }) => steps), constant: step }, names),
    ];
  }
  const alongs = axes.map((_, axis) => loops[axisOf.indexOf(axis)]);
  const factors = alongs.map((loop, axis) => (loop ? loop.steps * loop.stride[axis] : 0));
  const ranges = alongs.map(
    (loop, axis) =>
      `${axes[axis]}=${from[axis]}${loop ? `..${from[axis] + (loop.count - 1) * loop.stride[axis]}` : ""}`,
  );
  const constant = factors.reduce((rest, factor, axis) => rest - factor * from[axis], step);
  return [ranges.join(" "), sumName({ factors, constant }, axes)];
}
