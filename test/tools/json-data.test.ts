import { expect, test } from "vitest";
import { load, refusal, saved } from "../support/tables.ts";

test.each([
  [" -2.5e1\n", "f64", [1], [-25]],
  ["[[[1,2]],[[3,4]]]", "i32", [2, 1, 2], [1, 2, 3, 4]],
  ["[[],[]]", "i32", [2, 0], []],
  ["[true, false]", "bool", [2], [1, 0]],
  ['[9007199254740993, "-9223372036854775808", 1e3]', "i64", [3], [2n ** 53n + 1n, -(2n ** 63n), 1000n]],
  ['["NaN", "-Infinity", Infinity, -0]', "f32", [4], [Number.NaN, -1 / 0, 1 / 0, -0]],
  // As a double this is a tie between two floats, which would round down.
  ["[1.00000005960464477539062500001]", "f32", [1], [1 + 2 ** -23]],
  ["// x\n[1, /* y */ 2, # z\n]", "f64", [2], [1, 2]],
])("%j as %s", (text, element, shape, values) => {
  expect(load("a.json", text, element)).toMatchObject({ shape, values });
});

test.each([
  ["[[1, 2],\n [3]]", "2:2: this array has 1 item, but the one at 1:2 has 2"],
  ["[[[1]],\n [[2], [3]]]", "2:2: this array has 2 items, but the one at 1:2 has 1"],
  ["[[1], 2]", "1:7: expected an array like those before it"],
  ["[1, [2]]", "1:5: expected a number like those before it"],
  ["[[], [[]]]", "1:7: expected a number like those before it"],
  ["[1, null]", "1:5: 'null' is not a number"],
  ["[1,,2]", "1:4: a value is missing"],
  ["[1 2]", "1:4: expected ',' or ']'"],
  ["[1,050]", "1:4: '050' begins with a zero"],
  ["[[1],\n[2", "2:1: the file ends before this array does"],
  ["[1]\n[2]", "2:1: expected the end of the file"],
  ['{"A": [1]}', "1:1: expected a number or an array, not an object"],
  ["[1, 1e999]", "1:5: '1e999' is too large for double"],
  [" \n", "'a.json' holds no numbers"],
])("%j is refused", (text, message) => {
  expect(refusal("a.json", text)).toContain(message);
});

test("200,000 brackets are refused before the stack runs out", () => {
  expect(refusal("a.json", "[".repeat(200_000))).toBe("1:65: arrays are nested more than 64 deep");
});

test("what is written is strict JSON", () => {
  const text = saved("a.json", "f32", [2, 2], [Math.fround(0.1), -0, Number.NaN, -1 / 0]).toString();
  expect(text).toBe('[[0.1, -0.0],\n ["NaN", "-Infinity"]]\n');
});

test("a line may be of any length, as json.dump writes only one", () => {
  expect(load("a.json", `[1,${" ".repeat(17 << 20)}2]`).values).toEqual([1, 2]);
});
