import type { MemoryObject } from "../../fabric/isa/memory.ts";
import type { DesignRequest } from "../designs/request.ts";
import type { Chain } from "../image/chain-1.ts";
import type { Nest } from "../image/schema.ts";
import type { Placed, SearchSite } from "../systolic/search.ts";
import type { Workspace } from "../workspace.ts";

/** What the systolic and the pipelined mappers are given, and what they return. */

export interface DeriveSite extends SearchSite {
  workspace: Workspace;
  /** The stack below this is the callers'. */
  stackTop: number;
  /** Loop iterations that the compiler will follow. */
  maxJumps: number;
  /** Floating sums and products may be reassociated. */
  fastMath: boolean;
  /** The depth, from 0, of the loop that the user wants as time. */
  timeDepth: number | undefined;
  design: DesignRequest | undefined;
  /** The stage that the design is for, if it is among these. */
  designedStage?: number;
  /** By stage: the cycles beyond which an array is of no use. */
  rivals?: number[];
}

export interface StageReport {
  operations: number;
  iterations: number;
  mapping: "systolic" | "pipelined";
  /** An estimate. */
  cycles: number;
  /** Of its main pipeline: a CE that holds it, and the least interval between its iterations. */
  pipeline?: { chain: Chain; part: number; least: number; limit: string; unroll: number };
  /** What was made of it, in words. */
  summary: string;
  design?: Nest["design"];
}

export interface Derived {
  /** They run one after another. */
  waves: Placed[];
  stages: StageReport[];
  reads: MemoryObject[];
  writes: MemoryObject[];
  /** An estimate. */
  cycles: number;
  /** It rounds in another order than the source. */
  reassociated?: boolean;
}
