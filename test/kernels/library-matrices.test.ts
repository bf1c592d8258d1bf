import { describe, expect, test } from "vitest";
import { banded, column, kernelRunner, rows, sharedMatrix } from "../support/library.ts";
import { expectClose, identity, matrix, plus, randomMatrix, solve, times, transpose } from "../support/matrices.ts";
import { noShared } from "../support/run.ts";

const runOn = kernelRunner();
const gram = (a) => times(transpose(a), a);
const upper = (a) => banded(a, 0, Infinity);
const lower = (a) => banded(a, Infinity, 0);
const isUpper = (a) => a.every((row, i) => row.slice(0, i).every((x) => Math.abs(x) < 1e-14));

test("matmul multiplies Preparata and Vuillemin's triangle by its inverse, and matrices that are not square", () => {
  const [A, B] = [rows("1 2 3 4; 0 1 5 6; 0 0 1 7; 0 0 0 1"), rows("1 -2 7 -41; 0 1 -5 29; 0 0 1 -7; 0 0 0 1")];
  expect(runOn("matmul", { A, B }).values.C).toEqual(identity(4));
  expect(runOn("matmul", { A: rows("1 2 3; 4 5 6"), B: rows("7; 8; 9") }).values.C).toEqual([[50], [122]]);
});

test("transpose is exact", () => {
  expect(runOn("transpose", { A: rows("1 2 3; 4 5 0.1") }).values.T).toEqual(rows("1 4; 2 5; 3 0.1"));
});

test("triinv gives the worked inverse, and A X = I", () => {
  const { X } = runOn("triinv", { A: rows("1 2 3 4; 0 1 5 6; 0 0 1 7; 0 0 0 1") }).values;
  expect(X).toEqual(rows("1 -2 7 -41; 0 1 -5 29; 0 0 1 -7; 0 0 0 1"));
  const A = randomMatrix(5, 5, 1, 2);
  expectClose(times(upper(A), runOn("triinv", { A }).values.X), identity(5), 1e-15);
});

test("trisolve solves the worked example, and leaves no residual", () => {
  const example = { A: rows("2 0 0 0; 1 4 0 0; 3 -1 1 0; 2 1 -2 2"), b: [2, 9, 4, 6] };
  expect(runOn("trisolve", example).values.x).toEqual([1, 2, 3, 4]);
  const [A, b] = [randomMatrix(7, 7, 1, 2), randomMatrix(7, 1, 2)];
  expectClose(times(lower(A), column(runOn("trisolve", { A, b }).values.x)), b, 1e-15);
});

test("lu gives a unit lower and an upper triangle, whose product is A", () => {
  const A = randomMatrix(5, 5, 1, 3);
  const { L, U } = runOn("lu", { A }).values;
  expect([upper(L), upper(U)]).toEqual([identity(5), U]);
  expectClose(times(L, U), A, 1e-15);
});

test("cholesky gives a lower triangle with L L^T = A, from A's lower half", () => {
  const A = gram(randomMatrix(7, 5, 1));
  const { L } = runOn("cholesky", { A: lower(A) }).values;
  expect(L).toEqual(lower(L));
  expectClose(times(L, transpose(L)), A, 1e-15);
});

test.skipIf(noShared)("cholesky and lu factor LFAT5, to the scale of each of its elements", () => {
  const A = sharedMatrix("LFAT5.mtx");
  const scaled = (a) => matrix(14, 14, (i, j) => a[i][j] / Math.sqrt(A[i][i] * A[j][j]));
  const [{ L, U }, { L: root }] = ["lu", "cholesky"].map((kernel) => runOn(kernel, { A }).values);
  expectClose(scaled(times(L, U)), scaled(A), 1e-14);
  expectClose(scaled(times(root, transpose(root))), scaled(A), 1e-14);
});

describe("blockinv", () => {
  test("gives the closed forms for the (-1, 2, -1) matrix", () => {
    const n = 4;
    const { values, returnValue } = runOn("blockinv", { A: matrix(n, n, (i, j) => [2, -1][Math.abs(i - j)] ?? 0) });
    const inverse = matrix(n, n, (i, j) => ((Math.min(i, j) + 1) * (n - Math.max(i, j))) / (n + 1));
    expectClose(values.X, inverse, 1e-14);
    expect(returnValue).toBeCloseTo(n + 1, 12);
  });

  test("keeps the determinant's sign, at an odd size and without symmetry", () => {
    const A = rows("2 1 3; 4 -1 5; 1 2 7");
    const { values, returnValue } = runOn("blockinv", { A });
    expectClose(times(A, values.X), identity(3), 1e-14);
    expect(returnValue).toBeCloseTo(-30, 12);
  });
});

test.each([16, 32])("qr_inverse gives A X = I at %i bits, to a few last places for each stage", (bits) => {
  // The zero would stop elimination, and the ratios above 2 need the linear CORDIC's shift.
  const A = rows("0 2 -1; -0.375 1 2; 0.25 -1.5 0.5");
  const { X } = runOn("qr_inverse", { A }, { arg: { bits } }).values;
  const unit = 2 ** (-0.75 * bits);
  expect(X.flat().every((x) => Number.isInteger(x / unit))).toBe(true);
  expectClose(times(A, X), identity(3), 5 * bits * unit);
});

test("band_solve equals a dense solve", () => {
  const [A, b] = [randomMatrix(9, 9, 1, 3), randomMatrix(9, 1, 2)];
  expectClose(runOn("band_solve", { A, b }, { arg: { band: 2 } }).values.x, solve(banded(A, 2, 2), b), 1e-14);
});

test("band_qr gives a band triangle with R^T R = A^T A", () => {
  const A = randomMatrix(8, 8, 1);
  const { R } = runOn("band_qr", { A }, { arg: { lower: 2, upper: 1 } }).values;
  expect(R).toEqual(banded(R, 0, 3));
  expectClose(gram(R), gram(banded(A, 2, 1)), 1e-14);
});

describe("qr_odd_even", () => {
  test.each([
    [4, 5],
    [5, 8],
  ])("is first triangular, at n = %i, after Luk's %i steps", (n, steps) => {
    const after = (steps) => runOn("qr_odd_even", { A: randomMatrix(n, n, 1) }, { arg: { steps } }).values.R;
    expect([isUpper(after(steps - 1)), isUpper(after(steps))]).toEqual([false, true]);
  });

  test("ends with A = Q R", () => {
    const A = randomMatrix(4, 4, 2);
    const { Q, R } = runOn("qr_odd_even", { A }).values;
    expect(isUpper(R)).toBe(true);
    expectClose(gram(Q), identity(4), 1e-14);
    expectClose(times(Q, R), A, 1e-14);
  });
});

test("toeplitz gives T = U^T D^-1 U, and leaves no residual", () => {
  const [t, y] = [[4, -2, 1.5, 0.25, -1, 0.5], randomMatrix(6, 1, 1)];
  const T = matrix(6, 6, (i, j) => t[Math.abs(i - j)]);
  const { U, x } = runOn("toeplitz", { t, y }).values;
  expect(U).toEqual(upper(U));
  const normalised = matrix(6, 6, (i, j) => U[i][j] / U[i][i]);
  expectClose(times(transpose(U), normalised), T, 1e-14);
  expectClose(times(T, column(x)), y, 1e-14);
});

test("multigrid's residual falls tenfold each cycle, toward a solution that the stencil holds exactly", () => {
  const n = 9;
  const exact = matrix(n, n, (i, j) => (i / 8) ** 3 + (j / 8) ** 2);
  const f = matrix(n, n, (i) => (6 * i) / 8 + 2);
  const u = matrix(n, n, (i, j) => (i % 8 && j % 8 ? 0 : exact[i][j]));
  const { values } = runOn("multigrid", { f, u }, { arg: { cycles: 3 } });
  for (const [cycle, norm] of values.norms.slice(1).entries()) expect(norm).toBeLessThan(values.norms[cycle] / 10);
  expectClose(values.u, exact, 1e-3);

  // The last norm is that of the u that came out.
  const error = plus(values.u, exact, -1);
  const residual = matrix(7, 7, (i, j) => {
    const neighbours = error[i][j + 1] + error[i + 2][j + 1] + error[i + 1][j] + error[i + 1][j + 2];
    return 64 * (neighbours - 4 * error[i + 1][j + 1]);
  });
  expect(values.norms[3] / Math.hypot(...residual.flat())).toBeCloseTo(1, 8);
});
