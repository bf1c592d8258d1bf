import type { Command } from "commander";
import { DEFAULT_TRIALS } from "../run/defaults.ts";
import type { SuggestFlags } from "../suggest/command.ts";
import { jobOptions, type KernelFlags, maxCyclesOption, wholeNumber, withKernelOptions } from "./options.ts";

const EXAMPLES = `
Examples:
  fabric suggest kernel.c -o mine.yaml && fabric run kernel.c --arch mine.yaml
  fabric suggest doppler mvdr --each`;

export function addSuggestCommand(program: Command, programArguments: string[]): void {
  withKernelOptions(program.command("suggest").description("find the custom units that are worth their area"))
    .option("--each", "each file is a kernel of its own, and a unit is judged on them all")
    .option("-o, --output <file>", "write the architecture with the best unit")
    .option("--trials <n>", "how many of the likeliest units get a checked run", wholeNumber(1, 1000), DEFAULT_TRIALS)
    .option("--stdin <file>", "a whole program's standard input")
    .addOption(maxCyclesOption())
    .addHelpText("after", EXAMPLES)
    .action(async (files: string[], flags: KernelFlags & SuggestFlags) => {
      const { each, output, trials, stdin, maxCycles, json, ...kernel } = flags;
      const { suggestCommand } = await import("../suggest/command.ts");
      process.exitCode = suggestCommand(files, jobOptions(kernel), { ...flags, programArguments });
    });
}
