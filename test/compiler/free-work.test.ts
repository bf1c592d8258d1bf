import { join } from "node:path";
import { expect, test } from "vitest";
import { optimise } from "../../compiler/passes/pipeline.ts";
import { readSource } from "../../tools/kernels.ts";
import { Launches, shortfallOf, workOf } from "../../tools/tester/work.ts";
import { run, SAMPLES } from "../support/run.ts";

const counted = (name) => readSource(join(SAMPLES, "counted", `free-${name}.c`));

function measure(file, options) {
  const launches = new Launches();
  const { image, start, mismatch, cycles } = run(file, { effort: 0, ...options, onLaunch: launches.onLaunch });
  expect(mismatch).toBeUndefined();
  return { work: workOf(optimise(image.reference), start), launched: launches.counts, cycles };
}

test("affine addressing and loop control are not owed, and all else is", () => {
  const text = `void f(const int z[40], const float x[80], float y[40]) {
    for (int i = 0; i < 40; i++) if (i < 30) y[i] = x[2 * i + 1] * x[(z[i] ^ i) & 63] - (i + 3);
  }`;
  const { work, launched } = measure(text);
  expect(Object.fromEntries(work)).toEqual({
    "xor.i32": 30,
    "mul.f32": 30,
    "add.i32": 30,
    "to_f32.i32": 30,
    "add.f32": 30,
  });
  expect(shortfallOf(work, launched, true)).toBeUndefined();
});

test("one launch too few is found, also where a CFU does the work", () => {
  const text = "void f(const float x[50], float y[50]) { for (int i = 0; i < 50; i++) y[i] += 3 * x[i]; }";
  const { work, launched } = measure(text);
  expect(shortfallOf(work, launched, true)).toBeUndefined();
  launched.set("mul.f32", launched.get("mul.f32") - 1);
  expect(shortfallOf(work, launched, true)).toMatch(/does mul.f32 50 times, and the fabric launches it 49 times/);
});

test.each([
  ["index", { defines: ["R=4"] }, "xor.i32", 3 * 4 * 256],
  // The trial divisions of the numbers below 60, and the halvings from 1..200 down to 1.
  ["primes", { arg: { n: 60 } }, "rem.i32", 119],
  ["collatz", {}, "ushr.i32", 5659],
])("free-%s.c launches its work", (name, options, op, times) => {
  const { work, launched } = measure(counted(name), options);
  expect(work.get(op)).toBe(times);
  expect(shortfallOf(work, launched, true)).toBeUndefined();
});

test.each([
  [
    "a conversion hoisted out of a loop that never runs",
    "for (int i = 0; i < 1; i++) { x[i] *= 3; for (int k = 0; k < i; k++) if (x[k + 4] == i) x[k + 9] = 2; }",
  ],
  [
    "the condition of a loop that does nothing",
    "float a = x[0], b = x[1]; int i = 0; do { if (i > 9) x[i] = 0; } while (++i < 6 && (a < 9 || b < a));",
  ],
  [
    "a product that only selects would show to be a repeat",
    "for (int i = 0; i < 8; i++) { y[i] = (x[i] > 0 ? z[i] : 2) * z[9]; y[i + 8] = (x[i] > 0 ? z[i] : 2) * z[9]; }",
  ],
  [
    "the subscript of a load that only an idle branch needs",
    "for (int i = 0; i < 8; i++) { int t = 1; for (int k = 0; k < 4; k++) if (n[k] < n[(t ^ n[i]) & 15]) t = n[k] * i; }",
  ],
  [
    "the square of a counter that has one value",
    "for (int i = 0; i < 8; i++) for (int k = 0; k < 1; k++) x[i] += y[k * k % 5];",
  ],
  [
    "the subscript of a first value that a loop replaces unread",
    "float p = 0, q = 0; for (int j = 0; j < 4; j++) { p = z[j * j % 13]; for (int i = 0; i < 9; i++) { y[i] += 3; q = p; p = z[i]; } } x[0] = q;",
  ],
])("%s is launched", (_, body) => {
  const text = `void f(float x[16], float y[16], const float z[16], const int n[16]) { ${body} }`;
  const { work, launched } = measure(text, { mapping: "pipelined" });
  expect(shortfallOf(work, launched, true)).toBeUndefined();
});

test("a hundred times the index arithmetic takes at least twenty times as long", () => {
  const [few, many] = [1, 100].map((rounds) => run(counted("index"), { defines: [`R=${rounds}`] }).cycles);
  expect(many).toBeGreaterThanOrEqual(20 * few);
});
