import type { Diagnostic } from "../../compiler/diagnostic.ts";
import type { Image } from "../../compiler/image/schema.ts";
import type { Machine } from "../../fabric/machine.ts";
import type { Environment } from "../host/files.ts";
import { readSource } from "../kernels.ts";
import { decoded } from "../report/figures.ts";
import { plainReport } from "../report/plain.ts";
import { formatDiagnostic } from "../report/text.ts";
import { RunFailure } from "../run/checked.ts";
import { execute, type Run, type RunOptions } from "../run/execute.ts";
import { prepare } from "../run/inputs.ts";
import { openJob } from "../run/job.ts";
import { executeOffloaded, firstImage } from "../run/offload.ts";
import type { Frame, Message, Order, Outcome, Scene, Subject } from "./frame.ts";
import { Recorder } from "./recorder.ts";
import { sceneOf } from "./scene.ts";

/** The worker's end of the line to the dashboard. */
export interface Line {
  post(message: Message): void;
  /** The newest order, if one has come. */
  poll(): Order | undefined;
  /** Blocks until one comes. */
  wait(): Order;
}

/** A run is tried this far first, to learn whether it is short, unless it is known to have more launches than this. */
const SHORT_RUN = { cycles: 20_000, launches: 100_000 };
const PASSING_FRAME_MS = 400;
/** The clock is read once in this many cycles. */
const CLOCK_CYCLES = 256;
const KEPT_OUTPUT = 1 << 16;

/** Abandons a run, so that it can begin again. */
class Rewind extends Error {}

/** Runs a subject to the cycles that it is told. Runs repeat exactly, so going back is running again from the start. */
export class Player {
  private readonly line: Line;
  private readonly subject: Subject;
  private readonly image: Image;
  private readonly scene: Scene;
  private readonly warnings: Diagnostic[];
  private readonly run: (options: RunOptions) => Run;
  private order: Order = { id: 0, cycle: 0, trail: 0 };
  private nextFrameAt = 0;
  private last: Frame | undefined;

  /** Compiles. Throws an InputError. */
  constructor(subject: Subject, line: Line) {
    const job = openJob(subject.files.map(readSource), subject.options);
    this.line = line;
    this.subject = subject;
    if ("image" in job) {
      const start = prepare(job.image, job.inputs);
      this.image = job.image;
      this.warnings = job.warnings;
      this.run = (options) => execute(job.image, start, options);
      this.scene = sceneOf(job.image, start.scalars);
    } else {
      this.image = firstImage(job, { maxCycles: subject.options.maxCycles, environment: this.environment(() => {}) });
      this.warnings = job.kernel.warnings;
      this.run = (options) => executeOffloaded(job, options);
      this.scene = sceneOf(this.image, undefined);
    }
    line.post({ kind: "scene", scene: this.scene });
  }

  serve(scout: boolean): never {
    if (scout && (this.scene.launches ?? 0) <= SHORT_RUN.launches) {
      this.attempt(({ cycle }) => {
        if (cycle > SHORT_RUN.cycles) throw new Rewind();
      });
    }
    this.line.post({ kind: "ready" });
    for (this.order = this.line.wait(); ; ) {
      const ended = this.order.cycle === this.last?.cycle || this.attempt((recorder) => this.obey(recorder));
      while (ended && this.last) {
        this.line.post({ kind: "frame", frame: this.last, order: this.order.id, role: "arrived" });
        this.order = this.line.wait();
        if (this.order.cycle !== "here") break;
      }
    }
  }

  /** The keyboard is the dashboard's, so the program has no input. */
  private environment(print: (text: string) => void): Environment {
    const { files, programArguments } = this.subject;
    return { argv: [files[0], ...programArguments], input: () => "", output: (_, text) => print(text) };
  }

  /** One run from the start, to its end. Returns false if `onCycle` rewinds it. */
  private attempt(onCycle: (recorder: Recorder) => void): boolean {
    const recorder = new Recorder(this.image);
    let printed = "";
    const finish = (verdict: Outcome["verdict"], report: string, run?: Run): void => {
      const output = printed && `\nThe program printed:\n${decoded(printed.slice(-KEPT_OUTPUT))}`;
      const lines = (report + output).trimEnd().split("\n");
      this.last = recorder.frame();
      const figures = { configure: run?.counters.cycles.configure, tolerance: run?.closeness?.tolerance };
      this.line.post({ kind: "outcome", outcome: { verdict, total: recorder.cycle, ...figures, report: lines } });
    };
    try {
      const run = this.run({
        maxCycles: this.subject.options.maxCycles,
        environment: this.environment((text) => {
          printed = (printed.length > 2 * KEPT_OUTPUT ? printed.slice(-KEPT_OUTPUT) : printed) + text;
        }),
        onLaunch: (_, tile, instruction) => recorder.onLaunch(tile, instruction),
        onCycle: (machine: Machine) => {
          recorder.onCycle(machine);
          // The frame of a machine's last cycle is made once it has drained.
          if (!machine.done) onCycle(recorder);
        },
      });
      const warnings = [...this.warnings, ...run.warnings].map((warning) => formatDiagnostic("warning", warning));
      finish(run.mismatch ? "WRONG" : "verified", plainReport(run, []) + warnings.join(""), run);
    } catch (error) {
      if (error instanceof Rewind) return false;
      if (!(error instanceof RunFailure) || !recorder.started) throw error;
      finish(
        "FAILED",
        formatDiagnostic("error", error) + error.notes.map((note) => formatDiagnostic("note", note)).join(""),
      );
    }
    return true;
  }

  private obey(recorder: Recorder): void {
    const { line } = this;
    const now = recorder.cycle;
    for (this.order = line.poll() ?? this.order; this.order.cycle === "here" || this.order.cycle === now; ) {
      line.post({ kind: "frame", frame: recorder.frame(), order: this.order.id, role: "arrived" });
      this.order = line.wait();
      this.nextFrameAt = performance.now() + PASSING_FRAME_MS;
    }
    const { id, cycle, trail } = this.order;
    if (cycle < now || cycle === this.last?.cycle) throw new Rewind();
    if (cycle - now <= trail) line.post({ kind: "frame", frame: recorder.frame(), order: id, role: "trail" });
    else if (now % CLOCK_CYCLES === 0 && performance.now() >= this.nextFrameAt) {
      const began = performance.now();
      line.post({ kind: "frame", frame: recorder.frame(), order: id, role: "passing" });
      // On a large fabric frames are dear, and so are made more rarely.
      this.nextFrameAt = began + Math.max(PASSING_FRAME_MS, 20 * (performance.now() - began));
    }
  }
}
