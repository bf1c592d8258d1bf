import type { Chain } from "../../fabric/isa/chain.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import type { Value } from "../ir/ir.ts";

/** A launch of a chain, in its place in the function. */
export interface Wave {
  chain: Chain;
  tiles: number[];
  inputs: Value[];
  /** What stands for each value that it returns. */
  outputs: Value[];
  /** Undefined is any memory. */
  reads: (MemoryObject | undefined)[];
  writes: (MemoryObject | undefined)[];
}
