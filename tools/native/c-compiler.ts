import { dirname, resolve } from "node:path";
import type { SourceFile } from "../../compiler/diagnostic.ts";
import { NativeFailure, type Workshop } from "./workshop.ts";

/** Plain -O2, but with the fabric's roundings and its signed char, so that results can be compared. */
export const OPTIMISED = ["-O2", "-ffp-contract=off", "-fsigned-char"];

/** Without this, gcc computes halves as floats and rounds only what is assigned. Not every compiler takes it. */
export function halfFlagsFor(source: string): string[] {
  return /\b(_Float16|__bf16)\b/.test(source) ? ["-fexcess-precision=16"] : [];
}

/** The options that give the fabric's arithmetic on the types that the user's own lines name. */
function typeFlagsFor(units: readonly string[]): string[] {
  // A marker with the flag 3 begins the lines of a system header.
  const own = units
    .flatMap((unit) => unit.split(/^(?=# \d+ ")/m))
    .filter((part) => !/^# \d+ ".*"( [12])? 3/.test(part));
  return [
    ...(units.some((unit) => unit.includes("_Complex")) ? ["-fcx-limited-range"] : []),
    ...halfFlagsFor(own.join("")),
  ];
}

/** What nothing calls may need functions that nothing defines. */
const DROP_UNUSED = process.platform === "darwin" ? ["-Wl,-dead_strip"] : ["-ffunction-sections", "-Wl,--gc-sections"];

export interface Sources {
  files: readonly SourceFile[];
  defines?: readonly string[];
  includeDirs?: readonly string[];
}

/** A compiler that takes gcc's options. */
export class CCompiler {
  /** The first line of its --version. */
  readonly version: string;
  private readonly workshop: Workshop;
  private readonly command: string[];

  private constructor(workshop: Workshop, command: string[], version: string) {
    this.workshop = workshop;
    this.command = command;
    this.version = version;
  }

  /** The one that is named, with any options of its own, or else the first of the usual ones. */
  static async find(workshop: Workshop, named: string | undefined): Promise<CCompiler> {
    for (const command of named?.trim() ? [named.trim().split(/\s+/)] : [["cc"], ["gcc"], ["clang"]]) {
      const ended = await workshop.run(command[0], [...command.slice(1), "--version"]).catch(() => undefined);
      if (ended?.status === 0) return new CCompiler(workshop, command, ended.stdout.split("\n")[0].trim());
    }
    throw new NativeFailure(
      named?.trim()
        ? `the C compiler '${named}' does not run`
        : "no C compiler was found (cc, gcc or clang); CC can name one",
    );
  }

  /** Each file as one translation unit, in a string of bytes. */
  async preprocess({ files, defines = [], includeDirs = [] }: Sources): Promise<string[]> {
    const flags = [...defines.map((define) => `-D${define}`), ...includeDirs.map((folder) => `-I${resolve(folder)}`)];
    const units: string[] = [];
    for (const { name, text, latin1 } of files) {
      const bytes = Buffer.from(`#line 1 ${JSON.stringify(name)}\n${text}\n`, latin1 ? "latin1" : "utf8");
      const copy = this.workshop.write("fabric-source.c", bytes);
      units.push(await this.invoke([...OPTIMISED, "-E", "-iquote", resolve(dirname(name)), ...flags, copy]));
    }
    return units;
  }

  /** Links preprocessed units with a harness of ours, and returns the program's path. */
  async build(units: readonly string[], harness: string, flags: readonly string[]): Promise<string> {
    const { workshop } = this;
    const paths = units.map((unit, index) => workshop.write(`unit${index}.i`, Buffer.from(unit, "latin1")));
    await this.invoke([
      ...flags,
      ...typeFlagsFor(units),
      ...DROP_UNUSED,
      ...paths,
      workshop.write("harness.c", harness),
      "-o",
      workshop.path("program"),
      "-lm",
    ]);
    return workshop.path("program");
  }

  private async invoke(args: readonly string[]): Promise<string> {
    const [name, ...own] = this.command;
    const { status, stdout, stderr } = await this.workshop.run(name, [...own, "-w", ...args]);
    if (status === 0) return stdout;
    const lines = Buffer.from(stderr, "latin1").toString().split("\n");
    const first = lines.find((line) => /error|undefined|multiple/.test(line)) ?? lines[0];
    throw new NativeFailure(
      `${name} could not build it: ${first.replaceAll(this.workshop.path("/"), "").slice(0, 300)}`,
    );
  }
}

/** Where a preprocessed unit defines a function: the offset of its name, and the one after its opening brace. */
export function definitionOf(unit: string, name: string): { name: number; body: number } | undefined {
  const tokens = [...unit.matchAll(/^#.*|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|[\w$\x80-\xff]+|\S/gm)].filter(
    ([text]) => text[0] !== "#",
  );
  let [braces, parentheses] = [0, 0];
  let candidate: number | undefined;
  /** Old-style declarations of the parameters stand between them and the body. */
  let oldStyle = false;
  for (const [at, { 0: text, index }] of tokens.entries()) {
    const outermost = braces === 0 && parentheses === 0;
    if (candidate !== undefined && outermost) {
      if (text === "{") return { name: candidate, body: index + 1 };
      if (tokens[at - 1][0] === ")" && /^(?!__attribute|__asm|asm$)\w/.test(text)) oldStyle = true;
      if (!oldStyle && /^[;,=]$/.test(text)) candidate = undefined;
    }
    if (braces === 0 && text === name && tokens[at + 1]?.[0] === "(") candidate = index;
    braces += Number(text === "{") - Number(text === "}");
    parentheses += Number(text === "(") - Number(text === ")");
  }
  return undefined;
}
