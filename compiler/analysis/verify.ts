import { ELEMENTS, type ValueType } from "../../fabric/isa/values.ts";
import type { Block, Instruction, IrFunction, Value } from "../ir/ir.ts";
import { verbOf } from "../ir/print.ts";
import { ControlFlow } from "./control-flow.ts";

function signatureOf(fn: IrFunction, instruction: Instruction): [operands: readonly ValueType[], result: ValueType] {
  switch (instruction.kind) {
    case "operation":
      return [instruction.operation.operands, instruction.operation.result];
    case "load":
      return [["i32"], ELEMENTS[instruction.element].value];
    case "store":
      return [["i32", ELEMENTS[instruction.element].value], ELEMENTS[instruction.element].value];
    case "get":
      return [[], fn.variables[instruction.variable]?.type];
    case "set":
      return [[fn.variables[instruction.variable]?.type], fn.variables[instruction.variable]?.type];
    case "object":
      return [["i32", "i32"], "i32"];
    case "call":
      return [instruction.callee.parameters.map(({ type }) => type), instruction.callee.result ?? "i32"];
  }
}

/** Throws unless the function is well typed, and every value is defined before all its uses. */
export function verify(fn: IrFunction): void {
  const flow = new ControlFlow(fn);
  const defined = new Map<Value, Block>(fn.parameters.map((parameter) => [parameter, fn.blocks[0]]));
  const listed = new Set(fn.blocks);
  const insist = (holds: boolean, block: Block, fault: string): void => {
    if (!holds) throw new Error(`bad IR in ${fn.name}, block ${fn.blocks.indexOf(block)}: ${fault}`);
  };
  const use = (value: Value, block: Block): void => {
    const home = defined.get(value);
    insist(
      value.kind === "constant" || (home !== undefined && flow.dominates(home, block)),
      block,
      "a use precedes its definition",
    );
  };

  insist(flow.predecessors(fn.blocks[0]).length === 0, fn.blocks[0], "the entry has a predecessor");
  for (const block of flow.order) {
    const { targets, operand } = block;
    insist(listed.has(block), block, "it is not in the function");
    for (const phi of block.phis) defined.set(phi, block);
    for (const instruction of block.instructions) {
      const [operands, result] = signatureOf(fn, instruction);
      const typed =
        String(instruction.operands.map(({ type }) => type)) === String(operands) && instruction.type === result;
      insist(typed, block, `${verbOf(instruction)} has the wrong types`);
      for (const value of instruction.operands) use(value, block);
      defined.set(instruction, block);
    }
    if (operand) use(operand, block);
    insist(
      targets.length < 2 || (targets.length === 2 && targets[0] !== targets[1]),
      block,
      "its targets are the same",
    );
    insist(
      operand?.type === [fn.result, undefined, "i32"][targets.length],
      block,
      "its last operand has the wrong type",
    );
  }
  for (const block of flow.order) {
    const predecessors = flow.predecessors(block);
    for (const { from, operands, type } of block.phis) {
      const matches = from.length === predecessors.length && predecessors.every((each) => from.includes(each));
      insist(matches && operands.every((value) => value.type === type), block, "a phi does not match its predecessors");
      for (const [index, value] of operands.entries()) use(value, from[index]);
    }
  }
}
