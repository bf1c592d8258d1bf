import { type Instruction, type IrFunction, keep, newMark, type Phi, type Value } from "../ir/ir.ts";

/** Whether it can fault, and so must not run where the source would not have run it. */
export function mayFault(instruction: Instruction): boolean {
  if (instruction.kind !== "operation") return instruction.kind !== "object";
  const { operation, operands } = instruction;
  if (operation.unit !== "integerDivide") return operation.faults;
  return operands[1].kind !== "constant" || [0, -1].includes(Number(operands[1].value));
}

/** Whether it must run even if nothing uses its value. */
export function hasEffect(instruction: Instruction): boolean {
  if (instruction.owed) return true;
  if (instruction.kind !== "operation") return instruction.kind !== "load" && instruction.kind !== "object";
  return instruction.operation.faults && instruction.operation.unit !== "integerDivide";
}

/** Good until the next pass marks the values. */
export function livenessOf(fn: IrFunction): (value: Instruction | Phi) => boolean {
  const live = newMark();
  const pending: (Instruction | Phi)[] = [];
  const need = (value: Value): void => {
    if (value.kind === "constant" || value.kind === "parameter" || value.mark === live) return;
    value.mark = live;
    pending.push(value);
  };
  for (const block of fn.blocks) {
    if (block.operand) need(block.operand);
    for (const instruction of block.instructions) if (hasEffect(instruction)) need(instruction);
  }
  for (let value = pending.pop(); value; value = pending.pop()) for (const operand of value.operands) need(operand);
  return ({ mark }) => mark === live;
}

export function removeDeadCode(fn: IrFunction): void {
  const isLive = livenessOf(fn);
  for (const block of fn.blocks) {
    block.phis = keep(block.phis, isLive);
    block.instructions = keep(block.instructions, isLive);
  }
}
