import type { Cfu } from "../../fabric/isa/cfu.ts";
import { ControlFlow } from "../analysis/control-flow.ts";
import {
  type Access,
  applyReplacements,
  type Block,
  homesOf,
  type Instruction,
  type IrFunction,
  isAccess,
  type Value,
} from "../ir/ir.ts";
import { Separation } from "./apart.ts";
import { findMatches, type Match } from "./match.ts";

/**
 * A unit takes all its inputs before it gives a result, and the source may load and store between its results. This
 * moves such loads ahead of the stores that cannot touch their words, and lets one port serve two loads of one word.
 */

/** How many accesses back a load's twin is sought, which keeps the pass linear. */
const WINDOW = 64;

/** For each load that must read what an earlier one of the block has read: that one. */
export function twinsIn(block: Block, separation: Separation): Map<Value, Access> {
  const twins = new Map<Value, Access>();
  let known: Access[] = [];
  for (const access of block.instructions.filter(isAccess)) {
    const twin = known.find(
      (earlier) => earlier.element === access.element && separation.aliasing.mustAlias(earlier, access),
    );
    if (access.kind === "store") known = known.filter((earlier) => !separation.mayAlias(earlier, access, block));
    else if (twin) twins.set(access, twin);
    else known = [...known.slice(-WINDOW), access];
  }
  return twins;
}

/** The block's instructions with all that a match needs ahead of its first result, if that changes no value. */
function hoisted(
  order: Instruction[],
  { inputs, results }: Match,
  block: Block,
  separation: Separation,
): Instruction[] | undefined {
  const made = new Set<Value | undefined>(results);
  const first = order.findIndex((each) => made.has(each));
  const later = order.slice(first);
  const needed = new Set<Value>(inputs);
  for (const each of later.toReversed()) if (needed.has(each)) for (const operand of each.operands) needed.add(operand);
  const moved = later.filter((each) => needed.has(each));
  const mayPass = (each: Instruction, other: Instruction): boolean => {
    if (each.kind === "operation" && !each.operation.faults) return true;
    if (each.kind !== "load") return false;
    if (other.kind === "operation") return !other.operation.faults;
    return other.kind === "load" || (other.kind === "store" && !separation.mayAlias(each, other, block));
  };
  const isFree = (each: Instruction): boolean =>
    !made.has(each) && later.slice(0, later.indexOf(each)).every((other) => needed.has(other) || mayPass(each, other));
  return moved.every(isFree)
    ? [...order.slice(0, first), ...moved, ...later.filter((each) => !needed.has(each))]
    : undefined;
}

function resultsIn(instructions: readonly Instruction[], units: readonly Cfu[]): number {
  return findMatches(instructions, units).reduce((sum, { results }) => sum + results.filter(Boolean).length, 0);
}

/** Changes only the blocks in which these units then compute more. */
export function gatherInputs(fn: IrFunction, custom: readonly Cfu[]): void {
  const units = custom.filter(({ results }) => results.length > 1);
  if (units.length === 0) return;
  const flow = new ControlFlow(fn);
  const homes = homesOf(fn);
  for (const block of flow.order) {
    const { instructions } = block;
    if (!instructions.some(isAccess)) continue;
    const separation = new Separation(flow, homes);
    const before = resultsIn(instructions, units);
    const twins = twinsIn(block, separation);
    const operands = instructions.map((each) => each.operands);
    for (const each of instructions) each.operands = each.operands.map((value) => twins.get(value) ?? value);
    let order = instructions;
    for (const match of findMatches(instructions, units, "anywhere"))
      order = hoisted(order, match, block, separation) ?? order;
    if (resultsIn(order, units) > before) {
      block.instructions = order;
      for (const each of order) each.replacement = twins.get(each);
    } else for (const [at, each] of instructions.entries()) each.operands = operands[at];
  }
  applyReplacements(fn);
}
