/** The package's entry point. docs/api.md describes it. */

import { InputError, type SourceFile } from "../../compiler/diagnostic.ts";
import { saveImage } from "../../compiler/image-file.ts";
import { DEFAULT_PRESET } from "../../fabric/arch/preset-names.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import { loadArchitecture as load, overridden } from "../architecture.ts";
import { writeAll } from "../data/files.ts";
import { tableOf } from "../data/values.ts";
import { diagnosticJson, runJson } from "../report/json.ts";
import { tryRemedies } from "../run/advice.ts";
import { RunFailure } from "../run/checked.ts";
import { type Job, type JobOptions, openJob, readData, withImage } from "../run/job.ts";
import type { OffloadJob } from "../run/offload.ts";
import { notesOf, runJob } from "../run/run-job.ts";
import { guarded } from "./error.ts";
import { COMPILE_RULES, check, filesOf, jobOptionsOf, pairsOf, RUN_RULES, runOptionsOf } from "./options.ts";
import type { CompileOptions, Kernel, Report, RunOptions, Settings, Source } from "./types.ts";

export { compare, estimate, suggest, sweep, systolic } from "./studies.ts";
export type * from "./study-types.ts";
export * from "./types.ts";
export type { Architecture };

/** A preset or a YAML or JSON file, with changes. */
export function loadArchitecture(name: string = DEFAULT_PRESET, set: Settings = {}): Architecture {
  return guarded(() => overridden(load(name), new Map(pairsOf(set))));
}

const compiled = new WeakMap<Kernel, { job: Job | OffloadJob; files: SourceFile[]; given: JobOptions }>();

/** Compiles sources, or opens a saved image. */
export function compile(source: Source | readonly Source[], options: CompileOptions = {}): Kernel {
  return guarded(() => {
    check(options, COMPILE_RULES);
    const [files, given] = [filesOf(source), jobOptionsOf(options)];
    const job = openJob(files, given);
    // A largest value is only the default of a run, so that the shapes of its data can override it.
    if ("image" in job)
      job.inputs.args = new Map([...job.inputs.args].filter(([name]) => !options.dynamic?.includes(name)));
    if (typeof options.arch === "object") ("image" in job ? job.image : job.options).architectureName = "custom";
    const kernel: Kernel = {
      name: "image" in job ? job.image.kernel : job.kernel.signature.name,
      warnings: ("image" in job ? job : job.kernel).warnings.map(diagnosticJson),
      save: () => guarded(() => saveImage(withImage(job).image)),
    };
    compiled.set(kernel, { job, files, given });
    return kernel;
  });
}

function withInputs(job: Job | OffloadJob, { arg, in: given = {}, seed }: RunOptions): Job | OffloadJob {
  if (!("image" in job)) {
    if (Object.keys({ ...arg, ...given }).length === 0) return job;
    throw new InputError("'arg' and 'in' are for kernels, and this is a whole program; its own arguments are 'argv'");
  }
  const data = new Map(
    Object.entries(given).map(([name, from]) => [
      name,
      typeof from === "string" ? readData(name, from) : tableOf(`in.${name}`, from),
    ]),
  );
  const args = new Map([...job.inputs.args, ...pairsOf(arg)]);
  return { ...job, inputs: { args, data, seed: seed ?? job.inputs.seed } };
}

/** Emulates a kernel, and checks its result against the interpreter's. */
export function run(kernel: Kernel, options: RunOptions = {}): Report {
  return guarded(() => {
    check(options, RUN_RULES);
    const found = compiled.get(kernel);
    if (!found) throw new InputError("run takes what compile returned");
    const job = withInputs(found.job, options);
    const { maxCycles, environment } = runOptionsOf(kernel.name, options);
    const done = runJob(job, { maxCycles, environment });
    if (done.mismatch) throw new RunFailure(`wrong result: ${done.mismatch}`);
    const open: typeof openJob = (files, given) => withInputs(openJob(files, given), options);
    if (options.advice)
      done.advice = tryRemedies(done, found.files, found.given, { trials: options.advice, environment, open });
    writeAll(done.host?.files.contents() ?? []);
    // A copy, since the architecture in it is the kernel's own.
    return structuredClone(runJson(done, notesOf(job, done, found.given))) as object as Report;
  });
}
