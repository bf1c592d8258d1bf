import { dataOf } from "../../../compiler/image/data.ts";
import { interpret } from "../../../compiler/ir/interpret.ts";
import type { TrialOptions } from "../../run/checked.ts";
import { DEFAULT_MAX_CYCLES } from "../../run/defaults.ts";
import { prepare } from "../../run/inputs.ts";
import type { Job } from "../../run/job.ts";
import { runJob } from "../../run/run-job.ts";

/** Runs a kernel on processors and in the interpreter. The fabric, which takes the most time, runs only to serve library calls. */
export function runAlone(job: Job, onTrial: NonNullable<TrialOptions["onTrial"]>): void {
  const { image: compiled, inputs } = job;
  if (compiled.layout.heap) {
    runJob(job, { maxCycles: DEFAULT_MAX_CYCLES, onTrial });
    return;
  }
  const start = prepare(compiled, inputs);
  const image = start.layout === compiled.layout ? compiled : { ...compiled, layout: start.layout };
  const [{ words }, reference] = [start, start.memory()];
  const check = onTrial({
    image,
    words,
    memory: start.memory(),
    reference,
    host: undefined,
    ranges: () => dataOf(image),
  });
  check([], interpret(image.reference.functions[0], reference, words, { maxJumps: 1e10 }).result);
}
