import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { matrix, transpose } from "../support/matrices.ts";
import { noShared, shared } from "../support/run.ts";
import { load, refusal } from "../support/tables.ts";

const mtx = (kind, body) => `%%MatrixMarket matrix ${kind}\n${body.replaceAll("/", "\n")}\n`;

function rowsOf(content, element) {
  const { shape, values } = load("a.mtx", content, element);
  return matrix(shape[0], shape[1], (i, j) => values[i * shape[1] + j]);
}

test.each([
  ["array real general", "2 3/1/2/3/4/5/6", "1,3,5/2,4,6"],
  ["array real symmetric", "3 3/1/2/3/4/5/6", "1,2,3/2,4,5/3,5,6"],
  ["array integer skew-symmetric", "3 3/1/2/3", "0,-1,-2/1,0,-3/2,3,0"],
  ["array real skew-symmetric", "1 1", "0"],
  ["coordinate real general", "2 3 2/2 3 1.5D+1/% a comment/1 1 -.5 % another", "-0.5,0,0/0,0,15"],
  ["coordinate real general", "1 2 0", "0,0"],
  ["coordinate pattern symmetric", "2 2 2/2 1/2 2", "0,1/1,1"],
  ["coordinate real symmetric", "2 2 1/1 2 7", "0,7/7,0"],
  ["coordinate real hermitian", "2 2 1/2 1 7", "0,7/7,0"],
  ["coordinate real skew-symmetric", "2 2 3/2 1 7/2 1 1/1 1 0.0", "0,-8/8,0"],
])("%s: %s", (kind, body, expected) => {
  expect(rowsOf(mtx(kind, body))).toEqual(expected.split("/").map((row) => row.split(",").map(Number)));
});

test("repeated entries add up exactly, and the report says so", () => {
  expect(load("a.mtx", mtx("coordinate integer general", "1 2 2/1 2 9007199254740992/1 2 1"), "i64")).toEqual({
    shape: [1, 2],
    values: [0n, 9007199254740993n],
    notes: ["added 1 value to an earlier entry"],
  });
});

test.each([
  ["coordinate complex hermitian", "1 1 1/1 1 1", "3:6: expected a row, a column and a real and an imaginary part"],
  ["coordinate real", "1 1 0", "1:38: expected 'general' or"],
  ["dense real general", "1 1/1", "1:23: expected 'coordinate' or 'array', not 'dense'"],
  ["array pattern general", "1 1", "1:29: a pattern needs the coordinate format"],
  ["array real general", "% nothing", "2:10: the file ends before the numbers of rows and columns"],
  ["coordinate real general", "2 2/1 1 1", "2:4: expected the numbers of rows, columns and entries"],
  ["array real general", "2 -2", "2:3: expected the numbers of rows and columns"],
  ["array real symmetric", "2 3", "2:1: a symmetric matrix must be square"],
  ["array real general", "2 2/1 2/3 4", "3:3: expected one value to a line"],
  ["array real general", "2 1/1", "2:1: the file ends after 1 of the 2 entries"],
  ["array real general", "1 1/1/2", "4:1: this is one entry more than the 1 of line 2"],
  ["coordinate real general", "2 2 1/0 1 5", "3:1: '0' is not a row from 1 to 2"],
  ["coordinate real general", "2 2 1/1 3 5", "3:3: '3' is not a column from 1 to 2"],
  ["coordinate real general", "2 2 1/1 1", "3:4: expected a row, a column and a value"],
  ["coordinate real general", "2 2 1/1 1 1,5", "3:5: '1,5' is not a number"],
  ["coordinate real symmetric", "2 2 2/2 1 5/1 2 5", "4:1: both (2, 1) and (1, 2) are given"],
  ["coordinate real skew-symmetric", "2 2 1/1 1 5", "3:1: a skew-symmetric matrix has only zeros on its diagonal"],
  ["coordinate real general", "1000000000 1 0", "2:1: 'a.mtx' claims 1,000,000,000 x 1 values"],
  ["array real general", "1000000000 0", "2:1: 'a.mtx' claims 1,000,000,000 x 0 values"],
  ["coordinate real general", "2 2 1000000000", "2:5: the file ends after 0 of the 1,000,000,000 entries"],
])("%s: %s is refused", (kind, body, message) => {
  expect(refusal("a.mtx", mtx(kind, body))).toContain(message);
});

test.each([
  ["i32", "array real general", "1 1/2.5", "3:1: '2.5' is not a whole number"],
  ["u8", "coordinate integer general", "1 1 2/1 1 200/1 1 100", "4:5: the entry's sum with '100' does not fit"],
  ["f32", "coordinate real general", "1 1 2/1 1 3e38/1 1 3e38", "4:5: the entry's sum with '3e38' is too large"],
  ["u32", "array integer skew-symmetric", "2 2/4", "3:1: the negative of '4' does not fit in unsigned int"],
])("a value that is no %s is refused at its place", (element, kind, body, message) => {
  expect(refusal("a.mtx", mtx(kind, body), element)).toContain(message);
});

test("a file without its banner is not taken for a table", () => {
  expect(refusal("a.mtx", "2 2 1\n1 1 5\n")).toContain("1:1: a Matrix Market file begins with");
});

describe.skipIf(noShared)("the shared files", () => {
  const open = (name) => rowsOf(readFileSync(shared(name)));
  const named = (pattern) => readdirSync(shared(""), { recursive: true }).filter((name) => pattern.test(name));

  test("each loads", () => {
    const names = named(/\.mtx$/);
    expect(names.length).toBeGreaterThanOrEqual(13);
    for (const name of names) expect(open(name).flat().every(Number.isFinite), name).toBe(true);
  });

  test("the four spellings of NIST's example are one matrix", () => {
    const [first, ...others] = named(/nist_ex1/).map(open);
    expect(first[3]).toEqual([0, 250.5, 0, -280, 33.32]);
    expect(others).toEqual([first, first, first]);
  });

  test("LFAT5 is symmetric and positive definite", () => {
    const A = open("LFAT5.mtx");
    expect(A).toHaveLength(14);
    expect(A).toEqual(transpose(A));
    for (const [k, pivot] of A.entries()) {
      expect(pivot[k]).toBeGreaterThan(0);
      for (let i = k + 1; i < 14; i++) A[i] = A[i].map((x, j) => x - (A[i][k] / pivot[k]) * pivot[j]);
    }
  });

  test("west0067 starts with a zero, and lp_afiro is wide", () => {
    const [west, afiro] = [open("west0067.mtx"), open("lp_afiro.mtx")];
    expect([west.length, west[0].length, west[0][0], afiro.length, afiro[0].length]).toEqual([67, 67, 0, 27, 51]);
  });
});
