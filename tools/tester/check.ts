import { verify } from "../../compiler/analysis/verify.ts";
import type { Nest } from "../../compiler/image/schema.ts";
import { cloneFunction } from "../../compiler/ir/clone.ts";
import type { IrFunction } from "../../compiler/ir/ir.ts";
import type { AfterPass } from "../../compiler/passes/pipeline.ts";
import { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import { differencesFromGcc, GccFailure, gccHasTypesOf, type Subject } from "../native/gcc.ts";
import { boundsOf } from "../report/bounds.ts";
import { execute } from "../run/execute.ts";
import { prepare } from "../run/inputs.ts";
import { buildJob } from "../run/job.ts";
import { checkLoops, verdictOf } from "./dependences/check.ts";
import { randomAffineKernel } from "./dependences/generator.ts";
import { checkMutant } from "./mutations.ts";
import { type Trial, type TrialOptions, trialFor } from "./trial.ts";
import { Launches, shortfallOf, workOf } from "./work.ts";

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
  /** What became of a mutant; or in the `dependences` family, of each nest and each sequence of nests. */
  verdicts?: string[];
  failure?: string;
}

/** A left shift into the sign bit is defined by gcc. */
const SANITIZE = [
  "-fsanitize=address,undefined,float-cast-overflow",
  "-fno-sanitize=shift-base",
  "-fno-sanitize-recover",
];

/** With the runs that gcc must agree with. */
interface Result {
  outcome: Outcome;
  subjects?: Subject[];
}

/** Also checks that the fabric did all the work. */
export function checkTrial(seed: number, { file, options: job, reruns = [] }: Trial, afterPass?: AfterPass): Result {
  let sizes = "";
  try {
    let optimised: IrFunction | undefined;
    const { image, inputs } = buildJob([file], {
      ...job,
      afterPass: (name, fn) => {
        if (afterPass) afterPass(name, fn);
        else verify(fn);
        optimised = cloneFunction(fn);
      },
    });
    const hasCfus = new InstructionSet(image.architecture, image.program.cfus).cfus.length > 0;
    const subjects = [inputs.args, ...reruns.map((each) => new Map(each))].map((args): Subject => {
      if (args !== inputs.args) sizes = `with its image at ${[...args].map((each) => each.join("=")).join(", ")}: `;
      const start = prepare(image, { ...inputs, args });
      const launches = new Launches();
      const run = execute(image, start, { ...job, checkLaunches: true, onLaunch: launches.onLaunch });
      // Counting would make the library calls again.
      const work = optimised && !run.host && !run.mismatch && workOf(optimised, start);
      const failure = work ? shortfallOf(work, launches.counts, hasCfus) : run.mismatch;
      if (failure) throw new Error(failure);
      const beaten = image.nests.map((nest) => boundsOf(run, nest)).find((bounds) => bounds && bounds.ratio < 1);
      if (beaten)
        throw new Error(
          `a nest takes ${beaten.cycles} cycles, below its bound of ${beaten[beaten.limit]} from ${beaten.limit}`,
        );
      return { file, run, start };
    });
    const arrays = new Set(image.nests.map(({ mapping }) => mapping).filter((mapping) => mapping !== "generic"));
    return { outcome: { seed, mappings: arrays.size > 0 ? [...arrays] : ["generic"] }, subjects };
  } catch (error) {
    return {
      outcome: { seed, mappings: [], failure: sizes + (error instanceof Error ? error.message : String(error)) },
    };
  }
}

function byWalker(seed: number): Result {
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
  const results = seeds.map((seed): Result => {
    onBegin?.(seed);
    if (options.family === "mutations") return { outcome: { seed, mappings: [], ...checkMutant(seed) } };
    return options.family === "dependences"
      ? byWalker(seed)
      : checkTrial(seed, trialFor(seed, options), options.afterPass);
  });
  const agreed = results
    .flatMap(({ outcome, subjects = [] }) => subjects.map((subject) => ({ outcome, subject })))
    .filter(({ subject }) => gccHasTypesOf(subject.file.text));
  // Fixed programs are compared with gcc by tests of their own.
  if (options.gcc && options.family !== "architectures" && options.family !== "fabrics" && agreed.length > 0) {
    const subjects = agreed.map(({ subject }) => subject);
    const differences = withGcc(subjects, ["-O0", "-pipe", ...(options.sanitize ? SANITIZE : [])]);
    for (const [index, { outcome }] of agreed.entries()) outcome.failure ??= differences[index];
  }
  return results.map(({ outcome }) => outcome);
}
