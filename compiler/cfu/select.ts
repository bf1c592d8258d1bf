import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import type { Instruction } from "../ir/ir.ts";
import { findMatches } from "./match.ts";
import { normaliseSigns } from "./signs.ts";

/**
 * Straight-line code with the CFU instructions that a HyperOp can run once: those of at most three operands and one
 * result. What they replace is left behind, dead.
 */
export function selectCfus(instructions: Instruction[], isa: InstructionSet): Instruction[] {
  const cfus = isa.cfus.filter(({ op }) => isa.of(op).evaluate);
  if (cfus.length === 0) return instructions;
  const normal = normaliseSigns(instructions);
  for (const { cfu, inputs, results } of findMatches(normal, cfus)) {
    const [root] = results;
    const { name, operands, evaluate } = isa.of(cfu.op);
    if (!root || !evaluate) continue;
    root.operation = { ...root.operation, name, operands, evaluate };
    root.operands = inputs;
  }
  return normal;
}
