import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import * as z from "zod";
import { packagePath } from "../../compiler/files.ts";
import { PRESETS } from "../../fabric/arch/presets.ts";
import * as api from "../../tools/api/index.ts";
import { toJson } from "../../tools/report/json.ts";
import { scratch, source, thrownBy } from "../support/run.ts";

const { compile, run, loadArchitecture, FabricError } = api;
const { fabric, write } = scratch();
const QUICK = { effort: 0 };
const add = compile(
  source(
    `long add(int n, long by, const short x[2][n], long y[2][n]) {
      for (int i = 0; i < 2; i++) for (int j = 0; j < n; j++) y[i][j] = x[i][j] + by;
      return by; }`,
  ),
  { arg: { n: 2, by: 1 }, ...QUICK },
);

test("the package exports only these names", () => {
  const studies = ["compare", "estimate", "suggest", "sweep", "systolic"];
  expect(Object.keys(api).sort()).toEqual(["FabricError", "compile", "loadArchitecture", "run", ...studies].sort());
});

test("a report is the command's, and its type names every field", () => {
  const report = run(compile("qrd", { arg: { n: 3 }, set: { "noc.hopCycles": 1 }, ces: 4, seed: 7 }));
  const options = ["--arg", "n=3", "--set", "noc.hopCycles=1", "--ces", "4", "--seed", "7", "--json"];
  expect(`${toJson(report)}\n`).toBe(fabric("run", "qrd", ...options).stdout);
  const declared = readFileSync(packagePath("tools", "api", "types.ts"), "utf8").split("interface Report")[1];
  const fields = Object.keys(JSON.parse(toJson(report)));
  expect(fields.filter((field) => !new RegExp(`^  ${field}\\??:`, "m").test(declared))).toEqual([]);
});

test.each([
  ["nested", [[1, 2], Int16Array.of(3, -4)]],
  ["flat", Float64Array.of(1, 2, 3, -4)],
  ["in a file", write("x.csv", "1,2\n3,-4\n")],
])("a kernel runs again with other scalars, and data %s", (_, x) => {
  const by = 2n ** 60n;
  const { outputs, returnValue } = run(add, { arg: { by }, in: { x } });
  expect([outputs.y.flat(), returnValue]).toEqual([[by + 1n, by + 2n, by + 3n, by - 4n], by]);
});

test("a report says when its check was to a tolerance", () => {
  const sum = source(
    "float sum(const float x[2048]) { float s = 0; for (int i = 0; i < 2048; i++) s += x[i]; return s; }",
  );
  expect(run(compile(sum, { fastMath: true, tolerance: 0.01 })).fastMath.tolerance).toBe(0.01);
  expect(run(compile(sum)).fastMath).toBeUndefined();
});

test("a saved kernel runs as the one that it was saved from", () => {
  expect(run(compile({ name: "add.json", text: add.save() }))).toEqual(run(add));
});

test("an architecture can be changed as an object, and a change to it or to a report reaches nothing else", () => {
  const arch = loadArchitecture("tuned", { rows: 2 });
  arch.noc.hopCycles = 5;
  const kernel = compile("qrd", { arch, set: { cols: 3 }, arg: { n: 2 }, ...QUICK });
  const report = run(kernel);
  expect(report.architecture).toEqual({ ...arch, name: "custom", cols: 3 });
  report.architecture.noc.hopCycles = 1;
  expect(run(kernel).cycles).toEqual(report.cycles);
  expect(loadArchitecture("tuned").noc.hopCycles).toBe(2);
});

test("a whole program gets its arguments and its input", () => {
  const text = `#include <stdio.h>
#pragma fabric kernel
int twice(int x) { return 2 * x; }
int main(int argc, char **argv) { int x; scanf("%d", &x); printf("%s %d", argv[1], twice(x)); return 3; }`;
  const report = run(compile(source(text)), { argv: ["é"], stdin: "21" });
  expect(report).toMatchObject({ stdout: "é 42", exitStatus: 3, calls: 1 });
});

test.each([
  [2, /^k\.c:1:22: error: .*\n.*\n +\^$/, () => compile(source("int f(void) { return x; }"))],
  [2, /unknown option 'args'; the nearest is 'arg'/, () => compile("qrd", { args: { n: 4 } })],
  [2, /'ces' must be a whole number from 1/, () => compile("qrd", { ces: 0 })],
  [2, /'noc.hopCycles' must be/, () => compile("qrd", { arch: { noc: { hopCycles: 0 } } })],
  [2, /a source is a path/, () => compile(undefined)],
  [2, /takes what compile returned/, () => run("qrd")],
  [2, /in\.x\[1\] is not an array of 2/, () => run(add, { in: { x: [[1, 2], [3]] } })],
  [2, /in\.x\[3\] does not fit in short/, () => run(add, { in: { x: [1, 2, 3, 1e6] } })],
  [2, /in\.x\[0\] is not a whole number/, () => run(add, { in: { x: [0.5, 2, 3, 4] } })],
  [2, /holds 3 values, but 'x' needs 2x2/, () => run(add, { in: { x: [1, 2, 3] } })],
  [2, /compiled for n = 2/, () => run(add, { arg: { n: 3 } })],
  [1, /still running after 5 cycles/, () => run(add, { maxCycles: 5 })],
])("status %i: %s", (status, message, attempt) => {
  const error = thrownBy(attempt);
  expect(error).toBeInstanceOf(FabricError);
  expect(error).toMatchObject({ status, message: expect.stringMatching(message) });
});

test("the example runs from the built package", () => {
  const { stdout } = spawnSync(process.execPath, [packagePath("examples", "explore.mjs")], { encoding: "utf8" });
  expect(stdout).toMatch(/^y = 1,2,3,4, in \d+ cycles\n(\dx\d: \d+ cycles on \d+ CEs\n){3}$/);
});

test("the JSON Schema takes every preset and a partial file, and refuses what the command does", () => {
  const text = readFileSync(packagePath("dist", "architecture.schema.json"), "utf8");
  expect(fabric("arch", "--schema").stdout).toBe(text);
  const takes = (file) => z.fromJSONSchema(JSON.parse(text)).safeParse(file).success;
  for (const { architecture } of PRESETS.values()) expect(takes({ version: 1, ...architecture })).toBe(true);
  expect(takes({ extends: "tuned", noc: { hopCycles: 1 } })).toBe(true);
  expect([{ rows: 0 }, { noc: { hops: 1 } }, { version: 2 }].map(takes)).toEqual([false, false, false]);
});
