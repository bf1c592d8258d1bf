import { UNARY_FUNCTIONS } from "../../fabric/isa/libm.ts";
import { constant, type Value } from "../ir/ir.ts";
import { double, type Frame } from "./frame.ts";
import { MAX, MIN, ROUND, TO_INT32 } from "./operations.ts";

/** JavaScript's operators and `Math`, from doubles to a double. */

type Meaning = (f: Frame, ...operands: Value[]) => Value;

function primitive(verb: string): Meaning {
  return (f, ...operands) => f.op(`${verb}.f64`, ...operands);
}

function onIntegers(verb: string, result = "i32"): Meaning {
  return (f, a, b) => f.op(`to_f64.${result}`, f.op(`${verb}.i32`, f.apply(TO_INT32, a), f.apply(TO_INT32, b)));
}

/** C's `pow` gives 1 for a base of 1 or -1 with an exponent that is not finite, where JavaScript's gives NaN. */
function power(f: Frame, base: Value, exponent: Value): Value {
  const result = f.op("pow.f64", base, exponent);
  const finite = f.op("lt.f64", f.op("fabs.f64", exponent), double(Infinity));
  const other = f.op("ne.f64", f.op("fabs.f64", base), double(1));
  if ([finite, other].some((each) => each.kind === "constant" && each.value === 1)) return result;
  return f.op("select.f64", f.op("or.i32", finite, other), result, double(NaN));
}

export const OPERATORS = new Map<string, Meaning>([
  ["+", primitive("add")],
  ["-", primitive("sub")],
  ["*", primitive("mul")],
  ["/", primitive("div")],
  ["%", primitive("fmod")],
  ["**", power],
  ["&", onIntegers("and")],
  ["|", onIntegers("or")],
  ["^", onIntegers("xor")],
  ["<<", onIntegers("shl")],
  [">>", onIntegers("shr")],
  [">>>", onIntegers("ushr", "u32")],
]);

function sign(f: Frame, x: Value): Value {
  const otherwise = f.op("select.f64", f.op("lt.f64", x, double(0)), double(-1), x);
  return f.op("select.f64", f.op("lt.f64", double(0), x), double(1), otherwise);
}

function leadingZeros(f: Frame, x: Value): Value {
  let bits = f.apply(TO_INT32, x);
  let count = f.opWith("eq", bits, 0);
  for (const width of [16, 8, 4, 2, 1]) {
    const isClear = f.opWith("ult", bits, 2 ** (32 - width));
    const shift = f.op("select.i32", isClear, constant("i32", width), constant("i32", 0));
    bits = f.op("shl.i32", bits, shift);
    count = f.op("add.i32", count, shift);
  }
  return f.op("to_f64.i32", count);
}

/** Those of the ISA that JavaScript has too. Its `round` is C's, and is replaced below. */
const SHARED = Object.keys(UNARY_FUNCTIONS).filter((name) => name in Math);

/** Each with the number of arguments that it takes, if that is fixed. */
export const MATH_FUNCTIONS = new Map<string, [meaning: Meaning, count?: number]>([
  ...[...SHARED, "sqrt"].map((name): [string, [Meaning, number]] => [`Math.${name}`, [primitive(name), 1]]),
  ["Math.abs", [primitive("fabs"), 1]],
  ["Math.round", [(f, x) => f.apply(ROUND, x), 1]],
  ["Math.fround", [(f, x) => f.op("to_f64.f32", f.op("to_f32.f64", x)), 1]],
  ["Math.sign", [sign, 1]],
  ["Math.clz32", [leadingZeros, 1]],
  ["Math.atan2", [primitive("atan2"), 2]],
  ["Math.hypot", [primitive("js_hypot"), 2]],
  ["Math.pow", [power, 2]],
  ["Math.imul", [onIntegers("mul"), 2]],
  ["Math.min", [(f, first = double(Infinity), ...rest) => rest.reduce((a, b) => f.apply(MIN, a, b), first)]],
  ["Math.max", [(f, first = double(-Infinity), ...rest) => rest.reduce((a, b) => f.apply(MAX, a, b), first)]],
]);

const isNan: Meaning = (f, x) => f.op("ne.f64", x, x);
const isBounded: Meaning = (f, x) => f.op("lt.f64", f.op("fabs.f64", x), double(Infinity));

/** These yield a flag. */
export const PREDICATES = new Map<string, Meaning>([
  ["isNaN", isNan],
  ["Number.isNaN", isNan],
  ["isFinite", isBounded],
  ["Number.isFinite", isBounded],
  ["Number.isInteger", (f, x) => f.op("and.i32", isBounded(f, x), f.op("eq.f64", f.op("trunc.f64", x), x))],
]);

function numbersIn(owner: object, prefix: string): [string, number][] {
  return Object.entries(Object.getOwnPropertyDescriptors(owner)).flatMap(([name, { value }]): [string, number][] =>
    /^[A-Z]/.test(name) && typeof value === "number" ? [[prefix + name, value]] : [],
  );
}

export const CONSTANTS = new Map<string, number>([
  ["NaN", NaN],
  ["Infinity", Infinity],
  ...numbersIn(Math, "Math."),
  ...numbersIn(Number, "Number."),
]);
