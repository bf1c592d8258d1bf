import type { Value } from "../ir/ir.ts";

/** Products within products that are looked into. */
const MAX_DEPTH = 3;

/** Whether an integer is always a multiple of a power of two. `outerOf` gives what a parameter stands for. */
export function isMultiple(value: Value, factor: number, outerOf: (value: Value) => Value, depth = 0): boolean {
  /** The values that must be multiples for it to be one. Undefined if that would not do. */
  const needs = (each: Value): readonly Value[] | undefined => {
    if (each.kind === "phi") return each.operands;
    if (each.kind !== "operation")
      return each.kind === "constant" && BigInt(each.value) % BigInt(factor) === 0n ? [] : undefined;
    const { operation, operands } = each;
    const [a, b] = operands;
    if (/^(add|sub|or|xor|to_i32|to_i64)\.[iu]/.test(operation.name)) return operands;
    if (operation.name.startsWith("select.")) return operands.slice(1);
    if (operation.name.startsWith("shl."))
      return b.kind === "constant" && 2 ** (Number(b.value) & 31) >= factor ? [] : [a];
    if (!/^(mul|and)\./.test(operation.name) || depth === MAX_DEPTH) return undefined;
    return [b, a].some((side) => isMultiple(side, factor, outerOf, depth + 1)) ? [] : undefined;
  };
  const open = new Set(factor === 1 ? [] : [outerOf(value)]);
  for (const each of open) {
    const more = needs(each);
    if (!more) return false;
    for (const operand of more) open.add(outerOf(operand));
  }
  return true;
}
