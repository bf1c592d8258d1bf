import type { Image } from "../../compiler/image/schema.ts";
import { Fault } from "../../fabric/isa/fault.ts";
import { Memory } from "../../fabric/isa/memory.ts";
import { fromWords } from "../../fabric/isa/values.ts";
import { type Event, replay } from "../host/access.ts";
import type { Trial, TrialOptions } from "../run/checked.ts";
import { compareArray, compareBytes, difference } from "../run/compare.ts";
import type { Run, RunOptions } from "../run/execute.ts";
import type { Job } from "../run/job.ts";
import type { OffloadJob } from "../run/offload.ts";
import { runJob } from "../run/run-job.ts";
import { assemble, type Executable } from "./core/assemble.ts";
import { compileForCore } from "./core/compile.ts";
import { Core, type CoreCounters } from "./core/pipeline.ts";

/** The fabric has finished the same work, so only a fault in our code could take this long. */
const MAX_INSTRUCTIONS = 2e10;

export interface InOrderRun extends CoreCounters {
  /** The first difference from the interpreter's result; undefined if the run is verified. */
  mismatch: string | undefined;
}

/** Follows a run: given its `onTrial`, the core runs whatever the fabric runs, from the same memory, and is checked as the fabric is. */
export class InOrder {
  private core: Core | undefined;
  private memory: Memory | undefined;
  private mismatch: string | undefined;
  private readonly executables = new Map<Image, Executable>();

  readonly onTrial: NonNullable<TrialOptions["onTrial"]> = (trial) => {
    this.memory ??= new Memory([{ name: "everything", address: 0, bytes: trial.memory.bytes.length, stride: 1 }]);
    const memory = trial.memory.copyTo(this.memory, trial.ranges());
    return (libraryCalls, expected) => {
      try {
        this.mismatch ??= this.repeat(trial, memory, libraryCalls, expected);
      } catch (error) {
        if (!(error instanceof Fault)) throw error;
        this.mismatch = error.message;
      }
    };
  };

  /** Summed over the calls, if the program has a host part. */
  get result(): InOrderRun {
    if (!this.core) throw new Error("the core has not run");
    return { ...this.core.counters, mismatch: this.mismatch?.replace(" on the fabric, but ", " on the core, but ") };
  }

  private repeat(trial: Trial, memory: Memory, libraryCalls: readonly Event[], expected: number[]): string | undefined {
    const { image, words, reference } = trial;
    const { arrays, result: type } = image.layout;
    const executable = this.executables.get(image) ?? assemble(compileForCore(image), image.architecture);
    this.executables.set(image, executable);
    this.core ??= new Core(image.architecture);
    const replayed = replay(libraryCalls, memory);
    const result = this.core.run(executable, memory, words, MAX_INSTRUCTIONS);

    const [ours, theirs] = [result, expected].map((each) => type && fromWords(type, each));
    const untyped = trial.ranges().filter(({ address }) => !arrays.some((array) => array.address === address));
    return [
      ...arrays.map((array) => compareArray(array, memory, reference)),
      ...untyped.map((range) => compareBytes(range, memory, reference)),
      Object.is(ours, theirs) ? undefined : difference("the return value", ours, theirs),
      replayed() ? undefined : "the core left out a library call",
    ].find(Boolean);
  }
}

/** Runs a job on the fabric and on the in-order core. Throws a RunFailure. */
export function runWithInOrder(job: Job | OffloadJob, options: RunOptions): { run: Run; inorder: InOrderRun } {
  const core = new InOrder();
  const run = runJob(job, { ...options, onTrial: core.onTrial });
  return { run, inorder: core.result };
}
