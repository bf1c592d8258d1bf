import type { ControlFlow } from "../analysis/control-flow.ts";
import {
  type Block,
  compute,
  constant,
  forgetPredecessors,
  type IrFunction,
  incoming,
  isBoolean,
  renamePredecessor,
  sameValue,
  type Value,
} from "../ir/ir.ts";
import { mayFault } from "./dead-code.ts";
import { removeUnreachable } from "./simplify-control.ts";

/** A second test of up to this many operations may run where the source would have skipped it. */
const MAX_OPERATIONS = 8;
const SLOW_UNITS = new Set(["floatDivide", "squareRoot", "math"]);

function isHarmless({ phis, instructions }: Block): boolean {
  return (
    phis.length === 0 &&
    instructions.length <= MAX_OPERATIONS &&
    instructions.every((each) => each.kind === "operation" && !mayFault(each) && !SLOW_UNITS.has(each.operation.unit))
  );
}

/** Takes into a block the test that follows its own, if both can lead to its loop's header or to the same exit. */
function mergeNext(first: Block, flow: ControlFlow): boolean {
  const loop = flow.loopOf(first);
  if (!loop || first.targets.length < 2) return false;
  for (const [second, shared] of [first.targets, first.targets.toReversed()]) {
    const other = second.targets.find((target) => target !== shared);
    const isEnd = shared === loop.header || !flow.contains(loop, shared);
    if (!isEnd || !other || !second.targets.includes(shared) || flow.loopOf(second) !== loop) continue;
    if (flow.predecessors(second).length > 1 || !isHarmless(second)) continue;
    if (!shared.phis.every((phi) => sameValue(incoming(phi, first), incoming(phi, second)))) continue;

    // The test is for going on, as that of a plain loop is.
    const stays = shared === loop.header;
    const make = (name: string, ...operands: Value[]): Value =>
      first.instructions[first.instructions.push(compute(name, operands, second.place)) - 1];
    const goesOn = ({ targets, operand = constant("i32", 0) }: Block): Value => {
      const whenTrue = (targets[0] === shared) === stays;
      return whenTrue && isBoolean(operand)
        ? operand
        : make(whenTrue ? "ne.i32" : "eq.i32", operand, constant("i32", 0));
    };
    first.instructions.push(...second.instructions);
    first.operand = make(stays ? "or.i32" : "and.i32", goesOn(first), goesOn(second));
    first.targets = stays ? [shared, other] : [other, shared];
    first.place = second.place;
    forgetPredecessors(shared, (source) => source === second);
    renamePredecessor(other, second, first);
    return true;
  }
  return false;
}

/** Gives a loop on `a && b` or `a || b` one test, and so one exit and one latch, where `b` is safe to evaluate. */
export function mergeExits(fn: IrFunction): void {
  for (let changed = true; changed; ) {
    changed = false;
    const flow = removeUnreachable(fn);
    // One merge for each loop, since it leaves the loop's predecessors stale.
    for (const loop of flow.loops)
      changed = loop.blocks.some((block) => flow.loopOf(block) === loop && mergeNext(block, flow)) || changed;
  }
}
