import { describe, expect, test } from "vitest";
import { readSource } from "../../tools/kernels.ts";
import { differenceFromGcc, noGcc } from "../support/gcc.ts";
import { csv, expectClose, plus, randomMatrix, solve, times, transpose } from "../support/matrices.ts";
import { run, scratch } from "../support/run.ts";

const { write } = scratch();

function fromFiles(kernel, real, matrices, options) {
  const files = Object.entries(matrices).map(([name, values]) => [name, write(`${name}.csv`, csv(values))]);
  const defines = [`REAL=${real}`];
  const result = run(readSource(kernel), { defines, in: Object.fromEntries(files), ...options });
  expect(result.mismatch).toBeUndefined();
  if (!noGcc) expect(differenceFromGcc(readSource(kernel), result, result.start, defines)).toBeUndefined();
  return result;
}

describe.each([
  ["float", 1e-5, "auto"],
  ["float", 1e-5, "generic"],
  ["double", 1e-14, "auto"],
  ["double", 1e-14, "generic"],
])("in %s (to %f), mapped %s", (real, tolerance, mapping) => {
  test("a tall QRD with zero entries gives a triangular R with R'R = A'A, and gcc's bits", () => {
    const A = randomMatrix(11, 5, 1);
    A[0][0] = A[0][1] = A[1][0] = A[4][2] = 0;
    const { R } = fromFiles("qrd", real, { A }, { mapping }).values;
    expectClose(times(transpose(R), R), times(transpose(A), A), tolerance);
    expect(R.flatMap((row, i) => row.slice(0, i))).toEqual(Array(10).fill(0));
  });

  test("Faddeev with n, m and l all different gives D + C A^-1 B, and gcc's bits", () => {
    const [A, B, C, D] = [
      randomMatrix(4, 4, 1, 5),
      randomMatrix(4, 3, 2),
      randomMatrix(6, 4, 3),
      randomMatrix(6, 3, 4),
    ];
    const { values, scalars } = fromFiles("faddeev", real, { A, B, C, D }, { mapping });
    expect(Object.fromEntries(scalars)).toEqual({ n: 4, m: 6, l: 3 });
    expectClose(values.E, plus(D, times(C, solve(A, B))), tolerance);
  });
});

test("QRD of zeros is zeros", () => {
  const { values, warnings } = run(readSource("qrd"), { arg: { n: 3 }, in: { A: "zeros" } });
  expect(values.R.flat()).toEqual(Array(9).fill(0));
  expect(warnings).toEqual([]);
});
