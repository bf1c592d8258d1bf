import type { Architecture } from "../../fabric/arch/schema.ts";
import { Aliasing } from "../analysis/alias.ts";
import type { ControlFlow, Loop } from "../analysis/control-flow.ts";
import type { Inductions } from "../analysis/induction.ts";
import { type Instruction, isAccess } from "../ir/ir.ts";

/** Rough cycles of code that ordinary HyperOps run. */

export interface Loops {
  flow: ControlFlow;
  inductions: Inductions;
}

/** Each iteration goes from the support logic to a CE, through a sum and a comparison, and back. */
export function tripOf({ support, noc, stages }: Architecture): number {
  return support.matchCycles + support.selectCycles + support.bindCycles + 2 * (noc.hopCycles + stages.integer + 2) + 8;
}

/** Loops with more accesses than this are taken to carry a dependence. */
const MAX_COMPARED = 100;

/** Whether an iteration must wait for more of the one before than its counters. */
function isSerial(loop: Loop, instructions: readonly Instruction[], { flow, inductions }: Loops): boolean {
  const accesses = instructions.filter(isAccess);
  const aliasing = new Aliasing();
  return (
    accesses.length > MAX_COMPARED ||
    loop.blocks.some((block) => flow.loopOf(block) !== loop) ||
    loop.header.phis.some((phi) => inductions.stepOf(phi, loop) === undefined) ||
    accesses.some(
      (store) => store.kind === "store" && accesses.some((other) => aliasing.mayCarry(store, other, loop, inductions)),
    )
  );
}

/** One iteration without the loops inside it; or with no loop, the code outside all loops. */
export function iterationOf(loop: Loop | undefined, loops: Loops, arch: Architecture): number {
  const { flow } = loops;
  const instructions = (loop?.blocks ?? flow.order).flatMap((block) =>
    flow.loopOf(block) === loop ? block.instructions : [],
  );
  const cycles = instructions.reduce((sum, { kind }) => sum + (kind === "operation" ? 1 : 4), 0);
  if (!loop) return cycles;
  return isSerial(loop, instructions, loops) ? tripOf(arch) + cycles : Math.max(tripOf(arch), cycles / 2);
}
