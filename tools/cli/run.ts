import { type Command, Option } from "commander";
import type { RunFlags } from "../run/command.ts";
import { collectPair, maxCyclesOption, wholeNumber, withKernelOptions } from "./options.ts";

const EXAMPLES = `
Examples:
  fabric run qrd --arg n=16 --html qrd.html
  fabric run kernel.c --in A=a.csv --out R=r.csv --set noc.hopCycles=1 --json
  fabric run program.c -- input.txt`;

export function addRunCommand(program: Command, programArguments: string[]): void {
  withKernelOptions(program.command("run").description("compile a kernel, emulate it, check the result and report"))
    .option("--html <file>", "write a report that works offline")
    .option("--placement <file.svg>", "draw the fabric, with its utilization and link load")
    .option("--perfetto <file>", "write a timeline for Perfetto, as Chrome trace JSON")
    .option("--trace <file>", "write a line of text for each launch")
    .option("--energy", "also print the energy by part, tile and line, and the area by part")
    .option("--out <name=file>", "write an array to a file", collectPair)
    .option("--quiet", "print only what the program prints, and no report")
    .addOption(
      new Option("--advice <n>", "try this many remedies (default: up to 3, and fewer after a long run)")
        .argParser(wholeNumber(0, 100))
        .env("FABRIC_ADVICE"),
    )
    .addOption(maxCyclesOption())
    .addHelpText("after", EXAMPLES)
    .action(async (files: string[], flags: RunFlags) => {
      const { runCommand } = await import("../run/command.ts");
      process.exitCode = runCommand(files, { ...flags, programArguments });
    });
}
