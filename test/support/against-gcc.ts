import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readC } from "../../compiler/c/front-end.ts";
import { interpret } from "../../compiler/ir/interpret.ts";
import { Memory } from "../../fabric/isa/memory.ts";

/** A source has the globals `in` and `out`, and a function `compute` that fills one from the other. */

const MAIN = `
#include <stdio.h>
int main(void) { fread(&in, 1, sizeof in, stdin); compute(); fwrite(&out, 1, sizeof out, stdout); }`;

export function outOfGcc(text, input, flags = []) {
  const folder = mkdtempSync(join(tmpdir(), "fabric-"));
  try {
    writeFileSync(join(folder, "k.c"), text + MAIN);
    execFileSync("gcc", ["-w", "-ffp-contract=off", "-fno-builtin", ...flags, "k.c", "-o", "k", "-lm"], {
      cwd: folder,
    });
    return new Uint8Array(execFileSync(join(folder, "k"), { input, maxBuffer: 1 << 28 })).buffer;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** By our front end and the interpreter, whose operations are those of the CEs. */
export function outOfOurs(text, input) {
  const { module } = readC([{ name: "k.c", text }], { defines: [], includeDirs: [], entry: "compute" });
  const memory = new Memory(module.globals.map(({ object }) => object));
  for (const { object, initial } of module.globals) memory.bytes.set(initial, object.address);
  memory.bytes.set(new Uint8Array(input.buffer), memory.objectNamed("in").address);
  interpret(module.functions[0], memory, [], { maxJumps: 1e9 });
  const { address, bytes } = memory.objectNamed("out");
  return new Uint8Array(memory.bytes.subarray(address, address + bytes)).buffer;
}
