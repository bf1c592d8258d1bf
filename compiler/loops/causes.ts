import { isFloat } from "../../fabric/isa/values.ts";
import { isBoolean, type Phi, type Value } from "../ir/ir.ts";
import type { LoopTree } from "./loop-tree.ts";

const NONLINEAR: [RegExp, string][] = [
  [/^u?(div|rem)\./, "divides by a counter"],
  [/^(shl|u?shr)\./, "shifts by a counter"],
  [/^(and|or|xor)\./, "mixes the bits of two counters"],
];

/** Where branches meet, the conditions that chose between them. */
function conditionsFor(phi: Phi, tree: LoopTree): Value[] {
  const { flow } = tree;
  const home = tree.homeOf(phi);
  if (!home || flow.loopOf(home)?.header === home) return [];
  return flow.order
    .filter((each) => flow.dominates(flow.dominator(home), each) && phi.from.some((from) => flow.dominates(each, from)))
    .flatMap(({ operand }) => operand ?? []);
}

/** The load, parameter or operation that keeps a value from being affine, in words. */
export function causeOf(root: Value, tree: LoopTree): string {
  const opaque = new Set([root]);
  for (const value of opaque) {
    if (value.kind === "load") return `depends on the contents of ${value.name ? `'${value.name}'` : "memory"}`;
    if (value.kind === "parameter" && !isFloat(value.type))
      return `depends on ${value.name ? `'${value.name}'` : "a value"}, which is not known when compiling`;
    if (value.kind === "operation" || value.kind === "phi")
      for (const operand of value.operands) if (!tree.form(operand)) opaque.add(operand);
    if (value.kind === "phi") for (const each of conditionsFor(value, tree)) if (!tree.form(each)) opaque.add(each);
  }
  if ([...opaque].some(({ type }) => isFloat(type))) return "depends on floating-point arithmetic";
  for (const value of opaque) {
    if (value.kind !== "operation" || value.operands[1]?.kind === "constant" || value.operands.some(isBoolean))
      continue;
    const why = NONLINEAR.find(([verbs]) => verbs.test(value.operation.name))?.[1];
    if (why) return why;
  }
  return "is not affine";
}
