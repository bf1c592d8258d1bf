import type { Linear } from "../analysis/linear.ts";
import { constant, type Value } from "../ir/ir.ts";
import type { Make } from "./algebra.ts";

/** `sum` plus `factor` times `term`, by the quickest operations. */
export function emitTerm(sum: Value, term: Value, factor: number, make: Make): Value {
  const isZero = sum.kind === "constant" && sum.value === 0;
  const size = isZero ? factor : Math.abs(factor);
  const shift = Math.log2(size);
  const product =
    size === 1
      ? term
      : Number.isInteger(shift)
        ? make("shl.i32", term, constant("i32", shift))
        : make("mul.i32", term, constant("i32", size));
  return isZero ? product : factor < 0 ? make("sub.i32", sum, product) : make("add.i32", product, sum);
}

export function emitLinear({ constant: offset, terms }: Linear, make: Make): Value {
  return [...terms].reduce<Value>((sum, [term, factor]) => emitTerm(sum, term, factor, make), constant("i32", offset));
}
