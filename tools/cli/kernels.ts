import type { Command } from "commander";
import type { KernelsFlags } from "../library/command.ts";

export function addKernelsCommand(program: Command): void {
  program
    .command("kernels")
    .description("list the bundled kernels, print one, or copy one out")
    .argument("[name]", "print this kernel's source")
    .option("--copy", "copy it to NAME.c instead, unless that exists")
    .option("-o, --output <path>", "copy it to this new file, or into this folder")
    .option("--json", "print one JSON document")
    .addHelpText("after", "\nExample:\n  fabric kernels cholesky --copy && fabric run cholesky.c")
    .action(async (name: string | undefined, flags: KernelsFlags) => {
      const { kernelsCommand } = await import("../library/command.ts");
      process.stdout.write(kernelsCommand(name, flags));
    });
}
