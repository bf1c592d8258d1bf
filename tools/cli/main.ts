import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { InputError } from "../../compiler/diagnostic.ts";
import { packagePath } from "../../compiler/files.ts";
import { formatDiagnostic } from "../report/text.ts";
import { addArchCommand } from "./arch.ts";
import { addCompareCommand } from "./compare.ts";
import { addCompileCommand } from "./compile.ts";
import { addEstimateCommand } from "./estimate.ts";
import { addExploreCommand } from "./explore.ts";
import { addHardwareCommands } from "./hardware.ts";
import { addKernelsCommand } from "./kernels.ts";
import { addNocCommand } from "./noc.ts";
import { addReproduceCommand } from "./reproduce.ts";
import { addRunCommand } from "./run.ts";
import { addSuggestCommand } from "./suggest.ts";
import { addSweepCommand } from "./sweep.ts";
import { addSystolicCommand } from "./systolic.ts";
import { addWatchCommand } from "./watch.ts";

const EXAMPLES = `
Examples:
  fabric run qrd                        a bundled kernel; 'fabric kernels' lists them
  fabric run kernel.c --arg n=32        your own
  fabric sweep qrd --vary ces=4,8,16    on several machines
  fabric help run                       a command's options`;

const { version, description } = JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as Record<
  string,
  string
>;

// What follows -- belongs to the program being run.
const separator = process.argv.includes("--") ? process.argv.indexOf("--") : process.argv.length;
const programArguments = process.argv.slice(separator + 1);

const program = new Command("fabric")
  .description(description)
  .version(version)
  .addHelpText("after", EXAMPLES)
  .exitOverride()
  .configureOutput({
    outputError: (text, write) =>
      write(
        formatDiagnostic("error", {
          message: text
            .replace(/^error: /, "")
            .trim()
            .replaceAll("\n", " "),
        }),
      ),
  });

addRunCommand(program, programArguments);
addWatchCommand(program, programArguments);
addCompileCommand(program, programArguments);
addEstimateCommand(program, programArguments);
addCompareCommand(program, programArguments);
addSweepCommand(program, programArguments);
addExploreCommand(program, programArguments);
addSuggestCommand(program, programArguments);
addReproduceCommand(program);
addSystolicCommand(program, programArguments);
addNocCommand(program);
addHardwareCommands(program, programArguments);
addArchCommand(program);
addKernelsCommand(program);

// A reader such as `head` may stop early. The command goes on, since its status and its files still count.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE") return;
  process.stderr.write(formatDiagnostic("error", { message: `cannot write the output: ${error.message}` }));
  process.exit(2);
});
// Progress that nobody reads is no reason to give up a sweep.
process.stderr.on("error", () => {});

program.parseAsync(process.argv.slice(0, separator)).catch(async (error: unknown) => {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else if (error instanceof InputError || error instanceof (await import("../run/checked.ts")).RunFailure) {
    process.stderr.write(formatDiagnostic("error", error));
    process.exitCode = error instanceof InputError ? 2 : 1;
  } else {
    if (process.env.FABRIC_DEBUG) throw error;
    process.stderr.write(
      formatDiagnostic("error", { message: `internal error, please report it: ${(error as Error).message}` }),
    );
    process.exitCode = 1;
  }
});
