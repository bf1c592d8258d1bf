import { type Command, InvalidArgumentError } from "commander";
import type { SweepFlags } from "../sweep/commands.ts";
import type { Shard } from "../sweep/grid.ts";
import type { OutputFlags } from "../sweep/outputs.ts";
import {
  collectPair,
  jobOptions,
  type KernelFlags,
  maxCyclesOption,
  wholeNumber,
  withKernelOptions,
} from "./options.ts";

const SWEEP_HELP = `
KEY is an architecture key, arg.NAME, size.NAME, D.MACRO, ces, arch, mapping, block, pairs, effort or seed.
rows+cols sets both. A value may be a range: 1..8, 0..100:25 or 2..64:x2.

Examples:
  fabric sweep faddeev --vary ces=4,8,16 --vary ce.operandDepth=1,2 --html sweep.html
  fabric sweep qrd --vary arg.n=4..32:4 --results out --shard 1/3
  fabric sweep qrd --vary arg.n=4..32:4 --results out --slurm --sbatch=--time=30`;

const MERGE_HELP = `
Example:
  fabric merge shard1 shard2 shard3 --csv all.csv`;

function shardOf(text: string): Shard {
  const [, number, count] = /^(\d{1,9})\/(\d{1,9})$/.exec(text)?.map(Number) ?? [];
  if (number >= 1 && number <= count) return { number, count };
  throw new InvalidArgumentError("Expected I/N with I from 1 to N, such as 1/3.");
}

function withOutputOptions(command: Command): Command {
  return command
    .option("--csv <file>", "write the table as CSV")
    .option("--html <file>", "write a page of charts")
    .option("--plot <key>", "the x axis of the terminal's plot (default: the key with the most values)");
}

export function withWorkerOptions(command: Command): Command {
  return command
    .addOption(maxCyclesOption("fail a point that does not end"))
    .option("--stdin <file>", "a whole program's standard input")
    .option("-j, --jobs <n>", "worker threads (default: one for each core)", wholeNumber(1, 1024))
    .option("--results <folder>", "save each point as it ends, and resume from what is there");
}

export function withSlurmOptions(command: Command, description: string): Command {
  return command
    .option("--slurm", description)
    .option("--tasks <n>", "tasks of the array (default: 32)", wholeNumber(1))
    .option("--sbatch <option>", "one more option for sbatch", (option, earlier: string[] = []) => [
      ...earlier,
      option,
    ]);
}

export function addSweepCommand(program: Command, programArguments: string[]): void {
  const sweep = withKernelOptions(
    program.command("sweep").description("run many configurations in parallel"),
  ).requiredOption("--vary <key=values>", "a key and its values, such as ces=4,8,16; several make a grid", collectPair);
  withOutputOptions(withWorkerOptions(sweep)).option(
    "--shard <i/n>",
    "run only part I of N, for 'fabric merge'",
    shardOf,
  );
  withSlurmOptions(sweep, "run as a Slurm job array, and wait for it")
    .option("--detach", "print the job's number, and do not wait")
    .addHelpText("after", SWEEP_HELP)
    .action(async (files: string[], flags: KernelFlags & SweepFlags) => {
      const {
        vary,
        maxCycles,
        stdin,
        jobs,
        results,
        csv,
        html,
        plot,
        json,
        shard,
        slurm,
        tasks,
        sbatch,
        detach,
        ...kernel
      } = flags;
      const { sweepCommand } = await import("../sweep/commands.ts");
      process.exitCode = await sweepCommand(files, jobOptions(kernel), { ...flags, programArguments });
    });

  withOutputOptions(program.command("merge").description("report on the results folders of one sweep, as one"))
    .argument("<folders...>", "as given to --results")
    .option("--results <folder>", "also save all the points in this folder")
    .option("--json", "print one JSON document")
    .addHelpText("after", MERGE_HELP)
    .action(async (folders: string[], flags: OutputFlags) => {
      process.exitCode = (await import("../sweep/merge.ts")).mergeCommand(folders, flags);
    });

  program
    .command("sweep-task", { hidden: true })
    .argument("<index>", "of this task in its job array", wholeNumber(0))
    .action(async (index: number) => {
      process.exitCode = await (await import("../sweep/commands.ts")).taskCommand(index);
    });
}
