import { type Command, Option } from "commander";
import type { SystolicFlags } from "../designs/command.ts";
import { maxCyclesOption, wholeNumber, withKernelOptions } from "./options.ts";

const EXAMPLES = `
Examples:
  fabric systolic matmul --arg n=4
  fabric systolic matmul --arg n=4 --schedule 1,1,1 --project 1,1,1 --svg hexagon.svg
  fabric systolic trisolve --project 1,1 --stages mul=3,add=3 --coalesce auto
  fabric systolic qrd --arg n=4 --hdl verilog -o qrd
  fabric systolic matmul --arg n=2 --petri product.pnml
  fabric systolic conv2d --cells 9 --watch`;

export function addSystolicCommand(program: Command, programArguments: string[]): void {
  withKernelOptions(program.command("systolic").description("list, check and run the systolic arrays of a loop nest"))
    .option("--top <n>", "list only the best designs (default: 8; all with --json or --watch)", wholeNumber(1))
    .option("--full", "print every design, cell program and step, however long that is")
    .option("--fabric", "run each design on the fabric too (default: with --project or --allocate)")
    .option("--no-fabric", "run the designs only in lock step")
    .option("--svg <file>", "draw the best design's array and space-time chart")
    .option("--graph <file>", "write the dependence graph, as .dot, .svg or .json")
    .addOption(
      new Option("--hdl <language>", "write the best design as hardware, with a testbench").choices([
        "verilog",
        "vhdl",
      ]),
    )
    .option("-o, --output <dir>", "the folder for --hdl")
    .option("--petri <file>", "write the best design as a Petri net, in .pnml, .dot or .svg, and play it")
    .option("--watch", "step through the designs in the terminal")
    .option("--ascii", "draw with ASCII characters only")
    .addOption(maxCyclesOption())
    .addHelpText("after", EXAMPLES)
    .action(async (files: string[], flags: SystolicFlags) => {
      const { systolicCommand } = await import("../designs/command.ts");
      process.exitCode = await systolicCommand(files, { ...flags, programArguments });
    });
}
