import type { Instruction, IrFunction, Value } from "../ir/ir.ts";

/** Whether it can fault, and so must not run where the source would not have run it. */
export function mayFault(instruction: Instruction): boolean {
  if (instruction.kind !== "operation") return instruction.kind !== "object";
  const { operation, operands } = instruction;
  if (operation.unit !== "integerDivide") return operation.faults;
  return operands[1].kind !== "constant" || [0, -1].includes(Number(operands[1].value));
}

/** Whether it must run even if nothing uses its value. */
export function hasEffect(instruction: Instruction): boolean {
  if (instruction.kind !== "operation") return instruction.kind !== "load" && instruction.kind !== "object";
  return instruction.operation.faults && instruction.operation.unit !== "integerDivide";
}

export function removeDeadCode(fn: IrFunction): void {
  const live = new Set<Value>();
  for (const block of fn.blocks) {
    if (block.operand) live.add(block.operand);
    for (const instruction of block.instructions) if (hasEffect(instruction)) live.add(instruction);
  }
  for (const value of live) if ("operands" in value) for (const operand of value.operands) live.add(operand);
  for (const block of fn.blocks) {
    block.phis = block.phis.filter((phi) => live.has(phi));
    block.instructions = block.instructions.filter((instruction) => live.has(instruction));
  }
}
