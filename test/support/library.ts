import { expect } from "vitest";
import { readTable } from "../../tools/data/files.ts";
import { readSource } from "../../tools/kernels.ts";
import { csv, matrix } from "./matrices.ts";
import { run, scratch, shared } from "./run.ts";

/** A function that runs a bundled kernel in doubles, on arrays that reach it as a user's files would. */
export function kernelRunner() {
  const { write } = scratch();
  return (kernel, arrays, options = {}) => {
    const files = Object.entries(arrays).map(([name, values]) => [name, write(`${name}.csv`, csv(values))]);
    const result = run(readSource(kernel), {
      defines: ["REAL=double"],
      in: Object.fromEntries(files),
      effort: 0,
      ...options,
    });
    expect(result.mismatch).toBeUndefined();
    return result;
  };
}

export function sharedMatrix(name) {
  const table = readTable(shared(name));
  const [rows, columns] = table.shape;
  const values = matrix(rows, columns, () => 0);
  table.read("f64", (index, value) => {
    values[Math.floor(index / columns)][index % columns] = value;
  });
  return values;
}

/** A matrix written as "1 2; 3 4". */
export const rows = (text) => text.split(";").map((row) => row.trim().split(/\s+/).map(Number));
export const column = (values) => values.map((x) => [x]);

/** Only the diagonal, and so many diagonals below and above it. */
export const banded = (a, lower, upper) =>
  a.map((row, i) => row.map((x, j) => (j >= i - lower && j <= i + upper ? x : 0)));

/** Complex numbers are pairs along a row. This is the real matrix that multiplies as they do. */
export const realForm = (a) => a.flatMap((row) => [row, row.map((_, j) => (j % 2 ? row[j - 1] : -row[j + 1]))]);
