import type { Loop } from "../analysis/control-flow.ts";
import { homesOf, isAccess, isBoolean, type Value } from "../ir/ir.ts";
import type { StaticNests } from "../systolic/nest.ts";
import { Refusal } from "../systolic/refusal.ts";
import { verbBehind } from "./verbs.ts";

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
        const grows = scaled === 1 || /^(mul|u?div|shl|u?shr)$/.test(verbBehind(value));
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
      const why = NONLINEAR[verbBehind(value)];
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
