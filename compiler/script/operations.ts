import type { Operation } from "../../fabric/isa/operations.ts";
import type { Cells, ValueType } from "../../fabric/isa/values.ts";

/**
 * Operations of JavaScript that the ISA lacks. They stay whole until the ranges of their operands are known, because
 * on integers they cost far less.
 */

function define(
  name: string,
  operands: ValueType[],
  result: ValueType,
  f: (a: number, b: number) => number,
): Operation {
  const evaluate = (m: Cells, r: number, a: number, b: number): void => m.set(result, r, f(m.f64(a), m.f64(b)));
  return { name: `${name}.js`, operands, result, unit: "math", depth: "math", evaluate, faults: false };
}

export const TO_INT32 = define("int32", ["f64"], "i32", (x) => x | 0);
export const ROUND = define("round", ["f64"], "f64", Math.round);
export const MIN = define("min", ["f64", "f64"], "f64", Math.min);
export const MAX = define("max", ["f64", "f64"], "f64", Math.max);

/** The address of an element, from the array's address, the index, the array's length and the size of an element. */
export const ELEMENT = define("element", ["i32", "f64", "f64", "i32"], "i32", () => {
  throw new Error("an array's address is never a constant");
});
