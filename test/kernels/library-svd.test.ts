import { spawnSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { bundledText } from "../../tools/kernels.ts";
import { noGcc } from "../support/gcc.ts";
import { kernelRunner, realForm } from "../support/library.ts";
import { expectClose, identity, matrix, plus, randomMatrix, times, transpose } from "../support/matrices.ts";
import { scratch } from "../support/run.ts";

const runOn = kernelRunner();
const { write, path } = scratch();
const descending = (values) => values.toSorted((a, b) => b - a);

/** A product of reflections. */
function orthogonal(n, seed) {
  const reflections = randomMatrix(n, n, seed).map((v) =>
    matrix(n, n, (i, j) => Number(i === j) - (2 * v[i] * v[j]) / Math.hypot(...v) ** 2),
  );
  return reflections.reduce(times);
}

describe("svd_jacobi", () => {
  test.each([
    [5, [9, 4, 1, 0.25]],
    [5, [3, 3, 2, 1, 0]],
  ])("finds in %i rows the planted values %j", (m, sigma) => {
    const n = sigma.length;
    const A = [orthogonal(m, 1), matrix(m, n, (i, j) => (i === j ? sigma[i] : 0)), orthogonal(n, 2)].reduce(times);
    expectClose(descending(runOn("svd_jacobi", { A }).values.sigma), sigma, 1e-6);
  });

  test("with a reduction of 0, the values of graded columns multiply to the determinant", () => {
    const A = orthogonal(3, 1).map((row) => [row[0], 1e-6 * (row[0] + row[1]), 1e-12 * (row[1] + row[2])]);
    const { values, returnValue } = runOn("svd_jacobi", { A }, { arg: { reduction: 0 } });
    expect(values.sigma.reduce((a, b) => a * b) / 1e-18).toBeCloseTo(1, 12);
    expect(returnValue).toBeLessThan(8);
  });

  // Emulating so many would take minutes. library.test.ts shows that gcc's build and the fabric agree.
  test.skipIf(noGcc)("takes Schreiber's mean numbers of sweeps, over as many matrices as he tried", () => {
    const driver = `
      #include <stdio.h>
      #include <stdlib.h>
      int main(void) {
        for (int n = 8; n <= 32; n *= 2) {
          double A[n][n], sigma[n], sweeps = 0;
          for (int trial = 0; trial < 2560 / n; trial++) {
            for (int i = 0; i < n * n; i++) A[i / n][i % n] = 2 * drand48() - 1;
            sweeps += svd_jacobi(n, n, 1e-12, A, sigma);
          }
          printf("%f ", sweeps * n / 2560);
        }
      }`;
    const source = write("sweeps.c", bundledText("svd_jacobi") + driver);
    expect(spawnSync("gcc", ["-O1", "-DREAL=double", source, "-o", path("sweeps"), "-lm"]).status).toBe(0);
    const means = spawnSync(path("sweeps"), { encoding: "utf8" }).stdout.split(" ");
    // He gives standard errors of up to 0.06, and ours are alike.
    for (const [i, his] of [4.33, 5.38, 6.29].entries()) expect(Math.abs(means[i] - his)).toBeLessThan(0.15);
  });
});

test.each([[[5, 2, 0.5]], [[4, 4, 1, 0]]])("svd_complex finds the planted values %j", (sigma) => {
  const n = sigma.length;
  const diagonal = (size, angle) =>
    realForm(matrix(n, 2 * n, (i, j) => (j >> 1 === i ? size(i) * (j % 2 ? Math.sin : Math.cos)(angle(i)) : 0)));
  const real = (seed) => realForm(orthogonal(n, seed).map((row) => row.flatMap((x) => [x, 0])));
  const unitary = (seed) =>
    [
      real(seed),
      diagonal(
        () => 1,
        (i) => seed + 2 * i,
      ),
      real(seed + 1),
    ].reduce(times);
  const product = [
    unitary(1),
    diagonal(
      (i) => sigma[i],
      () => 0,
    ),
    unitary(3),
  ].reduce(times);
  const { values, returnValue } = runOn("svd_complex", { A: product.filter((_, i) => i % 2 === 0) });
  expectClose(descending(values.sigma), sigma, 1e-6);
  expect(returnValue).toBeLessThan(7);
});

describe("svd_bidiagonal", () => {
  const ones = (n) => Array(n).fill(1);

  test("gives 2 cos(k pi / (2n + 1)) for all ones, in under three iterations a value", () => {
    const n = 12;
    const { values, returnValue } = runOn("svd_bidiagonal", { diagonal: ones(n), superdiagonal: ones(n - 1) });
    const expected = ones(n).map((_, k) => 2 * Math.cos(((k + 1) * Math.PI) / (2 * n + 1)));
    expectClose(descending(values.sigma), expected, 1e-14);
    expect(returnValue).toBeLessThan(3 * n);
  });

  test("splits at zeros above the diagonal and on it", () => {
    // The blocks [1 1 0; 0 0 1; 0 0 1] and [3 4; 0 0].
    const { sigma } = runOn("svd_bidiagonal", { diagonal: [1, 0, 1, 3, 0], superdiagonal: [1, 1, 0, 4] }).values;
    expectClose(descending(sigma), [5, Math.SQRT2, Math.SQRT2, 0, 0], 1e-14);
  });
});

test("svd_update keeps the decomposition exact, and follows a subspace that changes", () => {
  const [n, m, beta] = [4, 40, 0.75];
  const planes = [1, 2].map((seed) => orthogonal(n, seed).slice(0, 2));
  const [signal, noise] = [randomMatrix(m, 2, 3), randomMatrix(m, n, 4)];
  const A = signal.map((row, t) => plus(times([row], planes[Number(t >= 10)]), [noise[t]], 1e-4)[0]);
  const { R, V } = runOn("svd_update", { A }, { arg: { beta } }).values;

  const gram = (a) => times(transpose(a), a);
  const weighted = matrix(m, n, (t, j) => beta ** (m - 1 - t) * A[t][j]);
  expectClose(gram(V), identity(n), 1e-14);
  expectClose(gram(times(R, transpose(V))), gram(weighted), 1e-13);

  const largest = [0, 1, 2, 3].sort((i, j) => Math.abs(R[j][j]) - Math.abs(R[i][i])).slice(0, 2);
  expectClose(gram(largest.map((j) => transpose(V)[j])), gram(planes[1]), 2e-3);
});
