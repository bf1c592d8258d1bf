import { Affine, gcd } from "../affine/affine.ts";

/** One entry for each loop of a nest, outermost first; or for each dimension of an array. */
export type Vector = number[];

export function dot(a: readonly number[], b: readonly number[]): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at] * b[at];
  return sum;
}

export function minus(a: readonly number[], b: readonly number[]): Vector {
  return a.map((entry, at) => entry - b[at]);
}

export function norm(vector: readonly number[]): number {
  return vector.reduce((sum, entry) => sum + Math.abs(entry), 0);
}

export function vectorName(vector: readonly (number | string)[]): string {
  return `(${vector.join(",")})`;
}

export function indicesTo(count: number): number[] {
  return [...Array(count).keys()];
}

/** Orders vectors lexicographically. */
export function compareVectors(a: readonly number[], b: readonly number[]): number {
  return minus(a, b).find((entry) => entry !== 0) ?? 0;
}

/** Every vector that takes each entry from its own list. */
export function combinations(choices: readonly (readonly number[])[]): Vector[] {
  return choices.reduce<Vector[]>((all, list) => all.flatMap((start) => list.map((entry) => [...start, entry])), [[]]);
}

/** The shortest whole vector in the same direction. */
export function primitive(vector: readonly number[]): Vector {
  const divisor = vector.reduce(gcd, 0) || 1;
  return vector.map((entry) => entry / divisor);
}

export function unitVectors(count: number): Vector[] {
  return indicesTo(count).map((row) => indicesTo(count).map((column) => Number(row === column)));
}

/** The product of a vector and a point whose coordinates are expressions. */
export function formOf(vector: readonly number[], point: readonly Affine[]): Affine {
  return point.reduce((sum, each, at) => sum.plus(each, vector[at]), Affine.ZERO);
}

/** Whole-number coordinates in which a direction is the last axis, by Euclid's method: their `rows`, and the step along each. */
export function basisAlong(direction: readonly number[]): { rows: Vector[]; steps: Vector[] } {
  const [rows, steps, rest] = [unitVectors(direction.length), unitVectors(direction.length), [...direction]];
  for (;;) {
    const live = indicesTo(rest.length).filter((at) => rest[at] !== 0);
    const pivot = live.reduce((a, b) => (Math.abs(rest[b]) <= Math.abs(rest[a]) ? b : a));
    const last = (list: Vector[]): Vector[] => [
      ...list.toSpliced(pivot, 1),
      list[pivot].map((entry) => entry * Math.sign(rest[pivot]) + 0),
    ];
    if (live.length === 1) return { rows: last(rows), steps: last(steps) };
    for (const row of live.filter((at) => at !== pivot)) {
      const factor = Math.trunc(rest[row] / rest[pivot]);
      rest[row] -= factor * rest[pivot];
      rows[row] = rows[row].map((entry, column) => entry - factor * rows[pivot][column]);
      steps[pivot] = steps[pivot].map((entry, column) => entry + factor * steps[row][column]);
    }
  }
}

/** An allocation S with S u = 0 that leaves no gaps between cells. */
export function allocationAlong(projection: readonly number[]): Vector[] {
  return basisAlong(projection).rows.slice(0, -1);
}

/** The item whose cost comes first in lexicographic order. */
export function cheapestOf<T>(items: readonly T[], costOf: (item: T) => Vector): T | undefined {
  const costs = items.map(costOf);
  return items[costs.indexOf(costs.toSorted(compareVectors)[0])];
}
