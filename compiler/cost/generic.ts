import type { Architecture } from "../../fabric/arch/schema.ts";
import { Aliasing } from "../analysis/alias.ts";
import type { ControlFlow, Loop } from "../analysis/control-flow.ts";
import type { Inductions } from "../analysis/induction.ts";
import { type Block, type Computation, type Instruction, isAccess, isOperation, type Value } from "../ir/ir.ts";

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

/** Whether an iteration's accesses must wait for those of the one before. */
function isOrdered(loop: Loop, instructions: readonly Instruction[], { inductions }: Loops): boolean {
  const accesses = instructions.filter(isAccess);
  const aliasing = new Aliasing();
  return (
    accesses.length > MAX_COMPARED ||
    accesses.some(
      (store) => store.kind === "store" && accesses.some((other) => aliasing.mayCarry(store, other, loop, inductions)),
    )
  );
}

/** The product that a multiply-add would take in. */
function productIn(sum: Instruction): Computation | undefined {
  const isSum = sum.kind === "operation" && /^(add|sub)\.f(32|64)/.test(sum.operation.name);
  return isSum ? sum.operands.find((each) => isOperation(each, `mul.${sum.type}`)) : undefined;
}

/** When each of the loop's own values is ready, and by its block when each branch is known. */
function timesIn(
  loop: Loop,
  { flow }: Loops,
  { stages, noc, memory, extensions }: Architecture,
): Map<Value | Block, number> {
  const times = new Map<Value | Block, number>();
  const timeOf = (each: Value | Block | undefined): number => (each && times.get(each)) ?? 0;
  for (const block of loop.blocks.filter((each) => flow.loopOf(each) === loop)) {
    const reached = block === loop.header ? 0 : timeOf(flow.dominator(block));
    for (const phi of block === loop.header ? [] : block.phis)
      times.set(phi, Math.max(reached, ...phi.operands.map(timeOf)) + stages.integer + 2);
    for (const each of block.instructions) {
      const product = extensions.multiplyAdd ? productIn(each) : undefined;
      const operands = each.operands.flatMap((operand) => (operand === product ? product.operands : operand));
      const start = Math.max(isAccess(each) ? reached : 0, ...operands.map(timeOf));
      times.set(
        each,
        start +
          3 +
          (each.kind === "operation"
            ? stages[product ? "multiplyAdd" : each.operation.unit]
            : 4 * noc.hopCycles + memory.latency),
      );
    }
    times.set(block, Math.max(reached, timeOf(block.operand)));
  }
  return times;
}

/** One iteration without the loops inside it; or with no loop, the code outside all loops. */
export function iterationOf(loop: Loop | undefined, loops: Loops, arch: Architecture): number {
  const { flow } = loops;
  const instructions = (loop?.blocks ?? flow.order).flatMap((block) =>
    flow.loopOf(block) === loop ? block.instructions : [],
  );
  const cycles = instructions.reduce((sum, { kind }) => sum + (kind === "operation" ? 1 : 4), 0);
  if (!loop) return cycles;
  const times = timesIn(loop, loops, arch);
  const carried = loop.header.phis.filter((phi) => loops.inductions.stepOf(phi, loop) === undefined);
  const waitsForAll = isOrdered(loop, instructions, loops);
  const tests = loop.blocks.filter(({ targets }) => targets.some((to) => !flow.contains(loop, to)));
  const awaited = waitsForAll ? [...times.keys()] : [...carried.flatMap(({ operands }) => operands), ...tests];
  // The trip includes a sum and a comparison.
  const path = awaited.reduce((most, each) => Math.max(most, times.get(each) ?? 0), 0) - 2 * (arch.stages.integer + 3);
  const isSerial = waitsForAll || carried.length > 0 || loop.blocks.some((block) => flow.loopOf(block) !== loop);
  return Math.max(tripOf(arch) + Math.max(0, path), isSerial ? tripOf(arch) + cycles : cycles / 2);
}
