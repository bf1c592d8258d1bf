import { gcd } from "../affine/affine.ts";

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

/** An allocation S with S u = 0 that leaves no gaps between cells: Euclid's method turns u into an axis, which is dropped. */
export function allocationAlong(projection: readonly number[]): Vector[] {
  const rest = [...projection];
  const rows = rest.map((_, row) => rest.map((__, column) => Number(row === column)));
  for (;;) {
    const live = indicesTo(rest.length).filter((at) => rest[at] !== 0);
    const pivot = live.reduce((a, b) => (Math.abs(rest[b]) <= Math.abs(rest[a]) ? b : a));
    if (live.length === 1) return rows.filter((_, row) => row !== pivot);
    for (const row of live.filter((at) => at !== pivot)) {
      const factor = Math.trunc(rest[row] / rest[pivot]);
      rest[row] -= factor * rest[pivot];
      rows[row] = rows[row].map((entry, column) => entry - factor * rows[pivot][column]);
    }
  }
}
