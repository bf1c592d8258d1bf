import type { Builder } from "../ir/builder.ts";
import { constant, type Value } from "../ir/ir.ts";
import type { Range } from "./range.ts";

/** JavaScript's own operations, built from those of the ISA. */

export type Emitter = Pick<Builder, "op">;

/** The ISA's conversion wraps around only up to 2^63. */
export function toInt32(b: Emitter, value: Value, { low, high }: Range): Value {
  const isNear = Math.max(-low, high) < 2 ** 63;
  return b.op("to_u32.f64", isNear ? value : b.op("fmod.f64", value, constant("f64", 2 ** 32)));
}

/** Halves go up, and a zero keeps the operand's sign. */
export function round(b: Emitter, x: Value): Value {
  const floor = b.op("floor.f64", x);
  const goesUp = b.op("le.f64", constant("f64", 0.5), b.op("sub.f64", x, floor));
  return b.op("copysign.f64", b.op("select.f64", goesUp, b.op("add.f64", floor, constant("f64", 1)), floor), x);
}

/** `Math.min` or `Math.max`, in the operands' type. A NaN wins, and -0 is less than 0. */
export function extreme(b: Emitter, isMax: boolean, first: Value, second: Value): Value {
  const { type } = first;
  const op = (verb: string, ...operands: Value[]): Value => b.op(`${verb}.${type}`, ...operands);
  const beats = (verb: string, x: Value, y: Value): Value => (isMax ? op(verb, y, x) : op(verb, x, y));
  const [x, y] = first.kind === "constant" ? [second, first] : [first, second];
  if (type === "i32") return op("select", beats("lt", y, x), y, x);
  if (y.kind === "constant" && !Number.isNaN(y.value))
    return op("select", beats(Object.is(y.value, isMax ? 0 : -0) ? "le" : "lt", y, x), y, x);
  // A sum is NaN if either is, and has the sign of the greater zero.
  const total = isMax ? op("add", x, y) : op("neg", op("sub", op("neg", x), y));
  const tie = op("select", op("eq", x, y), op("copysign", x, total), total);
  return op("select", beats("lt", x, y), x, op("select", beats("lt", y, x), y, tie));
}
