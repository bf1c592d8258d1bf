import { type Command, InvalidArgumentError, Option } from "commander";
import { STAGE_KINDS, type Stages } from "../../compiler/designs/request.ts";
import { MAPPINGS } from "../../compiler/image/mappings.ts";
import { GENERATORS } from "../../compiler/kernel.ts";
import { DEFAULT_PRESET } from "../../fabric/arch/preset-names.ts";
import { DEFAULT_MAX_CYCLES, DEFAULT_SEED } from "../run/defaults.ts";
import type { JobOptions } from "../run/job.ts";

export type Pair = [name: string, value: string];

/** The options as commander names them. */
export type KernelFlags = Omit<JobOptions, "defines" | "includeDirs"> & {
  D?: string[];
  I?: string[];
  json?: boolean;
  programArguments: string[];
};

export function collectPair(text: string, earlier: Pair[] = []): Pair[] {
  const at = text.indexOf("=");
  if (at < 1 || at === text.length - 1) throw new InvalidArgumentError("Expected NAME=VALUE.");
  return [...earlier, [text.slice(0, at), text.slice(at + 1)]];
}

function collect(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function wholeNumber(least: number, most: number = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = text.trim() === "" ? Number.NaN : Number(text);
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    throw new InvalidArgumentError(
      `Expected a whole number from ${least}${most < Number.MAX_SAFE_INTEGER ? ` to ${most}` : ""}.`,
    );
  };
}

export function maxCyclesOption(description: string = "stop a run that does not end"): Option {
  return new Option("--max-cycles <n>", description).argParser(wholeNumber(1)).default(DEFAULT_MAX_CYCLES);
}

function share(text: string): number {
  if (text.trim() !== "" && Number(text) >= 0 && Number(text) < 1) return Number(text);
  throw new InvalidArgumentError("Expected a number from 0 to below 1, such as 1e-4.");
}

/** Entries past this would make times too large to be exact. */
const MAX_ENTRY = 1_000_000;

/** Brackets and spaces are let through, so that a vector can be copied from a report or a paper. */
function vector(text: string): number[] {
  const entries = text
    .replace(/[()[\]]/g, " ")
    .replaceAll("\u2212", "-")
    .trim()
    .split(/\s*,\s*|\s+/);
  if (entries.every((entry) => /^[-+]?\d+$/.test(entry) && Math.abs(Number(entry)) <= MAX_ENTRY))
    return entries.map((entry) => Number(entry) + 0);
  throw new InvalidArgumentError("Expected a whole number for each loop, of a million at most, such as 1,1,0.");
}

function direction(text: string): number[] {
  if (vector(text).some((entry) => entry !== 0)) return vector(text);
  throw new InvalidArgumentError("A direction needs an entry that is not zero.");
}

function collectRows(text: string, earlier: number[][] = []): number[][] {
  return [...earlier, ...text.split(/[;/]|(?<=[)\]])\s*,?\s*(?=[([])/).map(vector)];
}

function shape(text: string): number[] {
  if (/^[1-9]\d{0,8}([x,][1-9]\d{0,8})*$/i.test(text)) return text.split(/[x,]/i).map(Number);
  throw new InvalidArgumentError("Expected a number of cells, such as 8 or 4x4.");
}

function collectStages(text: string, earlier: Stages = {}): Stages {
  const pairs = text.split(",").flatMap((part) => collectPair(part.trim()));
  if (pairs.some(([unit]) => !STAGE_KINDS.some((kind) => kind === unit)))
    throw new InvalidArgumentError(`The units are ${STAGE_KINDS.join(", ")}.`);
  return { ...earlier, ...Object.fromEntries(pairs.map(([unit, depth]) => [unit, wholeNumber(1, 1000)(depth)])) };
}

/** Adds what chooses a systolic design. Vectors are in loop order, the outermost first. */
function withDesignOptions(command: Command): Command {
  const allocate = new Option(
    "--allocate <matrix>",
    "a design's cell for each iteration, with / between rows: 1,0,0/0,1,0",
  );
  const cells = new Option("--cells <n>", "a linear array of at most this many cells");
  return command
    .option(
      "--nest <line>",
      "the nest that the design is for (default: the one with the most operations)",
      wholeNumber(1),
    )
    .option("--schedule <vector>", "a design's time for each iteration, in loop order: 1,1,1", vector)
    .option(
      "--project <vector>",
      "the direction in which iterations share a cell: 1,0,0 is the outermost loop",
      direction,
    )
    .addOption(allocate.argParser(collectRows).conflicts("project"))
    .addOption(cells.argParser(wholeNumber(1)).conflicts(["project", "allocate", "fold", "coalesce"]))
    .option("--fold <cells>", "run the design block by block on so many cells: 4x4", shape)
    .option("--coalesce <cells>", "merge neighbours into so many cells, or auto to fill idle steps", (text) =>
      text === "auto" ? text : shape(text),
    )
    .option("--stages <unit=n,...>", "retime the design for pipelined units: mul=3,add=3", collectStages);
}

/** Adds what every command that takes a kernel understands. */
export function withKernelOptions(command: Command): Command {
  command
    .argument("<files...>", "C sources, a script, the name of a bundled kernel, or a saved image")
    .option("-D <name=value>", "define a macro", collect)
    .option("-I <dir>", "look for headers here too", collect)
    .option("--entry <function>", "the function to run on the fabric")
    .option("--alone", "with --entry: run it as a kernel, whatever main and the rest of the source need")
    .option("--arg <name=value>", "a scalar parameter", collectPair)
    .option("--dynamic <name>", "do not compile this size in; --arg gives its largest value", collect)
    .option("--in <name=file>", `an array's data: a file, or ${GENERATORS.join(", ")}`, collectPair)
    .option("--size <name=lengths>", "the size of a pointer parameter, such as x=100 or A=n,n", collectPair)
    .option("--seed <n>", `for generated data and placement (default: ${DEFAULT_SEED})`, wholeNumber(0, 2 ** 32 - 1))
    .option("--arch <name-or-file>", `a preset, or a YAML or JSON file (default: ${DEFAULT_PRESET})`)
    .option("--set <key=value>", "change one architecture key", collectPair)
    .option("--ces <n>", "use at most this many tiles", wholeNumber(1))
    .addOption(new Option("--mapping <kind>", "how loops are mapped (default: auto)").choices(["auto", ...MAPPINGS]));
  return withDesignOptions(command)
    .option("--block <k>", "cut systolic arrays into sub-arrays of k x k cells", wholeNumber(1))
    .option("--pairs <p>", "pairs of CEs for each sub-array (default: 1)", wholeNumber(1))
    .option(
      "--effort <n>",
      "scales the search for mappings of loops; 0 takes the first that fits (default: 1)",
      wholeNumber(0, 1000),
    )
    .option("--fast-math", "let long sums and products round in another order, and check them to a tolerance")
    .option(
      "--tolerance <share>",
      "for --fast-math, of each array's largest value (default: 1e-3; 1e-9 for double)",
      share,
    )
    .option("--json", "print one JSON document");
}

export function jobOptions({ D, I, ...rest }: KernelFlags): JobOptions {
  return { ...rest, defines: D, includeDirs: I };
}
