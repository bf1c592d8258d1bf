import type { Architecture } from "../../fabric/arch/schema.ts";

/** A file's path, the name of a bundled kernel, or a text. The ending of `name` gives the language. */
export type Source = string | { name: string; text: string };

/** Architecture keys as `--set` takes them, such as `{ rows: 4, "noc.hopCycles": 1 }`. */
export type Settings = Readonly<Record<string, number | boolean | string | readonly unknown[]>>;

/** Scalar parameters, by name. */
export type Scalars = Readonly<Record<string, number | bigint | boolean>>;

/** An array's values: nested by dimension, or flat in row-major order. */
export type Values = ArrayLike<number | bigint> | readonly Values[];

/** Each is the command line's option of the same name. */
export interface CompileOptions {
  /** As `-D`: `["N=8"]`. */
  defines?: readonly string[];
  /** As `-I`. */
  includeDirs?: readonly string[];
  entry?: string;
  /** With `entry`: it is a kernel, even if the source has a `main`. */
  alone?: boolean;
  /** Sizes are compiled in. The other values are defaults for `run`. */
  arg?: Scalars;
  /** The sizes that are not compiled in. `arg` gives their largest values, and `run` takes any from 0 up to those. */
  dynamic?: readonly string[];
  /** The lengths of pointer parameters: `{ x: 100, A: "n,n" }`. */
  size?: Readonly<Record<string, number | string>>;
  /** A preset, a file, or what `loadArchitecture` returned. */
  arch?: string | Architecture;
  set?: Settings;
  ces?: number;
  mapping?: "auto" | "generic" | "pipelined" | "systolic";
  effort?: number;
  /** Long sums and products may round in another order, and are then checked to `tolerance`. */
  fastMath?: boolean;
  tolerance?: number;
  /** For placement, and the default for generated data. */
  seed?: number;
  /** The thesis's cut of an array. */
  block?: number;
  pairs?: number;
  /** What is fixed of a systolic design. Vectors are in loop order. */
  nest?: number;
  schedule?: number[];
  project?: number[];
  allocate?: number[][];
  cells?: number;
  fold?: number[];
  coalesce?: number[] | "auto";
  stages?: Partial<Record<"add" | "mul" | "div" | "sqrt" | "other", number>>;
}

/** What `compile` returns, to be run any number of times. */
export interface Kernel {
  /** The entry function. */
  readonly name: string;
  /** Of its compilation. A program with a host part is compiled as it runs, so its report may have more. */
  readonly warnings: Message[];
  /** The text of its image, which `compile` and `fabric run` take as a source. */
  save(): string;
}

export interface RunOptions {
  arg?: Scalars;
  /** For each array: its values, a data file's path, or a generator's name. The others are generated. */
  in?: Readonly<Record<string, Values | string>>;
  seed?: number;
  maxCycles?: number;
  /** How many remedies to try, each by a compilation and a run. None by default. */
  advice?: number;
  /** A whole program's arguments, and its standard input. */
  argv?: readonly string[];
  stdin?: string;
}

/** An array, nested by dimension. 64-bit integers are bigints. */
export type Output = number | bigint | Output[];

export interface Message {
  message: string;
  file?: string;
  line?: number;
  column?: number;
}

/** The fields of `fabric run --json`, which docs/reports.md explains. */
export interface Report {
  schema: 1;
  kernel: string;
  /** A run that is not verified throws. */
  verified: true;
  /** Present if the check was to a tolerance, and not bit for bit. */
  fastMath?: { tolerance: number; difference: number };
  mapping: "generic" | "pipelined" | "systolic";
  nests: {
    file: string;
    line: number;
    mapping: Report["mapping"];
    reason: string;
    estimate?: number;
    interval?: { achieved: number; least: number; limit: string };
    bounds?: Record<"cycles" | "launches" | "recurrence" | "memory" | "network" | "ratio", number> & { limit: string };
  }[];
  arguments: Record<string, number | bigint>;
  specialisedOn: string[];
  /** The largest value of each dynamic size. */
  dynamic: Record<string, number>;
  architecture: Architecture & { name: string };
  cycles: { total: number; configure: number; execute: number };
  seconds: number;
  /** `parts` add up to `joules`. So do `tiles` with `outsideTiles`, and `lines` with `outsideLines`. */
  energy: {
    joules: number;
    watts: number;
    parts: Record<string, number>;
    tiles: number[];
    outsideTiles: number;
    lines: { file: string; line: number; joules: number }[];
    outsideLines: number;
  };
  /** Of the whole machine. */
  area: { mm2: number; parts: Record<string, number> };
  diagnosis?: { limit: string; why: string; file: string; line: number; advice: string[] };
  /** The remedies that were tried and save at least 5%, the best first; and those that do not. */
  advice: { options: string[]; cycles: number }[];
  unhelpful?: string[][];
  cesUsed: number;
  ces: {
    x: number;
    y: number;
    launched: number;
    utilization: number;
    cycles: Record<"launch" | "operandWait" | "ackWait" | "networkWait" | "configure" | "idle", number>;
  }[];
  noc: { packets: number; hops: number };
  memory: { loads: number; stores: number };
  /** Where `memory.bytes` is set. */
  dram?: { readBytes: number; writtenBytes: number; misses: number };
  units: Record<string, number>;
  instances: { launched: number; peak: number };
  /** The most stream contexts, and words of the metadata store, in use at once. */
  resources: { streams: number; configurationWords: number };
  outputs: Record<string, Output>;
  returnValue: number | bigint | null;
  exitStatus?: number;
  calls?: number;
  stdout: string;
  stderr: string;
  warnings: Message[];
  notes: string[];
}

/** Its message is what the command line would print. */
export class FabricError extends Error {
  /** As the command's exit status: 1 if the run failed, 2 for bad options, source, data or architecture. */
  readonly status: 1 | 2;
  readonly diagnostic: Message;

  constructor(status: 1 | 2, message: string, diagnostic: Message) {
    super(message);
    this.name = "FabricError";
    this.status = status;
    this.diagnostic = diagnostic;
  }
}
