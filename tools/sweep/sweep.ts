import { constants } from "node:os";
import type { Worker } from "node:worker_threads";
import { InputError, plural } from "../../compiler/diagnostic.ts";
import { setFlags } from "../cli/tuning.ts";
import { type Manifest, ResultsFolder } from "./folder.ts";
import { type Request, titleOf } from "./grid.ts";
import { identify } from "./identity.ts";
import { isMeasured, type Point } from "./point.ts";
import { measureAll } from "./pool.ts";
import { SweepProgress, tell } from "./progress.ts";

/** The points of a sweep, of one shard or of a search, as they become known. */
export class Sweep {
  readonly manifest: Manifest;
  readonly wanted: number[] = [];
  readonly points = new Map<number, Point>();
  /** The signal that cut it short. */
  stoppedBy: NodeJS.Signals | undefined;
  readonly request: Request;
  readonly folder: ResultsFolder | undefined;
  private readonly results: string | undefined;
  private readonly inputs: Set<string>;
  /** How many points it will want in the end. */
  private readonly expected: number;
  private readonly idle: Worker[] = [];

  constructor(request: Request, results: string | undefined, wanted: readonly number[], expected = wanted.length) {
    const { identity, inputs } = identify(request);
    this.request = request;
    this.results = results;
    this.inputs = inputs;
    this.manifest = { title: titleOf(request), axes: request.axes, identity };
    this.expected = expected;
    this.folder = results === undefined ? undefined : ResultsFolder.claim(results, this.manifest);
    this.want(wanted);
  }

  /** Says what the folder already had. */
  announce(): this {
    const [all, left] = [this.wanted.length, this.pending.length];
    if (left < all) tell("note", `'${this.results}' has ${all - left} of ${plural(all, "point")}; ${left} left to run`);
    return this;
  }

  /** Adds points, with what the folder has of them. */
  want(indices: readonly number[]): void {
    for (const index of indices) this.wanted.push(index);
    this.load();
    if (this.pending.length > 0) this.folder?.checkWritable();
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

  /** Measures the points that are pending. It leaves the process and its streams alone. */
  measure(jobs: number, signal: AbortSignal, onPoint?: (point: Point) => void): Promise<void> {
    return measureAll(this.request, this.pending, { jobs, signal, idle: this.idle }, ({ point, inputs }) => {
      if (inputs !== undefined && !this.inputs.has(inputs))
        throw new InputError(
          "a source, an architecture or a data file changed while the sweep ran; no later point was kept",
        );
      this.folder?.save(point);
      this.points.set(point.index, point);
      onPoint?.(point);
    });
  }

  /** Ends the workers that wait for more points. */
  async close(): Promise<void> {
    await Promise.all(this.idle.splice(0).map((worker) => worker.terminate()));
  }

  async runHere(jobs: number): Promise<void> {
    let failed = 0;
    setFlags("sweep");
    await this.watched((signal, progress) =>
      this.measure(jobs, signal, (point) => {
        progress.done++;
        if (!isMeasured(point)) progress.remark = `${++failed} failed`;
      }),
    );
  }

  /** Takes in what the folder holds by now. */
  load(): void {
    if (!this.folder) return;
    const wanted = new Set(this.wanted);
    const saved = this.folder.indices().filter((index) => wanted.has(index));
    for (const point of this.folder.read(saved)) this.points.set(point.index, point);
  }

  /** Shows progress, and turns a signal into an orderly stop. A second one ends the process at once. */
  async watched<T>(work: (signal: AbortSignal, progress: SweepProgress) => Promise<T>): Promise<T> {
    const stop = new AbortController();
    const onSignal = (name: NodeJS.Signals): void => {
      this.stoppedBy = name;
      stop.abort();
    };
    const progress = new SweepProgress(this.wanted.length - this.pending.length, this.expected);
    process.once("SIGINT", onSignal).once("SIGTERM", onSignal);
    try {
      return await work(stop.signal, progress);
    } finally {
      progress.end();
      process.off("SIGINT", onSignal).off("SIGTERM", onSignal);
    }
  }
}
