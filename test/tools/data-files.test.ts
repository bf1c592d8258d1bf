import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { product } from "../../compiler/arguments.ts";
import { InputError } from "../../compiler/diagnostic.ts";
import { Random } from "../../compiler/random.ts";
import { ELEMENT_TYPES } from "../../fabric/isa/values.ts";
import { writeAll } from "../../tools/data/files.ts";
import { parseTable, writerFor } from "../../tools/data/formats.ts";
import { run, scratch } from "../support/run.ts";
import { load, npy, refusal, saved } from "../support/tables.ts";

const { fabric, folder, path, write } = scratch();

const FORMATS = ["csv", "tsv", "mtx", "npy", "json"];
const SPECIAL = [-0, Number.NaN, 1 / 0, -1 / 0];
const EXTREMES = {
  bool: [0, 1],
  i8: [-128, 127],
  u8: [0, 255],
  i16: [-32768, 32767],
  u16: [0, 65535],
  i32: [-(2 ** 31), 2 ** 31 - 1],
  u32: [0, 2 ** 32 - 1],
  i64: [-(2n ** 63n), 2n ** 63n - 1n, 2n ** 53n + 1n],
  u64: [0n, 2n ** 64n - 1n],
  f16: [-0, 65_504, 2 ** -24, 1 + 2 ** -10, -(2 ** -14), Infinity, Number.NaN],
  bf16: [-0, 255 * 2 ** 120, 2 ** -133, 1 + 2 ** -7, -(2 ** -126), -Infinity, Number.NaN],
  f32: [...SPECIAL, Math.fround(0.1), 2 ** -149, 2 ** 128 - 2 ** 104],
  f64: [...SPECIAL, 0.1 + 0.2, Number.MIN_VALUE, Number.MAX_VALUE],
};

describe.each(FORMATS)(".%s", (type) => {
  const name = `a.${type}`;

  test.each(ELEMENT_TYPES)("%s reads back exactly, in every shape", (element) => {
    for (const shape of [[], [7], [1, 7], [3, 5], [2, 3, 4], [0], [0, 3], [3, 0], [2, 0, 2]]) {
      const values = Array.from({ length: product(shape) }, (_, i) => EXTREMES[element][i % EXTREMES[element].length]);
      expect(load(name, saved(name, element, shape, values), element)).toMatchObject({ values, notes: [] });
    }
  });

  test("a kernel takes back an array of rank 3, and a scalar", () => {
    const kernel = "long total; void k(int n, long A[n][3][2]) { A[1][2][0] += 9007199254740993; total += 5; }";
    const [A, total] = [path(`A.${type}`), path(`total.${type}`)];
    const first = run(kernel, { arg: { n: 2 } });
    writeAll(first.outputs.map((array) => [array.name === "A" ? A : total, writerFor(name)(array)]));
    const { values } = run(kernel, { in: { A, total } });
    first.values.A[1][2][0] += 9007199254740993n;
    expect(values).toEqual({ A: first.values.A, total: 10n });
  });
});

describe.each(["csv", "mtx", "json"])(".%s as people save it", (type) => {
  const values = [1.5, 2, -3, 400];
  const text = saved(`a.${type}`, "f64", [2, 2], values).toString();
  test.each([
    ["a BOM and CRLF", `a.${type}`, `\ufeff${text.replaceAll("\n", "\r\n")}`],
    ["UTF-16", `a.${type}`, Buffer.from(`\ufeff${text}`, "utf16le")],
    ["big-endian UTF-16", `a.${type}`, Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
    ["a Markdown fence", `a.${type}`, `\`\`\`${type}\n${text}\`\`\`\n`],
    ["no-break spaces", `a.${type}`, text.replaceAll(" ", "\u00a0")],
    ["an upper-case extension", `A.${type.toUpperCase()}`, text],
    ["another extension", "a.txt", text],
  ])("%s", (_, name, content) => {
    expect(load(name, content)).toMatchObject({ shape: [2, 2], values });
  });
});

test("an upper-case extension chooses the writer", () => {
  expect(saved("A.NPY", "u8", [1], [1])).toEqual(saved("a.npy", "u8", [1], [1]));
});

test.each([
  ["a.npz", "PK\x03\x04", "give one of its .npy files"],
  ["a.XLSX", "PK\x03\x04", "save the sheet as CSV"],
  ["a.mat", "MATLAB 5.0 MAT-file", "writematrix"],
  ["a.mtx.gz", "\x1f\x8b", "unpack it first"],
])("%s is refused with advice, in and out", (name, start, advice) => {
  expect(refusal(name, Buffer.from(start, "latin1"))).toContain(advice);
  expect(() => writerFor(name)).toThrow("use .csv, .tsv, .mtx, .npy or .json");
});

test("a line that is too long to split is refused at its place", () => {
  expect(refusal("a.csv", `1,2\n${"0,".repeat(9 << 20)}`)).toContain("2:1: this line is past the limit of 16 MB");
});

test("a sparse file clears the initial values of a global", () => {
  const file = write("g.mtx", "%%MatrixMarket matrix coordinate integer general\n3 1 1\n2 1 7\n");
  expect(run("int g[3] = {1, 2, 3}; void k(void) { g[1]++; }", { in: { g: file } }).values.g).toEqual([0, 8, 0]);
});

describe("a failure leaves existing outputs as they were", () => {
  write("divide.c", "void divide(int d, int a[2], int b[2]) { a[0] = 1; b[0] = 6 / d; }");
  const expectUntouched = (...names) => {
    for (const name of names) expect(readFileSync(path(name), "utf8")).toBe("old");
    expect(readdirSync(folder).filter((name) => name.endsWith(".tmp"))).toEqual([]);
  };

  test.each([
    ["a fault", 1, ["--arg", "d=0"]],
    ["bad data", 2, ["--arg", "d=1", "--in", `a=${write("half.json", "[1, 2.5]")}`]],
    ["a format that cannot be written", 2, ["--arg", "d=1", "--out", "b=b.xlsx"]],
  ])("%s", (_, status, args) => {
    const outs = ["--out", `a=${write("a.npy", "old")}`, "--out", `b=${write("b.mtx", "old")}`];
    expect(fabric("run", "divide.c", ...outs, ...args).status).toBe(status);
    expectUntouched("a.npy", "b.mtx");
  });

  test("a disk that fills during the second file", () => {
    function* filling() {
      yield Buffer.from("new");
      throw Object.assign(new Error(), { code: "ENOSPC" });
    }
    const files = [
      [write("first.csv", "old"), ["new"]],
      [write("second.csv", "old"), filling()],
    ];
    expect(() => writeAll(files)).toThrow(/cannot write '.*second\.csv': the disk is full/);
    expectUntouched("first.csv", "second.csv");
  });
});

describe("mutated files load whole, or are refused", () => {
  const ROUNDS = Number(process.env.FABRIC_FUZZ ?? 1500);
  const SPLICES = [..."\n\r\t ,;|\"'[](){}#%/.-+e019\0\xff", "", "1e999", "1000000000", "nan", "```\n", "sep=", "/*"];
  const bytesOf = (text) => Buffer.from(text, "latin1");

  function mutated(original, random) {
    let text = Buffer.from(original).toString("latin1");
    for (let edits = 1 + random.below(3); edits > 0; edits--) {
      const [at, from] = [random.below(text.length), random.below(text.length)];
      const added = random.below(4) ? random.pick(SPLICES) : text.slice(from, from + random.below(12));
      text = text.slice(0, at) + added + text.slice(at + random.pick([0, 0, 1, 1, 1, added.length, 5, 1000]));
    }
    return bytesOf(text);
  }

  test.each([
    ["plain.csv", "Run 7\nx,y\n1,2\n# later\n-3,4e1\n"],
    ["labelled.csv", ';"a";"b"\n"p";1,5;2\n"q";3;4\n'],
    ["frame.csv", ",0,1\n0,1,2\n1,3,4\n"],
    ["empty.csv", "# empty array, 0x3\n"],
    ["sparse.mtx", "%%MatrixMarket matrix coordinate real symmetric\n3 3 4\n1 1 1\n3 1 2\n3 1 4\n3 2 -5\n"],
    ["dense.mtx", "%%MatrixMarket matrix array integer skew-symmetric\n3 3\n1\n2\n3\n"],
    ["half.npy", npy("'>f2'", "(2, 3)", "3c00 4000 4200 4400 4500 4600", { fortran: "True" })],
    ["long.npy", npy("'<i8'", "(2,)", "0100000000000000 0200000000000000", { version: 2 })],
    ["nested.json", '[[[1, 2], [3, 4]],\n [[5, "6"], [-7, 8e1]]]\n'],
  ])("%s", (name, original) => {
    const random = new Random(1, name);
    const outcomes = new Set();
    for (let round = 0; round < ROUNDS; round++) {
      const bytes = mutated(original, random);
      const element = random.pick(ELEMENT_TYPES);
      const label = `${element} ${JSON.stringify(bytes.toString("latin1"))}`;
      try {
        const table = parseTable(name, bytes);
        const given = new Array(product(table.shape)).fill("undefined");
        table.read(element, (index, value) => {
          given[index] = typeof value;
        });
        const expected = /^[iu]64/.test(element) ? "bigint" : "number";
        const isWhole = Object.keys(given).length === product(table.shape) && given.every((type) => type === expected);
        outcomes.add(isWhole ? "loaded" : `wrong values: ${label}`);
      } catch (error) {
        const offset = error.place?.offset ?? 0;
        const isPlaced = offset >= 0 && offset <= bytes.length;
        outcomes.add(error instanceof InputError && isPlaced ? "refused" : `${error}: ${label}`);
      }
    }
    expect([...outcomes].sort()).toEqual(["loaded", "refused"]);
  });
});
