import { InputError } from "../diagnostic.ts";
import type { Statement } from "../loops/graph.ts";
import type { Stages } from "./request.ts";
import type { Vector } from "./vectors.ts";

/** The iteration z runs at the time `schedule` . z, in the cell `allocation` z. */
export interface SpaceTimeMap {
  schedule: Vector;
  allocation: Vector[];
  /** Where the allocation was derived from one. */
  projection: Vector | undefined;
}

export interface Design extends SpaceTimeMap {
  cells: number;
  steps: number;
  fold?: Vector;
  coalesce?: Vector;
  stages?: Stages;
  /** The steps that retiming has made of each one. */
  slowdown?: number;
  /** By result: the steps from its node's start until it can be used. Without stages, 1. */
  latencies?: Map<Statement, number[]>;
  /** Where and when the map's work is done, after folding and retiming. */
  relocate?: (cell: Vector, time: number) => [cell: Vector, time: number];
}

/** The design cannot be had, though others of the nest may be. */
export class IllegalDesign extends InputError {}
