import type { Image } from "../../compiler/image/schema.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import { Fault } from "../../fabric/isa/fault.ts";
import { Memory } from "../../fabric/isa/memory.ts";
import { fromWords } from "../../fabric/isa/values.ts";
import { type Event, replay } from "../host/access.ts";
import type { Trial, TrialOptions } from "../run/checked.ts";
import { compareArray, compareBytes, difference } from "../run/compare.ts";
import { assemble, type Executable } from "./core/assemble.ts";
import type { Traffic } from "./core/banks.ts";
import type { Code } from "./core/code.ts";
import type { ProcessorCounters } from "./core/pipeline.ts";

/** The fabric has finished the same work, so only a fault in our code could take this long. */
const MAX_INSTRUCTIONS = 2e10;

export interface Processor<Counters> {
  readonly counters: Counters;
  readonly traffic: Traffic;
  run(executable: Executable, memory: Memory, args: readonly (readonly number[])[], maxInstructions: number): number[];
}

export interface Compiled {
  code: Code;
  /** What was done to its loops. */
  transformations: ReadonlySet<string>;
}

export type Checked<Counters> = Counters & {
  /** The first difference from the interpreter's result; undefined if the run is verified. */
  mismatch: string | undefined;
};

/** Follows a run: given its `onTrial`, a processor runs whatever the fabric runs, from the same memory, and is checked as the fabric is. */
export class Follower<Counters extends ProcessorCounters> {
  /** By the image that each stands beside. */
  readonly programs = new Map<Image, Compiled & { executable: Executable }>();
  private readonly compile: (image: Image) => Compiled;
  private readonly make: (arch: Architecture) => Processor<Counters>;
  private made: Processor<Counters> | undefined;
  private memory: Memory | undefined;
  private mismatch: string | undefined;

  constructor(compile: (image: Image) => Compiled, make: (arch: Architecture) => Processor<Counters>) {
    this.compile = compile;
    this.make = make;
  }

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

  get processor(): Processor<Counters> {
    if (!this.made) throw new Error("the core has not run");
    return this.made;
  }

  /** Summed over the calls, if the program has a host part. */
  get result(): Checked<Counters> {
    return {
      ...this.processor.counters,
      mismatch: this.mismatch?.replace(" on the fabric, but ", " on the core, but "),
    };
  }

  private executableFor(image: Image): Executable {
    let program = this.programs.get(image);
    if (!program) {
      const compiled = this.compile(image);
      program = { ...compiled, executable: assemble(compiled.code, image.architecture) };
      this.programs.set(image, program);
    }
    return program.executable;
  }

  private repeat(trial: Trial, memory: Memory, libraryCalls: readonly Event[], expected: number[]): string | undefined {
    const { image, words, reference } = trial;
    const { arrays, result: type } = image.layout;
    this.made ??= this.make(image.architecture);
    const replayed = replay(libraryCalls, memory);
    const result = this.made.run(this.executableFor(image), memory, words, MAX_INSTRUCTIONS);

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
