import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { packagePath } from "../../compiler/files.ts";
import { bundledKernels, readSource } from "../../tools/kernels.ts";
import { mappingOf } from "../../tools/report/figures.ts";
import { run } from "../support/run.ts";

/** The manual's table holds the cycles. After a change that is meant to move them, tools/library/update-docs.ts rewrites it. */
const table = readFileSync(packagePath("docs", "library.md"), "utf8").split("<!-- library -->")[1];
const rows = table.split("\n").map((line) => line.split("|").map((cell) => cell.trim()));
const cellOf = (name, heading) =>
  rows.find((row) => row[1] === `\`${name}\``)[rows.find((row) => row[1] === "Kernel").indexOf(heading)];

test.each(bundledKernels())("$name takes the cycles that the manual gives, to a tenth", ({ name }) => {
  const { cycles, image, mismatch } = run(readSource(name));
  expect(mismatch).toBeUndefined();
  expect(Math.abs(cycles / Number(cellOf(name, "Cycles").replaceAll(",", "")) - 1)).toBeLessThanOrEqual(0.1);
  expect(mappingOf(image)).toBe(cellOf(name, "Mapping"));
});
