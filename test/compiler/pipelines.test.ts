import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { InOrder } from "../../tools/baseline/inorder.ts";
import { readSource } from "../../tools/kernels.ts";
import { mainNest, mappingOf } from "../../tools/report/figures.ts";
import { intervalOf } from "../../tools/report/intervals.ts";
import { build, chainsOf, run, SAMPLES, thrownBy } from "../support/run.ts";

const loop = (name) => readSource(join(SAMPLES, "loops", `${name}.c`));
const NAMES = ["map", "fir", "stencil", "matvec"];

function checked(file, options) {
  const result = run(file, options);
  expect(result.mismatch).toBeUndefined();
  return result;
}

function pipelined(file, options) {
  const result = checked(file, { mapping: "pipelined", ...options });
  expect(mappingOf(result.image)).toBe("pipelined");
  return result;
}

function speedup(file, options) {
  const core = new InOrder();
  const { cycles } = checked(file, { ...options, onTrial: core.onTrial });
  return core.result.cycles / cycles;
}

const estimateOf = ({ nests }) => nests.reduce((sum, { estimate }) => sum + estimate, 0);

describe("beside the in-order core", () => {
  test.each(["ijk", "ikj", "jik", "jki", "kij", "kji"])(
    "a 64x64 product in the order %s is 10 times as fast",
    (order) => {
      const defines = ["OUTER", "MIDDLE", "INNER"].map((name, at) => `${name}=${order[at]}`);
      expect(speedup(loop("product"), { defines })).toBeGreaterThan(10);
    },
  );

  test.each(NAMES)("%s is 3 times as fast", (name) => {
    expect(speedup(loop(name))).toBeGreaterThan(3);
  });
});

describe("the choice of mapping", () => {
  test.each(NAMES)("%s loses at most a tenth on a larger fabric, and beats the generic mapping", (name) => {
    const [small, middle, large] = [4, 8, 12].map(
      (side) => checked(loop(name), { set: { rows: side, cols: side } }).cycles,
    );
    expect(middle).toBeLessThan(1.1 * small);
    expect(large).toBeLessThan(1.1 * middle);
    expect(thrownBy(() => run(loop(name), { mapping: "generic", maxCycles: middle })).message).toMatch(/still running/);
  });

  test.each([...NAMES, "dot"])("the estimate for %s is within a quarter of the emulator's count", (name) => {
    const { image, cycles } = pipelined(loop(name));
    expect(Math.abs(estimateOf(image) / cycles - 1)).toBeLessThan(0.25);
  });

  test("an array whose bands had to be halved is estimated as it is in the end", () => {
    const { image, cycles } = checked(readSource("cholesky"), {
      arg: { n: 32 },
      set: { "ce.slots": 5 },
      mapping: "systolic",
    });
    expect(Math.abs(estimateOf(image) / cycles - 1)).toBeLessThan(0.15);
  });

  test("a product leaves the crowded middle of a large fabric empty", () => {
    const [usual, large] = [8, 16].map(
      (side) => pipelined(loop("product"), { set: { rows: side, cols: side } }).cycles,
    );
    expect(large).toBeLessThan(1.1 * usual);
  });

  test("the iterations of unrolled loops count against the generic mapping", () => {
    const [auto, generic] = ["auto", "generic"].map(
      (mapping) => checked(readSource("qr_odd_even"), { mapping }).cycles,
    );
    expect(auto).toBeLessThan(generic / 2);
  });

  test("a nest that cannot stay resident leaves the others of its function so", () => {
    const { image } = checked(`int putchar(int);
    void k(const float A[32][32], const float x[32], float y[32], const int at[2000], float z[2000], int count[8]) {
      for (int i = 0; i < 32; i++) for (int j = 0; j < 32; j++) y[i] += A[i][j] * x[j];
      for (int i = 0; i < 2000; i++) z[i] = x[at[i] & 31] * 3;
      for (int i = 0; i < 20; i++) putchar(32 + count[at[i] & 7]++ % 64);
    }`);
    expect(image.nests.map(({ mapping }) => mapping === "generic")).toEqual([false, false, true]);
  });

  test("a nest too deep for pipelines to be laid out is still pipelined where that is asked for", () => {
    const options = { arg: { m: 150, n: 16 }, effort: 0 };
    expect(mappingOf(build(readSource("qrd"), options).image)).toBe("systolic");
    expect(mappingOf(build(readSource("qrd"), { ...options, mapping: "pipelined" }).image)).toBe("pipelined");
  });
});

describe("pipelines", () => {
  test("a sum's interval is its adder's recurrence, and is nearly reached", () => {
    const intervalWith = (set) => {
      const result = pipelined(loop("dot"), { set });
      return intervalOf(result, mainNest(result.image));
    };
    const [usual, slow] = [{}, { "stages.multiplyAdd": 12 }].map(intervalWith);
    expect([usual.limit, slow.limit, slow.least - usual.least]).toEqual([
      "a recurrence",
      "a recurrence",
      expect.closeTo(10),
    ]);
    // The iteration that asks for a burst waits for memory.
    for (const { achieved, least } of [usual, slow]) expect(achieved - least).toBeLessThan(1.25);
  });

  test.each([1, 2, 7, 30])("an interval is never below its bound, though only %i of 40 rows are there", (n) => {
    const result = checked(readSource(join(SAMPLES, "stored", "image-2.json")), { arg: { n } });
    const { achieved, least } = intervalOf(result, mainNest(result.image));
    expect(least).toBeGreaterThanOrEqual(1);
    expect(achieved).toBeGreaterThanOrEqual(least);
  });

  test("lanes that depend on data have an interval, which a slower recurrence lengthens", () => {
    const text = `int halvings(const float x[1]) { int n = 0; for (float v = 1e30f + x[0]; v > 1; v *= 0.5f) n++; return n; }`;
    const [usual, slow] = [2, 22].map((stages) => {
      const result = pipelined({ name: "kernel.c", text }, { set: { "stages.floatMultiply": stages } });
      return intervalOf(result, mainNest(result.image));
    });
    expect(slow.limit).toBe("a recurrence");
    expect(slow.least).toBeGreaterThan(22);
    expect(slow.achieved - usual.achieved).toBeGreaterThan(10);
    for (const { achieved, least } of [usual, slow]) expect(achieved).toBeGreaterThanOrEqual(least);
  });

  test("a filter keeps its window on the fabric", () => {
    expect(pipelined(loop("fir")).counters.memory.loads).toBeLessThan((16 * 4096) / 3);
  });

  test("an update in place is interchanged, so that each element is stored once", () => {
    const defines = ["OUTER=k", "MIDDLE=i", "INNER=j"];
    expect(pipelined(loop("product"), { defines, arg: { n: 32 } }).counters.memory.stores).toBe(32 * 32);
  });

  test("independent sums hide each other's latency in one CE", () => {
    const rows = (count) =>
      pipelined(
        `void k(const float x[512], float y[${count}]) {
          for (int i = 0; i < ${count}; i++) for (int j = 0; j < 512; j++) y[i] = y[i] / 3 + x[j];
        }`,
        { ces: 1 },
      ).cycles;
    expect(rows(3)).toBeLessThan(1.5 * rows(1));
  });

  test("independent nests run side by side", () => {
    const sum = (name) => `for (int i = 0; i < 1000; i++) ${name}[0] += ${name}[i + 1];`;
    const cyclesOf = (body) => pipelined(`void k(float a[1001], float b[1001]) { ${body} }`).cycles;
    expect(cyclesOf(sum("a") + sum("b"))).toBeLessThan(1.2 * cyclesOf(sum("a")));
  });

  test("a nest that is the same in each step of time is not spelled out", () => {
    const text = `void k(int steps, float a[600], float b[600]) {
      for (int t = 0; t < steps; t++) {
        for (int i = 1; i < 599; i++) b[i] = (a[i - 1] + a[i + 1]) / 2;
        for (int i = 1; i < 599; i++) a[i] = (b[i - 1] + b[i + 1]) / 2;
      }
    }`;
    const [few, many] = [5000, 50_000].map(
      (steps) => build(text, { arg: { steps }, mapping: "pipelined" }).image.program.hyperOps.length,
    );
    expect(many).toBe(few);
  });
});

describe("--fast-math", () => {
  test("cuts a floating sum, and checks it to a tolerance", () => {
    const [exact, fast] = [{}, { fastMath: true }].map((options) => pipelined(loop("dot"), options));
    expect(exact.closeness).toBeUndefined();
    expect(fast.cycles).toBeLessThan(exact.cycles / 5);
    expect(fast.returnValue).not.toBe(exact.returnValue);
    expect(fast.closeness.difference).toBeCloseTo(Math.abs(fast.returnValue / exact.returnValue - 1), 12);
  });

  test("fails a run that is outside the tolerance", () => {
    expect(run(loop("dot"), { fastMath: true, tolerance: 1e-12 }).mismatch).toBeDefined();
  });

  test("is not needed for integers, which stay exact", () => {
    const { cycles, closeness } = pipelined(loop("dot"), { defines: ["NUMBER=unsigned"] });
    expect([cycles < 4096, closeness]).toEqual([true, undefined]);
  });
});

test("CEs that want the same words share a stream", () => {
  const text = `void f(const double x[200], double y[16]) {
    for (int i = 0; i < 200; i++) for (int j = 0; j < 16; j++) y[j] = y[j] * x[i] + x[i] / y[j];
  }`;
  const { mismatch, image, counters } = run(text, { set: { "ce.slots": 3, "memory.banks": 1 } });
  expect(mismatch).toBeUndefined();
  const [{ parts }] = chainsOf(image);
  // Each CE by itself would load all of x, two words an element.
  expect(counters.memory.loads).toBeLessThan((parts.length * 400) / 2);
});
