import type { Loop } from "../analysis/control-flow.ts";
import { copyBlocks } from "../ir/clone.ts";
import {
  applyReplacements,
  type Block,
  constant,
  type IrFunction,
  incoming,
  newBlock,
  type Phi,
  renamePredecessor,
  resolve,
  type Value,
} from "../ir/ir.ts";
import { removeDeadCode } from "../passes/dead-code.ts";
import { addPreheaders } from "../passes/hoist.ts";
import { removeUnreachable, simplifyControl } from "../passes/simplify-control.ts";
import { Counting } from "./counting.ts";
import { liveOutOf } from "./division.ts";

const MAX_TRIPS = 64;

/** The instructions that an innermost loop of a known length comes to, if it is written out. */
function sizeOf(loop: Loop, counting: Counting): number {
  const { passes = Infinity, test } = counting.courseOf(loop) ?? {};
  const isInnermost = loop.blocks.every((block) => counting.flow.loopOf(block) === loop);
  const isSimple =
    loop.parent && isInnermost && counting.isCounted(loop) && loop.latches.length === 1 && test === loop.latches[0];
  return isSimple && passes < MAX_TRIPS
    ? (passes + 1) * loop.blocks.reduce((sum, { instructions }) => sum + instructions.length, -2)
    : Infinity;
}

/** Only the counters become constants. What is computed from them is still launched. */
function writeOut(fn: IrFunction, loop: Loop, counting: Counting): void {
  const {
    header,
    blocks,
    latches: [latch],
  } = loop;
  const [exit] = latch.targets.filter((target) => target !== header);
  // Each trip computes these, even if nothing after it reads them.
  const carried = new Set<Value>(
    [...header.phis, ...liveOutOf(loop, counting)].filter((value) => !counting.counterOf(value, loop)),
  );
  for (const value of carried) {
    if (counting.isInvariant(value, loop)) continue;
    if (value.kind === "phi") for (const operand of value.operands) carried.add(operand);
    else if (value.kind === "operation") value.owed = true;
  }
  let before: Block = counting.flow.dominator(header);
  let values = header.phis.map((phi) => incoming(phi, before));
  let lastOf = (value: Value): Value => value;
  for (let trip = 0; trip <= (counting.courseOf(loop)?.passes ?? 0); trip++) {
    const { blocks: copies, valueFor } = copyBlocks(blocks, new Map());
    const end = newBlock(latch.place);
    for (const each of blocks.flatMap(({ instructions }) => instructions))
      if (each.owed) Object.assign(valueFor(each), { owed: true });
    for (const [at, phi] of copies[0].phis.entries()) phi.replacement = values[at];
    before.targets = [copies[0]];
    Object.assign(copies[blocks.indexOf(latch)], { targets: [end], operand: undefined });
    fn.blocks.push(...copies, end);
    const nextOf = (phi: Phi, value: Value): Value => {
      const step = counting.counterOf(phi, loop)?.step;
      const next = valueFor(incoming(phi, latch));
      if (step?.terms.size === 0 && value.kind === "constant" && next.kind === "operation")
        next.replacement = constant("i32", (Number(value.value) + step.constant) | 0);
      return resolve(next);
    };
    [before, values, lastOf] = [end, header.phis.map((phi, at) => nextOf(phi, values[at])), valueFor];
  }
  before.targets = [exit];
  renamePredecessor(exit, latch, before);
  for (const value of blocks.flatMap(({ phis, instructions }) => [...phis, ...instructions]))
    value.replacement = lastOf(value);
  fn.blocks = fn.blocks.filter((block) => !blocks.includes(block));
  applyReplacements(fn);
}

/** Writes out the short inner loops, while the nest stays within so many instructions. Undefined if there are none. */
export function unrollInnerLoops(fn: IrFunction, room: number): Counting | undefined {
  for (let left = room; ; ) {
    while (simplifyControl(fn, removeUnreachable(fn))) removeDeadCode(fn);
    const counting = new Counting(fn, addPreheaders(fn));
    const loop = counting.flow.loops.find((each) => sizeOf(each, counting) <= left);
    if (!loop) return left < room ? counting : undefined;
    left -= Math.max(1, sizeOf(loop, counting));
    writeOut(fn, loop, counting);
  }
}
