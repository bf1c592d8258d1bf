import { type Command, InvalidArgumentError, Option } from "commander";
import { MAPPINGS } from "../../compiler/image/schema.ts";
import { GENERATORS } from "../../compiler/kernel.ts";
import { DEFAULT_PRESET } from "../../fabric/arch/presets.ts";
import { DEFAULT_SEED, type JobOptions } from "../run/job.ts";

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

function axisVector(text: string): number[] {
  if (/^(0,)*1(,0)*$/.test(text)) return text.split(",").map(Number);
  throw new InvalidArgumentError("Expected one 1 among zeros, such as 0,1,0.");
}

/** Adds what every command that takes a kernel understands. */
export function withKernelOptions(command: Command): Command {
  return command
    .argument("<files...>", "C sources, the name of a bundled kernel, or a saved image")
    .option("-D <name=value>", "define a macro", collect)
    .option("-I <dir>", "look for headers here too", collect)
    .option("--entry <function>", "the function to run on the fabric")
    .option("--arg <name=value>", "a scalar parameter", collectPair)
    .option("--in <name=file>", `an array's data: a file, or ${GENERATORS.join(", ")}`, collectPair)
    .option("--size <name=lengths>", "the size of a pointer parameter, such as x=100 or A=n,n", collectPair)
    .option("--seed <n>", `for generated data and placement (default: ${DEFAULT_SEED})`, wholeNumber(0, 2 ** 32 - 1))
    .option("--arch <name-or-file>", `a preset, or a YAML or JSON file (default: ${DEFAULT_PRESET})`)
    .option("--set <key=value>", "change one architecture key", collectPair)
    .option("--ces <n>", "use at most this many tiles", wholeNumber(1))
    .addOption(new Option("--mapping <kind>", "how loops are mapped (default: auto)").choices(["auto", ...MAPPINGS]))
    .option(
      "--project <vector>",
      "the loop that is a systolic array's time, in loop order: 1,0,0 is the outermost",
      axisVector,
    )
    .option("--block <k>", "cut systolic arrays into sub-arrays of k x k cells", wholeNumber(1))
    .option("--pairs <p>", "pairs of CEs for each sub-array (default: 1)", wholeNumber(1))
    .option(
      "--effort <n>",
      "scales the search for systolic arrays; 0 takes the first that fits (default: 1)",
      wholeNumber(0, 1000),
    )
    .option("--json", "print one JSON document");
}

export function jobOptions({ D, I, ...rest }: KernelFlags): JobOptions {
  return { ...rest, defines: D, includeDirs: I };
}
