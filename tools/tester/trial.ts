import type { SourceFile } from "../../compiler/diagnostic.ts";
import type { JobOptions } from "../run/job.ts";
import { Dice } from "./dice.ts";
import { randomLoops } from "./loops.ts";
import { randomMachine } from "./machines.ts";
import { randomNests } from "./nests.ts";
import { randomProgram } from "./programs.ts";

export const FAMILIES = ["general", "regular", "nests", "lookups", "rotations", "loops"] as const;
export type Family = (typeof FAMILIES)[number];

export interface TrialOptions {
  family?: Family;
}

/** A program, and the machine and options that it runs with. The seed decides them all. */
export interface Trial {
  file: SourceFile;
  options: JobOptions & { maxCycles: number };
}

const MAPPINGS: Record<Family, JobOptions["mapping"][]> = {
  general: ["auto", "systolic", "pipelined", "generic"],
  regular: ["auto", "systolic", "pipelined", "pipelined", "generic"],
  nests: ["auto", "systolic", "systolic", "pipelined", "pipelined", "generic"],
  lookups: ["auto", "pipelined"],
  rotations: ["auto", "systolic", "systolic", "pipelined", "generic"],
  loops: ["auto", "pipelined", "pipelined", "pipelined"],
};

/** Far above what any of the programs needs on the slowest machine. */
const MAX_CYCLES = 20_000_000;

export function trialFor(seed: number, { family: wanted }: TrialOptions = {}): Trial {
  const dice = new Dice(seed, "trial");
  const drawn = dice.pick<Family>([...FAMILIES, "general", "general", "general", "regular", "loops", "loops"]);
  const family = wanted ?? drawn;
  const text =
    family === "general" || family === "regular"
      ? randomProgram(seed, { regular: family === "regular" })
      : family === "loops"
        ? randomLoops(seed)
        : randomNests(seed, family === "nests" ? undefined : family);
  const machine = randomMachine(seed);
  return {
    file: { name: `${family}-${seed}.c`, text },
    options: {
      entry: `kernel_${seed}`,
      seed,
      mapping: dice.pick(MAPPINGS[family]),
      effort: Number(dice.chance(4)),
      ces: dice.chance(25) ? dice.between(1, machine.rows * machine.cols) : undefined,
      maxCycles: MAX_CYCLES,
      set: Object.entries(machine).map(([key, value]) => [key, String(value)]),
    },
  };
}

/** The command that repeats a trial whose source is saved at `path`. */
export function commandFor({ options }: Trial, path: string): string {
  const { entry, seed, mapping, effort, ces, maxCycles, set = [] } = options;
  const flags = Object.entries({ entry, seed, mapping, effort, ces, "max-cycles": maxCycles });
  return [
    `fabric run '${path.replaceAll("'", "'\\''")}'`,
    ...flags.flatMap(([flag, value]) => (value === undefined ? [] : `--${flag} ${value}`)),
    ...[...set].map(([key, value]) => `--set ${key}=${value}`),
  ].join(" ");
}
