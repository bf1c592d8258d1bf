import type { Loop } from "../../../compiler/analysis/control-flow.ts";
import type { Inductions } from "../../../compiler/analysis/induction.ts";
import { combined, type Linear, linearOf, sumOf } from "../../../compiler/analysis/linear.ts";
import { type Block, constant, incoming, isOperation, type Value } from "../../../compiler/ir/ir.ts";

/** Addresses and counts as linear sums, through the iterations of a loop. */

export type Emit = (name: string, ...operands: Value[]) => Value;

/** Adds the terms up from the outermost inwards, so that all but the last additions can be hoisted. */
export function emitSum(sum: Linear, depthOf: (value: Value) => number, emit: Emit): Value {
  const alike = new Map<string, { value: Value; factor: number; depth: number }>();
  for (const [term, factor] of sum.terms) {
    const depth = depthOf(term);
    const earlier = alike.get(`${depth} ${factor}`)?.value;
    alike.set(`${depth} ${factor}`, { value: earlier ? emit("add.i32", earlier, term) : term, factor, depth });
  }
  return [...alike.values()]
    .sort((a, b) => a.depth - b.depth)
    .reduce<Value>(
      (so, { value, factor }) =>
        emit(factor < 0 ? "sub.i32" : "add.i32", so, emit("mul.i32", value, constant("i32", Math.abs(factor)))),
      constant("i32", sum.constant),
    );
}

export function lowHalf(value: Value, emit: Emit): Value {
  if (value.kind === "constant") return constant("i32", value.value);
  return value.type === "i32" ? value : emit("to_i32.i64", value);
}

/** A product's factors, where the second stays the same through the loop: a row and the length of rows, say. */
function factorsOf(term: Value, loop: Loop, inductions: Inductions): Value[] | undefined {
  if (!isOperation(term, "mul.i32") || inductions.isInvariant(term, loop)) return undefined;
  return [term.operands, term.operands.toReversed()].find(([, second]) => inductions.isInvariant(second, loop));
}

function constantStrideOf({ terms }: Linear, loop: Loop, inductions: Inductions): number {
  return [...terms].reduce((sum, [term, factor]) => sum + factor * (inductions.stepOf(term, loop) ?? Number.NaN), 0);
}

/** What each iteration adds to a sum, unless that varies. */
export function strideOf({ terms }: Linear, loop: Loop, inductions: Inductions): Linear | undefined {
  let stride = sumOf(0);
  for (const [term, factor] of terms) {
    const [varying, fixed] = factorsOf(term, loop, inductions) ?? [term, constant("i32", 1)];
    const step = factor * constantStrideOf(linearOf(varying), loop, inductions);
    if (!(Math.abs(step) < 2 ** 31)) return undefined;
    stride = combined(stride, linearOf(fixed), step);
  }
  return stride;
}

/** A sum with a stride, as it is in a loop's first iteration. */
export function firstValueOf(sum: Linear, loop: Loop, preheader: Block, inductions: Inductions, emit: Emit): Linear {
  const firstOf = (term: Value): Value => {
    const [varying, fixed] = factorsOf(term, loop, inductions) ?? [];
    if (varying)
      return emit(
        "mul.i32",
        emitSum(firstValueOf(linearOf(varying), loop, preheader, inductions, emit), () => 0, emit),
        fixed,
      );
    const counter = isOperation(term, "to_i32.i64") && !inductions.isInvariant(term, loop) ? term.operands[0] : term;
    return counter.kind === "phi" && loop.header.phis.includes(counter)
      ? lowHalf(incoming(counter, preheader), emit)
      : term;
  };
  return [...sum.terms].reduce(
    (first, [term, factor]) => combined(first, linearOf(firstOf(term)), factor),
    sumOf(sum.constant),
  );
}
