import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { product } from "../../compiler/arguments.ts";
import type { SourceFile } from "../../compiler/diagnostic.ts";
import { ELEMENTS, fromWords, toWords } from "../../fabric/isa/values.ts";
import { elementName, type Run } from "../run/execute.ts";
import { arrayIn, type Start } from "../run/inputs.ts";

/** No fused multiply-add, and the fabric's own choices where C leaves one: signed char, and integers that wrap. */
const FLAGS = ["-O1", "-w", "-ffp-contract=off", "-fsigned-char", "-fwrapv", "-fno-strict-aliasing"];

export function hasGcc(): boolean {
  return spawnSync("gcc", ["--version"]).status === 0;
}

/** A `main` that reads every argument from standard input, calls the kernel, and writes the arrays and the result. */
function driverFor({ image }: Run): string {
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
    "#include <stdio.h>",
    ...scalars.map(({ type }, index) => padded(type, `fabric_scalar${index}`)),
    ...arrays.flatMap(({ buffer, bytes, isParameter }) =>
      isParameter ? `static long ${buffer}[${Math.ceil(bytes / 8) + 1}];` : [],
    ),
    padded(
      layout.result && ELEMENTS[layout.result].bytes >= 4 ? ELEMENTS[layout.result].cName : "int",
      "fabric_result",
    ),
    "int main(void) {",
    ...scalars.map((_, index) => `fread(&fabric_scalar${index}, 1, 8, stdin);`),
    ...arrays.map(({ buffer, bytes }) => `fread(${buffer}, 1, ${bytes}, stdin);`),
    `${layout.result ? "fabric_result.value = " : ""}${kernel}(${args.join(", ")});`,
    ...arrays.map(({ buffer, bytes }) => `fwrite(${buffer}, 1, ${bytes}, stdout);`),
    "fwrite(&fabric_result, 1, 8, stdout);",
    "}",
  ].join("\n");
}

/** Builds the kernel with gcc, runs it on the run's inputs, and describes the first value that differs, if any does. */
export function differenceFromGcc(
  file: SourceFile,
  run: Run,
  start: Start,
  defines: readonly string[] = [],
): string | undefined {
  const { layout } = run.image;
  const memory = start.memory();
  const views = layout.arrays.map(({ address, element, shape }) =>
    memory.bytes.subarray(address, address + ELEMENTS[element].bytes * product(shape)),
  );
  const scalars = layout.scalars.map(({ name, element }) => {
    const [low, high = 0] = toWords(ELEMENTS[element].value, start.scalars.get(name) ?? 0);
    return new Uint8Array(Int32Array.of(low, high).buffer);
  });
  const folder = mkdtempSync(join(tmpdir(), "fabric-"));
  let output: Buffer;
  try {
    const [path, program] = [join(folder, "kernel.c"), join(folder, "kernel")];
    writeFileSync(path, `${file.text}\n${driverFor(run)}\n`);
    const built = spawnSync("gcc", [...FLAGS, ...defines.map((define) => `-D${define}`), path, "-o", program, "-lm"]);
    if (built.status !== 0) throw new Error(`gcc failed: ${built.stderr}`);
    const ran = spawnSync(program, {
      input: Buffer.concat([...scalars, ...views]),
      maxBuffer: 1 << 30,
      timeout: 60_000,
    });
    if (ran.status !== 0) throw new Error(`gcc's build ended with ${ran.signal ?? ran.status}`);
    output = ran.stdout;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }

  let at = 0;
  for (const view of views) at += output.copy(view, 0, at, at + view.length);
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
  const returned = layout.result
    ? fromWords(layout.result, [output.readInt32LE(at), output.readInt32LE(at + 4)])
    : undefined;
  return Object.is(returned, run.returnValue)
    ? undefined
    : `the return value is ${run.returnValue}, but ${returned} with gcc`;
}
