import { availableParallelism } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { InputError, nearest, plural } from "../../compiler/diagnostic.ts";
import { writeAll } from "../data/files.ts";
import { checkTargets, type Target } from "../export/paths.ts";
import { REPORT_SCHEMA, toJson } from "../report/json.ts";
import type { JobOptions } from "../run/job.ts";
import { differences, makeFolder, ResultsFolder } from "./folder.ts";
import { type Axis, parseAxes, type Request, type Shard, sizeOf } from "./grid.ts";
import { filesOf } from "./identity.ts";
import { checkRequest } from "./measure.ts";
import { sweepPage } from "./page.ts";
import { isMeasured, type Point } from "./point.ts";
import { sweepCsv, sweepJson, sweepText } from "./report.ts";
import { Results } from "./results.ts";
import { type Assignment, checkSbatchOptions } from "./slurm.ts";
import { Sweep, soundPoints, tell } from "./sweep.ts";

export interface OutputFlags {
  results?: string;
  csv?: string;
  html?: string;
  plot?: string;
  json?: boolean;
}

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

const DEFAULT_TASKS = 32;
const WRITERS = { csv: sweepCsv, html: sweepPage };

/** Checks the outputs before any work is done, and returns what writes them and gives the exit status. */
function reporter(axes: readonly Axis[], flags: OutputFlags, inputs: readonly string[]): (results: Results) => number {
  const longest = axes.reduce((most, axis) => (axis.values.length > most.values.length ? axis : most));
  const along = flags.plot === undefined ? longest : axes.find(({ key }) => key === flags.plot);
  if (!along)
    throw new InputError(
      `--plot: '${flags.plot}' is not varied; the nearest is '${nearest(
        flags.plot ?? "",
        axes.map(({ key }) => key),
      )}'`,
    );
  const files = (["csv", "html"] as const).flatMap((kind) =>
    flags[kind] === undefined ? [] : { kind, path: flags[kind] },
  );
  const manifest: Target[] = flags.results ? [["--results", join(flags.results, "sweep.json")]] : [];
  // The outputs may go into the results folder.
  if (flags.results && files.length > 0) makeFolder(flags.results);
  checkTargets(
    files.map(({ kind, path }) => [`--${kind}`, path]),
    inputs,
    manifest,
  );
  return (results) => {
    const { points, measured, missing } = results;
    const refused = points.length > 0 && points.every((point) => !isMeasured(point) && point.cause === "input");
    // A part of the results must not replace the whole of earlier ones unnoticed.
    if (missing > 0 && files.length > 0) tell("warning", `the files written lack ${plural(missing, "point")}`);
    try {
      writeAll(files.map(({ kind, path }) => [path, [WRITERS[kind](results)]]));
    } finally {
      process.stdout.write(flags.json ? `${toJson(sweepJson(results))}\n` : sweepText(results, along));
    }
    return refused && missing === 0 ? 2 : Number(measured.length < points.length + missing);
  };
}

function checkSlurmFlags({ slurm, results, shard, tasks, sbatch, detach, csv, html }: SweepFlags): void {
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
  const sweep = new Sweep(request, results, shard);
  if (shard && results === undefined) tell("warning", "without --results, this shard cannot be merged with the others");
  if (!flags.slurm) await sweep.runHere(jobs ?? availableParallelism());
  else {
    const job = await sweep.runOnSlurm({ tasks, sbatch, detach, jobs });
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

/** One task of a job array. It has done its work if its points are saved, whether they failed or not. */
export async function taskCommand(index: number): Promise<number> {
  const { request, results, directory, shards, jobs } = JSON.parse(await text(process.stdin)) as Assignment;
  process.chdir(directory);
  const sweep = new Sweep(request, results, { number: index + 1, count: shards });
  await sweep.runHere(jobs ?? (Number(process.env.SLURM_CPUS_PER_TASK) || 1));
  tell("note", new Results(sweep.manifest, sweep.points.values(), sweep.wanted.length).summary);
  return sweep.stopStatus ?? Number(sweep.pending.length > 0);
}

export function mergeCommand(paths: string[], flags: OutputFlags): number {
  const folders = paths.map((path) => ResultsFolder.open(path));
  const [{ manifest, path: first }] = folders;
  for (const folder of folders) {
    const other = differences(manifest, folder.manifest);
    if (other) throw new InputError(`'${folder.path}' is not of the same sweep as '${first}': it has ${other}`);
  }
  const report = reporter(
    manifest.axes,
    flags,
    paths.map((path) => join(path, "sweep.json")),
  );
  const target = flags.results === undefined ? undefined : ResultsFolder.claim(flags.results, manifest);
  const points = new Map<number, Point>();
  for (const folder of target ? [target, ...folders] : folders) {
    for (const point of soundPoints(folder)) {
      const known = points.get(point.index);
      if (known && isMeasured(known) && isMeasured(point) && JSON.stringify(known) !== JSON.stringify(point))
        throw new InputError(`'${folder.path}' has other figures for point ${point.index} than an earlier folder`);
      if (!known || (!isMeasured(known) && (known.cause === "worker" || isMeasured(point))))
        points.set(point.index, point);
    }
  }
  for (const point of target ? points.values() : []) target?.save(point);
  const results = new Results(manifest, points.values(), sizeOf(manifest.axes));
  if (results.missing > 0)
    tell("warning", `no folder has ${results.missing} of the ${plural(sizeOf(manifest.axes), "point")}`);
  return report(results);
}
