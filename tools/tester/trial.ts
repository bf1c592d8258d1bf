import type { SourceFile } from "../../compiler/diagnostic.ts";
import type { JobOptions } from "../run/job.ts";
import { randomAffineKernel } from "./dependences/generator.ts";
import { Dice } from "./dice.ts";
import { randomFabric } from "./fabrics.ts";
import { randomIrregular } from "./irregular.ts";
import { randomLoops } from "./loops.ts";
import { randomArchitecture, randomLaneParts, randomMachine } from "./machines.ts";
import { randomNests } from "./nests.ts";
import { randomTypedKernel } from "./number-types.ts";
import { randomProgram } from "./programs.ts";
import { randomSized, type Sized } from "./sizes.ts";
import { randomSubject } from "./subjects.ts";

const GENERATED = [
  "general",
  "regular",
  "nests",
  "lookups",
  "rotations",
  "loops",
  "sizes",
  "types",
  "irregular",
] as const;
/**
 * The last four run only when they are asked for. `architectures` runs fixed programs on a wider range of machines,
 * `fabrics` runs any program on random links, tiles and DRAMs, `dependences` holds the loop analysis to a walk of the loops,
 * and `mutations` gives the readers damaged input.
 */
export const FAMILIES = [...GENERATED, "architectures", "fabrics", "dependences", "mutations"] as const;
export type Family = (typeof FAMILIES)[number];
type Generated = (typeof GENERATED)[number];

export interface TrialOptions {
  family?: Family;
}

/** A program, and the machine and options that it runs with. The seed decides them all. */
export interface Trial {
  file: SourceFile;
  options: JobOptions & { maxCycles: number };
  /** Further values of its dynamic sizes, at which the same image runs. */
  reruns?: [string, string][][];
}

const MAPPINGS: Record<Exclude<Family, "fabrics" | "dependences" | "mutations">, JobOptions["mapping"][]> = {
  general: ["auto", "systolic", "pipelined", "generic"],
  regular: ["auto", "systolic", "pipelined", "pipelined", "generic"],
  nests: ["auto", "systolic", "systolic", "pipelined", "pipelined", "generic"],
  lookups: ["auto", "pipelined"],
  rotations: ["auto", "systolic", "systolic", "pipelined", "generic"],
  loops: ["auto", "pipelined", "pipelined", "pipelined"],
  sizes: ["auto", "auto", "systolic", "pipelined"],
  types: ["auto", "auto", "systolic", "pipelined", "generic"],
  irregular: ["auto", "pipelined"],
  architectures: ["auto", "auto", "auto", "systolic", "pipelined", "generic"],
};

/** Far above what any of the programs needs on the slowest machine. */
const MAX_CYCLES = 20_000_000;

function settingsOf(machine: Record<string, unknown>): [string, string][] {
  return Object.entries(machine).map(([key, value]) => [key, String(value)]);
}

function architectureTrial(seed: number, dice: Dice): Trial {
  const { file, ...sizes } = randomSubject(dice);
  return {
    file: { ...file, name: file.name.replace(/\.c$/, `-${seed}.c`) },
    options: {
      ...sizes,
      seed,
      mapping: dice.pick(MAPPINGS.architectures),
      effort: Number(dice.chance(30)),
      maxCycles: MAX_CYCLES,
      set: settingsOf(randomArchitecture(seed)),
    },
  };
}

function programOf(seed: number, family: Generated): Partial<Sized> & { text: string } {
  if (family === "sizes") return randomSized(seed);
  if (family === "types") return { text: randomTypedKernel(seed) };
  if (family === "irregular") return { text: randomIrregular(seed) };
  if (family === "loops") return { text: randomLoops(seed) };
  if (family === "general" || family === "regular")
    return { text: randomProgram(seed, { regular: family === "regular" }) };
  return { text: randomNests(seed, family === "nests" ? undefined : family) };
}

export function trialFor(seed: number, { family: wanted }: TrialOptions = {}): Trial {
  const dice = new Dice(seed, "trial");
  if (wanted === "architectures") return architectureTrial(seed, dice);
  if (wanted === "fabrics") {
    const { options, ...trial } = trialFor(seed, seed % 3 === 0 ? { family: "architectures" } : {});
    return {
      ...trial,
      options: { ...options, ces: undefined, set: [...(options.set ?? []), ...settingsOf(randomFabric(seed))] },
    };
  }
  if (wanted === "mutations") throw new Error("a mutant is no trial");
  if (wanted === "dependences") {
    const file = { name: `${wanted}-${seed}.c`, text: randomAffineKernel(seed).text };
    return { file, options: { seed, maxCycles: MAX_CYCLES } };
  }
  const drawn = dice.pick<Generated>([...GENERATED, "irregular", "general", "general", "regular", "loops", "sizes"]);
  const family = wanted ?? drawn;
  const { text, arg, dynamic, reruns } = programOf(seed, family);
  const machine = { ...randomMachine(seed), ...(family === "irregular" && randomLaneParts(seed)) };
  return {
    file: { name: `${family}-${seed}.c`, text },
    reruns,
    options: {
      entry: `kernel_${seed}`,
      arg,
      dynamic,
      seed,
      mapping: dice.pick(MAPPINGS[family]),
      effort: Number(dice.chance(4)),
      ces: dice.chance(25) ? dice.between(1, machine.rows * machine.cols) : undefined,
      maxCycles: MAX_CYCLES,
      // Only where floating sums are exact in any order can gcc still agree.
      fastMath: family === "sizes" && !/float|double alpha/.test(text) && dice.chance(50),
      set: settingsOf(machine),
    },
  };
}

/** The command that repeats a trial whose source is saved at `path`. */
export function commandFor({ options }: Trial, path: string): string {
  const { entry, seed, mapping, effort, ces, maxCycles, set = [], arg = [], defines = [], dynamic = [] } = options;
  const flags = Object.entries({ entry, seed, mapping, effort, ces, "max-cycles": maxCycles });
  return [
    `fabric run '${path.replaceAll("'", "'\\''")}'`,
    ...flags.flatMap(([flag, value]) => (value === undefined ? [] : `--${flag} ${value}`)),
    ...(options.fastMath ? ["--fast-math"] : []),
    ...dynamic.map((name) => `--dynamic ${name}`),
    ...defines.map((define) => `-D ${define}`),
    ...[...arg].map(([name, value]) => `--arg ${name}=${value}`),
    ...[...set].map(([key, value]) => `--set ${key}=${/^[\w.]+$/.test(value) ? value : `'${value}'`}`),
  ].join(" ");
}
