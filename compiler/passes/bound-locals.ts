import { STACK_END } from "../../fabric/isa/memory.ts";
import { tryEvaluate } from "../../fabric/isa/operations.ts";
import { ControlFlow } from "../analysis/control-flow.ts";
import { type Interval, intervalOf, pointOf } from "../analysis/intervals.ts";
import { applyReplacements, constant, type IrFunction, isOperation, resolveOperands, type Value } from "../ir/ir.ts";

/** Whether memory or the result may receive an address that lies past a variable-length array. */
function placesShow({ blocks }: IrFunction): boolean {
  const values = blocks.flatMap(({ phis, instructions }) => [...phis, ...instructions]);
  const derived = new Set<Value | undefined>(values.filter((value) => isOperation(value, "reserve.i32")));
  for (let size = 0; size < derived.size; ) {
    size = derived.size;
    for (const value of values)
      if (value.kind !== "load" && value.operands.some((operand) => derived.has(operand))) derived.add(value);
  }
  return (
    values.some(({ kind, operands }) => kind === "store" && derived.has(operands[1])) ||
    blocks.some(({ targets, operand }) => targets.length === 0 && derived.has(operand))
  );
}

/**
 * Gives a local array whose size follows from the ranges of parameters the room of its largest size, so that it and
 * those after it have constant places and extents. The interpreter packs them, so their addresses must stay unseen.
 */
export function boundLocals(fn: IrFunction): void {
  if (!fn.parameters.some(({ range }) => range)) return;
  const mayMove = !placesShow(fn);
  const intervals = new Map<Value, Interval | undefined>(fn.parameters.map((each) => [each, each.range]));
  const boundsOf = (value: Value): Interval | undefined =>
    value.kind === "constant" ? pointOf(value.type, value.value) : intervals.get(value);
  for (const instruction of new ControlFlow(fn).order.flatMap(({ instructions }) => instructions)) {
    resolveOperands(instruction);
    const { operands } = instruction;
    if (instruction.kind === "operation")
      intervals.set(instruction, intervalOf(instruction.operation, operands.map(boundsOf)));
    const [start, bytes] = operands;
    const most = bytes && boundsOf(bytes)?.[1];
    if (start?.kind !== "constant" || most === undefined || most < 0 || Number(start.value) + most > STACK_END)
      continue;
    if (instruction.kind === "object") operands[1] = constant("i32", most);
    else if (mayMove && isOperation(instruction, "reserve.i32"))
      instruction.replacement = constant("i32", tryEvaluate(instruction.operation, [start.value, most]) ?? 0);
  }
  applyReplacements(fn);
}
