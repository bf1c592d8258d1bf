import type { Command } from "commander";
import type { WatchFlags } from "../dashboard/command.ts";
import { maxCyclesOption, wholeNumber, withKernelOptions } from "./options.ts";

const EXAMPLES = `
Examples:
  fabric watch qrd faddeev
  fabric watch qrd --arch redefine --arch redefine-qrd --paused`;

export function addWatchCommand(program: Command, programArguments: string[]): void {
  const command = program.command("watch").description("the same in an interactive dashboard");
  const arch = withKernelOptions(command).options.find(({ long }) => long === "--arch");
  if (arch)
    arch.argParser((name, earlier: string[] = []) => [...earlier, name]).description += "; repeat it to compare";
  command
    .option("--each", "open each source file as a kernel of its own")
    .option("--speed <n>", "cycles a second, or max (default: by the length of the run)", (text) =>
      text === "max" ? Number.POSITIVE_INFINITY : wholeNumber(1)(text),
    )
    .option("--paused", "wait at cycle 0")
    .option("--ascii", "draw with ASCII characters only")
    .addOption(maxCyclesOption())
    .addHelpText("after", EXAMPLES)
    .action(async (files: string[], flags: WatchFlags) => {
      const { watchCommand } = await import("../dashboard/command.ts");
      process.exitCode = await watchCommand(files, { ...flags, programArguments });
    });
}
