import { expect, test } from "vitest";
import { build, run, thrownBy } from "../support/run.ts";

const N = 20;
const mapOf = (type, body) =>
  `#include <math.h>
   void f(const ${type} a[${N}], const ${type} b[${N}], const ${type} c[${N}], ${type} y[${N}], ${type} z[${N}]) {
     for (int i = 0; i < ${N}; i++) { ${type} p = a[i], q = b[i], r = c[i]; ${body} } }`;

/** Each once, however many lanes have it. */
function opsOf({ image }) {
  const slots = image.program.hyperOps.flatMap(
    ({ parts, chain }) => chain?.parts.flatMap((part) => part.slots.flatMap(({ modes }) => modes)) ?? parts.flat(),
  );
  return [...new Set(slots.map(({ op }) => op))].filter((op) => !/^(load|store|move)|\.i32$/.test(op));
}

test.each([
  ["p + q * r", "madd"],
  ["r * q + p", "madd"],
  ["p - q * r", "msub"],
  ["p + -q * r", "msub"],
  ["q * r - p", "nmadd"],
  ["-p + q * r", "nmadd"],
  ["-p - q * r", "nmsub"],
  ["-p / q", "ndiv"],
  ["-(p / q)", "ndiv"],
  ["p / -q", "ndiv"],
])("%s is one %s, with the same bits, under either mapping", (expression, op) => {
  for (const mapping of ["generic", "systolic"]) {
    const result = run(mapOf("float", `y[i] = ${expression};`), { mapping, effort: 0 });
    expect(result.mismatch).toBeUndefined();
    expect(opsOf(result)).toEqual([`${op}.f32`]);
    expect(result.counters.units.multiplyAdd).toBe(N);
  }
});

test("a rotation with the other sign convention is one instruction", () => {
  const result = run(mapOf("double", "double t = y[i]; y[i] = p * t - q * r; z[i] = q * t + r * p;"), { effort: 0 });
  expect([result.mismatch, opsOf(result)]).toEqual([undefined, ["gr.f64"]]);
  expect(result.counters.units.givensRotate).toBe(N);
});

test("a generation whose guard differs for a NaN is left as it is", () => {
  const body = "float h = sqrtf(p * p + q * q); y[i] = q > 0 ? p / h : 1; z[i] = q > 0 ? q / h : 0;";
  expect(opsOf(run(mapOf("float", body), { effort: 0 }))).not.toContain("gg.f32");
});

const ABSDIFF = { "units.absdiff.source": "int absdiff(int a, int b) { return a > b ? a - b : b - a; }" };
const DISTANCE = `int distance(const int u[64], const int v[64]) {
  int sum = 0;
  for (int i = 0; i < 64; i++) { if (v[i] >= u[i]) sum += v[i] - u[i]; else sum += u[i] - v[i]; }
  return sum; }`;
const SAD = `void sad(const int u[16][16], const int v[16][16], int out[16]) {
  for (int i = 0; i < 16; i++) { int sum = 0;
    for (int j = 0; j < 16; j++) { int x = u[i][j], y = v[i][j]; sum += y >= x ? y - x : x - y; }
    out[i] = sum; } }`;

test.each(["generic", "systolic"])("a user's unit lowers a kernel's cycles: %s", (mapping) => {
  const [plain, helped] = [{}, ABSDIFF].map((set) => run(SAD, { set, mapping }));
  expect([helped.mismatch, helped.counters.units.absdiff]).toEqual([undefined, 256]);
  expect(helped.cycles).toBeLessThan(plain.cycles);
  expect(helped.values).toEqual(plain.values);
});

test("a user's unit is not used where the graph differs", () => {
  const { mismatch, counters } = run(DISTANCE, { set: ABSDIFF });
  expect([mismatch, counters.units.absdiff]).toEqual([undefined, 0]);
});

test("a user's unit may have several results, and its depth and interval count", () => {
  const source = "void butterfly(float a, float b, float *sum, float *gap) { *sum = a + b; *gap = a - b; }";
  const timed = (stages, interval, ces) =>
    run(mapOf("float", "y[i] = q + p; z[i] = p - q;"), {
      set: { "units.butterfly.source": source, "units.butterfly.stages": stages, "units.butterfly.interval": interval },
      mapping: "systolic",
      ces,
    });
  expect([timed(1, 1).mismatch, opsOf(timed(1, 1))]).toEqual([undefined, ["butterfly"]]);
  expect(timed(30, 1).cycles).toBeGreaterThan(timed(1, 1).cycles);
  expect(timed(1, 50, 1).cycles).toBeGreaterThan((N - 1) * 50);
});

test.each([
  ["int f(int a, int b) { return a / b; }", /cannot fault/],
  ["int f(int a) { while (a > 9) a /= 2; return a; }", /no loop/],
  ["int f(const int *a) { return *a + 1; }", /may not read memory/],
  ["int f(int a) { return a; }", /does not compute/],
  ["void f(int a) {}", /from 1 to 6 results/],
])("%s is no unit", (source, message) => {
  expect(thrownBy(() => build(SAD, { set: { "units.f.source": source } })).message).toMatch(message);
});
