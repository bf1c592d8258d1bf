import type { SourceFile } from "../../compiler/diagnostic.ts";
import type { Environment } from "../host/files.ts";
import { NativeFailure } from "../native/workshop.ts";
import { QUIET, type Run, type RunOptions } from "../run/execute.ts";
import { type JobOptions, openJob } from "../run/job.ts";
import { notesOf, runJob } from "../run/run-job.ts";
import { type Comparison, comparisonOf } from "./comparison.ts";
import { timeOnHost } from "./host.ts";
import { Processors } from "./processors.ts";

export interface Compared {
  run: Run;
  comparison: Comparison;
  processors: Processors;
  mismatch: string | undefined;
  notes: string[];
}

/** Runs the sources on the fabric and on the named baselines. Throws an InputError or a RunFailure. */
export async function compare(
  files: readonly SourceFile[],
  jobOptions: JobOptions,
  baselines: readonly string[],
  { environment: outer = QUIET, ...options }: RunOptions,
): Promise<Compared> {
  const job = openJob(files, jobOptions);
  let input = "";
  const environment: Environment = {
    argv: outer.argv,
    output: (channel, text) => outer.output(channel, text),
    input() {
      input = outer.input();
      return input;
    },
  };
  const processors = new Processors(baselines);
  let callsLibrary = false;
  const onTrial: RunOptions["onTrial"] = (trial) => {
    const repeat = processors.onTrial(trial);
    return (libraryCalls, result) => {
      callsLibrary ||= libraryCalls.length > 0;
      repeat(libraryCalls, result);
    };
  };
  const run = runJob(job, { ...options, environment, onTrial });
  const comparison = comparisonOf(run, processors.baselines(run));
  if (baselines.includes("host") && !run.mismatch) {
    const sources = { files, defines: jobOptions.defines, includeDirs: jobOptions.includeDirs };
    try {
      comparison.baselines.push(await timeOnHost({ sources, job, run, argv: outer.argv, input, callsLibrary }));
    } catch (error) {
      if (!(error instanceof NativeFailure)) throw error;
      comparison.skipped.push({ name: "host", reason: error.message });
    }
  }
  return {
    run,
    comparison,
    processors,
    mismatch: run.mismatch ?? processors.mismatch,
    notes: notesOf(job, run, jobOptions),
  };
}
