import { type Command, InvalidArgumentError, Option } from "commander";
import type { CompareFlags } from "../baseline/command.ts";
import { BASELINES } from "../baseline/names.ts";
import { maxCyclesOption, withKernelOptions } from "./options.ts";

const UNITS_A_SECOND: Record<string, number> = { s: 1, ms: 1e3, us: 1e6, µs: 1e6, ns: 1e9 };

function baselineNames(text: string): string[] {
  const names = text.split(",").map((name) => name.trim());
  if (names.every((name) => BASELINES.some((each) => each === name))) return names;
  throw new InvalidArgumentError(`Expected some of ${BASELINES.join(", ")}, with commas between.`);
}

function collectPublished(text: string, earlier: CompareFlags["published"] = []): CompareFlags["published"] {
  const [, name = "", amount, unit] = /^\s*(\S.{0,39}?)\s*=\s*([\d.eE+-]+)\s*([munµ]?s)\s*$/.exec(text) ?? [];
  const seconds = Number(amount) / UNITS_A_SECOND[unit];
  if (!(seconds >= 1e-12 && seconds <= 1e9))
    throw new InvalidArgumentError("Expected a short name and a time in s, ms, us or ns, such as 'Pentium 4=1278us'.");
  if (["fabric", ...BASELINES, ...earlier.map((each) => each.name)].includes(name))
    throw new InvalidArgumentError("Another machine has that name.");
  return [...earlier, { name, seconds }];
}

const EXAMPLES = `
Examples:
  fabric compare qrd --arg n=32
  fabric compare kernel.c --baselines inorder --set core.cacheBytes=8192 --json
  fabric compare --each qrd faddeev matmul conv2d
  fabric compare faddeev --published 'Pentium 4=1278us' --html report.html`;

export function addCompareCommand(program: Command, programArguments: string[]): void {
  withKernelOptions(program.command("compare").description("run a kernel on the fabric and on ordinary processors"))
    .addOption(
      new Option("--baselines <names>", "host is this machine, and the others are modelled")
        .argParser(baselineNames)
        .default(BASELINES, BASELINES.join()),
    )
    .option("--published <name=time>", "add a time from elsewhere, marked as published", collectPublished)
    .option("--html <file>", "write the report of the run, with the comparison")
    .option("--listing", "show the modelled processors' code too")
    .addOption(
      new Option("--each", "take each file as a kernel of its own, and give one table").conflicts([
        "published",
        "listing",
      ]),
    )
    .addOption(maxCyclesOption())
    .addHelpText("after", EXAMPLES)
    .action(async (files: string[], flags: CompareFlags) => {
      const command = flags.each
        ? (await import("../baseline/each/command.ts")).compareEachCommand
        : (await import("../baseline/command.ts")).compareCommand;
      process.exitCode = await command(files, { ...flags, programArguments });
    });
}
