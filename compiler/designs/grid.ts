import { plural } from "../diagnostic.ts";
import { IllegalDesign } from "./design.ts";
import { compareVectors, indicesTo, type Vector } from "./vectors.ts";

/** An array's cells on a grid without empty rows or columns. */
export interface Grid {
  extents: Vector;
  /** By cell. */
  places: Vector[];
}

export function gridOf(cells: readonly Vector[]): Grid {
  const lines = cells[0].map((_, axis) => {
    const values = [...new Set(cells.map((cell) => cell[axis]))].sort((a, b) => a - b);
    return new Map(values.map((value, place) => [value, place]));
  });
  return {
    extents: lines.map(({ size }) => size),
    places: cells.map((cell) => lines.map((line, axis) => line.get(cell[axis]) ?? 0)),
  };
}

/** The cells along each dimension. One number for a mesh is the cells in all, in the shape that needs the fewest blocks. */
export function shapeFor({ extents }: Grid, wanted: Vector, option: string): Vector {
  if (wanted.length === extents.length) return wanted.map((size, at) => Math.min(size, extents[at]));
  if (wanted.length > 1) {
    const has = plural(extents.length, "dimension");
    throw new IllegalDesign(`${option} ${wanted.join("x")} has ${wanted.length} sizes, but the array has ${has}`);
  }
  const shapesOf = ([extent, ...rest]: Vector, budget: number): Vector[] => {
    if (extent === undefined) return [[]];
    const sizes = new Set(
      indicesTo(Math.min(extent, budget)).map((at) => Math.ceil(extent / Math.ceil(extent / (at + 1)))),
    );
    return [...sizes].flatMap((size) => shapesOf(rest, Math.floor(budget / size)).map((shape) => [size, ...shape]));
  };
  const costOf = (shape: Vector): Vector => [
    shape.reduce((blocks, size, at) => blocks * Math.ceil(extents[at] / size), 1),
    shape.reduce((sum, size) => sum + size, 0),
  ];
  return shapesOf(extents, wanted[0]).reduce((a, b) => (compareVectors(costOf(b), costOf(a)) < 0 ? b : a));
}
