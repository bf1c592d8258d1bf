import { operation } from "../../fabric/isa/operations.ts";
import { ControlFlow } from "../analysis/control-flow.ts";
import { linearOf } from "../analysis/linear.ts";
import { compute, constant, homesOf, type Instruction, type IrFunction, isAccess, type Value } from "../ir/ir.ts";
import { shiftFor } from "./algebra.ts";

/** Rebuilds each address in a loop from its outermost term inwards, so that all but the last additions can be hoisted. */
export function regroupAddresses(fn: IrFunction): void {
  const flow = new ControlFlow(fn);
  const homes = homesOf(fn);
  const depthOf = (value: Value): number => {
    const home = homes.get(value);
    return (home && flow.loopOf(home)?.depth) ?? 0;
  };
  for (const block of flow.order.filter((each) => flow.loopOf(each))) {
    block.instructions = block.instructions.flatMap((access) => {
      if (!isAccess(access)) return [access];
      const added: Instruction[] = [];
      const emit = (name: string, ...operands: Value[]): Value =>
        added[added.push(compute(name, operands, access.place)) - 1];
      const sum = linearOf(access.operands[0]);
      access.operands[0] = [...sum.terms]
        .sort(([a], [b]) => depthOf(a) - depthOf(b))
        .reduce<Value>(
          (so, [term, factor]) => emit("add.i32", so, emit("mul.i32", term, constant("i32", factor))),
          constant("i32", sum.constant),
        );
      return [...added, access];
    });
  }
}

export function multiplyByShifting(fn: IrFunction): void {
  for (const each of fn.blocks.flatMap(({ instructions }) => instructions)) {
    const shift = each.kind === "operation" && shiftFor(each);
    if (!shift) continue;
    each.operation = operation(`shl.${each.type}`);
    each.operands[1] = shift;
  }
}
