import { expect, test } from "vitest";
import { Random } from "../../compiler/random.ts";
import { readSource } from "../../tools/kernels.ts";
import { mappingOf } from "../../tools/report/figures.ts";
import { measureRows } from "../../tools/thesis/measure.ts";
import { FADDEEV_TABLE, oneRowCycles, ROW_CASES } from "../../tools/thesis/published.ts";
import { kernelRunner, sharedMatrix } from "../support/library.ts";
import { expectClose, identity, matrix, plus, randomMatrix, solve, times, transpose } from "../support/matrices.ts";
import { noShared, run } from "../support/run.ts";

const runOn = kernelRunner();

test("table 5.1: every row takes fewer cycles than in the thesis, and half as many on average", () => {
  const ratios = FADDEEV_TABLE.map(({ n, ces, cycles }) => {
    const { mismatch, counters } = run(readSource("faddeev"), { arg: { n }, ces });
    expect(mismatch).toBeUndefined();
    return cycles / counters.cycles.execute;
  });
  expect(Math.min(...ratios)).toBeGreaterThan(1);
  expect(ratios.reduce((a, b) => a * b) ** (1 / ratios.length)).toBeGreaterThan(2);
});

test("the closed forms give the thesis's figures", () => {
  expect(ROW_CASES.map(oneRowCycles)).toEqual([83, 175, 269, 521, 765, 149, 269, 575]);
});

test.each(ROW_CASES)("one row of QRD is within 10% of the closed form: %o", (each) => {
  expect(Math.abs(measureRows(each, 1) / oneRowCycles(each) - 1)).toBeLessThan(0.1);
});

test("mfa needs no pivot", () => {
  const [A, B, C, D] = [randomMatrix(5, 5, 1), randomMatrix(5, 2, 2), randomMatrix(3, 5, 3), randomMatrix(3, 2, 4)];
  A[0][0] = 0;
  const { values, image } = runOn("mfa", { A, B, C, D });
  expect(mappingOf(image)).toBe("systolic");
  expectClose(values.E, plus(D, times(C, solve(A, B))), 1e-12);
});

test.skipIf(noShared)("mfa solves west0067, where faddeev meets a zero pivot and warns", () => {
  const A = sharedMatrix("west0067.mtx");
  const x = randomMatrix(67, 1, 5);
  const problem = { A, B: times(A, x), C: identity(67), D: matrix(67, 1, () => 0) };
  expectClose(runOn("mfa", problem).values.E, x, 1e-12);
  expect(runOn("faddeev", problem).warnings[0].message).toMatch(
    /NaN or infinite.*the first was made here, by .* \/ 0 =/,
  );
});

test("kalman tracks a target as the textbook filter does, with independent problems side by side", () => {
  const F = matrix(4, 4, (i, j) => Number(i === j || j === i + 2));
  const H = matrix(2, 4, (i, j) => Number(i === j));
  const [Q, R, start] = [
    [4, 1e-4],
    [2, 1 / 3],
    [4, 100],
  ].map(([n, value]) => matrix(n, n, (i, j) => (i === j ? value : 0)));
  const random = new Random(3);
  const truth = matrix(40, 4, (t, i) => [5 + 2 * t, -3 - t / 2, 2, -0.5][i]);
  const z = truth.map((state) => state.slice(0, 2).map((position) => position + 2 * random.fraction() - 1));

  let [x, P] = [matrix(4, 1, () => 0), start];
  const expected = z.map((seen) => {
    [x, P] = [times(F, x), plus(times(times(F, P), transpose(F)), Q)];
    const S = plus(times(times(H, P), transpose(H)), R);
    const gain = times(times(P, transpose(H)), solve(S, identity(2)));
    x = plus(x, times(gain, plus(transpose([seen]), times(H, x), -1)));
    P = times(plus(identity(4), times(gain, H), -1), P);
    return x.flat();
  });

  const { values, image } = runOn("kalman", { F, H, Q, R, z, P: start, x: matrix(4, 1, () => 0) });
  expectClose(values.track, expected, 1e-9);
  expectClose(values.P, P, 1e-9);
  expectClose(values.track.at(-1), truth.at(-1), 0.01);
  expect(mappingOf(image)).toBe("systolic");
  expect(image.program.hyperOps.filter(({ chain }) => chain).length).toBeLessThan(8);
});

test("spmv equals the dense product, and keeps each row's loop resident", () => {
  const random = new Random(4);
  const A = matrix(9, 14, (i) => (i !== 3 && random.below(3) === 0 ? 1 + random.below(9) : 0));
  const x = matrix(14, 1, () => random.below(20) - 10);
  const entries = A.flatMap((row, i) => row.flatMap((value, column) => (value ? { i, column, value } : [])));
  const start = matrix(10, 1, (row) => entries.filter(({ i }) => i < row).length);
  const [column, value] = ["column", "value"].map((key) => entries.map((entry) => entry[key]));
  const { values, image } = runOn("spmv", { start, column, value, x });
  expect(values.y).toEqual(times(A, x).flat());
  expect(mappingOf(image)).not.toBe("generic");
});

test.each(["mfa", "kalman", "spmv"])("%s runs by name, with its defaults", (kernel) => {
  const { mismatch, warnings } = run(readSource(kernel));
  expect([mismatch, warnings]).toEqual([undefined, []]);
});
