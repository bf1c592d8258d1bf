import { type Command, Option } from "commander";
import { FORMATS, type Format } from "../export/formats.ts";
import { type KernelFlags, withKernelOptions } from "./options.ts";

const STAGES = ["c", "ir", "dfg", "hyperops", "mapping", "image"] as const;

export type Stage = (typeof STAGES)[number];
export type CompileFlags = KernelFlags & { emit?: Stage; output?: string; format?: Format };

const EXAMPLES = `
Examples:
  fabric compile qrd --emit mapping
  fabric compile qrd --arg n=2 --emit dfg -o qrd.svg
  fabric compile qrd -o qrd.json && fabric run qrd.json --set memory.latency=10`;

export function addCompileCommand(program: Command, programArguments: string[]): void {
  withKernelOptions(program.command("compile").description("show a stage of compilation, or save an image"))
    .addOption(new Option("--emit <stage>", "what to show (default: hyperops, or image with -o)").choices(STAGES))
    .option("-o, --output <file>", "write it to a file")
    .addOption(new Option("--format <format>", "of dfg and hyperops (default: by the ending of -o)").choices(FORMATS))
    .addHelpText("after", EXAMPLES)
    .action(async (files: string[], flags: CompileFlags) => {
      const { compileCommand } = await import("../export/compile.ts");
      process.exitCode = await compileCommand(files, { ...flags, programArguments });
    });
}
