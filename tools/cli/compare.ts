import { type Command, InvalidArgumentError } from "commander";
import type { CompareFlags } from "../baseline/command.ts";
import { DEFAULT_MAX_CYCLES } from "../run/job.ts";
import { wholeNumber, withKernelOptions } from "./options.ts";

const BASELINES = ["inorder"];

function baselineNames(text: string): string[] {
  const names = text.split(",").map((name) => name.trim());
  if (names.every((name) => BASELINES.includes(name) || name === "host")) return names;
  throw new InvalidArgumentError("Expected inorder, host, or both with a comma between.");
}

export function addCompareCommand(program: Command, programArguments: string[]): void {
  withKernelOptions(program.command("compare").description("run a kernel on the fabric and on ordinary processors"))
    .option("--baselines <names>", "inorder (a modelled core), host (this machine), or both", baselineNames, BASELINES)
    .option("--max-cycles <n>", "stop a run that does not end", wholeNumber(1), DEFAULT_MAX_CYCLES)
    .addHelpText("after", "\nExample:\n  fabric compare qrd --arg n=32 --baselines inorder --json")
    .action(async (files: string[], flags: CompareFlags) => {
      const { compareCommand } = await import("../baseline/command.ts");
      process.exitCode = await compareCommand(files, { ...flags, programArguments });
    });
}
