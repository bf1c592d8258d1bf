import { expect, test } from "vitest";
import { load, npy, refusal, saved } from "../support/tables.ts";

test.each([
  ["|b1", "00 01", "bool", [0, 1]],
  ["|i1", "ff 7f", "i32", [-1, 127]],
  ["|u1", "ff 7f", "f32", [255, 127]],
  ["<i2", "feff 0001", "i64", [-2n, 256n]],
  [">u2", "fffe 0001", "u16", [65534, 1]],
  [">i4", "fffffffe 00000100", "f64", [-2, 256]],
  ["<u4", "ffffffff 01000000", "u32", [2 ** 32 - 1, 1]],
  [">i8", "0020000000000001 ffffffffffffffff", "i64", [2n ** 53n + 1n, -1n]],
  ["<u8", "ffffffffffffffff 0100000000000000", "u64", [2n ** 64n - 1n, 1n]],
  ["<f2", "ff7b 0100", "f64", [65504, 2 ** -24]],
  [">f2", "8000 fc00", "f32", [-0, Number.NEGATIVE_INFINITY]],
  [">f2", "7e00 3c01", "f32", [Number.NaN, 1 + 2 ** -10]],
  [">f4", "40400000 80000000", "i8", [3, 0]],
  ["<f8", "9a9999999999b93f 000000000000f07f", "f32", [Math.fround(0.1), Number.POSITIVE_INFINITY]],
  // Through a double, the first would fall on a tie and round down.
  [">i8", "1000001000000001 0000000000000000", "f32", [2 ** 60 + 2 ** 37, 0]],
])("%s %s as %s", (descr, hex, element, values) => {
  expect(load("a.npy", npy(`'${descr}'`, "(2,)", hex), element)).toEqual({ shape: [2], values, notes: [] });
});

test.each([1, 2, 3])("version %i, in Fortran's order", (version) => {
  const file = npy("'|u1'", "(2, 3, 2)", "00 06 02 08 04 0a 01 07 03 09 05 0b", { version, fortran: "True" });
  expect(load("a.npy", file)).toMatchObject({ shape: [2, 3, 2], values: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11] });
});

test("no dimensions, Python 2's lengths, and an appended array", () => {
  const scalar = npy("'|u1'", "()", "07");
  expect(load("a.npy", scalar)).toMatchObject({ shape: [1], values: [7] });
  expect(load("a.npy", npy("'|u1'", "(1L, 2L)", "0102")).shape).toEqual([1, 2]);
  expect(load("a.npy", Buffer.concat([scalar, scalar])).notes).toEqual(["skipped the arrays after the first"]);
});

test.each([
  ["holds long doubles", npy("'<c32'", "(0,)", "")],
  ["holds Python objects", npy("'|O'", "(1,)", "80")],
  ["holds a structured array", npy("[('x', '<f4')]", "(0,)", "")],
  ["holds text", npy("'<U3'", "(0,)", "")],
  ["holds long doubles", npy("'<f16'", "(0,)", "")],
  ["has the dtype '|V4'", npy("'|V4'", "(0,)", "")],
  ["version 4.0", npy("'|u1'", "(0,)", "", { version: 4 })],
  ["no valid 'shape'", npy("'|u1'", "(-1,)", "")],
  ["ends inside its header", npy("'|u1'", "(0,)", "").subarray(0, 30)],
  ["has 3 bytes of values, but its header calls for 4", npy("'<i2'", "(2,)", "010203")],
  ["has 5 bytes of values, but its header calls for 4", npy("'<i2'", "(2,)", "0102030405")],
  ["claims 1,000,000,000 x 3 values", npy("'<f8'", "(1000000000, 3)", "")],
  ["is not a .npy file", "1,2\n"],
])("refused: %s", (message, file) => {
  expect(refusal("a.npy", file)).toContain(message);
});

test("a value that does not fit is named by its subscripts", () => {
  const file = npy("'|i1'", "(2, 2)", "00 ff 00 00", { fortran: "True" });
  expect(refusal("a.npy", file, "u8")).toBe("'a.npy' at [1, 0]: -1 does not fit in unsigned char");
  expect(refusal("a.npy", saved("a.npy", "f64", [2], [1, 1e39]), "f32")).toContain("[1]: 1e+39 is too large for float");
  expect(refusal("a.npy", saved("a.npy", "f64", [1], [Number.NaN]), "i32")).toContain("NaN is not a whole number");
});

test("what is written has NumPy's header, padded to 128 bytes", () => {
  const header = "{'descr': '<i2', 'fortran_order': False, 'shape': (2,), }".padEnd(117);
  expect(saved("a.npy", "i16", [2], [1, -2]).toString("latin1")).toBe(`\x93NUMPY\x01\0v\0${header}\n\x01\0\xfe\xff`);
});
