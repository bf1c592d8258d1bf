import { Aliasing } from "../analysis/alias.ts";
import { linearOf } from "../analysis/linear.ts";
import {
  type Access,
  type Block,
  compute,
  type Instruction,
  type IrFunction,
  isAccess,
  newInstruction,
  type Phi,
} from "../ir/ir.ts";
import type { Make } from "../passes/algebra.ts";
import { removeDeadCode } from "../passes/dead-code.ts";
import { addPreheaders } from "../passes/hoist.ts";
import { emitLinear } from "../passes/sums.ts";
import { Counting } from "./counting.ts";

/** Accesses that a store may be moved past. */
const MAX_COMPARED = 16;

/**
 * Where all the arms of a branch in a loop end by storing to one place, one store after them takes a choice of values.
 * Only stores that cannot fault are merged, so no fault moves to another line.
 */
export function sinkStores(fn: IrFunction): void {
  const counting = new Counting(fn, addPreheaders(fn));
  const { flow, homes } = counting;
  const aliasing = new Aliasing();
  /** The stores that are made exactly when an arm is, and that nothing after them in it may meet. */
  const lastStoresOf = (arm: Block, join: Block): Access[] => {
    const stores: Access[] = [];
    const later: Access[] = [];
    for (let block = arm; !flow.dominates(block, join) && later.length < MAX_COMPARED; ) {
      for (const each of block.instructions.filter(isAccess).reverse()) {
        if (each.kind === "store" && !later.some((other) => aliasing.mayAlias(each, other))) stores.push(each);
        later.push(each);
      }
      const above = flow.dominator(block);
      const between = flow.order.slice(flow.rank(above), flow.rank(block));
      const passed = [...between, block];
      if (
        between.some(
          (each) =>
            flow.loopOf(each) !== flow.loopOf(join) ||
            each.targets.some((to) => !passed.includes(to) || to === above) ||
            each.targets.length === 0,
        )
      )
        break;
      later.push(...between.slice(1).flatMap(({ instructions }) => instructions.filter(isAccess)));
      block = above;
    }
    return stores;
  };
  let changed = false;
  for (const join of flow.order) {
    const arms = flow.predecessors(join);
    const loop = flow.loopOf(join);
    if (
      !loop ||
      join === loop.header ||
      arms.length < 2 ||
      arms.some(({ targets, instructions }) => targets.length > 1 || instructions.length > 4 * MAX_COMPARED)
    )
      continue;
    for (const first of lastStoresOf(arms[0], join)) {
      const sum = linearOf(first.operands[0]);
      const isSame = (other: Access): boolean =>
        other.element === first.element && other.extent === first.extent && aliasing.mustAlias(first, other);
      const stores = arms.flatMap((arm) => lastStoresOf(arm, join).find(isSame) ?? []);
      const isAtHand = [...sum.terms.keys()].every((term) => flow.dominates(homes.get(term) ?? loop.header, join));
      if (stores.length < arms.length || !isAtHand || !counting.staysInside(first)) continue;
      const { type, place, name } = first;
      const value: Phi = {
        kind: "phi",
        type,
        place,
        operands: stores.map(({ operands }) => operands[1]),
        from: [...arms],
      };
      const steps: Instruction[] = [];
      const make: Make = (op, ...operands) => steps[steps.push(compute(op, operands, place)) - 1];
      steps.push(newInstruction(first, type, [emitLinear(sum, make), value], place, name));
      for (const store of stores) {
        const home = homes.get(store) ?? join;
        home.instructions = home.instructions.filter((each) => each !== store);
      }
      for (const each of [value, ...steps]) homes.set(each, join);
      join.phis.push(value);
      join.instructions.unshift(...steps);
      changed = true;
    }
  }
  if (changed) removeDeadCode(fn);
}
