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

/**
 * Where all the arms of a branch in a loop end by storing to one place, one store after them takes a choice of values.
 * Only stores that cannot fault are merged, so no fault moves to another line.
 */
export function sinkStores(fn: IrFunction): void {
  const counting = new Counting(fn, addPreheaders(fn));
  const { flow, homes } = counting;
  const aliasing = new Aliasing();
  const lastStoresOf = ({ instructions }: Block): Access[] =>
    instructions
      .filter(isAccess)
      .filter(
        (store, at, all) =>
          store.kind === "store" && !all.slice(at + 1).some((later) => aliasing.mayAlias(store, later)),
      );
  let changed = false;
  for (const join of flow.order) {
    const arms = flow.predecessors(join);
    const loop = flow.loopOf(join);
    if (
      !loop ||
      join === loop.header ||
      arms.length < 2 ||
      arms.some(({ targets, instructions }) => targets.length > 1 || instructions.length > 64)
    )
      continue;
    for (const first of lastStoresOf(arms[0]).reverse()) {
      const sum = linearOf(first.operands[0]);
      const isSame = (other: Access): boolean =>
        other.element === first.element && other.extent === first.extent && aliasing.mustAlias(first, other);
      const stores = arms.flatMap((arm) => lastStoresOf(arm).find(isSame) ?? []);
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
      for (const [at, arm] of arms.entries()) arm.instructions = arm.instructions.filter((each) => each !== stores[at]);
      for (const each of [value, ...steps]) homes.set(each, join);
      join.phis.push(value);
      join.instructions.unshift(...steps);
      changed = true;
    }
  }
  if (changed) removeDeadCode(fn);
}
