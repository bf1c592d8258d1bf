import { resolve } from "node:path";
import { plural } from "../../compiler/diagnostic.ts";
import { shareOf } from "./grid.ts";
import { tell } from "./progress.ts";
import { hasEnded, JobArrays, type Task } from "./slurm.ts";
import type { Sweep } from "./sweep.ts";

interface SlurmOptions {
  tasks: number;
  sbatch: string[];
  /** Submit, and do not wait. */
  detach: boolean;
  /** Workers in each task; by default, the CPUs that Slurm gives it. */
  jobs: number | undefined;
}

/** Such as `2 running, 30 pending`. */
function statesOf(tasks: readonly Task[]): string {
  const states = tasks.map(({ state }) => state.toLowerCase());
  const counts = [...new Set(states)].map((state) => `${states.filter((each) => each === state).length} ${state}`);
  return counts.length > 0 ? `tasks ${counts.join(", ")}` : "";
}

/** A task for each shard that has a pending point. Returns the job's number. */
function submit(
  sweep: Sweep,
  arrays: JobArrays,
  results: string,
  { tasks, sbatch, jobs }: SlurmOptions,
  points?: readonly number[],
): string {
  const { request } = sweep;
  const wanted = points ?? sweep.wanted;
  const { limit } = arrays;
  const shards = Math.min(tasks, wanted.length, limit);
  if (shards < Math.min(tasks, wanted.length)) tell("note", `this cluster allows ${plural(limit, "task")} in an array`);
  const pending = new Set(sweep.pending);
  const indices = [...Array(shards).keys()].filter((at) =>
    shareOf(wanted, { number: at + 1, count: shards }).some((index) => pending.has(index)),
  );
  const job = arrays.submit({ request, results, directory: process.cwd(), shards, jobs, points }, indices, sbatch);
  tell("note", `submitted job ${job}, an array of ${plural(indices.length, "task")}; the logs go to '${arrays.logs}'`);
  return job;
}

/** Submits the pending points, unless an earlier run's array is still at them. A search names its batch of `points`. Returns the job's number. */
export async function runOnSlurm(
  sweep: Sweep,
  options: SlurmOptions,
  points?: readonly number[],
): Promise<string | undefined> {
  const { folder } = sweep;
  if (!folder || sweep.pending.length === 0) return undefined;
  const arrays = new JobArrays(folder);
  const earlier = arrays.tasks().find((task) => !hasEnded(task))?.job;
  if (earlier) tell("note", `job ${earlier} is already at work on '${folder.path}'`);
  const job = earlier ?? submit(sweep, arrays, resolve(folder.path), options, points);
  if (options.detach) return job;

  const wanted = new Set(sweep.wanted);
  const ended = await sweep.watched((signal, progress) =>
    arrays.follow(job, signal, (tasks) => {
      progress.done = folder.indices().filter((index) => wanted.has(index)).length;
      progress.remark = statesOf(tasks.filter((task) => !hasEnded(task)));
    }),
  );
  const cancels = sweep.stoppedBy === "SIGINT" && !earlier;
  if (cancels) arrays.cancel(job);
  if (sweep.stoppedBy) tell("note", `job ${job} ${cancels ? "is cancelled" : `goes on; 'scancel ${job}' ends it`}`);
  const unwell = ended.filter((task) => hasEnded(task) && task.state !== "COMPLETED");
  for (const state of new Set(unwell.map((task) => task.state))) {
    const indices = unwell.filter((task) => task.state === state).map(({ index }) => index);
    tell("warning", `job ${job}_[${indices}] ended as ${state}; see '${arrays.logs}'`);
  }
  sweep.load();
  return job;
}
