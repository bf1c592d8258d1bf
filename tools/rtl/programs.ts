import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../compiler/diagnostic.ts";
import type { Files } from "./files.ts";

/** The outside programs that the hardware commands run, and Debian's package for each. */
const PACKAGES = { verilator: "verilator", "c++": "g++", yosys: "yosys", sta: "opensta" };
type Program = keyof typeof PACKAGES;

const VERSION_FLAGS: Record<Program, string> = {
  verilator: "--version",
  "c++": "--version",
  yosys: "-V",
  sta: "-version",
};
const LINES = 3;

/** Undefined if it is not installed. */
export function versionOf(program: Program): string | undefined {
  const { error, stdout } = spawnSync(program, [VERSION_FLAGS[program]], { encoding: "utf8" });
  return error ? undefined : stdout.split("\n")[0];
}

export function required(program: Program): string {
  const version = versionOf(program);
  if (version !== undefined) return version;
  throw new InputError(`'${program}' was not found; install it, on Debian with: apt-get install ${PACKAGES[program]}`);
}

/** Returns what it printed. Throws with its first error if it fails. */
export function runIn(folder: string, program: Program, args: readonly string[]): string {
  const { status, signal, error, stdout, stderr } = spawnSync(program, args, {
    cwd: folder,
    encoding: "utf8",
    maxBuffer: 1 << 30,
  });
  if (status === 0) return stdout;
  const lines = error ? [error.message] : (stdout + stderr).trimEnd().split("\n");
  const first = lines.findIndex((line) => /error/i.test(line));
  const said = first < 0 ? lines.slice(-LINES) : lines.slice(first, first + LINES);
  throw new InputError(
    `'${program}' ${signal ? `was ended by ${signal}` : "failed"}: ${said.map((line) => line.trim()).join(" ")}`,
  );
}

export function writeInto(folder: string, files: Files): void {
  mkdirSync(folder, { recursive: true });
  for (const [name, text] of files) writeFileSync(join(folder, name), text);
}
