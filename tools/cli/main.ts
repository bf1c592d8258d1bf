import { readFileSync } from "node:fs";
import { Command, CommanderError, Option } from "commander";
import { InputError } from "../../compiler/diagnostic.ts";
import { packagePath } from "../../compiler/files.ts";
import { DEFAULT_PRESET, PRESETS } from "../../fabric/arch/presets.ts";
import { ARCHITECTURE_VERSION } from "../../fabric/arch/schema.ts";
import { loadArchitecture, overridden, printArchitecture } from "../architecture.ts";
import { withExportOptions } from "../export/exports.ts";
import { FORMATS } from "../export/graphs.ts";
import { toJson } from "../report/json.ts";
import { formatDiagnostic } from "../report/text.ts";
import { RunFailure } from "../run/checked.ts";
import { DEFAULT_MAX_CYCLES } from "../run/job.ts";
import { addCompareCommand } from "./compare.ts";
import { type CompileFlags, compileCommand, STAGES } from "./compile.ts";
import { addKernelsCommand } from "./kernels.ts";
import { addNocCommand } from "./noc.ts";
import { collectPair, type Pair, wholeNumber, withKernelOptions } from "./options.ts";
import { addReproduceCommand } from "./reproduce.ts";
import { type RunFlags, runCommand } from "./run.ts";
import { addSweepCommand } from "./sweep.ts";
import { addSystolicCommand } from "./systolic.ts";
import { type WatchFlags, watchCommand, withWatchOptions } from "./watch.ts";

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

withExportOptions(
  withKernelOptions(program.command("run").description("compile a kernel, emulate it, check the result and report")),
)
  .option("--out <name=file>", "write an array to a file", collectPair)
  .option("--quiet", "print only what the program prints, and no report")
  .option("--max-cycles <n>", "stop a run that does not end", wholeNumber(1), DEFAULT_MAX_CYCLES)
  .action((files: string[], flags: RunFlags) => {
    process.exitCode = runCommand(files, { ...flags, programArguments });
  });

withWatchOptions(program.command("watch").description("the same in an interactive dashboard")).action(
  async (files: string[], flags: WatchFlags) => {
    process.exitCode = await watchCommand(files, { ...flags, programArguments });
  },
);

withKernelOptions(program.command("compile").description("show a stage of compilation, or save an image"))
  .addOption(new Option("--emit <stage>", "what to show (default: hyperops, or image with -o)").choices(STAGES))
  .option("-o, --output <file>", "write it to a file")
  .addOption(new Option("--format <format>", "of dfg and hyperops (default: by the ending of -o)").choices(FORMATS))
  .action(async (files: string[], flags: CompileFlags) => {
    process.exitCode = await compileCommand(files, { ...flags, programArguments });
  });

program
  .command("arch")
  .description("print a commented architecture file to start from")
  .argument("[name]", `a file, or one of ${[...PRESETS.keys()].join(", ")}`, DEFAULT_PRESET)
  .option("--set <key=value>", "change one architecture key", collectPair)
  .option("--json", "print it as JSON")
  .action((name: string, { set, json }: { set?: Pair[]; json?: boolean }) => {
    const arch = overridden(loadArchitecture(name), new Map(set));
    process.stdout.write(
      json ? `${toJson({ version: ARCHITECTURE_VERSION, ...arch })}\n` : printArchitecture(set ? "" : name, arch),
    );
  });

addCompareCommand(program, programArguments);
addSweepCommand(program, programArguments);
addReproduceCommand(program, programArguments);
addSystolicCommand(program, programArguments);
addNocCommand(program, programArguments);
addKernelsCommand(program);

// A reader such as `head` may stop early.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE")
    process.stderr.write(formatDiagnostic("error", { message: `cannot write the output: ${error.message}` }));
  process.exit(error.code === "EPIPE" ? undefined : 2);
});

try {
  await program.parseAsync(process.argv.slice(0, separator));
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else if (error instanceof InputError || error instanceof RunFailure) {
    process.stderr.write(formatDiagnostic("error", error));
    process.exitCode = error instanceof InputError ? 2 : 1;
  } else {
    if (process.env.FABRIC_DEBUG) throw error;
    process.stderr.write(
      formatDiagnostic("error", { message: `internal error, please report it: ${(error as Error).message}` }),
    );
    process.exitCode = 1;
  }
}
