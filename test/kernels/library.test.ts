import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { bundledKernels, bundledText, readSource } from "../../tools/kernels.ts";
import { mappingOf } from "../../tools/report/figures.ts";
import { differenceFromGcc, noGcc } from "../support/gcc.ts";
import { run, scratch } from "../support/run.ts";

const kernels = bundledKernels();
const { fabric, path, write } = scratch();

const SYSTOLIC = "matmul trisolve triinv lu cholesky band_solve toeplitz rls rls_window rls_rootfree unmix".split(" ");

/** The least size that a kernel takes, where it is not n = 1. The tests of its mathematics use further sizes. */
const LEAST = {
  conv2d: { n: 1, k: 1 },
  doppler: { n: 3, p: 1, bins: 2 },
  find: { n: 1, m: 1 },
  kalman: { n: 1, p: 1, steps: 1 },
  motion: { n: 1, block: 1, radius: 0 },
  multigrid: { n: 3, cycles: 1 },
  mvdr: { p: 1, m: 1, beams: 1 },
  ntt_mul: { digits: 1, bits: 1 },
  rls: { p: 1, m: 1 },
  rls_householder: { p: 1, m: 1 },
  rls_rootfree: { p: 1, m: 1 },
  rls_window: { p: 1, m: 2, window: 1 },
  spmv: { m: 1 },
  unmix: { k: 1, channels: 1, iterations: 1 },
};

describe.each(kernels)("$name", ({ name }) => {
  test("runs with its defaults, to finite values that equal gcc's", ({ skip }) => {
    const result = run(readSource(name), { effort: 0 });
    expect([result.mismatch, result.warnings]).toEqual([undefined, []]);
    if (SYSTOLIC.includes(name)) expect(mappingOf(result.image)).toBe("systolic");
    if (name === "conv2d") expect(mappingOf(result.image)).not.toBe("generic");
    skip(noGcc);
    expect(differenceFromGcc(readSource(name), result, result.start)).toBeUndefined();
  });

  test("runs at its least size", () => {
    const { mismatch, warnings } = run(readSource(name), { effort: 0, arg: LEAST[name] ?? { n: 1 } });
    expect([mismatch, warnings]).toEqual([undefined, []]);
  });
});

test.each([
  ["multigrid", { n: 4, cycles: 1 }],
  ["ntt_mul", { digits: 3 }],
  ["band_solve", { n: 2, band: -1 }],
])("%s stops at a size that it cannot take", (name, arg) => {
  expect(() => run(readSource(name), { arg, effort: 0 })).toThrow(/assertion/);
});

describe("default data", () => {
  const valuesOf = (name) => run(readSource(name), { effort: 0 }).values;

  test("`regression` has the weights 1, 2, 3 and so on", () => {
    expect(valuesOf("rls").w.map((x) => x.toFixed(1))).toEqual(["1.0", "2.0", "3.0", "4.0"]);
  });

  const generated = (type, shape, generator) =>
    run(`void k(${type} x${shape}) {}`, { in: { x: generator }, effort: 0 }).values.x;

  test("`panned` is `scene`, one row down and two columns right", () => {
    const [scene, panned] = ["scene", "panned"].map((generator) => generated("int", "[3][4]", generator));
    expect(panned).toEqual([2, 0, 1].map((row) => [2, 3, 0, 1].map((column) => scene[row][column])));
    expect(new Set(scene.flat()).size).toBeGreaterThan(8);
  });

  test("`sparse` has about five entries in four rows", () => {
    expect(generated("char", "[200][200]", "sparse").flat().filter(Boolean).length / 250).toBeCloseTo(1, 0.5);
  });

  test("`autocorrelation` has a spectrum that stays above 1", () => {
    const t = generated("double", "[40]", "autocorrelation");
    const power = (angle) => t.reduce((sum, x, lag) => sum + (lag ? 2 : 1) * x * Math.cos(lag * angle), 0);
    expect(Math.min(...Array.from({ length: 315 }, (_, i) => power(i / 100)))).toBeGreaterThan(0.999999);
  });

  test("a signal is refused for integers", () => {
    expect(() => generated("int", "[4]", "narrowband")).toThrow("'narrowband' needs floating values, but 'x' is int");
  });
});

describe("fabric kernels", () => {
  test("lists all 41 under their families, within 80 columns", () => {
    expect(kernels.filter((kernel) => Object.values(kernel).every(Boolean))).toHaveLength(41);
    const { stdout } = fabric("kernels");
    expect(stdout).toMatch(/\nSingular values\n {2}svd_bidiagonal +Singular values of a bidiagonal matrix/);
    expect(stdout.match(/^Singular values$/gm)).toHaveLength(1);
    expect(stdout.split("\n").filter((line) => line.length > 80)).toEqual([]);
  });

  test("prints one, and joins the lines of its fields", () => {
    const { kernels, text } = JSON.parse(fabric("kernels", "band_solve", "--json").stdout);
    expect(text).toBe(bundledText("band_solve"));
    expect(kernels).toMatchObject([{ needs: expect.stringMatching(/^Only the [^*]* ensures it\.$/) }]);
  });

  test("copies one out, and never over a file or through a link", () => {
    expect(fabric("kernels", "lu", "--copy")).toMatchObject({ status: 0, stdout: "copied lu to lu.c\n" });
    expect(readFileSync(path("lu.c"), "utf8")).toBe(bundledText("lu"));

    mkdirSync(path("mine"));
    symlinkSync(write("precious.c", "mine"), path("mine/lu.c"));
    for (const target of ["precious.c", "mine"])
      expect(fabric("kernels", "lu", "-o", target)).toMatchObject({
        status: 2,
        stderr: expect.stringMatching(/exists/),
      });
    expect(readFileSync(path("precious.c"), "utf8")).toBe("mine");
  });

  test.each([
    [["choleski"], /the nearest is 'cholesky'/],
    [["--copy"], /name the kernel to copy/],
  ])("refuses %j", (args, message) => {
    expect(fabric("kernels", ...args)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
  });
});
