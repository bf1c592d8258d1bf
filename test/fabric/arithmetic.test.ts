import fc from "fast-check";
import { expect, test } from "vitest";
import { compose, decompose, fusedMultiplyAdd, parseDecimal, scaleByPowerOfTwo } from "../../fabric/isa/exact.ts";
import { operation, tryEvaluate } from "../../fabric/isa/operations.ts";

const finite = fc.double({ noNaN: true, noDefaultInfinity: true }).filter((x) => x !== 0);
const SEEDED = { seed: 1, numRuns: 500 };

test("a double is put together again exactly, and rounds to float as Math.fround does", () => {
  const property = fc.property(finite, (x) => {
    expect(compose("f64", ...decompose(x))).toBe(x);
    expect(compose("f32", ...decompose(x))).toBe(Math.fround(x));
  });
  fc.assert(property, SEEDED);
});

test("results that would go wrong if rounded twice", () => {
  expect(parseDecimal("f32", "1.00000005960464477539062500000001")).toBe(1 + 2 ** -23);
  expect(fusedMultiplyAdd("f64", 1 + 2 ** -30, 1 - 2 ** -30, -1)).toBe(-(2 ** -60));
  expect(scaleByPowerOfTwo("f64", 1.5, -1074)).toBe(2 * 2 ** -1074);
  expect(tryEvaluate(operation("to_f32.i64"), [2n ** 53n + 2n ** 29n + 1n])).toBe(2 ** 53 + 2 ** 30);
});

test.each([
  ["div.i32", [-7, 2], -3],
  ["rem.i32", [-7, 2], -1],
  ["div.i32", [1, 0], undefined],
  ["div.i32", [-(2 ** 31), -1], undefined],
  ["mul.i64", [2n ** 62n, 6n], -(2n ** 63n)],
  ["neg.f32", [0], -0],
  ["pow.f64", [1, Number.NaN], 1],
  ["round.f64", [-2.5], -3],
  ["rint.f64", [2.5], 2],
  ["fmax.f64", [Number.NaN, 2], 2],
])("%s of %o is %o", (name, operands, result) => {
  expect(tryEvaluate(operation(name), operands)).toBe(result);
});
