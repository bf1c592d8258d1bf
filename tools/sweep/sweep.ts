import { constants } from "node:os";
import { resolve } from "node:path";
import { InputError, plural } from "../../compiler/diagnostic.ts";
import { formatDiagnostic } from "../report/text.ts";
import { type Manifest, ResultsFolder } from "./folder.ts";
import { pointsOf, type Request, type Shard } from "./grid.ts";
import { identify } from "./identity.ts";
import { isMeasured, type Point } from "./point.ts";
import { measureAll } from "./pool.ts";
import { SweepProgress } from "./progress.ts";
import { hasEnded, JobArrays, type Task } from "./slurm.ts";

export interface SlurmOptions {
  tasks: number;
  sbatch: string[];
  /** Submit, and do not wait. */
  detach: boolean;
  /** Workers in each task; by default, the CPUs that Slurm gives it. */
  jobs: number | undefined;
}

export function tell(severity: "warning" | "note", message: string): void {
  process.stderr.write(formatDiagnostic(severity, { message }));
}

/** The sound points of a folder, with a warning for the others. */
export function soundPoints(folder: ResultsFolder, indices?: readonly number[]): Point[] {
  const { points, damaged } = folder.read(indices);
  const more = damaged.length > 1 ? `, and so are ${damaged.length - 1} more` : "";
  if (damaged.length > 0)
    tell("warning", `'${damaged[0]}' is damaged or of another sweep${more}; its point counts as not run`);
  return points;
}

function titleOf({ files, options, programArguments }: Request): string {
  const { defines = [], includeDirs: _includeDirs, fastMath, ...rest } = options;
  const spelled = (name: string, value: unknown): unknown[] => {
    if (name === "allocate") return [(value as number[][]).join("/")];
    if (name === "stages") return Object.entries(value as object).map((pair) => pair.join("="));
    return Array.isArray(value) && value.every(Array.isArray) ? value.map((pair) => pair.join("=")) : [value];
  };
  const words = Object.entries(rest).flatMap(([name, value]) =>
    spelled(name, value).map((text) => `--${name} ${text}`),
  );
  if (fastMath) words.push("--fast-math");
  const own = programArguments.length > 0 ? ["--", ...programArguments] : [];
  return [...files, ...defines.map((define) => `-D${define}`), ...words.sort(), ...own].join(" ");
}

/** The points of a sweep, or of one shard, as they become known. */
export class Sweep {
  readonly manifest: Manifest;
  readonly wanted: number[];
  readonly points = new Map<number, Point>();
  /** The signal that cut it short. */
  stoppedBy: NodeJS.Signals | undefined;
  private readonly request: Request;
  private readonly inputs: Set<string>;
  private readonly folder: ResultsFolder | undefined;

  constructor(request: Request, results: string | undefined, shard?: Shard) {
    const { identity, inputs } = identify(request);
    this.request = request;
    this.inputs = inputs;
    this.manifest = { title: titleOf(request), axes: request.axes, identity };
    this.wanted = pointsOf(request.axes, shard);
    this.folder = results === undefined ? undefined : ResultsFolder.claim(results, this.manifest);
    this.load();
    const { length } = this.pending;
    if (length > 0) this.folder?.checkWritable();
    if (length < this.wanted.length)
      tell(
        "note",
        `'${results}' has ${this.wanted.length - length} of ${plural(this.wanted.length, "point")}; ${length} left to run`,
      );
  }

  /** Those not run, and those whose worker died. */
  get pending(): number[] {
    return this.wanted.filter((index) => {
      const point = this.points.get(index);
      return !point || (!isMeasured(point) && point.cause === "worker");
    });
  }

  /** The status of a process that its signal has ended. */
  get stopStatus(): number | undefined {
    return this.stoppedBy && 128 + constants.signals[this.stoppedBy];
  }

  async runHere(jobs: number): Promise<void> {
    let failed = 0;
    await this.watched((signal, progress) =>
      measureAll(this.request, this.pending, { jobs, signal }, ({ point, inputs }) => {
        if (inputs !== undefined && !this.inputs.has(inputs))
          throw new InputError(
            "a source, an architecture or a data file changed while the sweep ran; no later point was kept",
          );
        this.folder?.save(point);
        this.points.set(point.index, point);
        progress.done++;
        if (!isMeasured(point)) progress.remark = `${++failed} failed`;
      }),
    );
  }

  /** Submits the pending points, unless an earlier run's array is still at them. Returns the job's number. */
  async runOnSlurm({ tasks, sbatch, detach, jobs }: SlurmOptions): Promise<string | undefined> {
    const { folder, request } = this;
    if (!folder || this.pending.length === 0) return undefined;
    const arrays = new JobArrays(folder);
    const earlier = arrays.tasks().find((task) => !hasEnded(task))?.job;
    const submit = (): string => {
      const { limit } = arrays;
      const shards = Math.min(tasks, this.wanted.length, limit);
      if (shards < Math.min(tasks, this.wanted.length))
        tell("note", `this cluster allows ${plural(limit, "task")} in an array`);
      const pending = new Set(this.pending);
      const indices = [...Array(shards).keys()].filter((at) =>
        pointsOf(request.axes, { number: at + 1, count: shards }).some((index) => pending.has(index)),
      );
      const job = arrays.submit(
        { request, results: resolve(folder.path), directory: process.cwd(), shards, jobs },
        indices,
        sbatch,
      );
      tell(
        "note",
        `submitted job ${job}, an array of ${plural(indices.length, "task")}; the logs go to '${arrays.logs}'`,
      );
      return job;
    };
    if (earlier) tell("note", `job ${earlier} is already at work on '${folder.path}'`);
    const job = earlier ?? submit();
    if (detach) return job;

    const ended = await this.watched((signal, progress) =>
      arrays.follow(job, signal, (tasks) => {
        progress.done = folder.indices().length;
        progress.remark = statesOf(tasks.filter((task) => !hasEnded(task)));
      }),
    );
    const cancels = this.stoppedBy === "SIGINT" && !earlier;
    if (cancels) arrays.cancel(job);
    if (this.stoppedBy) tell("note", `job ${job} ${cancels ? "is cancelled" : `goes on; 'scancel ${job}' ends it`}`);
    const unwell = ended.filter((task) => hasEnded(task) && task.state !== "COMPLETED");
    for (const state of new Set(unwell.map((task) => task.state))) {
      const indices = unwell.filter((task) => task.state === state).map(({ index }) => index);
      tell("warning", `job ${job}_[${indices}] ended as ${state}; see '${arrays.logs}'`);
    }
    this.load();
    return job;
  }

  private load(): void {
    if (!this.folder) return;
    const wanted = new Set(this.wanted);
    const saved = this.folder.indices().filter((index) => wanted.has(index));
    for (const point of soundPoints(this.folder, saved)) this.points.set(point.index, point);
  }

  /** Shows progress, and turns a signal into an orderly stop. A second one ends the process at once. */
  private async watched<T>(work: (signal: AbortSignal, progress: SweepProgress) => Promise<T>): Promise<T> {
    const stop = new AbortController();
    const onSignal = (name: NodeJS.Signals): void => {
      this.stoppedBy = name;
      stop.abort();
    };
    const progress = new SweepProgress(this.wanted.length - this.pending.length, this.wanted.length);
    process.once("SIGINT", onSignal).once("SIGTERM", onSignal);
    try {
      return await work(stop.signal, progress);
    } finally {
      progress.end();
      process.off("SIGINT", onSignal).off("SIGTERM", onSignal);
    }
  }
}

/** Such as `2 running, 30 pending`. */
function statesOf(tasks: readonly Task[]): string {
  const states = tasks.map(({ state }) => state.toLowerCase());
  const counts = [...new Set(states)].map((state) => `${states.filter((each) => each === state).length} ${state}`);
  return counts.length > 0 ? `tasks ${counts.join(", ")}` : "";
}
