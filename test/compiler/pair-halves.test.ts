import { expect, test } from "vitest";
import { runWithInOrder } from "../../tools/baseline/inorder.ts";
import { build, run } from "../support/run.ts";

const accessesOf = ({ counters }) => counters.memory.loads + counters.memory.stores;
const kernel = (type, body, n) =>
  `typedef ${type} T;\n#pragma fabric a=1.5\nvoid k(T a, const T x[${n}], const T z[${n}], T y[${n}]) { enum { n = ${n} }; ${body} }`;
const AXPY = "for (int i = 0; i < n; i++) y[i] = a * x[i] + z[i];";

test("a map that memory limits takes at most 0.6 times the cycles of float, and half the accesses", () => {
  const [single, ...halves] = ["float", "_Float16", "__bf16"].map((type) => run(kernel(type, AXPY, 16_384)));
  for (const half of halves) {
    expect(half.mismatch).toBeUndefined();
    expect(half.cycles / single.cycles).toBeLessThanOrEqual(0.6);
    expect(accessesOf(half) / accessesOf(single)).toBe(0.5);
  }
});

/** With the accesses of 64 or 65 elements, where they are paired. */
test.each([
  ["an odd length", AXPY, 65, 99],
  ["a long counter", "for (unsigned long i = 0; i < n; i++) y[i] += x[i];", 64, 96],
  ["a choice", "for (int i = 0; i < n; i++) y[i] = x[i] > 0 ? x[i] : -x[i] * a;", 64, 64],
  ["a clamp", "for (int i = 0; i < n; i++) if (x[i] < 0) y[i] = 0; else y[i] = x[i] > a ? a : x[i];", 64, 64],
  ["work in float", "for (int i = 0; i < n; i++) y[i] = x[i] * 0.3f + i;", 64, 64],
  ["a stencil", "for (int i = 1; i < n - 1; i++) y[i] = x[i - 1] + x[i] * x[i + 1];", 64, 130],
  ["rows", "for (int i = 0; i < 8; i++) for (int j = 0; j < 8; j++) y[8 * i + j] = x[8 * i + j] - z[j];", 64, 96],
  ["a bound from data", "int m = z[0] > 9 ? 7 : 33; for (int i = 0; i < m; i++) y[i] = x[i];", 64, 35],
  ["a recurrence", "for (int i = 1; i < n; i++) y[i] = y[i - 1] + x[i];", 64],
  ["a shift in place", "for (int i = 0; i < n - 1; i++) y[i] = y[i + 1];", 64],
  ["rows of odd length", "for (int i = 0; i < 7; i++) for (int j = 0; j < 9; j++) y[9 * i + j] = x[9 * i + j];", 63],
  ["neighbours at the end of an odd array", "for (int i = 0; i < n - 1; i++) y[i] = x[i + 1];", 65],
  ["a sum", "for (int i = 0; i < n; i++) y[0] += x[i] * z[i];", 64],
])("%s is right on the fabric and on the in-order core", (_, body, n, most = Infinity) => {
  const { run, inorder } = runWithInOrder(build(kernel("_Float16", body, n), { effort: 0 }), { maxCycles: 1e6 });
  expect([run.mismatch, inorder.mismatch]).toEqual([undefined, undefined]);
  expect(accessesOf(run)).toBeLessThanOrEqual(most);
});

test("each type has its own stages", () => {
  const cycles = (type, set) => run(kernel(type, "y[0] = x[0] * z[0];", 1), { set }).cycles;
  const deeper = { "stages.halfMultiply": 12 };
  const [half, ...others] = ["_Float16", "__bf16", "float"].map((type) => cycles(type, deeper) - cycles(type, {}));
  expect([half >= 10, others]).toEqual([true, [0, 0]]);
  expect(cycles("__bf16", { "stages.bfloatMultiply": 12 }) - cycles("__bf16", {})).toBe(half);
});
