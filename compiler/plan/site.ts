import type { MemoryObject } from "../../fabric/isa/memory.ts";
import type { Blocks } from "../dataflow/cut.ts";
import type { EncodeSite } from "../dataflow/encode.ts";
import type { DesignRequest } from "../designs/request.ts";
import type { Site } from "../place/hyperop.ts";
import type { Workspace } from "../workspace.ts";

/** What the planner is given. */
export interface PlanSite extends Site, EncodeSite {
  mapping: "auto" | "pipelined" | "systolic";
  blocks: Blocks | undefined;
  design: DesignRequest | undefined;
  /** Scales the search. At 0 it takes the first schedule that fits. */
  effort: number;
  /** Floating sums and products may be reassociated. */
  fastMath: boolean;
  workspace: Workspace;
  /** All other memory that the program has. */
  objects: readonly MemoryObject[];
  /** The stack below this is the callers'. */
  stackTop: number;
  /** The work so far. It is counted in instructions lowered and timed, not in time, so that every host compiles alike. */
  work: { spent: number };
}
