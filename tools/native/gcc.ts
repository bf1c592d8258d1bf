import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { product } from "../../compiler/arguments.ts";
import type { SourceFile } from "../../compiler/diagnostic.ts";
import type { Memory } from "../../fabric/isa/memory.ts";
import { ELEMENTS, fromWords, isFloat, toWords } from "../../fabric/isa/values.ts";
import { elementName } from "../run/compare.ts";
import type { Run } from "../run/execute.ts";
import { arrayIn, type Start } from "../run/inputs.ts";
import { halfFlagsFor } from "./c-compiler.ts";

/** No fused multiply-add, and the fabric's own choices where C leaves one: signed char, and integers that wrap. */
const FLAGS = ["-w", "-ffp-contract=off", "-fcx-limited-range", "-fsigned-char", "-fwrapv", "-fno-strict-aliasing"];

export function hasGcc(): boolean {
  return spawnSync("gcc", ["--version"]).status === 0;
}

const knownTypes = new Map<string, boolean>();

/** On x86-64, gcc computes with _Float16 from version 12, and with __bf16 from version 13. */
export function gccHasTypesOf(source: string): boolean {
  return [...new Set(source.match(/\b(_Float16|__bf16)\b/g))].every((type) => {
    const input = `${type} f(${type} x) { return x * x; }`;
    if (!knownTypes.has(type))
      knownTypes.set(
        type,
        spawnSync("gcc", [...halfFlagsFor(input), "-fsyntax-only", "-xc", "-"], { input }).status === 0,
      );
    return knownTypes.get(type);
  });
}

/** A kernel's source, and a run of it on the fabric. */
export interface Subject {
  file: SourceFile;
  run: Run;
  start: Start;
}

/** gcc could not build the sources, or its build did not end well. */
export class GccFailure extends Error {}

/** A function that reads every argument from standard input, calls the kernel, and writes the arrays and the result. */
function driverFor({ image }: Run, driver: string): string {
  const { layout, reference, kernel } = image;
  const parameters = reference.functions[1].parameters.slice(1).map(({ name }) => name);
  const scalars = layout.scalars.map(({ name, element }) => ({ name, type: ELEMENTS[element].cName }));
  const arrays = layout.arrays.map(({ name, element, shape }, index) => ({
    name,
    buffer: parameters.includes(name) ? `fabric_array${index}` : `&${name}`,
    bytes: ELEMENTS[element].bytes * product(shape),
    isParameter: parameters.includes(name),
  }));
  const args = parameters.map((name) => {
    const index = scalars.findIndex((scalar) => scalar.name === name);
    return index >= 0
      ? `fabric_scalar${index}.value`
      : `(void *)${arrays.find((array) => array.name === name)?.buffer}`;
  });
  const padded = (type: string, name: string): string => `static union { ${type} value; long all; } ${name};`;
  return [
    `static void ${driver}(void) {`,
    ...scalars.map(({ type }, index) => padded(type, `fabric_scalar${index}`)),
    ...arrays.flatMap(({ buffer, bytes, isParameter }) =>
      isParameter ? `static long ${buffer}[${Math.ceil(bytes / 8) + 1}];` : [],
    ),
    padded(
      layout.result && (ELEMENTS[layout.result].bytes >= 4 || isFloat(layout.result))
        ? ELEMENTS[layout.result].cName
        : "int",
      "fabric_result",
    ),
    ...scalars.map((_, index) => `fread(&fabric_scalar${index}, 1, 8, stdin);`),
    ...arrays.map(({ buffer, bytes }) => `fread(${buffer}, 1, ${bytes}, stdin);`),
    `${layout.result ? "fabric_result.value = " : ""}${kernel}(${args.join(", ")});`,
    ...arrays.map(({ buffer, bytes }) => `fwrite(${buffer}, 1, ${bytes}, stdout);`),
    "fwrite(&fabric_result, 1, 8, stdout);",
    "}",
  ].join("\n");
}

function viewsOf({ image }: Run, memory: Memory): Uint8Array[] {
  return image.layout.arrays.map(({ address, element, shape }) =>
    memory.bytes.subarray(address, address + ELEMENTS[element].bytes * product(shape)),
  );
}

function scalarsOf({ run, start }: Subject): Uint8Array[] {
  return run.image.layout.scalars.map(({ name, element }) => {
    const [low, high = 0] = toWords(ELEMENTS[element].value, start.scalars.get(name) ?? 0);
    return new Uint8Array(Int32Array.of(low, high).buffer);
  });
}

function buildAndRun(text: string, flags: readonly string[], input: Buffer): Buffer {
  const folder = mkdtempSync(join(tmpdir(), "fabric-"));
  try {
    const [path, program] = [join(folder, "kernel.c"), join(folder, "kernel")];
    writeFileSync(path, text);
    const built = spawnSync("gcc", [...FLAGS, ...halfFlagsFor(text), ...flags, path, "-o", program, "-lm"]);
    if (built.status !== 0) throw new GccFailure(`gcc failed: ${built.stderr}`);
    const ran = spawnSync(program, { input, maxBuffer: 1 << 30, timeout: 60_000 });
    if (ran.status !== 0)
      throw new GccFailure(`gcc's build ended with ${ran.signal ?? ran.status} ${ran.stderr}`.trim());
    return ran.stdout;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function firstDifference(run: Run, memory: Memory, result: number[]): string | undefined {
  const { layout } = run.image;
  for (const ours of run.outputs) {
    for (const theirs of layout.arrays
      .filter(({ name }) => name === ours.name)
      .map((array) => arrayIn(memory, array))) {
      for (let index = 0; index < product(ours.shape); index++) {
        if (!Object.is(ours.at(index), theirs.at(index)))
          return `${elementName(ours, index)} is ${ours.at(index)}, but ${theirs.at(index)} with gcc`;
      }
    }
  }
  const returned = layout.result ? fromWords(layout.result, result) : undefined;
  return Object.is(returned, run.returnValue)
    ? undefined
    : `the return value is ${run.returnValue}, but ${returned} with gcc`;
}

/**
 * Builds the kernels with gcc, runs each on its run's inputs, and describes the first value that differs, if any does.
 * They become one translation unit, so different sources must share no name at file scope.
 */
export function differencesFromGcc(subjects: readonly Subject[], flags: readonly string[]): (string | undefined)[] {
  const text = [
    ...new Set(subjects.map(({ file }) => file.text)),
    "#include <stdio.h>",
    ...subjects.map(({ run }, index) => driverFor(run, `fabric_driver${index}`)),
    `int main(void) { ${subjects.map((_, index) => `fabric_driver${index}();`).join(" ")} }\n`,
  ].join("\n");
  const memories = subjects.map(({ start }) => start.memory());
  const views = subjects.map(({ run }, index) => viewsOf(run, memories[index]));
  const input = Buffer.concat(subjects.flatMap((subject, index) => [...scalarsOf(subject), ...views[index]]));
  const output = buildAndRun(text, flags, input);
  let at = 0;
  return subjects.map(({ run }, index) => {
    for (const view of views[index]) at += output.copy(view, 0, at, at + view.length);
    at += 8;
    return firstDifference(run, memories[index], [output.readInt32LE(at - 8), output.readInt32LE(at - 4)]);
  });
}

export function differenceFromGcc(
  file: SourceFile,
  run: Run,
  start: Start,
  defines: readonly string[] = [],
): string | undefined {
  return differencesFromGcc([{ file, run, start }], ["-O1", ...defines.map((define) => `-D${define}`)])[0];
}
