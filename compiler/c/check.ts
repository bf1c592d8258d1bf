import { isHalf } from "../../fabric/isa/half.ts";
import { operation, tryEvaluate } from "../../fabric/isa/operations.ts";
import { isFloat, type Scalar } from "../../fabric/isa/values.ts";
import { InputError, type Place } from "../diagnostic.ts";
import { convertScalar, integerValue, operationFor } from "./arithmetic.ts";
import type { Expression, Variable } from "./ast.ts";
import { complexBinary, complexUnary, convertComplex } from "./check-complex.ts";
import {
  BOOL,
  type CType,
  commonType,
  compatible,
  complexOf,
  DOUBLE,
  elementOf,
  fixedSizeOf,
  INT,
  isArithmetic,
  isInteger,
  isScalar,
  LONG,
  partOf,
  pointerTo,
  promoted,
  typeName,
  UINT,
  ULONG,
  VOID,
  withConst,
} from "./types.ts";

/** Builds checked expressions on values. Constant operands are folded, so a constant expression is a `number`. */

export function integer(value: Scalar, type: CType, place: Place): Expression {
  return {
    kind: "number",
    value: convertScalar("i64", elementOf(type), BigInt.asIntN(64, BigInt(value))),
    type,
    place,
  };
}

export function reference(variable: Variable, place: Place): Expression {
  return { kind: "variable", variable, type: variable.type, place };
}

export function constantInteger(expression: Expression, what: string): bigint {
  const value = rvalue(expression);
  if (value.kind !== "number" || !isInteger(value.type)) {
    throw new InputError(`${what} must be an integer constant`, expression.place);
  }
  return integerValue(elementOf(value.type), value.value);
}

/** The address of an object, of a function, or of a struct that a call or an assignment has produced. */
export function addressOf(operand: Expression, type: CType = pointerTo(operand.type)): Expression {
  if (operand.kind === "dereference") return convert(operand.pointer, type);
  if (operand.kind === "variable") operand.variable.addressTaken = true;
  return { kind: "address", operand, type, place: operand.place };
}

/** An expression as an operand: arrays and functions become pointers, and narrow bit-fields become int. */
export function rvalue(expression: Expression): Expression {
  const { type, place } = expression;
  if (type.kind === "array") return addressOf(expression, pointerTo(type.of));
  if (type.kind === "function") return addressOf(expression);
  if (expression.kind === "variable" && expression.variable.constant !== undefined) {
    return { kind: "number", value: expression.variable.constant, type: withConst(type, false), place };
  }
  const narrow = expression.kind === "dereference" && expression.bitField && expression.bitField.width < 32;
  return narrow ? convert(expression, INT) : expression;
}

/** Converts without asking whether C allows it. The result is never an lvalue. */
export function convert(operand: Expression, to: CType, place: Place = operand.place): Expression {
  const type = withConst(to, false);
  const isComplex = partOf(type) ?? (type.kind === "arithmetic" ? partOf(operand.type) : undefined);
  if (isComplex) return convertComplex(operand, type, place);
  if (operand.kind !== "number" || type.kind === "void") return { kind: "convert", operand, type, place };
  return { kind: "number", value: convertScalar(elementOf(operand.type), elementOf(type), operand.value), type, place };
}

export function cast(operand: Expression, type: CType, place: Place): Expression {
  const value = rvalue(operand);
  const kinds = [type, value.type];
  const mixesFloatAndPointer = kinds.some(({ kind }) => kind === "pointer") && kinds.map(elementOf).some(isFloat);
  const allowed = kinds.every(isScalar)
    ? !mixesFloatAndPointer
    : type.kind === "void" || kinds.every(isArithmetic) || compatible(type, value.type);
  if (!allowed) throw new InputError(`cannot convert '${typeName(value.type)}' to '${typeName(type)}'`, place);
  return convert(value, type, place);
}

function isNull(value: Expression): boolean {
  return value.kind === "number" && Number(value.value) === 0 && !isFloat(elementOf(value.type));
}

/** Its int is only a guess, which has drawn a warning already. */
function isUndeclaredCall(value: Expression): boolean {
  const callee = value.kind === "call" && value.callee.kind === "address" ? value.callee.operand : undefined;
  return callee?.kind === "function" && Boolean(callee.symbol.implicit);
}

/** The conversion of an assignment, an argument or a return value. */
export function coerce(operand: Expression, type: CType): Expression {
  const value = rvalue(operand);
  const needsCast =
    type.kind === "pointer"
      ? isInteger(value.type) && !isNull(value) && !isUndeclaredCall(value)
      : value.type.kind === "pointer" && elementOf(type) !== "bool";
  if (needsCast && isScalar(type)) {
    throw new InputError(`'${typeName(value.type)}' needs a cast to become '${typeName(type)}'`, operand.place);
  }
  return cast(value, type, operand.place);
}

export function scalar(expression: Expression): Expression {
  const value = rvalue(expression);
  if (isScalar(value.type)) return value;
  if (partOf(value.type)) return convert(value, BOOL);
  throw new InputError(`expected a number or a pointer, not '${typeName(value.type)}'`, expression.place);
}

/** In bytes, as an unsigned long. As in GNU C, void and functions have size 1. */
export function sizeOf(type: CType, place: Place): Expression {
  const fixed = type.kind === "void" || type.kind === "function" ? 1 : fixedSizeOf(type);
  if (fixed !== undefined) return integer(fixed, ULONG, place);
  if (type.kind !== "array" || type.length === undefined) {
    throw new InputError(`the size of '${typeName(type)}' is not known here`, place);
  }
  const { length } = type;
  const count = typeof length === "number" ? integer(length, ULONG, place) : reference(length.holder, place);
  return binary("*", count, sizeOf(type.of, place), place);
}

/** Applies an operator to operands that already have the types it wants. */
function apply(operator: string, left: Expression, right: Expression, type: CType, place: Place): Expression {
  const name = operationFor(operator, elementOf(left.type));
  const swapped = operator === ">" || operator === ">=";
  if (left.kind === "number" && right.kind === "number") {
    const value = tryEvaluate(operation(name), swapped ? [right.value, left.value] : [left.value, right.value]);
    if (value !== undefined) return { kind: "number", value, type, place };
  }
  return { kind: "binary", operation: name, left, right, swapped, type, place };
}

/** Addresses only ever move by addition, which is how the optimiser knows the object that they point into. */
export function offsetBy(pointer: Expression, bytes: Expression, type: CType, place: Place): Expression {
  return apply("+", pointer, convert(bytes, INT), type, place);
}

function pointerArithmetic(
  operator: string,
  left: Expression,
  right: Expression,
  place: Place,
): Expression | undefined {
  if (operator === "+" && right.type.kind === "pointer" && isInteger(left.type)) {
    return pointerArithmetic(operator, right, left, place);
  }
  if (left.type.kind !== "pointer") return undefined;
  const size = convert(sizeOf(left.type.to, place), INT);
  if (isInteger(right.type)) {
    const bytes = binary("*", convert(right, INT), size, place);
    return offsetBy(left, operator === "-" ? unary("-", bytes, place) : bytes, withConst(left.type, false), place);
  }
  if (operator !== "-" || right.type.kind !== "pointer") return undefined;
  return convert(binary("/", apply("-", left, right, INT, place), size, place), LONG);
}

/** Neither of the two halves holds all the values of the other. */
function realTypeOf(a: CType, b: CType, place: Place): CType {
  const [first, second] = [elementOf(a), elementOf(b)];
  if (first === second || !isHalf(first) || !isHalf(second)) return commonType(a, b);
  throw new InputError("_Float16 and __bf16 have no common type; cast one of them", place);
}

export function binary(operator: string, a: Expression, b: Expression, place: Place): Expression {
  const [left, right] = [rvalue(a), rvalue(b)];
  const types = [left.type, right.type];
  const compares = /^([=!]=|[<>]=?)$/.test(operator);
  if (types.every((type) => (/^[-+*/]$/.test(operator) || compares ? type.kind === "arithmetic" : isInteger(type)))) {
    const shifts = operator === "<<" || operator === ">>";
    const type = shifts ? promoted(left.type) : realTypeOf(left.type, right.type, place);
    return apply(operator, convert(left, type), convert(right, shifts ? INT : type), compares ? INT : type, place);
  }
  if (compares && types.every((type) => type.kind === "pointer" || isInteger(type))) {
    return apply(operator, convert(left, UINT), convert(right, UINT), INT, place);
  }
  const pair = types.some(partOf) ? complexBinary(operator, left, right, place) : undefined;
  if (pair) return pair;
  const moved = operator === "+" || operator === "-" ? pointerArithmetic(operator, left, right, place) : undefined;
  if (moved) return moved;
  throw new InputError(`'${operator}' cannot take '${typeName(left.type)}' and '${typeName(right.type)}'`, place);
}

export function unary(operator: string, operand: Expression, place: Place): Expression {
  if (operator === "!") return binary("==", scalar(operand), integer(0, INT, place), place);
  const value = rvalue(operand);
  if (partOf(value.type)) return complexUnary(operator, value, place);
  if (operator === "~" ? !isInteger(value.type) : value.type.kind !== "arithmetic") {
    throw new InputError(`'${operator}' cannot take '${typeName(value.type)}'`, place);
  }
  const type = promoted(value.type);
  if (operator === "+") return convert(value, type, place);
  if (operator === "~") return binary("^", value, integer(-1, type, place), place);
  if (isInteger(type)) return binary("-", integer(0, type, place), value, place);
  return value.kind === "number"
    ? { ...value, value: -value.value, place }
    : { kind: "negate", operand: value, type, place };
}

function truthOf(value: Expression): boolean | undefined {
  return value.kind === "number" ? Number(value.value) !== 0 : undefined;
}

export function logical(operator: "&&" | "||", a: Expression, b: Expression, place: Place): Expression {
  const [left, right] = [scalar(a), scalar(b)];
  const truth =
    truthOf(left) === (operator === "||") ? truthOf(left) : left.kind === "number" ? truthOf(right) : undefined;
  if (truth !== undefined) return integer(Number(truth), INT, place);
  if (left.kind !== "logical" || left.operator !== operator) {
    return { kind: "logical", operator, operands: [left, right], type: INT, place };
  }
  left.operands.push(right);
  return left;
}

function mergedType(left: Expression, right: Expression, place: Place): CType {
  const [a, b] = [left.type, right.type];
  if (a.kind === "arithmetic" && b.kind === "arithmetic") return realTypeOf(a, b, place);
  if (isArithmetic(a) && isArithmetic(b)) return complexOf(commonType(partOf(a) ?? a, partOf(b) ?? b), place);
  if (a.kind === "void" || b.kind === "void") return VOID;
  if (a.kind === "pointer" && (isNull(right) || isInteger(b))) return a;
  if (b.kind === "pointer" && (isNull(left) || isInteger(a))) return b;
  if (a.kind === "pointer" && b.kind === "pointer") {
    return pointerTo(withConst(b.to.kind === "void" ? b.to : a.to, Boolean(a.to.const || b.to.const)));
  }
  if (compatible(a, b)) return a;
  throw new InputError(`the two results of '?:' differ in type: '${typeName(a)}' and '${typeName(b)}'`, place);
}

export function conditional(test: Expression, a: Expression, b: Expression, place: Place): Expression {
  const [condition, left, right] = [scalar(test), rvalue(a), rvalue(b)];
  const type = mergedType(left, right, place);
  const [ifTrue, ifFalse] = [convert(left, type), convert(right, type)];
  const chosen = truthOf(condition) ? ifTrue : ifFalse;
  if (condition.kind === "number" && (chosen.kind === "number" || chosen.kind === "complex")) return chosen;
  return { kind: "conditional", condition, ifTrue, ifFalse, type, place };
}

export function sequence(operands: Expression[]): Expression {
  if (operands.length === 1) return operands[0];
  const last = rvalue(operands[operands.length - 1]);
  return { kind: "sequence", operands: [...operands.slice(0, -1), last], type: last.type, place: operands[0].place };
}

/** What an argument becomes where no parameter gives its type. */
export function defaultPromotion(operand: Expression): Expression {
  const value = rvalue(operand);
  if (value.type.kind === "void") throw new InputError("this argument has no value", operand.place);
  if (value.type.kind !== "arithmetic") return value;
  return convert(value, value.type.element === "f32" ? DOUBLE : promoted(value.type));
}
