import { describe, expect, test } from "vitest";
import { COEFFICIENTS } from "../../fabric/arch/technology/technology.ts";
import { checkOnProcessors } from "../../tools/baseline/dev/random.ts";
import { MODELLED } from "../../tools/baseline/names.ts";
import { readSource } from "../../tools/kernels.ts";
import { onProcessors } from "../support/processors.ts";
import { SAMPLES } from "../support/run.ts";

const inOrder = (file, options) => onProcessors(["inorder", "inorder-tuned"], file, options);
const superscalar = (file, options) => onProcessors(["superscalar"], file, options)[0];
const loop = (parameters, body, n = 256) => `void f(${parameters}) { for (int i = 0; i < ${n}; i++) ${body}; }`;

describe("inorder-tuned", () => {
  test("finds the tile of registers for a plain product", () => {
    const [tuned] = onProcessors(["inorder-tuned"], readSource(`${SAMPLES}/counted/product-tiled.c`), {
      defines: ["V=0"],
    });
    expect(tuned.cycles).toBeLessThanOrEqual(600_000);
    // Without the tile, each of the 64^3 multiply-adds takes two loads.
    expect(tuned.loads).toBeLessThan(0.6 * 64 ** 3);
  });

  test.each(["trisolve", "toeplitz", "closure", "qrd", "band_qr", "svd_bidiagonal"])(
    "is not slower than inorder on %s, whose loops are short",
    (name) => {
      const [plain, tuned] = inOrder(readSource(name));
      expect(tuned.cycles).toBeLessThanOrEqual(1.02 * plain.cycles);
    },
  );

  const small = { set: { "core.cacheBytes": 2048, "core.busCycles": 40 } };
  const nest = (body) =>
    `void f(float a[100][100], float b[100][100]) { for (int j = 1; j < 97; j++) for (int i = 1; i < 97; i++) ${body}; }`;

  test("walks an array along its rows, unless that would reverse a dependence", () => {
    const [plain, tuned] = inOrder(nest("a[i][j] += a[i - 1][j - 1]"), small);
    expect(tuned.transformations).toContain("interchanged");
    expect(tuned.misses).toBeLessThan(plain.misses / 8);
    expect(inOrder(nest("a[i][j] += a[i - 1][j + 1]"), small)[1].transformations).toEqual(["unrolled"]);
  });

  test("tiles a transposition, which no order suits", () => {
    const [plain, tuned] = inOrder(nest("a[i][j] = b[j][i]"), small);
    expect(tuned.transformations).toContain("tiled");
    expect(tuned.misses).toBeLessThan(plain.misses / 3);
  });

  test("jams the rows of a triangle, and runs its edge apart", () => {
    const text =
      "void f(float a[50][50], float x[50], float y[50]) { for (int i = 0; i < 50; i++) for (int j = 0; j <= i; j++) y[i] += a[i][j] * x[j]; }";
    const [plain, tuned] = inOrder(text);
    expect(tuned.transformations).toContain("jammed");
    expect(tuned.loads).toBeLessThan(0.8 * plain.loads);
  });

  test("pipelines a loop of any length over long latencies, though it stores where the data says", () => {
    const scatter =
      "void f(int n, const unsigned char to[n], const float x[n], float y[256]) { for (int i = 0; i < n; i++) y[to[i]] = 2 + 3 * x[i]; }";
    const at = (n) => inOrder(scatter, { arg: { n }, set: { "stages.floatAdd": 20, "stages.multiplyAdd": 20 } });
    for (const n of [1, 2, 3, 4, 5, 6, 7]) expect(at(n)[1].stores).toBe(n);
    const [plain, tuned] = at(200);
    expect(tuned.transformations).toEqual(["pipelined"]);
    expect(plain.stalls.operands).toBeGreaterThan(200 * 10);
    expect(tuned.stalls.operands).toBeLessThan(200);
  });

  test("runs the loops as they are written where two pointers turn out to overlap", () => {
    const text = (gap) => `static float *volatile p, *volatile q;
      void f(float pool[600]) { p = pool; q = pool + (pool[0] < 9 ? ${gap} : 0); float *a = p, *b = q; for (int i = 0; i < 256; i++) b[i] = a[i] + 1; }`;
    expect(superscalar(text(300)).vectorInstructions).toBe((3 * 256) / 4);
    expect(superscalar(text(1))).toMatchObject({
      transformations: expect.arrayContaining(["vectorised"]),
      vectorInstructions: 0,
    });
  });
});

describe("superscalar's vectors", () => {
  test.each([
    ["float", 4],
    ["double", 2],
    ["int", 4],
    ["_Float16", 8],
    ["__bf16", 8],
  ])("hold 128 bits of %s, and all three cores get the same bits", (type, lanes) => {
    const [, , core] = onProcessors(MODELLED, loop(`${type} a[256], ${type} b[256]`, "a[i] += b[i]"));
    expect(core.vectorInstructions).toBe((4 * 256) / lanes);
  });

  test("take an integer sum, but not a floating one, which would round otherwise", () => {
    const sum = (type) =>
      superscalar(`${type} f(${type} a[999]) { ${type} s = 1; for (int i = 0; i < 999; i++) s -= a[i]; return s; }`);
    expect(sum("unsigned").vectorInstructions).toBeGreaterThan(999 / 4);
    expect(sum("float").vectorInstructions).toBe(0);
  });

  test("lie along an outer loop, where each lane keeps its own order of rounding", () => {
    const columns = loop(
      "float a[64][64], float y[64]",
      "{ float s = 0; for (int k = 0; k < 64; k++) s += a[k][i]; y[i] = s; }",
      64,
    );
    expect(superscalar(columns).loads).toBe((64 * 64) / 4);
  });

  test("span no dependence, and can be turned off", () => {
    const shifted = (distance, set) =>
      superscalar(loop("float a[300]", `a[i + ${distance}] = a[i] * 3`), { set }).vectorInstructions;
    expect([shifted(3), shifted(4) > 0, shifted(4, { "superscalar.vectorBits": 0 })]).toEqual([0, true, 0]);
  });
});

describe("energy and area", () => {
  const price = (name) => COEFFICIENTS[name].value;
  const sum = (parts) => Object.values(parts).reduce((a, b) => a + b);
  const product = loop("float a[256], float b[256]", "a[i] *= b[i]");

  test("follow from the counts, and their parts add up", () => {
    const all = onProcessors(MODELLED, product);
    for (const { energy, area, seconds, instructions, squashed = 0 } of all) {
      // An instruction is a word of an SRAM of 16 kB, twice the size that the price is for.
      expect(energy.parts.fetch / 1e-12).toBeCloseTo((instructions + squashed) * price("energy.sramWord") * Math.SQRT2);
      expect(energy.parts["operations.floatMultiply"] / 1e-12).toBeCloseTo(256 * price("energy.floatMultiply"));
      expect(energy.parts.leakage / (1e-3 * price("leakage.perMm2") * area.mm2 * seconds)).toBeCloseTo(1);
      expect([sum(energy.parts) / energy.joules, sum(area.parts) / area.mm2]).toEqual([1, 1]);
    }
    expect(all.map(({ energy }) => "scheduling" in energy.parts)).toEqual([false, false, true]);
  });

  test("grow with each of the superscalar core's sizes", () => {
    const areaWith = (set) => superscalar("void f(void) {}", { set }).area.mm2;
    const larger = {
      width: 8,
      window: 256,
      loadQueue: 64,
      storeQueue: 64,
      integerUnits: 4,
      floatUnits: 4,
      memoryUnits: 3,
      vectorBits: 256,
      predictorEntries: 8192,
      l1Bytes: 65_536,
      l2Bytes: 1 << 20,
      missEntries: 32,
    };
    const usual = areaWith({});
    expect(
      Object.entries(larger).filter(([key, value]) => areaWith({ [`superscalar.${key}`]: value }) <= usual),
    ).toEqual([]);
  });
});

test.each(Array.from({ length: 24 }, (_, at) => 40 + at))("random program %i is right on both", (seed) => {
  expect(checkOnProcessors(seed).failure).toBeUndefined();
});

test("a length that comes from the data is tested, and a long loop then runs on vectors", () => {
  const text = (least) =>
    `void f(const int n[1], float a[400]) { int m = ${least} + (n[0] & 1); for (int i = 0; i < m; i++) a[i] += 1; }`;
  expect([4, 300].map((least) => superscalar(text(least)).vectorInstructions)).toEqual([0, (3 * 300) / 4]);
});
