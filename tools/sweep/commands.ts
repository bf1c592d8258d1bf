import { availableParallelism } from "node:os";
import { text } from "node:stream/consumers";
import { InputError, plural } from "../../compiler/diagnostic.ts";
import { type Json, REPORT_SCHEMA, toJson } from "../report/json.ts";
import type { JobOptions } from "../run/job.ts";
import { runOnSlurm } from "./cluster.ts";
import { parseAxes, pointsOf, type Request, type Shard, shareOf } from "./grid.ts";
import { filesOf } from "./identity.ts";
import { type OutputFlags, reporter } from "./outputs.ts";
import { checkRequest } from "./precheck.ts";
import { tell } from "./progress.ts";
import { sweepJson } from "./report.ts";
import { Results } from "./results.ts";
import { type Assignment, checkSbatchOptions } from "./slurm.ts";
import { Sweep } from "./sweep.ts";

export interface SweepFlags extends OutputFlags {
  vary: [string, string][];
  maxCycles: number;
  programArguments: string[];
  stdin?: string;
  jobs?: number;
  shard?: Shard;
  slurm?: boolean;
  tasks?: number;
  sbatch?: string[];
  detach?: boolean;
}

export const DEFAULT_TASKS = 32;

export function checkSlurmFlags({
  slurm,
  results,
  shard,
  tasks,
  sbatch,
  detach,
  csv,
  html,
}: Omit<SweepFlags, "vary">): void {
  const [stray] = Object.entries({ tasks, sbatch, detach }).find(([, value]) => value !== undefined) ?? [];
  if (stray && !slurm) throw new InputError(`--${stray} goes with --slurm`);
  if (slurm && results === undefined)
    throw new InputError("--slurm needs --results, with a folder that all nodes can reach");
  if (slurm && shard) throw new InputError("--slurm makes its own shards; give their number with --tasks");
  if (detach && (csv ?? html))
    throw new InputError("--detach leaves before there are results; give --csv and --html to 'fabric merge'");
  checkSbatchOptions(sbatch ?? []);
}

export async function sweepCommand(files: string[], options: JobOptions, flags: SweepFlags): Promise<number> {
  const {
    maxCycles,
    programArguments,
    stdin,
    results,
    shard,
    jobs,
    tasks = DEFAULT_TASKS,
    sbatch = [],
    detach = false,
  } = flags;
  checkSlurmFlags(flags);
  const request: Request = { files, options, axes: parseAxes(flags.vary), maxCycles, programArguments, stdin };
  checkRequest(request);
  const report = reporter(request.axes, flags, filesOf(request));
  const sweep = new Sweep(request, results, pointsOf(request.axes, shard)).announce();
  if (shard && results === undefined) tell("warning", "without --results, this shard cannot be merged with the others");
  if (!flags.slurm) await sweep.runHere(jobs ?? availableParallelism());
  else {
    const job = await runOnSlurm(sweep, { tasks, sbatch, detach, jobs });
    if (job && detach) {
      process.stdout.write(`${flags.json ? toJson({ schema: REPORT_SCHEMA, job: Number(job) }) : job}\n`);
      return 0;
    }
  }
  const all = new Results(sweep.manifest, sweep.points.values(), sweep.wanted.length);
  const advice = results === undefined ? "with --results, a rerun would resume" : "the same command resumes";
  if (all.missing > 0) tell("note", `${all.points.length} of ${plural(sweep.wanted.length, "point")} ended; ${advice}`);
  if (sweep.stopStatus === undefined) return report(all);
  // What has ended is still shown, but replaces no file.
  reporter(request.axes, { json: flags.json, plot: flags.plot }, [])(all);
  return sweep.stopStatus;
}

/** For the library: the report of a whole sweep, with nothing printed and no signal handled. */
export async function quietSweep(
  given: Omit<Request, "axes">,
  vary: SweepFlags["vary"],
  results: string | undefined,
  jobs: number,
): Promise<Json> {
  const request = { ...given, axes: parseAxes(vary) };
  checkRequest(request);
  const sweep = new Sweep(request, results, pointsOf(request.axes));
  await sweep.measure(jobs, new AbortController().signal).finally(() => sweep.close());
  return sweepJson(new Results(sweep.manifest, sweep.points.values(), sweep.wanted.length));
}

/** One task of a job array. It has done its work if its points are saved, whether they failed or not. */
export async function taskCommand(index: number): Promise<number> {
  const { request, results, directory, shards, jobs, points } = JSON.parse(await text(process.stdin)) as Assignment;
  process.chdir(directory);
  const sweep = new Sweep(
    request,
    results,
    shareOf(points ?? pointsOf(request.axes), { number: index + 1, count: shards }),
  ).announce();
  await sweep.runHere(jobs ?? (Number(process.env.SLURM_CPUS_PER_TASK) || 1));
  tell("note", new Results(sweep.manifest, sweep.points.values(), sweep.wanted.length).summary);
  return sweep.stopStatus ?? Number(sweep.pending.length > 0);
}
