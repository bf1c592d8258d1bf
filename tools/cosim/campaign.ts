import { readdirSync } from "node:fs";
import { Command } from "commander";
import { grouped, type SourceFile } from "../../compiler/diagnostic.ts";
import { packagePath } from "../../compiler/files.ts";
import { DEFAULT_PRESET } from "../../fabric/arch/preset-names.ts";
import { collectPair, type Pair, wholeNumber } from "../cli/options.ts";
import { readSource } from "../kernels.ts";
import { designFor } from "../rtl/command.ts";
import { rtlFiles } from "../rtl/files.ts";
import { DEFAULT_MAX_CYCLES } from "../run/defaults.ts";
import { type JobOptions, openJob } from "../run/job.ts";
import { runJob } from "../run/run-job.ts";
import { trialFor } from "../tester/trial.ts";
import { buildSimulation } from "./build.ts";
import { differenceLines } from "./command.ts";
import { Cosimulation } from "./cosimulation.ts";
import { openSimulation, Unbuilt } from "./network.ts";
import { checkUnits } from "./unit-bench.ts";

/** Co-simulates many programs on one architecture. The exit status is 1 if any differs or fails. */

interface Flags {
  arch?: string;
  set?: Pair[];
  kernels?: boolean;
  from: number;
  random: number;
  units?: number;
}

const command = new Command("npm run cosim --")
  .argument("[kernel...]", "files, or the names of bundled kernels")
  .option("--arch <name-or-file>", "a preset, or a YAML or JSON file")
  .option("--set <key=value>", "change one architecture key", collectPair)
  .option("--kernels", "every bundled kernel")
  .option("--random <n>", "so many of the tester's programs that have RTL", wholeNumber(0), 0)
  .option("--from <seed>", "the first seed", wholeNumber(0), 0)
  .option(
    "--units <n>",
    "hold each functional unit to the host's arithmetic, on so many random operands",
    wholeNumber(1),
  )
  .parse();
const { arch, set, kernels, from, random, units } = command.opts<Flags>();
const totals = { agree: 0, refused: 0, failed: 0, cycles: 0, packets: 0 };

function attempt(file: SourceFile, options: JobOptions): keyof typeof totals {
  const cosimulation = new Cosimulation((design) => openSimulation(buildSimulation(design, rtlFiles(design)), design));
  const say = (text: string): boolean => process.stdout.write(`${file.name}: ${text}\n`);
  try {
    const run = runJob(openJob([file], { ...options, arch, set }), {
      maxCycles: DEFAULT_MAX_CYCLES,
      ...cosimulation.options,
    });
    const { difference, cycles, packets } = cosimulation;
    const failure = difference ? differenceLines(difference).join("\n  ") : (run.mismatch ?? cosimulation.mismatch);
    const mappings = [...new Set(run.image.nests.map(({ mapping }) => mapping))].join(" ") || "no loop";
    say(failure ? `FAILS: ${failure}` : `agrees in ${grouped(cycles)} cycles (${mappings})`);
    totals.cycles += cycles;
    totals.packets += packets;
    return failure ? "failed" : "agree";
  } catch (error) {
    say(`${error instanceof Unbuilt ? "refused" : "FAILS"}: ${error instanceof Error ? error.message : error}`);
    return error instanceof Unbuilt ? "refused" : "failed";
  } finally {
    cosimulation.close();
  }
}

for (const { unit, cases, wrong } of units ? checkUnits(designFor({ arch: arch ?? DEFAULT_PRESET, set }), units) : []) {
  process.stdout.write(
    `${unit}: ${wrong.length > 0 ? `FAILS: ${wrong.join("\n  ")}` : `agrees in ${grouped(cases)} cases`}\n`,
  );
  totals[wrong.length > 0 ? "failed" : "agree"]++;
}
const bundled = kernels ? readdirSync(packagePath("kernels")).map((file) => file.replace(/\.c$/, "")) : [];
for (const name of [...command.args, ...bundled]) totals[attempt(readSource(name), {})]++;
for (let seed = from, left = random; left > 0; seed++) {
  const { file, options } = trialFor(seed);
  const outcome = attempt(file, { ...options, ces: undefined });
  totals[outcome]++;
  if (outcome !== "refused") left--;
}
const { agree, refused, failed, cycles, packets } = totals;
process.stdout.write(
  `${agree} agree, in ${grouped(cycles)} cycles and ${grouped(packets)} packets; ${refused} refused; ${failed} fail\n`,
);
process.exitCode = failed > 0 ? 1 : 0;
