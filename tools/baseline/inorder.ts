import type { Run, RunOptions } from "../run/execute.ts";
import type { Job } from "../run/job.ts";
import type { OffloadJob } from "../run/offload.ts";
import { runJob } from "../run/run-job.ts";
import { compileForCore } from "./core/compile.ts";
import { Core, type CoreCounters } from "./core/pipeline.ts";
import { type Checked, Follower } from "./follower.ts";

export type InOrderRun = Checked<CoreCounters>;

/** The in-order core, with every loop as it is written. */
export class InOrder extends Follower<CoreCounters> {
  constructor() {
    super(
      (image) => ({ code: compileForCore(image), transformations: new Set() }),
      (arch) => new Core(arch),
    );
  }
}

/** Runs a job on the fabric and on the in-order core. Throws a RunFailure. */
export function runWithInOrder(job: Job | OffloadJob, options: RunOptions): { run: Run; inorder: InOrderRun } {
  const core = new InOrder();
  const run = runJob(job, { ...options, onTrial: core.onTrial });
  return { run, inorder: core.result };
}
