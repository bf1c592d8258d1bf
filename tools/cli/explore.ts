import { type Command, InvalidArgumentError, Option } from "commander";
import type { ExploreFlags } from "../explore/command.ts";
import { collectPair, jobOptions, type KernelFlags, wholeNumber, withKernelOptions } from "./options.ts";
import { withSlurmOptions, withWorkerOptions } from "./sweep.ts";

const HELP = `
--vary is as for 'fabric sweep'. Without it, the search is over rows, cols, topology, ce.slots, ce.operandDepth and
memory.banks.

Examples:
  fabric explore qrd --budget 60 --max-area 20
  fabric explore qrd faddeev --each --weights 3,1 --budget 200 --vary rows+cols=2..8 --vary ce.slots=8..64:x2 --html front.html`;

function positive(text: string): number {
  if (Number(text) > 0 && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError("Expected a number above 0.");
}

function weightsOf(text: string): number[] {
  const weights = text.split(",").map(Number);
  if (weights.every((weight) => weight > 0 && weight <= 1e6)) return weights;
  throw new InvalidArgumentError("Expected a number above 0, and a million at most, for each kernel, such as 3,1.");
}

export function addExploreCommand(program: Command, programArguments: string[]): void {
  const goal = new Option("--goal <product>", "what most runs go to: energy x delay, time, energy, or area x delay");
  const explore = withKernelOptions(program.command("explore").description("search architectures for a set of kernels"))
    .requiredOption("--budget <runs>", "the most runs, each of one kernel on one architecture", wholeNumber(1))
    .option("--vary <key=values>", "a key and its values; several make the space", collectPair)
    .option("--each", "each file is a kernel of its own")
    .option("--weights <w,...>", "how often each kernel runs (default: once)", weightsOf)
    .option("--max-area <mm2>", "run no larger machine", positive)
    .option("--max-power <mW>", "keep points of more mean power off the front", positive)
    .addOption(goal.choices(["edp", "time", "energy", "adp"]).default("edp"))
    .option(
      "--batch <points>",
      "points that run side by side (default: a sixteenth of all, and at least 4)",
      wholeNumber(1),
    );
  withWorkerOptions(explore)
    .option("--csv <file>", "write the points as CSV")
    .option("--html <file>", "write a page with the front");
  withSlurmOptions(explore, "run each batch as a Slurm job array")
    .addHelpText("after", HELP)
    .action(async (files: string[], flags: KernelFlags & ExploreFlags) => {
      const { budget, vary, each, weights, maxArea, maxPower, goal, batch, ...rest } = flags;
      const { maxCycles, stdin, jobs, results, csv, html, json, slurm, tasks, sbatch, ...kernel } = rest;
      const { exploreCommand } = await import("../explore/command.ts");
      process.exitCode = await exploreCommand(files, jobOptions(kernel), { ...flags, programArguments });
    });
}
