import { isNegative, roundTo } from "../../fabric/isa/exact.ts";
import { isHalf } from "../../fabric/isa/half.ts";
import { type Operation, tryEvaluate } from "../../fabric/isa/operations.ts";
import { isFloat } from "../../fabric/isa/values.ts";
import { type Computation, constant, isBoolean, isOperation, sameValue, type Value } from "../ir/ir.ts";

/** Makes an operation ahead of the one being rewritten. */
export type Make = (name: string, ...operands: Value[]) => Value;

const COMMUTATIVE = new Set(["add", "mul", "and", "or", "xor", "eq", "ne"]);
const OPPOSITES: Record<string, string> = { eq: "ne", ne: "eq", lt: "le", le: "lt", ult: "ule", ule: "ult" };

const nameParts = new WeakMap<Operation, string[]>();

/** Its verb and its type. Every sweep asks this of every instruction. */
function partsOf(operation: Operation): string[] {
  let parts = nameParts.get(operation);
  if (!parts) {
    parts = operation.name.split(".");
    nameParts.set(operation, parts);
  }
  return parts;
}

function equals(value: Value, number: number): boolean {
  return value.kind === "constant" && Number(value.value) === number;
}

function powerOfTwo(value: Value): number | undefined {
  if (value.kind !== "constant" || value.value <= 0) return undefined;
  const bits = BigInt(value.value).toString(2);
  return /^10*$/.test(bits) ? bits.length - 1 : undefined;
}

function integerIdentity(verb: string, [a, b]: Value[], make: Make): Value | undefined {
  const { type } = a;
  if (sameValue(a, b)) {
    if (verb === "sub" || verb === "xor") return constant(type, 0);
    if (verb in OPPOSITES) return constant("i32", /^(eq|u?le)$/.test(verb) ? 1 : 0);
    if (verb === "and" || verb === "or") return a;
  }
  if (b.kind !== "constant") return undefined;
  if (equals(b, 0) && /^(add|sub|or|xor|shl|u?shr)$/.test(verb)) return a;
  if (equals(b, 0) && (verb === "mul" || verb === "and")) return b;
  if ((equals(b, 1) && /^(mul|u?div)$/.test(verb)) || (equals(b, -1) && verb === "and")) return a;
  if (verb === "sub") return make(`add.${type}`, a, constant(type, -b.value));
  if (
    COMMUTATIVE.has(verb) &&
    !(verb in OPPOSITES) &&
    isOperation(a, `${verb}.${type}`) &&
    a.operands[1].kind === "constant"
  ) {
    return make(`${verb}.${type}`, a.operands[0], make(`${verb}.${type}`, a.operands[1], b));
  }
  const shift = powerOfTwo(b);
  if (shift !== undefined && verb === "udiv") return make(`ushr.${type}`, a, constant("i32", shift));
  if (shift !== undefined && verb === "urem") return make(`and.${type}`, a, constant(type, BigInt(b.value) - 1n));
  if (!isBoolean(a) || !equals(b, 0)) return undefined;
  if (verb === "ne") return a;
  const opposite = verb === "eq" && complementOf(a);
  return opposite ? make(opposite.name, ...opposite.operands) : undefined;
}

/** Only what holds for both zeros, the infinities and the subnormal numbers too. */
function floatIdentity(verb: string, [a, b]: Value[], make: Make): Value | undefined {
  const { type } = a;
  if (verb === "neg") return isOperation(a, `neg.${type}`) ? a.operands[0] : undefined;
  if (b?.kind !== "constant") return undefined;
  const value = Number(b.value);
  if ((verb === "add" && Object.is(value, -0)) || (verb === "sub" && Object.is(value, 0))) return a;
  if (verb === "mul" && Math.abs(value) === 1) return value === 1 ? a : make(`neg.${type}`, a);
  if (verb !== "div") return undefined;
  // A power of two has an exact reciprocal, if that is in range.
  const power = Math.round(Math.log2(Math.abs(value)));
  const isExact =
    Math.abs(power) < 127 && isFloat(type) && roundTo(type, 1 / value) === 1 / value && Math.abs(value) === 2 ** power;
  return isExact ? make(`mul.${type}`, a, constant(type, 1 / value)) : undefined;
}

/** The comparison that holds exactly when this one does not. */
export function complementOf(value: Value): { name: string; operands: Value[] } | undefined {
  if (value.kind !== "operation" || !isBoolean(value)) return undefined;
  const [verb, of] = partsOf(value.operation);
  // With a NaN, `<` and `>=` are both false.
  if (isFloat(of) && verb.startsWith("l")) return undefined;
  return { name: `${OPPOSITES[verb]}.${of}`, operands: value.operands.toReversed() };
}

function simplerSelect({ operation, operands }: Computation, make: Make): Value | undefined {
  const [condition, holds, fails] = operands;
  if (sameValue(holds, fails)) return holds;
  const [first, second] = [holds, fails].map((arm, index) => {
    const taken = (value: Value): Value =>
      isOperation(value, operation.name) && value.operands[0] === condition ? value.operands[index + 1] : value;
    // A guarded quotient need not wait for the same guard on its divisor.
    const isQuotient = isFloat(arm.type) && isOperation(arm, `div.${arm.type}`);
    return isQuotient && arm.operands.some((each) => taken(each) !== each)
      ? make(arm.operation.name, ...arm.operands.map(taken))
      : taken(arm);
  });
  return first === holds && second === fails ? undefined : make(operation.name, condition, first, second);
}

/** The low half of a sum or product needs only the low halves of its terms. Array indices end up so. */
function lowHalf(wide: Value, make: Make): Value | undefined {
  if (wide.kind !== "operation") return undefined;
  const { name } = wide.operation;
  if (name === "to_i64.i32" || name === "to_i64.u32") return wide.operands[0];
  if (!/^(add|sub|mul)\.i64$/.test(name)) return undefined;
  return make(name.replace("i64", "i32"), ...wide.operands.map((operand) => make("to_i32.i64", operand)));
}

/** The float that a double is an exact copy of. */
function asSingle(value: Value): Value | undefined {
  if (value.kind !== "constant") return isOperation(value, "to_f64.f32") ? value.operands[0] : undefined;
  return Math.fround(Number(value.value)) === value.value ? constant("f32", value.value) : undefined;
}

function inSingle({ operation, operands }: Computation, make: Make): Value | undefined {
  const singles = operands.flatMap((operand) => asSingle(operand) ?? []);
  return singles.length === operands.length ? make(operation.name.replace("f64", "f32"), ...singles) : undefined;
}

/** The result of an operation on constants, unless it faults. */
export function fold({ operation, operands }: Computation): Value | undefined {
  if (!operands.every((operand) => operand.kind === "constant")) return undefined;
  const value = tryEvaluate(
    operation,
    operands.map((operand) => operand.value),
  );
  // A constant cannot keep the bits of a NaN, not even its sign.
  return value === undefined || (Number.isNaN(value) && (operation.name.startsWith("as_") || isNegative(Number(value))))
    ? undefined
    : constant(operation.result, value);
}

/** A simpler value with the same bits, if there is one. Otherwise it may put a constant operand last. */
export function rewrite(instruction: Computation, make: Make): Value | undefined {
  const { operation, operands } = instruction;
  const [verb, of] = partsOf(operation);
  if (operands.every((operand) => operand.kind === "constant")) return fold(instruction);
  if (COMMUTATIVE.has(verb) && operands[0].kind === "constant") operands.reverse();
  const [a] = operands;
  if (verb === "select") return simplerSelect(instruction, make);
  // A word loses its high bits on the way through a half.
  if (verb.startsWith("as_"))
    return !isHalf(of) && isOperation(a, `as_${of}.${operation.result}`) ? a.operands[0] : undefined;
  if (operation.name === "to_i32.i64") return lowHalf(a, make);
  if (operation.name === "to_f32.f64") {
    // A double has more than twice a float's digits, so rounding one of these results twice is rounding it once.
    const roundsOnce =
      a.kind === "operation" && /^(add|sub|mul|div|sqrt|neg|fabs|copysign)\.f64$/.test(a.operation.name);
    return roundsOnce ? inSingle(a, make) : asSingle(a);
  }
  if (of === "f64" && verb in OPPOSITES) return inSingle(instruction, make);
  if (isFloat(of)) return floatIdentity(verb, operands, make);
  return operands.length === 2 && (of === "i32" || of === "i64") ? integerIdentity(verb, operands, make) : undefined;
}

/** A shift takes one stage and a multiplication two. */
export function shiftFor({ operation, operands }: Computation): Value | undefined {
  const shift = /^mul\.i/.test(operation.name) ? powerOfTwo(operands[1]) : undefined;
  return shift === undefined ? undefined : constant("i32", shift);
}

export function isCommutative({ operation }: Computation): boolean {
  return COMMUTATIVE.has(partsOf(operation)[0]);
}
