import { isFloat } from "../../fabric/isa/values.ts";
import type { ControlFlow } from "../analysis/control-flow.ts";
import { copyBlocks } from "../ir/clone.ts";
import {
  type Block,
  compute,
  constant,
  forgetPredecessors,
  type Instruction,
  type IrFunction,
  incoming,
  isAccess,
  isOperation,
  newBlock,
  type Phi,
  resolve,
  sizeOf,
  type Value,
} from "../ir/ir.ts";
import { hasEffect, livenessOf, mayFault, removeDeadCode } from "./dead-code.ts";
import { forwardLoads } from "./forward-loads.ts";
import { simplifyExcept } from "./simplify.ts";
import { removeUnreachable } from "./simplify-control.ts";

/** Arms that share blocks are copied, so the code can grow; by no more than this factor. */
const MAX_GROWTH = 8;
const MAX_BRANCHES = 256;

/** The block where a branch's arms meet again, in the same iteration of the same loop. */
function joinOf(branch: Block, flow: ControlFlow): Block | undefined {
  const loop = flow.loopOf(branch);
  const passed = new Set<Block>();
  const frontier = new Set(branch.targets);
  for (;;) {
    const next = [...frontier].reduce((a, b) => (flow.rank(a) < flow.rank(b) ? a : b));
    if (flow.rank(next) <= flow.rank(branch) || (loop && !flow.contains(loop, next))) return undefined;
    if (frontier.size === 1) return next;
    if (next.targets.length === 0) return undefined;
    frontier.delete(next);
    passed.add(next);
    for (const target of next.targets) if (!passed.has(target)) frontier.add(target);
  }
}

/** Makes an arm's instructions harmless when it is not taken: `choose(taken, other)` picks between two values. */
function disarm(instructions: Instruction[], choose: (taken: Value, other: Value) => Instruction): Instruction[] {
  return instructions.flatMap((each) => {
    if (isAccess(each)) each.speculative = true;
    if (each.kind === "store") {
      const old: Instruction = { ...each, kind: "load", operands: [each.operands[0]] };
      const chosen = choose(each.operands[1], old);
      each.operands[1] = chosen;
      return [old, chosen, each];
    }
    if (each.kind !== "operation" || !mayFault(each)) return [each];
    const divisor = choose(each.operands[1], constant(each.type, 1));
    each.operands[1] = divisor;
    return [divisor, each];
  });
}

/** Runs both arms, one after the other. Says whether it could. */
function linearise(fn: IrFunction, branch: Block, condition: Value, flow: ControlFlow): boolean {
  const join = joinOf(branch, flow);
  if (!join) return false;
  const { place } = branch;
  const arms = branch.targets.map((start) => {
    const blocks = new Set(start === join ? [] : [start]);
    for (const { targets } of blocks) for (const target of targets) if (target !== join) blocks.add(target);
    return [...blocks];
  });
  if (arms.flat().some(({ instructions }) => instructions.some((each) => each.kind !== "store" && hasEffect(each))))
    return false;
  const select = (holds: Value, fails: Value): Instruction =>
    compute(`select.${holds.type}`, [condition, holds, fails], place);

  let last = branch;
  const [taken, other] = arms.map((arm, index): Value[] => {
    if (arm.length === 0) return join.phis.map((phi) => incoming(phi, branch));
    const { blocks, valueFor } = copyBlocks(arm, new Map());
    const end = newBlock(place);
    const exits = [...arm.keys()].filter((at) => arm[at].targets.includes(join));
    end.phis = join.phis.map(
      (phi): Phi => ({
        ...phi,
        operands: exits.map((at) => valueFor(incoming(phi, arm[at]))),
        from: exits.map((at) => blocks[at]),
      }),
    );
    for (const block of blocks) {
      block.targets = block.targets.map((target) => (target === join ? end : target));
      block.instructions = disarm(block.instructions, (a, b) => (index === 0 ? select(a, b) : select(b, a)));
      for (const phi of block.phis) {
        const kept = [...phi.from.keys()].filter(
          (at) => blocks.includes(phi.from[at]) || (block === blocks[0] && phi.from[at] === branch),
        );
        phi.operands = kept.map((at) => phi.operands[at]);
        phi.from = kept.map((at) => (phi.from[at] === branch ? last : phi.from[at]));
      }
    }
    last.targets = [blocks[0]];
    last = end;
    fn.blocks.push(...blocks, end);
    return end.phis;
  });

  // Another branch may still lead to an arm.
  for (const [start] of arms.filter(({ length }) => length > 0))
    forgetPredecessors(start, (source) => source === branch);
  branch.operand = undefined;
  last.targets = [join];
  // Even if the arms have nothing to choose between, this records the condition.
  last.instructions.push(select(constant("i32", 0), constant("i32", 0)));
  for (const [index, phi] of join.phis.entries()) {
    const chosen = { ...select(taken[index], other[index]), name: phi.name };
    const at = phi.from.includes(branch) ? phi.from.indexOf(branch) : phi.from.length;
    last.instructions.push(chosen);
    phi.operands[at] = chosen;
    phi.from[at] = last;
  }
  return true;
}

/** A condition whose selects go is still the program's work, unless it only compares integers that are there anyway. */
function simplifyKeepingConditions(fn: IrFunction, settled: ReadonlySet<Value>): void {
  const conditions = fn.blocks
    .flatMap(({ instructions }) => instructions)
    .flatMap((each) => (isOperation(each, `select.${each.type}`) ? each.operands[0] : []))
    .filter((each) => each.kind === "operation");
  for (const each of conditions) each.owed = true;
  simplifyExcept(fn, settled);
  forwardLoads(fn);
  simplifyExcept(fn, settled);
  for (const each of conditions) each.owed = false;
  const isLive = livenessOf(fn);
  const isGone = (value: Value): boolean => value.kind !== "constant" && value.kind !== "parameter" && !isLive(value);
  for (const each of conditions.map(resolve).filter((value) => value.kind === "operation"))
    each.owed = isGone(each) && each.operands.some((operand) => isFloat(operand.type) || isGone(operand));
  removeDeadCode(fn);
}

/**
 * Turns the branches on these conditions, or all, into selects, loops inside their arms included. Loads then run where
 * the source would not have run them. Returns a branch that it had to leave, if there is one, and whether for its limits.
 */
export function ifConvert(
  fn: IrFunction,
  conditions?: ReadonlySet<Value>,
): { branch: Block; overBudget: boolean } | undefined {
  const limit = MAX_GROWTH * sizeOf(fn);
  // Arms are copied, so what is left of these ran anyway. A processor that branches could save none of it.
  const settled = new Set<Value>(fn.blocks.flatMap(({ instructions }) => instructions));
  for (let count = 0; ; count++) {
    const flow = removeUnreachable(fn);
    const branch = flow.order.findLast(
      ({ targets, operand }) => targets.length === 2 && operand && (conditions?.has(operand) ?? true),
    );
    if (!branch?.operand) break;
    const overBudget = count === MAX_BRANCHES || sizeOf(fn) > limit;
    if (overBudget || !linearise(fn, branch, branch.operand, flow)) return { branch, overBudget };
  }
  simplifyKeepingConditions(fn, settled);
  return undefined;
}
