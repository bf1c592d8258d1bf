import type { Architecture } from "../../fabric/arch/schema.ts";
import type { CycleSplit } from "../../fabric/ce/activity.ts";
import type { Scalar, ValueType } from "../../fabric/isa/values.ts";
import type { TileKinds } from "../report/tile-kinds.ts";
import type { JobOptions } from "../run/job.ts";

/** What the dashboard and its worker tell each other. */

/** One kernel on one architecture. */
export interface Subject {
  label: string;
  files: string[];
  options: JobOptions & { maxCycles: number };
  programArguments: string[];
}

/** What does not change during a run. */
export interface Scene {
  title: string;
  mapping: string;
  rows: number;
  cols: number;
  architecture: Architecture;
  kinds: TileKinds;
  sources: { name: string; lines: string[] }[];
  origins: { source: number; line: number; name?: string }[];
  /** The origin of each HyperOp. */
  hyperOps: number[];
  /** The launches of the whole run, if it takes no branch between HyperOps. */
  launches: number | undefined;
}

export interface SlotState {
  op: string;
  origin: number;
  state: "waits" | "ready" | "done" | "rests" | "absent";
  /** What it lacks, and from whom. */
  waits: string[];
}

/** The pHyperOp that a CE holds, or held last. */
export interface Holding {
  hyperOp: number;
  held: boolean;
  iteration: number | undefined;
  slots: SlotState[];
  scratchpad: { name: string; type: ValueType; values: (Scalar | undefined)[] }[];
}

/** Launches over time, in buckets of `span` cycles. */
export interface Timeline {
  span: number;
  all: Uint32Array;
  hyperOps: Map<number, Uint32Array>;
  ces: Map<number, Uint32Array>;
}

/** The machine after `cycle` cycles. */
export interface Frame {
  cycle: number;
  ces: CycleSplit[];
  holdings: (Holding | undefined)[];
  /** By router port: the packets that have left by it. */
  ports: number[];
  noc: { packets: number; hops: number };
  memory: { loads: number; stores: number };
  /** By origin. */
  launches: Float64Array;
  timeline: Timeline;
}

export interface Outcome {
  verdict: "verified" | "WRONG" | "FAILED";
  total: number;
  /** Of `total`; a failed run has no such count. */
  configure?: number;
  /** Of a run that was not checked bit for bit. */
  tolerance?: number;
  /** The report of `fabric run` or its error, and then what the program printed. */
  report: string[];
}

/** Run to a cycle, or stop wherever the run is. `trail` asks for that many frames before the cycle too. */
export interface Order {
  id: number;
  cycle: number | "here";
  trail: number;
}

export type Message =
  | { kind: "scene"; scene: Scene }
  | { kind: "refused"; text: string; status: number }
  | { kind: "outcome"; outcome: Outcome }
  /** The worker takes orders from now on. */
  | { kind: "ready" }
  | { kind: "frame"; frame: Frame; order: number; role: "passing" | "trail" | "arrived" };

export function sum(values: Iterable<number>): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}
