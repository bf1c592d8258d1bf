import { isFloat } from "../../fabric/isa/values.ts";
import { homesOf, type IrFunction, isAccess, isOperation, type Value } from "../ir/ir.ts";
import { ControlFlow } from "./control-flow.ts";
import { Inductions } from "./induction.ts";

/** The indices of the parameters that act as sizes: integers that reach an address, a local array or a loop's bound. */
export function sizeParameters(fn: IrFunction): Set<number> {
  const flow = new ControlFlow(fn);
  const homes = homesOf(fn);
  const inductions = new Inductions(flow, homes);
  const reached = new Set<Value>();
  for (const block of flow.order) {
    const loop = flow.loopOf(block);
    if (loop && block.operand && block.targets.some((to) => !flow.contains(loop, to))) reached.add(block.operand);
    for (const each of block.instructions) {
      if (isAccess(each)) reached.add(each.operands[0]);
      else if (isOperation(each, "reserve.i32")) reached.add(each.operands[1]);
    }
  }
  for (const value of reached) {
    const home = homes.get(value);
    const loop = home && flow.loopOf(home);
    const isCounter = value.kind === "phi" && loop && inductions.stepOf(value, loop) !== undefined;
    if (!isFloat(value.type) && (value.kind === "operation" || isCounter))
      for (const operand of value.operands) reached.add(operand);
  }
  return new Set(
    fn.parameters.flatMap((parameter, index) => (reached.has(parameter) && !isFloat(parameter.type) ? index : [])),
  );
}
