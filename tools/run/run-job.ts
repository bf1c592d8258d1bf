import { nestsAsRun } from "../report/bounds.ts";
import { execute, type Run, type RunOptions } from "./execute.ts";
import { prepare } from "./inputs.ts";
import type { Job, JobOptions } from "./job.ts";
import { executeOffloaded, type OffloadJob } from "./offload.ts";

/** Runs either kind of job, and gathers the warnings of its compilation and of its run. Throws a RunFailure. */
export function runJob(job: Job | OffloadJob, options: RunOptions): Run {
  const run =
    "image" in job ? execute(job.image, prepare(job.image, job.inputs), options) : executeOffloaded(job, options);
  if (run.image.nests.some(({ fallback }) => fallback)) run.image = { ...run.image, nests: nestsAsRun(run) };
  run.warnings.unshift(...("image" in job ? job : job.kernel).warnings);
  for (const path of run.host?.files.refused ?? []) {
    run.warnings.push({
      message: `the program may not write '${path}': it is outside this folder, and not among its arguments`,
    });
  }
  return run;
}

/** A mapping that was asked for and not had, and what was passed over in data files. */
export function notesOf(job: Job | OffloadJob, { image }: Run, { mapping = "auto" }: JobOptions): string[] {
  const refused = mapping === "auto" ? undefined : image.nests.find((nest) => nest.mapping !== mapping);
  const skipped = [...("image" in job ? job.inputs.data.values() : [])].flatMap((table) =>
    typeof table === "object" ? table.notes.map((note) => `${table.file}: ${note}`) : [],
  );
  return [...(refused ? [`not ${mapping}: ${refused.reason}`] : []), ...skipped];
}
