import type { SourceFile } from "../../../compiler/diagnostic.ts";
import { buildJob, type JobOptions } from "../../run/job.ts";
import { randomAffineKernel } from "../../tester/dependences/generator.ts";
import { Dice } from "../../tester/dice.ts";
import { trialFor } from "../../tester/trial.ts";
import { Processors } from "../processors.ts";
import { runAlone } from "./alone.ts";

/** The tester's random programs, on random processors. */

const CHOICES: Record<string, number[]> = {
  "core.registers": [8, 12],
  "core.loadCycles": [1, 5],
  "core.cacheBytes": [256, 1024],
  "stages.integer": [2],
  "stages.integerMultiply": [7],
  "stages.floatAdd": [5, 11],
  "stages.multiplyAdd": [4, 20],
  "memory.bytes": [512],
  "superscalar.registers": [8, 12],
  "superscalar.vectorBits": [0, 64, 256, 512],
  "superscalar.width": [1, 8],
  "superscalar.window": [1, 16],
  "superscalar.memoryUnits": [1, 3],
  "superscalar.storeQueue": [1],
  "superscalar.l1Bytes": [512],
  "superscalar.l2Bytes": [1024],
};

export interface Outcome {
  failure: string | undefined;
  transformations: string[];
}

/** The loop analysis' own kernels, which are in bounds only at the sizes that come with them. */
function affineTrial(seed: number): { file: SourceFile; options: JobOptions } {
  const { text, dynamic } = randomAffineKernel(seed);
  const arg = [...dynamic].map(([name, value]) => [name, String(value)] as const);
  return { file: { name: `affine-${seed}.c`, text }, options: { arg, dynamic: [...dynamic.keys()] } };
}

/** For an odd seed the estimates are falsified, so that any legal plan may be run, and not only those that gain. */
export function checkOnProcessors(seed: number): Outcome {
  const dice = new Dice(seed, "processors");
  const { file, options } = seed % 8 === 7 ? affineTrial(seed) : trialFor(seed);
  const { entry, arg, dynamic } = options;
  const set = Object.entries(CHOICES).flatMap(([key, values]): [string, string][] =>
    dice.chance(20) ? [[key, String(dice.pick(values))]] : [],
  );
  const job: JobOptions = { entry, arg, dynamic, seed, set, mapping: "generic", effort: 0 };
  let draws = 0;
  // Later candidates look ever better, by fits and starts.
  const distort = (): number => 1e12 * 0.9 ** (draws++ + dice.below(6));
  const processors = new Processors(["inorder-tuned", "superscalar"], seed % 2 === 1 ? distort : undefined);
  try {
    runAlone(buildJob([file], job), processors.onTrial);
  } catch (error) {
    return { failure: error instanceof Error ? error.stack : String(error), transformations: [] };
  }
  const programs = [...processors.followers.values()].flatMap((each) => [...each.programs.values()]);
  return {
    failure: processors.mismatch,
    transformations: [...new Set(programs.flatMap((each) => [...each.transformations]))],
  };
}
