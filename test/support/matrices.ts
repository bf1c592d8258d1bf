import { expect } from "vitest";
import { Random } from "../../compiler/random.ts";

/** Textbook linear algebra in doubles, to check kernels without the interpreter. */

export const matrix = (rows, columns, at) =>
  Array.from({ length: rows }, (_, i) => Array.from({ length: columns }, (_, j) => at(i, j)));
export const transpose = (a) => matrix(a[0].length, a.length, (i, j) => a[j][i]);
export const times = (a, b) =>
  matrix(a.length, b[0].length, (i, j) => a[i].reduce((sum, x, k) => sum + x * b[k][j], 0));
export const plus = (a, b, sign = 1) => matrix(a.length, a[0].length, (i, j) => a[i][j] + sign * b[i][j]);
export const identity = (n) => matrix(n, n, (i, j) => Number(i === j));
export const csv = (a) => `${a.map((row) => [row].flat().join(",")).join("\n")}\n`;

export function randomMatrix(rows, columns, seed, diagonal = 0) {
  const random = new Random(seed);
  return matrix(rows, columns, (i, j) => Math.fround(2 * random.fraction() - 1 + (i === j ? diagonal : 0)));
}

/** X with A X = B, by Gauss-Jordan elimination with partial pivoting. */
export function solve(a, b) {
  const rows = a.map((row, i) => [...row, ...b[i]]);
  for (let k = 0; k < a.length; k++) {
    const best = rows.reduce((at, row, i) => (i > k && Math.abs(row[k]) > Math.abs(rows[at][k]) ? i : at), k);
    [rows[k], rows[best]] = [rows[best], rows[k]];
    rows[k] = rows[k].map((x) => x / rows[k][k]);
    for (const [i, row] of rows.entries()) if (i !== k) rows[i] = row.map((x, j) => x - row[k] * rows[k][j]);
  }
  return rows.map((row) => row.slice(a.length));
}

/** The largest difference is at most `tolerance` times the largest expected value. */
export function expectClose(actual, expected, tolerance) {
  const [ours, theirs] = [actual.flat(3), expected.flat(3)];
  const largest = (values) => values.reduce((most, x) => Math.max(most, Math.abs(x)), 0);
  expect(ours).toHaveLength(theirs.length);
  expect(largest(ours.map((x, i) => x - theirs[i])) / largest(theirs)).toBeLessThan(tolerance);
}
