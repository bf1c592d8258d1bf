import { expect, test } from "vitest";
import { compile, run as runKernel } from "../../tools/api/index.ts";
import { readSource } from "../../tools/kernels.ts";
import { boundsOf } from "../../tools/report/bounds.ts";
import { estimate } from "../../tools/run/estimate.ts";
import { pairs, run, scratch, source } from "../support/run.ts";

const { fabric, write } = scratch();
const DOT =
  "float dot(const float x[400], const float y[400]) { float s = 0; for (int i = 0; i < 400; i++) s += x[i] * y[i]; return s; }";
const COPY = "void scale(const double x[2000], double y[2000]) { for (int i = 0; i < 2000; i++) y[i] = 3 * x[i]; }";

test("advice states the cycles that its options give", () => {
  const file = write("dot.c", DOT);
  const report = JSON.parse(fabric("run", file, "--advice", "1", "--json").stdout);
  const [{ options, cycles }] = report.advice;
  expect(options).toEqual(["--fast-math"]);
  expect(report.diagnosis.advice).toEqual(options);
  expect(cycles).toBeLessThan(0.95 * report.cycles.total);
  expect(JSON.parse(fabric("run", file, ...options, "--json").stdout).cycles.total).toBe(cycles);
});

test("where no remedy helps, the report says which were tried", () => {
  const file = write("still.c", "void still(void) {}");
  expect(fabric("run", file, "--advice", "2").stdout).toMatch(
    /^advice +none of these saves 5%: --set noc.hopCycles=1/m,
  );
});

test("each trial reads the program's input again, and prints nothing", () => {
  const text = `#include <stdio.h>
    int main(void) { int n = 0, s = 0; scanf("%d", &n); for (int i = 0; i < n; i++) s = s * s + i; printf("%d\\n", n); return 0; }`;
  const kernel = compile({ name: "p.c", text }, { mapping: "generic" });
  const { advice, stdout } = runKernel(kernel, { stdin: "300", advice: 1 });
  expect(stdout).toBe("300\n");
  expect(advice).toEqual([
    {
      options: ["--mapping", "auto"],
      cycles: runKernel(compile({ name: "p.c", text }), { stdin: "300" }).cycles.total,
    },
  ]);
});

test.each([
  // 399 sums wait for the one before, each for the unit's two stages and two more.
  ["recurrence", DOT, {}, 4 * 398],
  // 2,000 doubles each way, over eight banks.
  ["memory", COPY, {}, 1000],
  [
    "launches",
    "void f(int y[16]) { for (int i = 0; i < 300; i++) for (int j = 0; j < 16; j++) y[j] ^= y[j] + 1; }",
    { ces: 1 },
    9600,
  ],
])("a nest's bound from %s is the counted one, and is not beaten", (limit, text, options, least) => {
  const done = run(text, { effort: 0, ...options });
  const bounds = boundsOf(done, done.image.nests[0]);
  expect(bounds.limit).toBe(limit);
  expect(bounds[limit]).toBeGreaterThanOrEqual(0.99 * least);
  expect(bounds[limit]).toBeLessThanOrEqual(1.01 * least);
  expect(bounds.cycles).toBeGreaterThanOrEqual(bounds[limit]);
  expect(bounds.cycles).toBeLessThanOrEqual(done.cycles);
});

test("a nest whose guard fails is reported as generic", () => {
  const text =
    "void f(const int n[1], float y[600]) { int d = n[0]; for (int i = 0; i < 200; i++) y[(i + d) & 511] *= 2; }";
  const kernel = compile({ name: "k.c", text }, { mapping: "pipelined", effort: 0 });
  expect(runKernel(kernel, { in: { n: [3] } }).mapping).toBe("pipelined");
  expect(runKernel(kernel, { in: { n: [-2147483647] } }).nests).toMatchObject([
    { mapping: "generic", reason: /not launched/ },
  ]);
});

test.each([
  ["matmul", { n: 40 }, "auto"],
  ["cholesky", { n: 24 }, "auto"],
  ["matmul", { n: 10 }, "generic"],
])("the estimate of %s at %o, %s, is within a quarter of the emulator's cycles", (name, arg, mapping) => {
  const { cycles, assumed } = estimate([readSource(name)], { arg: pairs(arg), mapping, effort: 0 });
  expect(assumed).toEqual([]);
  expect(Math.abs(cycles / run(readSource(name), { arg, mapping, effort: 0 }).cycles - 1)).toBeLessThan(0.25);
});

test("an estimate says what it assumed of the data", () => {
  const text =
    "int f(const int n[1], const int x[500]) { int s = 0; for (int i = 0; i < n[0]; i++) s += x[i]; return s; }";
  expect(estimate([source(text)], {}).assumed).toMatchObject([{ message: expect.stringMatching(/ is \d+$/) }]);
});

test("fabric estimate answers at a size that could not be emulated, and says that it is an estimate", () => {
  const report = JSON.parse(fabric("estimate", "matmul", "--arg", "n=4096", "--effort", "0", "--json").stdout);
  expect(report).toMatchObject({ estimated: true, mapping: "systolic" });
  expect(report.cycles.total).toBeGreaterThan(4096 ** 3 / 64);
});
