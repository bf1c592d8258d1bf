import { verify } from "../../compiler/analysis/verify.ts";
import type { Nest } from "../../compiler/image/schema.ts";
import type { AfterPass } from "../../compiler/passes/pipeline.ts";
import { differencesFromGcc, GccFailure, type Subject } from "../native/gcc.ts";
import { execute } from "../run/execute.ts";
import { prepare } from "../run/inputs.ts";
import { buildJob } from "../run/job.ts";
import { checkLoops, verdictOf } from "./dependences/check.ts";
import { randomAffineKernel } from "./dependences/generator.ts";
import { type TrialOptions, trialFor } from "./trial.ts";

export interface CheckOptions extends TrialOptions {
  gcc: boolean;
  /** Has gcc look for undefined behaviour, which tests the generator itself. */
  sanitize?: boolean;
  afterPass?: AfterPass;
}

export interface Outcome {
  seed: number;
  /** The mappings that its loops got; none if it did not get to the end of a run. */
  mappings: Nest["mapping"][];
  /** In the `dependences` family, what became of each nest and each sequence of nests. */
  verdicts?: string[];
  failure?: string;
}

/** A left shift into the sign bit is defined by gcc. */
const SANITIZE = [
  "-fsanitize=address,undefined,float-cast-overflow",
  "-fno-sanitize=shift-base",
  "-fno-sanitize-recover",
];

function onFabric(seed: number, options: CheckOptions): { outcome: Outcome; subject?: Subject } {
  const { file, options: job } = trialFor(seed, options);
  try {
    const { image, inputs } = buildJob([file], { ...job, afterPass: options.afterPass ?? ((_, fn) => verify(fn)) });
    const start = prepare(image, inputs);
    const run = execute(image, start, { ...job, checkLaunches: true });
    const arrays = new Set(image.nests.map(({ mapping }) => mapping).filter((mapping) => mapping !== "generic"));
    const outcome: Outcome = { seed, mappings: arrays.size > 0 ? [...arrays] : ["generic"], failure: run.mismatch };
    return { outcome, subject: run.mismatch ? undefined : { file, run, start } };
  } catch (error) {
    return { outcome: { seed, mappings: [], failure: error instanceof Error ? error.message : String(error) } };
  }
}

function byWalker(seed: number): { outcome: Outcome; subject?: Subject } {
  const kernel = randomAffineKernel(seed);
  try {
    const verdicts = checkLoops(kernel).map((finding) => verdictOf(finding, kernel.isOrdinary));
    return { outcome: { seed, mappings: [], verdicts } };
  } catch (error) {
    return { outcome: { seed, mappings: [], failure: error instanceof Error ? error.message : String(error) } };
  }
}

/** A build that fails is halved until the program at fault is alone. */
function withGcc(subjects: Subject[], flags: string[]): (string | undefined)[] {
  try {
    return differencesFromGcc(subjects, flags);
  } catch (error) {
    if (!(error instanceof GccFailure)) throw error;
    if (subjects.length === 1) return [error.message];
    const half = subjects.length >> 1;
    return [subjects.slice(0, half), subjects.slice(half)].flatMap((part) => withGcc(part, flags));
  }
}

/** Runs each seed's trial on the fabric and in the interpreter, and then all of them in one build by gcc. */
export function checkSeeds(seeds: number[], options: CheckOptions, onBegin?: (seed: number) => void): Outcome[] {
  const results = seeds.map((seed) => {
    onBegin?.(seed);
    return options.family === "dependences" ? byWalker(seed) : onFabric(seed, options);
  });
  const agreed = results.flatMap(({ outcome, subject }) => (subject ? { outcome, subject } : []));
  // Fixed programs are compared with gcc by tests of their own.
  if (options.gcc && options.family !== "architectures" && agreed.length > 0) {
    const subjects = agreed.map(({ subject }) => subject);
    const differences = withGcc(subjects, ["-O0", "-pipe", ...(options.sanitize ? SANITIZE : [])]);
    for (const [index, { outcome }] of agreed.entries()) outcome.failure = differences[index];
  }
  return results.map(({ outcome }) => outcome);
}
