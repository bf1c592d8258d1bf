import { MAX_OPERANDS } from "../../fabric/isa/program.ts";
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

/** Why each of the architecture's own units that never ran did not. */
function idleUnits({ image, counters }: Run): string[] {
  return image.program.cfus.flatMap(({ unit, inputs, results }) => {
    if (counters.units[unit] > 0) return [];
    const isWide = inputs.length > MAX_OPERANDS || results.length > 1;
    let why = `no code that ran has its graph${isWide ? " within one body of a resident loop" : ""}`;
    if (counters.units[unit] === undefined) why = "no tile has it";
    else if (inputs.length > MAX_OPERANDS && !image.architecture.extensions.scratchpad)
      why = "more than three inputs need the scratchpad";
    else if (isWide && image.nests.every(({ mapping }) => mapping === "generic"))
      why = "a unit of several results, or of more than three inputs, runs only in a resident loop, and there is none";
    return `the unit '${unit}' was never used: ${why}`;
  });
}

/** A mapping that was asked for and not had, units that were never used, and what was passed over in data files. */
export function notesOf(job: Job | OffloadJob, run: Run, { mapping = "auto" }: JobOptions): string[] {
  const refused = mapping === "auto" ? undefined : run.image.nests.find((nest) => nest.mapping !== mapping);
  const skipped = [...("image" in job ? job.inputs.data.values() : [])].flatMap((table) =>
    typeof table === "object" ? table.notes.map((note) => `${table.file}: ${note}`) : [],
  );
  return [...(refused ? [`not ${mapping}: ${refused.reason}`] : []), ...idleUnits(run), ...skipped];
}
