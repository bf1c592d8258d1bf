import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { intervalOf } from "../../compiler/analysis/intervals.ts";
import { loadImage, saveImage } from "../../compiler/image-file.ts";
import { isAccess } from "../../compiler/ir/ir.ts";
import { optimise } from "../../compiler/passes/pipeline.ts";
import { operation, tryEvaluate } from "../../fabric/isa/operations.ts";
import * as api from "../../tools/api/index.ts";
import { readSource } from "../../tools/kernels.ts";
import { openJob } from "../../tools/run/job.ts";
import { runJob } from "../../tools/run/run-job.ts";
import { build, run, scratch, source, thrownBy } from "../support/run.ts";

const { fabric, write, path } = scratch();
const AXPY = `#pragma fabric a=2
void axpy(int n, float a, const float x[n], float y[n]) { for (int i = 0; i < n; i++) y[i] += a * x[i]; }`;
const script = (text) => ({ name: "k.ts", text });
const saved = (file, options) => ({ name: "i.json", text: saveImage(build(file, options).image) });

/** One saved image gives, at each set of sizes, what an image for just those gives. */
function expectSameRuns(file, options, sizes) {
  const image = saved(file, options);
  for (const arg of sizes) {
    const [ours, theirs] = [run(image, { arg, seed: 5 }), run(file, { arg, seed: 5, mapping: "generic" })];
    expect(ours.mismatch).toBeUndefined();
    expect([ours.values, ours.returnValue, ours.scalars]).toEqual([theirs.values, theirs.returnValue, theirs.scalars]);
  }
}

describe("an image with dynamic sizes", () => {
  test.each([
    ["a map", AXPY, 5000, [0, 1, 7, 5000]],
    ["a product, whose other sizes follow n", readSource("matmul"), 64, [0, 1, 7]],
    ["a local array", readSource("qrd"), 9, [1, 4, 9]],
    [
      "a limit and a scalar that follow n",
      `#pragma fabric at=random(n) y[n*(n+1)/2] scale=1.0/(n+1) steps=n-1
       void k(unsigned long n, int steps, double scale, const int at[n > 3 ? n : 3], double *y) {
         for (int i = 0; i < steps; i++) y[at[i]] += scale; }`,
      12,
      [0, 2, 5, 12],
    ],
    [
      "a script",
      script(`// fabric A[n][n] y[n] rounds=2*n
        export function k(n: number, rounds: number, A: Float32Array, y: Float64Array) {
          const t = new Float64Array(n);
          for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) t[i] += A[i * n + j];
          for (let r = 0; r < rounds; r++) for (let i = 0; i < y.length; i++) y[i] += t[i];
          return A.length; }`),
      6,
      [0, 1, 4, 6],
    ],
  ])("runs as a specialised one does: %s", (_, file, n, sizes) => {
    expectSameRuns(
      file,
      { dynamic: ["n"], arg: { n } },
      sizes.map((n) => ({ n })),
    );
  });

  test("has room for a length that is largest where a size is least", () => {
    const fir = `void fir(int n, int k, const int x[n], const int w[k], int y[n - k + 1]) {
      for (int i = 0; i <= n - k; i++) for (int j = 0; j < k; j++) y[i] += w[j] * x[i + j]; }`;
    const sizes = [0, 1, 8].map((k) => ({ n: 10, k }));
    expectSameRuns(fir, { dynamic: ["n", "k"], arg: { n: 10, k: 8 } }, sizes);
  });

  test("keeps a size that was given, and lets a run override one that follows", () => {
    const options = { dynamic: ["n"], arg: { n: 6, l: 2 } };
    const image = saved(readSource("matmul"), options);
    expect(Object.fromEntries(run(image, { arg: { n: 3 } }).scalars)).toEqual({ n: 3, m: 3, l: 2 });
    expect(Object.fromEntries(run(image, { arg: { m: 5, n: 1 } }).scalars)).toEqual({ n: 1, m: 5, l: 2 });
    expect(thrownBy(() => run(image, { arg: { l: 1 } })).message).toMatch(/compiled for l = 2/);
  });

  test("gives the optimised IR its ranges, and its local arrays their extents", () => {
    const text = `void k(int n, float y[n]) { float a[n], b[n][2 * n], c[9];
      for (int i = 0; i < n; i++) a[i] = b[i][i] = c[i % 9] = y[i];
      for (int i = 0; i < n; i++) y[i] = a[n - 1 - i] + b[i][i] + c[i % 9]; }`;
    const fn = optimise(loadImage(saved(text, { dynamic: ["n"], arg: { n: 10 } })).reference);
    expect(fn.parameters[1].range).toEqual([0, 10]);
    const extents = fn.blocks.flatMap(({ instructions }) => instructions.filter(isAccess).map(({ extent }) => extent));
    expect(Object.fromEntries(extents.map(({ name, bytes }) => [name, bytes]))).toEqual({
      a: 40,
      b: 800,
      c: 36,
      y: 40,
    });
    expectSameRuns(text, { dynamic: ["n"], arg: { n: 10 } }, [{ n: 3 }, { n: 10 }]);
  });

  test("leaves local arrays packed where the host sees their addresses", () => {
    const text = `#include <stdio.h>
      void k(int n, char y[n]) { char a[n], b[n + 9]; for (int i = 0; i < n; i++) a[i] = y[i];
        sprintf(b, "%d", a[n - 1]); y[0] = b[0]; }`;
    expectSameRuns(text, { dynamic: ["n"], arg: { n: 100 } }, [{ n: 2 }]);
  });

  test("faults at an access past the run's shape, though there is room", () => {
    const image = saved("void k(int n, int y[n]) { y[n] = 1; }", { dynamic: ["n"], arg: { n: 500 } });
    expect(thrownBy(() => run(image, { arg: { n: 7 } })).message).toMatch(/element 7 of 'y', which has 7/);
  });

  test("takes its size from data, at the command line and in the library", () => {
    const compiled = fabric("compile", write("axpy.c", AXPY), "--dynamic", "n", "--arg", "n=50", "-o", "i.json");
    expect(compiled.stderr).toBe("");
    const { stdout } = fabric(
      "run",
      "i.json",
      "--in",
      `x=${write("x.csv", "1,2,3")}`,
      "--in=y=zeros",
      "--out=y=y.json",
    );
    expect(stdout).toMatch(/^axpy\(n=3, a=2\) .*; dynamic n/);
    expect(JSON.parse(readFileSync(path("y.json"), "utf8"))).toEqual([2, 4, 6]);
    const compared = JSON.parse(fabric("compare", "i.json", "--arg", "n=9", "--baselines", "inorder", "--json").stdout);
    expect(compared.baselines).toMatchObject([{ name: "inorder", verified: true }]);

    const kernel = api.compile(source(AXPY), { dynamic: ["n"], arg: { n: 50 } });
    const report = api.run(kernel, { in: { x: [1, 2], y: "zeros" } });
    expect(report).toMatchObject({ outputs: { y: [2, 4] }, dynamic: { n: 50 }, specialisedOn: [] });
    expect(api.run(kernel).outputs.y).toHaveLength(50);
  });

  test.each([
    [{ arg: { n: 9 } }, "n = 9 from --arg, but this image was compiled for n from 0 to 8"],
    [{ arg: { n: -1 } }, "n = -1 from --arg, but this image was compiled for n from 0 to 8"],
    [{ in: { x: write("nine.csv", "1,2,3,4,5,6,7,8,9") } }, /n = 9 from '.*nine.csv', but this image/],
    [{ dynamic: ["n"] }, "--dynamic has no effect on an image"],
  ])("refuses %j", (options, message) => {
    const image = saved(AXPY, { dynamic: ["n"], arg: { n: 8 } });
    expect(thrownBy(() => run(image, options)).message).toMatch(message);
  });

  test("is damaged if a formula is", () => {
    const { checksum: _, ...json } = JSON.parse(saved(AXPY, { dynamic: ["n"], arg: { n: 8 } }).text);
    json.layout.arrays[0].follows.shape[0].postfix.push("add.i64");
    expect(thrownBy(() => run({ name: "i.json", text: JSON.stringify(json) })).message).toMatch(/damaged.*follows/);
  });
});

test.each([
  [AXPY, { dynamic: ["m"], arg: { n: 4 } }, "no scalar parameter named 'm'"],
  [AXPY, { dynamic: ["a"], arg: { n: 4 } }, "'a' cannot be dynamic"],
  [AXPY, { dynamic: ["n"], arg: { n: 4 }, project: [1] }, "cannot go with a systolic design"],
  ["int k(int n) { return n; }", { dynamic: ["n"] }, "give its largest value"],
  ["int k(int n) { return n; }", { dynamic: ["n"], arg: { n: -3 } }, "a whole number from 0"],
  ["int main(void) { return 0; }", { dynamic: ["n"] }, "this is a whole program"],
])("--dynamic is refused: %#", (text, options, message) => {
  expect(thrownBy(() => build(text, options)).message).toContain(message);
});

test("an operation's interval holds its results", () => {
  const verbs = ["add", "sub", "mul", "div", "udiv", "rem", "urem", "and", "shl", "shr", "ushr", "lt"];
  const number = fc.oneof(fc.integer({ min: -3, max: 40 }), fc.integer());
  const operand = fc.tuple(number, number, number).map((three) => three.sort((a, b) => a - b));
  let bounded = 0;
  const property = fc.property(fc.constantFrom(...verbs), operand, operand, (verb, a, b) => {
    const op = operation(`${verb}.i32`);
    const interval = intervalOf(op, [a.toSpliced(1, 1), b.toSpliced(1, 1)]);
    const result = tryEvaluate(op, [a[1], b[1]]);
    if (!interval || result === undefined) return true;
    bounded++;
    return interval[0] <= result && result <= interval[1];
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
  expect(bounded).toBeGreaterThan(1000);
});

describe("a kernel that a host part calls in many ways", () => {
  function imagesOf(calls) {
    const text = `#include <stdlib.h>
      int x[400], y[400];
      #pragma fabric kernel
      void add(int n, const int *from, int *to) { for (int i = 0; i < n; i++) to[i] += from[i] + 1; }
      int main(void) { for (int c = 0; c < 20; c++) { ${calls} } }`;
    const images = new Set();
    const done = runJob(openJob([source(text)]), { maxCycles: 1e7, onImage: (image) => images.add(image) });
    expect(done).toMatchObject({ mismatch: undefined, calls: 20, warnings: [] });
    return [...images];
  }
  const dataOf = (image) => image.layout.scalars.map(({ name, range }) => (range ? `${name} to ${range[1]}` : name));

  test.each([
    ["lengths", "add(c, x, y);", 4, ["n"]],
    ["rows", "add(20, x, y + 20 * c);", 4, ["to to 400"]],
    ["parts that overlap", "add(c + 5, x + c, x + 2 * c);", 4, ["n", "from to 400", "to to 400"]],
    ["two arrays in turn", "add(c, c % 2 ? x : y, c % 2 ? y : x);", 5, ["n"]],
    ["new blocks", "add(9, x, calloc(9, 4));", 9, ["to"]],
  ])("is compiled a few times: %s", (_, calls, count, data) => {
    const images = imagesOf(calls);
    expect([images.length, dataOf(images.at(-1))]).toEqual([count, data]);
  });

  test("keeps the object of a pointer that moves inside it", () => {
    const { blocks } = optimise(imagesOf("add(20, x + c, y + 20 * c);").at(-1).reference);
    const accesses = blocks.flatMap(({ instructions }) => instructions.filter(isAccess));
    expect(new Set(accesses.map(({ extent }) => extent?.name))).toEqual(new Set(["x", "y"]));
  });
});

test("--max-cycles does not change the image", () => {
  const text = "void k(int y[1]) { for (int i = 0; i < 1100000; i++) y[0] += 3; }";
  const [brief, long] = [1, 1e9].map((maxCycles) => saved(text, { maxCycles, ces: 1, effort: 0 }).text);
  expect(brief).toBe(long);
});
