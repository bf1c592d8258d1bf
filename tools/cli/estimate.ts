import type { Command } from "commander";
import { type KernelFlags, withKernelOptions } from "./options.ts";

const EXAMPLES = `
Examples:
  fabric estimate matmul --arg n=4096
  fabric estimate qrd --arg n=2000 --set rows=12 --set cols=12 --json`;

export function addEstimateCommand(program: Command, programArguments: string[]): void {
  withKernelOptions(program.command("estimate").description("the cost model's cycles at any size, without emulating"))
    .addHelpText("after", EXAMPLES)
    .action(async (files: string[], flags: KernelFlags) => {
      const { estimateCommand } = await import("../run/estimate.ts");
      estimateCommand(files, { ...flags, programArguments });
    });
}
