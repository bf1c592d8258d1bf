import { isFloat, type Scalar, type ValueType } from "../../fabric/isa/values.ts";

/** Interval arithmetic on whole numbers, read as signed. An operation that might wrap or round has no interval. */

export type Interval = [low: number, high: number];

const LARGEST: Record<ValueType, number> = {
  i32: 2 ** 31 - 1,
  i64: 2 ** 52,
  f32: 2 ** 24,
  f64: 2 ** 52,
  f16: 2 ** 11,
  bf16: 2 ** 8,
};

function within(type: ValueType, interval: Interval | undefined): Interval | undefined {
  return interval?.every((end) => Math.abs(end) <= LARGEST[type]) ? interval : undefined;
}

export function pointOf(type: ValueType, value: Scalar | undefined): Interval | undefined {
  return Number.isInteger(Number(value)) ? within(type, [Number(value), Number(value)]) : undefined;
}

export function hull(a: Interval | undefined, b: Interval | undefined): Interval | undefined {
  return a && b && [Math.min(a[0], b[0]), Math.max(a[1], b[1])];
}

/** Of a function that is monotonic in each operand. */
function corners(a: Interval, b: Interval, f: (x: number, y: number) => number): Interval {
  const values = a.flatMap((x) => b.map((y) => f(x, y) + 0));
  return [Math.min(...values), Math.max(...values)];
}

function binary(verb: string, a: Interval, b: Interval, type: ValueType): Interval | undefined {
  if (verb === "add") return corners(a, b, (x, y) => x + y);
  if (verb === "sub") return corners(a, b, (x, y) => x - y);
  if (verb === "mul") return corners(a, b, (x, y) => x * y);
  if (isFloat(type) || b[0] < 0 || (verb.startsWith("u") && a[0] < 0)) return undefined;
  // A division by zero has no result to bound.
  if (/^u?div$/.test(verb)) return corners(a, [Math.max(1, b[0]), Math.max(1, b[1])], (x, y) => Math.trunc(x / y));
  if (/^u?rem$/.test(verb)) return a[0] < 0 ? undefined : [0, Math.max(0, Math.min(a[1], b[1] - 1))];
  if (verb === "and") return [0, b[1]];
  if (b[1] > 31) return undefined;
  if (verb === "shl") return corners(a, b, (x, y) => x * 2 ** y);
  return /^u?shr$/.test(verb) ? corners(a, b, (x, y) => Math.floor(x / 2 ** y)) : undefined;
}

/** The results that an operation can have, if its operands lie in these intervals. */
export function intervalOf(
  { name, result }: { name: string; result: ValueType },
  [a, b, c]: readonly (Interval | undefined)[],
): Interval | undefined {
  const [verb, of] = name.split(".");
  if (/^(eq|ne|u?l[te])$/.test(verb)) return [0, 1];
  if (verb === "select") return hull(b, c);
  if (verb.startsWith("to_")) return a && a[0] < 0 && /u\d/.test(verb + of) ? undefined : within(result, a);
  return a && b && within(result, binary(verb, a, b, result));
}
