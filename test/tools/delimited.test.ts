import { expect, test } from "vitest";
import { locate } from "../../compiler/diagnostic.ts";
import { readTable } from "../../tools/data/files.ts";
import { scratch, thrownBy } from "../support/run.ts";

const { write } = scratch();

function read(content, element = "f64") {
  const table = readTable(write("data.csv", content));
  const values = [];
  table.read(element, (index, value) => {
    values[index] = value;
  });
  return { shape: table.shape, values, notes: table.notes };
}

test.each([
  ["plain", "1.5,2\n-3,4e2\n", []],
  ["no last newline", "1.5,2\n-3,4e2", []],
  ["BOM and CRLF", "\ufeff1.5,2\r\n-3,4e2\r\n", []],
  ["UTF-16", Buffer.from("\ufeff1.5\t2\r\n-3\t4e2\r\n", "utf16le"), []],
  ["decimal commas", "1,5;2\n-3;400\n", []],
  ["aligned spaces", "  1.5     2\n   -3   400\n", []],
  ["quotes", '"1.5","2"\n"-3","400"\n', []],
  ["an empty last column", "1.5,2,\n-3,400,\n", ["skipped an empty last column"]],
  ["empty rows", "\n1.5,2\n,\n-3,400\n\n", []],
  ["a title, a header and a comment", "Run 7\nx,y\n1.5,2\n# later\n-3,400\n", ["skipped lines 1, 2, 4"]],
  ["a Markdown fence", "```csv\n1.5,2\n-3,400\n```\n", ["skipped lines 1, 4"]],
  [
    "a Markdown table",
    "| x | y |\n|---|--:|\n| 1.5 | 2 |\n| -3 | 400 |\n",
    ["skipped lines 1, 2", "skipped an empty last column"],
  ],
  ["a declared separator", "sep=:\n1.5:2\n-3:400\n", ["skipped line 1"]],
  ["empty first columns", ",,1.5,2\n,,-3,400\n", []],
  ["many comments", `${"# c\n".repeat(10)}1.5,2\n-3,400\n`, ["skipped lines 1, 2, 3, 4, 5, 6, 7, 8 and 2 more"]],
  ["remarks", "1.5,2,checked\n-3,400\n", ["skipped the last column, which holds words"]],
  ["row labels", ",x,y\n0,1.5,2\n1,-3,400\n", ["skipped line 1", "skipped the first column, which labels the rows"]],
])("%s", (_, content, notes) => {
  expect(read(content)).toEqual({ shape: [2, 2], values: [1.5, 2, -3, 400], notes });
});

test.each([
  ["1,2\n3\n", "f64", 2, "this row has 1 value, but line 1 has 2"],
  ["1,2\n3,x\n", "f64", 2, "'x' is not a number"],
  ["1,2o\n3,4\n", "f64", 1, "'2o' is not a number"],
  ["1,,2\n3,4,5\n", "f64", 1, "a value is missing"],
  ["1,234\t2\n3\t4\n", "f64", 1, "is ambiguous"],
  ["x\nn/a\n2\n", "f64", 2, "'n/a' is not a number"],
  ["NA,NA\n1,2\n", "f64", 1, "'NA' is not a number"],
  ["#DIV/0!\n2\n", "f64", 1, "'#DIV/0!' is not a number"],
  ["(3)\n2\n", "f64", 1, "'(3)' is not a number"],
  ["\uff11\n2\n", "f64", 1, "is not a number"],
  ['x\n""\n2\n', "f64", 2, "a value is missing"],
  ["1,x\n3,4\n", "f64", 1, "'x' is not a number"],
  ["1,5%\n3,4%\n", "f64", 1, "'5%' is not a number"],
  ["1\n2.5\n", "i32", 2, "'2.5'"],
  ["1\n300\n", "u8", 2, "'300'"],
])("%j as %s is refused at line %i", (content, element, line, message) => {
  const error = thrownBy(() => read(content, element));
  expect(error.message).toContain(message);
  expect(locate(error.place).line).toBe(line);
});

test("64-bit integers stay exact", () => {
  expect(read("9007199254740993\n", "i64").values).toEqual([9007199254740993n]);
});

test("a long text below the numbers is refused at its first line", () => {
  expect(locate(thrownBy(() => read(`1\n${"x\n".repeat(60)}`)).place).line).toBe(2);
});
