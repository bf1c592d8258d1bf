import type { Access } from "../../../compiler/ir/ir.ts";
import { formatScalar } from "../../../compiler/numerals.ts";
import { type Code, FIRST_FLOAT, type Instruction, isRegister, type Operand } from "./code.ts";
import { isVectorAccess } from "./vectors.ts";

function operandName(operand: Operand): string {
  if (!isRegister(operand)) return formatScalar(operand.type, operand.value);
  return operand < FIRST_FLOAT ? `x${operand}` : `f${operand - FIRST_FLOAT}`;
}

function elementName(access: Access): string {
  return isVectorAccess(access) ? `${access.vector.element}x${access.vector.lanes}` : access.element;
}

function instructionText(each: Instruction, { slots }: Code): string {
  const to = operandName(each.to);
  const [a, b, c] = each.from.map(operandName);
  switch (each.kind) {
    case "compute":
      return `${each.operation.name} ${[to, ...each.from.map(operandName)].join(", ")}`;
    case "multiplyAdd":
      return `madd.${each.type} ${to}, ${each.addendSign < 0 ? "-" : ""}${a} ${each.productSign < 0 ? "-" : "+"} ${b} * ${c}`;
    case "load":
    case "store":
      return `${each.kind}.${elementName(each.access)} ${b ?? to}, ${each.offset}(${a})`;
    case "reload": {
      const pooled = slots[each.slot];
      return `reload ${to}, ${pooled ? `=${operandName(pooled)}` : `slot ${each.slot}`}`;
    }
    case "spill":
      return `spill ${a}, slot ${each.slot}`;
    default:
      return `move ${to}, ${a}`;
  }
}

/** The code as assembly text. A branch names both of its ways; going on to the next block costs nothing. */
export function listingOf(code: Code): string {
  const labels = new Map(code.blocks.map((block, index) => [block, `L${index}`]));
  const lines = code.blocks.flatMap((block, index) => {
    const { instructions, targets, test } = block;
    const [first, second] = targets.map((target) => labels.get(target));
    const operands = block.operands.map(operandName).join(", ");
    const jump = targets[0] === code.blocks[index + 1] ? [] : [`jump ${first}`];
    const end = test
      ? [`branch ${test.name} ${operands} to ${first} else ${second}`]
      : first
        ? jump
        : [`return ${operands}`.trim()];
    return [
      `L${index}:`,
      ...[...instructions.map((each) => instructionText(each, code)), ...end].map((text) => `  ${text}`),
    ];
  });
  return `${lines.join("\n")}\n`;
}
