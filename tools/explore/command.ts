import { availableParallelism } from "node:os";
import { join } from "node:path";
import { compileUnits } from "../../compiler/cfu/custom.ts";
import { InputError, plural } from "../../compiler/diagnostic.ts";
import { looksLikeImage } from "../../compiler/image-file.ts";
import { areaOf } from "../../fabric/arch/area.ts";
import { DEFAULT_PRESET } from "../../fabric/arch/preset-names.ts";
import { loadArchitecture, overridden } from "../architecture.ts";
import { writeAll } from "../data/files.ts";
import { checkTargets } from "../export/paths.ts";
import { readSource } from "../kernels.ts";
import { areaText } from "../report/energy.ts";
import { toJson } from "../report/json.ts";
import { DEFAULT_SEED } from "../run/defaults.ts";
import type { JobOptions } from "../run/job.ts";
import { runOnSlurm } from "../sweep/cluster.ts";
import { checkSlurmFlags, DEFAULT_TASKS, type SweepFlags } from "../sweep/commands.ts";
import { makeFolder } from "../sweep/folder.ts";
import { isWorkload, optionsAt, parseAxes, type Request, sizeOf, valuesAt } from "../sweep/grid.ts";
import { filesOf } from "../sweep/identity.ts";
import { isMeasured } from "../sweep/point.ts";
import { checkRequest } from "../sweep/precheck.ts";
import { tell } from "../sweep/progress.ts";
import { Results } from "../sweep/results.ts";
import { Sweep } from "../sweep/sweep.ts";
import { costsOf, Exploration, explorationCsv, explorationJson, explorationPage, explorationText } from "./report.ts";
import { type Goal, Search } from "./search.ts";

export interface ExploreFlags extends Omit<SweepFlags, "vary" | "shard" | "detach" | "plot"> {
  vary?: [string, string][];
  budget: number;
  batch?: number;
  each?: boolean;
  weights?: number[];
  goal: Goal;
  /** In mm2, and in mW. */
  maxArea?: number;
  maxPower?: number;
}

/** A results folder numbers its points with six digits. */
const MAX_SPACE = 1_000_000;

const DEFAULT_SPACE = Object.entries({
  rows: "2,4,6,8",
  cols: "2,4,6,8",
  topology: "honeycomb,mesh,torus",
  "ce.slots": "8,16,32",
  "ce.operandDepth": "1,2",
  "memory.banks": "4,8,16",
});

const WRITERS = { csv: explorationCsv, html: explorationPage };

function requestOf(files: string[], options: JobOptions, flags: ExploreFlags): Request {
  const { each, maxCycles, programArguments, stdin } = flags;
  if (flags.weights && !each) throw new InputError("--weights goes with --each");
  const weights = each ? (flags.weights ?? files.map(() => 1)) : undefined;
  if (weights && weights.length !== files.length)
    throw new InputError(`--weights has ${plural(weights.length, "number")} for ${plural(files.length, "kernel")}`);
  if (files.map(readSource).some(looksLikeImage))
    throw new InputError("an image is mapped for one machine; give 'fabric explore' its source");
  const given = new Map(options.set);
  const axes = parseAxes(flags.vary ?? DEFAULT_SPACE.filter(([key]) => !given.has(key)), MAX_SPACE);
  if (axes.length === 0)
    throw new InputError("--set has fixed every key that is searched by default; name others with --vary");
  const problem = axes.find(isWorkload);
  if (problem)
    throw new InputError(
      `--vary ${problem.key} changes the problem, and a search compares machines on one; use 'fabric sweep'`,
    );
  return { files, options, axes, maxCycles, programArguments, stdin, weights };
}

/** Which points are machines within the limit on area, and why none was if none was. */
class Admission {
  private readonly request: Request;
  private readonly maxArea: number;
  private least = Infinity;
  private error: InputError | undefined;

  constructor(request: Request, maxArea = Infinity) {
    this.request = request;
    this.maxArea = maxArea;
  }

  allows(point: number): boolean {
    const { options: shared, axes } = this.request;
    try {
      const options = optionsAt(shared, axes, valuesAt(axes, point));
      const arch = overridden(loadArchitecture(options.arch ?? DEFAULT_PRESET), new Map(options.set));
      if ((options.ces ?? 0) > arch.rows * arch.cols)
        throw new InputError(`--ces: this fabric has only ${arch.rows * arch.cols} tiles`);
      const mm2 = this.maxArea === Infinity ? 0 : areaOf(arch, compileUnits(arch)).mm2;
      this.least = Math.min(this.least, mm2);
      return mm2 <= this.maxArea;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.error ??= error;
      return false;
    }
  }

  get refusal(): InputError {
    if (this.error && this.least === Infinity) return this.error;
    return new InputError(
      `no point was found within --max-area ${this.maxArea}; the smallest has ${areaText(this.least)}`,
    );
  }
}

export async function exploreCommand(files: string[], options: JobOptions, flags: ExploreFlags): Promise<number> {
  const { results: folder, jobs, goal, tasks = DEFAULT_TASKS, sbatch = [] } = flags;
  checkSlurmFlags(flags);
  const request = requestOf(files, options, flags);
  const kernels = request.weights?.length ?? 1;
  const budget = Math.min(sizeOf(request.axes), Math.floor(flags.budget / kernels));
  if (budget === 0) throw new InputError(`--budget counts runs, and each point takes ${kernels}, one for each kernel`);
  checkRequest(request);
  const outputs = (["csv", "html"] as const).flatMap((kind) =>
    flags[kind] === undefined ? [] : { kind, path: flags[kind] },
  );
  if (folder && outputs.length > 0) makeFolder(folder);
  checkTargets(
    outputs.map(({ kind, path }) => [`--${kind}`, path]),
    filesOf(request),
    folder ? [["--results", join(folder, "sweep.json")]] : [],
  );

  const admission = new Admission(request, flags.maxArea);
  const maxWatts = (flags.maxPower ?? Infinity) / 1000;
  const { batch = Math.max(4, Math.ceil(budget / 16)) } = flags;
  const seed = options.seed ?? DEFAULT_SEED;
  const search = new Search({
    axes: request.axes,
    seed,
    budget,
    batch,
    goal,
    maxWatts,
    isAllowed: (point) => admission.allows(point),
  });
  let points = search.next();
  if (points.length === 0) throw admission.refusal;
  const sweep = new Sweep(request, folder, [], budget);
  let resumed = 0;
  for (; points.length > 0; points = search.next()) {
    sweep.want(points);
    resumed += points.length - points.filter((point) => sweep.pending.includes(point)).length;
    if (flags.slurm) await runOnSlurm(sweep, { tasks, sbatch, jobs, detach: false }, points);
    else await sweep.runHere(jobs ?? availableParallelism());
    // The next batch depends on all of this one.
    if (sweep.stoppedBy || sweep.pending.length > 0) break;
    for (const index of points) {
      const point = sweep.points.get(index);
      search.record(index, point && isMeasured(point) ? costsOf(point) : undefined);
    }
  }
  if (resumed > 0) tell("note", `'${folder}' already had ${resumed} of the points`);
  const isCut = points.length > 0;
  if (isCut)
    tell(
      "note",
      `the search stopped early; ${folder === undefined ? "with --results, a rerun would resume" : "the same command resumes"}`,
    );

  const found = new Exploration(
    new Results(sweep.manifest, sweep.points.values(), sweep.wanted.length),
    goal,
    maxWatts,
    kernels,
  );
  try {
    if (!isCut) writeAll(outputs.map(({ kind, path }) => [path, [WRITERS[kind](found)]]));
  } finally {
    process.stdout.write(flags.json ? `${toJson(explorationJson(found))}\n` : explorationText(found));
  }
  const isBroken = found.results.points.some((point) => !isMeasured(point) && point.cause !== "input");
  if (isCut || isBroken) return sweep.stopStatus ?? 1;
  return found.results.measured.length === 0 ? 2 : Number(!found.best);
}
