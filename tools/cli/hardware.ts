import type { Command } from "commander";
import { DEFAULT_PRESET } from "../../fabric/arch/preset-names.ts";
import {
  collectPair,
  type KernelFlags,
  maxCyclesOption,
  type Pair,
  wholeNumber,
  withKernelOptions,
} from "./options.ts";

export interface RtlFlags {
  arch: string;
  set?: Pair[];
  output: string;
}

export type CosimFlags = KernelFlags & { vcd?: string; rtl?: string; maxCycles: number };

export interface SynthFlags extends Omit<RtlFlags, "output"> {
  liberty?: string;
  node?: number;
  technology?: string;
  clock: boolean;
  json?: boolean;
}

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join("\n")}`;
}

function withArchitecture(command: Command): Command {
  return command
    .option("--arch <name-or-file>", "a preset, or a YAML or JSON file", DEFAULT_PRESET)
    .option("--set <key=value>", "change one architecture key", collectPair);
}

export function addHardwareCommands(program: Command, programArguments: string[]): void {
  withArchitecture(program.command("rtl").description("write the tiles and the network as SystemVerilog"))
    .requiredOption("-o, --output <dir>", "the folder for the files")
    .addHelpText(
      "after",
      examples("fabric rtl -o rtl", "fabric rtl -o rtl --set rows=4 --set cols=4 --set topology=mesh"),
    )
    .action(async (flags: RtlFlags) => (await import("../rtl/command.ts")).rtlCommand(flags));

  withKernelOptions(
    program.command("cosim").description("run a kernel on that hardware in Verilator, and compare with the emulator"),
  )
    .option("--vcd <file>", "write the waves of every tile and router")
    .option("--rtl <dir>", "simulate the files that 'fabric rtl' wrote there, with your changes")
    .addOption(maxCyclesOption())
    .addHelpText(
      "after",
      examples("fabric cosim qrd", "fabric cosim kernel.c --set rows=2 --set cols=2 --vcd waves.vcd"),
    )
    .action(async (files: string[], flags: CosimFlags) => {
      process.exitCode = (await import("../cosim/command.ts")).cosimCommand(files, { ...flags, programArguments });
    });

  withArchitecture(
    program.command("synth").description("synthesise a tile with Yosys, for the area and the clock of each part"),
  )
    .option("--liberty <file>", "the cell library (default: that of qflow-tech-osu018)")
    .option("--technology <file>", "write the units' areas as a technology file, scaled to 45 nm")
    .option("--node <nm>", "with --liberty and --technology: the library's process", wholeNumber(1, 10_000))
    .option("--no-clock", "do not run OpenSTA")
    .option("--json", "print one JSON document")
    .addHelpText(
      "after",
      examples(
        "fabric synth --arch redefine-base",
        "fabric synth --technology osu.yaml && fabric run qrd --set technology=osu.yaml",
      ),
    )
    .action(async (flags: SynthFlags) => (await import("../synth/command.ts")).synthCommand(flags));
}
