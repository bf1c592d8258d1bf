import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { REDEFINE } from "../../fabric/arch/presets.ts";
import { readSource } from "../../tools/kernels.ts";
import { cesUsed, mappingOf } from "../../tools/report/figures.ts";
import { randomArrayMachine } from "../../tools/tester/machines.ts";
import { randomNests } from "../../tools/tester/nests.ts";
import { chainsOf, run, SAMPLES, thrownBy } from "../support/run.ts";

const [qrd, faddeev] = ["qrd", "faddeev"].map(readSource);

function systolic(file, options) {
  const result = run(file, options);
  expect(result.mismatch).toBeUndefined();
  expect(mappingOf(result.image)).toBe("systolic");
  return result;
}

test.each([
  ["qrd", [[qrd, { n: 12 }]]],
  ["faddeev", [[faddeev, { n: 8 }]]],
  ["lu", []],
  ["product", []],
])("every spelling of %s goes systolic, within twice the best one's cycles", (family, bundled) => {
  const names = readdirSync(join(SAMPLES, "spellings")).filter((name) => name.startsWith(family));
  const files = [...bundled, ...names.map((name) => [readSource(join(SAMPLES, "spellings", name)), {}])];
  const cycles = files.map(([file, arg]) => systolic(file, { arg }).cycles);
  expect(names.length).toBeGreaterThanOrEqual(3);
  expect(Math.max(...cycles)).toBeLessThanOrEqual(2 * Math.min(...cycles));
});

describe("any size runs on any number of CEs", () => {
  const cases = [1, 2, 3, 7, 33].flatMap((n) => [1, 5, 64].map((ces) => [n, ces]));
  test.each(cases)("n = %i on %i", (n, ces) => {
    for (const kernel of [qrd, faddeev]) {
      expect(cesUsed(systolic(kernel, { arg: { n }, ces, mapping: "systolic", effort: 0 }))).toBeLessThanOrEqual(ces);
    }
  });

  test("a stream's image does not grow with its length, even past the iteration counter", () => {
    const [short, long] = [1000, 66_000].map((m) =>
      systolic(qrd, { arg: { m, n: 2 }, mapping: "systolic", ces: 3, effort: 0 }),
    );
    const slots = ({ image }) => chainsOf(image).flatMap(({ parts }) => parts.flatMap((part) => part.slots)).length;
    expect(slots(long)).toBeLessThanOrEqual(slots(short));
    expect(slots(short)).toBeLessThan(20);
    expect(long.counters.units.givensGenerate).toBe(2 * 66_000);
  });

  test("QRD at 128x128 fills the fabric", () => {
    const result = systolic(qrd, { arg: { n: 128 } });
    expect(cesUsed(result)).toBeGreaterThanOrEqual(48);
    expect(result.cycles).toBeLessThanOrEqual(150_000);
  });
});

test("--block and --pairs fix the sub-arrays", () => {
  const [chain] = chainsOf(systolic(qrd, { arg: { n: 8 }, block: 4, pairs: 2, project: [1, 0, 0] }).image, /^gg/);
  const rotating = chain.parts.filter(({ slots }) => slots.some(({ modes }) => /^g[gr]/.test(modes[0].op)));
  expect(rotating.map(({ subarray }) => subarray)).toEqual([0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2]);
});

test.each(Object.keys(REDEFINE.extensions).slice(1))("without %s, the compiler does without", (name) => {
  for (const kernel of [qrd, faddeev])
    systolic(kernel, { arg: { n: 6 }, set: { [`extensions.${name}`]: false }, effort: 0, mapping: "systolic" });
});

test("at n = 16 an array is at least five times as fast as the generic mapping", () => {
  for (const kernel of [qrd, faddeev]) {
    const generic = run(kernel, { arg: { n: 16 }, mapping: "generic" });
    expect(generic.cycles).toBeGreaterThan(5 * systolic(kernel, { arg: { n: 16 } }).cycles);
  }
});

test.each([
  ["a transposition", "for (int j = 0; j < i; j++) { float t = A[i][j]; A[i][j] = A[j][i]; A[j][i] = t; }"],
  ["a shift", "for (int j = 0; j < 11; j++) A[i][j] = A[i][j + 1] * 2;"],
  ["a stencil", "for (int j = 1; j < 11; j++) A[i][j] = A[i][j - 1] + A[i][j + 1] + A[11 - i][j];"],
])("%s in place reads each word before it is replaced", (_, body) => {
  for (const ces of [1, 64])
    systolic(`void f(float A[12][12]) { for (int i = 0; i < 12; i++) ${body} }`, { ces, mapping: "systolic" });
});

test.each([
  ["x[k[i] % 9] += y[i];", /k\.c:3:\d+: the subscript of 'x' depends on the contents of 'k'/],
  ["x[i] = y[k[i] % 9];", /k\.c:3:\d+: the subscript of 'y' depends on the contents of 'k'/],
  ["if (y[i] > 0.9f) break; x[i] = 1;", /left in more than one place/],
  ["while (y[i] < 5) y[i] += 1;", /k\.c:3:\d+: whether the loop goes on depends on the contents of 'y'/],
  ["float *p = i % 2 ? x : y; p[i] = x[8 - i] + 1;", /k\.c:3:\d+: .*overlap/],
])("%s falls back, says why, and is right", (body, reason) => {
  const text = `void f(float x[9], float y[9], const int k[9]) {\nfor (int i = 0; i < 9; i++) {\n${body} } }`;
  const { image, mismatch } = run(text, { mapping: "systolic" });
  expect(mismatch).toBeUndefined();
  expect(image.nests).toMatchObject([{ mapping: "generic", reason: expect.stringMatching(reason) }]);
});

test("a small array that is gathered from is read once, into the scratchpad", () => {
  const text =
    "void f(float x[900], const float y[8], const int k[900]) { for (int i = 0; i < 900; i++) x[i] = y[k[i] & 7]; }";
  const { mismatch, image, counters } = run(text, { ces: 1 });
  const tables = chainsOf(image).flatMap(({ parts }) => parts[0].buffers.flatMap(({ table }) => table?.name ?? []));
  expect([mismatch, new Set(tables)]).toEqual([undefined, new Set(["y"])]);
  expect(counters.memory.loads).toBeLessThan(1.1 * 900);
});

test("a lookup outside its table is a fault with its index", () => {
  const text =
    "void f(float x[40], const float y[9], const int k[40]) { for (int i = 0; i < 40; i++) x[i] = y[k[i] / 100 + 9]; }";
  expect(thrownBy(() => run(text)).message).toBe("load out of bounds: element 9 of 'y', which has 9");
});

test.each([...Array(60).keys()])("random affine nests %i give the same bits under both mappings", (seed) => {
  const options = { set: randomArrayMachine(seed), effort: Number(seed % 6 === 0) };
  const [array, generic] = ["systolic", "generic"].map((mapping) => run(randomNests(seed), { ...options, mapping }));
  expect([array.mismatch, generic.mismatch]).toEqual([undefined, undefined]);
  expect([array.values, array.returnValue]).toEqual([generic.values, generic.returnValue]);
  const working = array.image.nests.filter(({ operations }) => operations > 0);
  expect(working.length === 0 || working.some(({ mapping }) => mapping === "systolic")).toBe(true);
});

test("a triangular solve, whose every division is for another cell, goes systolic", () => {
  const text = `#pragma fabric L=dominant
    void solve(const double L[40][40], const double b[40], double x[40]) {
      for (int i = 0; i < 40; i++) { x[i] = b[i]; for (int j = 0; j < i; j++) x[i] -= L[i][j] * x[j]; x[i] /= L[i][i]; } }`;
  expect(5 * systolic(text, { effort: 0 }).cycles).toBeLessThan(run(text, { mapping: "generic" }).cycles);
});

test("rotations that a branch on data skips go systolic", () => {
  const text = `#include <math.h>
    void qr(float A[9][9]) {
      for (int j = 0; j < 9; j++) for (int i = j + 1; i < 9; i++) {
        if (A[i][j] == 0) continue;
        float r = sqrtf(A[j][j] * A[j][j] + A[i][j] * A[i][j]), c = A[j][j] / r, s = A[i][j] / r;
        for (int k = j; k < 9; k++) { float t = c * A[j][k] + s * A[i][k]; A[i][k] = c * A[i][k] - s * A[j][k]; A[j][k] = t; } } }`;
  for (const A of ["random", "identity"]) systolic(text, { effort: 0, in: { A } });
});

test("a counter that passes 2^31 is no time axis", () => {
  const text = "double f(void) { double s = 0; for (unsigned i = 2147483645; i < 2147483650u; i++) s += i; return s; }";
  expect(run(text)).toMatchObject({ mismatch: undefined, returnValue: 5 * 2147483647 });
});

test("a local array outlives a nest that a goto leads back to", () => {
  const text = `void f(int y[40], const int k[1]) { int sum[40], round = 0;
    for (int i = 0; i < 40; i++) sum[i] = k[i * k[0] / 9999];
    if (k[0] > 100) goto later;
    again: for (int i = 0; i < 40; i++) y[i] = sum[i] += y[i];
    later: if (++round < 3) goto again; }`;
  expect(run(text, { mapping: "systolic", effort: 0 }).mismatch).toBeUndefined();
});

test("a Cholesky factorisation, whose smallest projection does not fit, takes the next", () => {
  const text = `#include <math.h>
    #pragma fabric A=spd
    void factor(double A[40][40]) {
      for (int i = 0; i < 40; i++) {
        for (int j = 0; j < i; j++) { for (int k = 0; k < j; k++) A[i][j] -= A[i][k] * A[j][k]; A[i][j] /= A[j][j]; }
        for (int k = 0; k < i; k++) A[i][i] -= A[i][k] * A[i][k];
        A[i][i] = sqrt(A[i][i]); } }`;
  expect(systolic(text, { mapping: "systolic" }).cycles).toBeLessThan(40_000);
});
