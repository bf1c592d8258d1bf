import type { Loop } from "../analysis/control-flow.ts";
import { homesOf, isAccess, isBoolean, type Value } from "../ir/ir.ts";
import type { Axis, StaticNests } from "../systolic/nest.ts";
import { Refusal } from "../systolic/refusal.ts";

/** constant + the sum of factor x counter. */
export interface Affine {
  constant: number;
  terms: Map<Value, number>;
}

/** How many operations one bound is read through. */
const MAX_OPERATIONS = 64;

function verbOf(value: Value): string {
  return value.kind === "operation" ? value.operation.name.split(".")[0] : "";
}

/** The sum of factor x value over the parts, of any integer width. Undefined unless all its terms are counters. */
function affineOf(parts: [Value, number][], counters: ReadonlySet<Value>): Affine | undefined {
  const sum: Affine = { constant: 0, terms: new Map() };
  for (const [done, [value, factor]] of parts.entries()) {
    const verb = done < MAX_OPERATIONS ? verbOf(value) : "";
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
  const relation = test && /^u?(lt|le|ne)$/.exec(verbOf(test))?.[1];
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

const NONLINEAR: Record<string, string | undefined> = {
  mul: "multiplies two counters",
  div: "divides by a counter",
  udiv: "divides by a counter",
  rem: "divides by a counter",
  urem: "divides by a counter",
  shl: "shifts by a counter",
  shr: "shifts by a counter",
  ushr: "shifts by a counter",
  and: "mixes the bits of two counters",
  or: "mixes the bits of two counters",
  xor: "mixes the bits of two counters",
};

/**
 * Throws a Refusal unless the nest's subscripts and conditions are affine. As in polyhedral compilers, minima, maxima
 * and divisions by constants are let through.
 */
export function checkAffine({ fn, flow, indices }: StaticNests, nest: Loop): void {
  const homes = homesOf(fn);
  const seen = new Set<Value>();

  /** Whether a loop's phi feeds itself through more than sums. */
  function scales(phi: Value, loop: Loop): boolean {
    const reached = [new Set<Value>([phi]), new Set<Value>()];
    for (const [scaled, values] of reached.entries()) {
      for (const value of values) {
        if (!("operands" in value) || !flow.contains(loop, homes.get(value)) || isBoolean(value)) continue;
        const grows = scaled === 1 || /^(mul|u?div|shl|u?shr)$/.test(verbOf(value));
        for (const operand of value.operands) reached[Number(grows)].add(operand);
      }
    }
    return reached[1].has(phi);
  }

  function check(root: Value, what: string): void {
    const pending = [root];
    for (let value = pending.pop(); value; value = pending.pop()) {
      if (seen.has(value) || !("operands" in value)) continue;
      seen.add(value);
      const [, second] = value.operands;
      const why = NONLINEAR[verbOf(value)];
      if (why && second.kind !== "constant" && !value.operands.some(isBoolean))
        throw new Refusal(`${what} ${why}`, value.place);
      const loop = value.kind === "phi" && flow.loops.find(({ header }) => header === homes.get(value));
      if (loop && scales(value, loop))
        throw new Refusal(`'${value.name ?? "a counter"}' changes by a factor, not by a step`, loop.latches[0].place);
      pending.push(...value.operands);
    }
  }

  for (const { instructions, operand } of nest.blocks) {
    for (const { operands, extent, place } of instructions.filter(isAccess)) {
      const what = `the subscript of '${extent?.name}'`;
      if (indices.causeOf(operands[0])) throw new Refusal(`${what} depends on data`, place);
      check(operands[0], what);
    }
    if (operand) check(operand, "a bound or condition");
  }
}
