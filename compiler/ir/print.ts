import { formatScalar } from "../numerals.ts";
import type { Block, Instruction, IrFunction, Value } from "./ir.ts";

/** Names values %0, %1, ... as they are met, each with its source variable. */
function valueNamer(): (value: Value) => string {
  const numbers = new Map<Value, number>();
  return (value) => {
    if (value.kind === "constant") return formatScalar(value.type, value.value);
    if (!numbers.has(value)) numbers.set(value, numbers.size);
    const named = value.name && /^\w+$/.test(value.name) && value.kind !== "load" && value.kind !== "store";
    return `%${numbers.get(value)}${named ? `.${value.name}` : ""}`;
  };
}

export function verbOf(instruction: Instruction): string {
  switch (instruction.kind) {
    case "operation":
      return instruction.operation.name;
    case "load":
    case "store":
      return `${instruction.kind}.${instruction.element}`;
    case "get":
    case "set":
      return `${instruction.kind} $${instruction.variable}`;
    case "object":
      return "object";
    case "call":
      return `call ${instruction.callee.name}`;
  }
}

export function printFunction(fn: IrFunction): string {
  const name = valueNamer();
  const numbers = new Map(fn.blocks.map((block, index) => [block, index]));
  const label = (block: Block): string => `b${numbers.get(block)}`;
  const lines = [
    `function ${fn.name}(${fn.parameters.map((each) => `${name(each)}: ${each.type}${each.range ? ` in ${each.range.join("..")}` : ""}`).join(", ")})`,
  ];
  for (const block of fn.blocks) {
    lines.push(`${label(block)}:`);
    for (const phi of block.phis) {
      const result = name(phi);
      const sources = phi.operands.map((value, index) => `${name(value)} from ${label(phi.from[index])}`);
      lines.push(`  ${result} = phi.${phi.type} ${sources.join(", ")}`);
    }
    for (const each of block.instructions) {
      const result = each.kind === "store" || each.kind === "set" ? "" : `${name(each)} = `;
      const extent = each.kind === "load" || each.kind === "store" ? `  ; ${each.extent?.name ?? "anywhere"}` : "";
      lines.push(`  ${result}${verbOf(each)} ${each.operands.map(name).join(", ")}${extent}`);
    }
    const operands = [...(block.operand ? [name(block.operand)] : []), ...block.targets.map(label)];
    lines.push(`  ${["return", "jump", "branch"][block.targets.length]} ${operands.join(", ")}`.trimEnd());
  }
  return `${lines.join("\n")}\n`;
}
