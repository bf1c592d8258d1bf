import type { Value } from "../ir/ir.ts";
import type { Axis } from "../systolic/nest.ts";
import { verbBehind } from "./verbs.ts";

/** constant + the sum of factor x counter. */
export interface Affine {
  constant: number;
  terms: Map<Value, number>;
}

/** How many operations one bound is read through. */
const MAX_OPERATIONS = 64;

/** The sum of factor x value over the parts, of any integer width. Undefined unless all its terms are counters. */
function affineOf(parts: [Value, number][], counters: ReadonlySet<Value>): Affine | undefined {
  const sum: Affine = { constant: 0, terms: new Map() };
  for (const [done, [value, factor]] of parts.entries()) {
    const verb = done < MAX_OPERATIONS ? verbBehind(value) : "";
    const [a, b] = "operands" in value ? value.operands : [];
    if (value.kind === "constant") sum.constant += factor * Number(value.value);
    else if (counters.has(value)) sum.terms.set(value, (sum.terms.get(value) ?? 0) + factor);
    else if (verb === "add" || verb === "sub") parts.push([a, factor], [b, verb === "add" ? factor : -factor]);
    else if (verb === "mul" && b.kind === "constant") parts.push([a, factor * Number(b.value)]);
    else if (verb === "shl" && b.kind === "constant") parts.push([a, factor * 2 ** Number(b.value)]);
    else if (verb === "to_i32" || verb === "to_i64") parts.push([a, factor]);
    else return undefined;
  }
  for (const [term, factor] of sum.terms) if (factor === 0) sum.terms.delete(term);
  return sum;
}

/** A counter's first and last value, in terms of the counters around it; each only where the loop states it plainly. */
export function boundsOf({ loop, counter, step }: Axis, counters: ReadonlySet<Value>): (Affine | undefined)[] {
  const { latches, header } = loop;
  const starts = counter.operands.filter((_, at) => !latches.includes(counter.from[at]));
  const first = starts.length === 1 ? affineOf([[starts[0], 1]], counters) : undefined;
  const [{ operand: test, targets }] = latches;
  const relation = test && /^u?(lt|le|ne)$/.exec(verbBehind(test))?.[1];
  if (!relation || test.kind !== "operation" || latches.length > 1) return [first, undefined];
  const [left, right] = test.operands;
  const gap = affineOf(
    [
      [right, 1],
      [left, -1],
    ],
    counters,
  );
  const factor = gap?.terms.get(counter) ?? 0;
  if (!gap || Math.abs(factor * step) !== 1) return [first, undefined];
  // The gap between the two sides in the iteration whose test ends the loop.
  const final = targets[0] === header ? -Number(relation === "le") : Number(relation === "lt");
  gap.terms.delete(counter);
  const terms = new Map([...gap.terms].map(([term, each]) => [term, -each / factor]));
  return [first, { constant: (final - gap.constant) / factor, terms }];
}
