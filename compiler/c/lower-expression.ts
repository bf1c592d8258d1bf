import { isNegative } from "../../fabric/isa/exact.ts";
import { OPERATIONS } from "../../fabric/isa/operations.ts";
import { isFloat, type ValueType } from "../../fabric/isa/values.ts";
import { InputError } from "../diagnostic.ts";
import { type Block, constant, type Value } from "../ir/ir.ts";
import type { Expression, FunctionSymbol } from "./ast.ts";
import { type Frame, strideOf } from "./frame.ts";
import { copyOneNumber, typedVersionOf } from "./lower-bytes.ts";
import { lowerComplex } from "./lower-complex.ts";
import { isSmall, type Location, read, write } from "./lower-memory.ts";
import { lowerStatement } from "./lower-statement.ts";
import { alignUp, elementOf, fixedSizeOf, partOf, valueTypeOf } from "./types.ts";

type Of<Kind> = Extract<Expression, { kind: Kind }>;

/** What an expression of type void yields. */
const NOTHING = constant("i32", 0);

function locate(f: Frame, expression: Expression): Location {
  const { type } = expression;
  f.place = expression.place;
  if (expression.kind === "variable") return f.locate(expression.variable);
  if (expression.kind !== "dereference") return { type, address: lowerExpression(f, expression) };
  return {
    type,
    address: lowerExpression(f, expression.pointer),
    name: expression.name,
    bitField: expression.bitField,
  };
}

/** Ends the current block with a branch on the expression. */
export function lowerCondition(f: Frame, expression: Expression, ifTrue: Block, ifFalse: Block): void {
  if (expression.kind !== "logical") {
    const value = lowerExpression(f, expression);
    f.end([ifTrue, ifFalse], value.type === "i32" ? value : f.opWith("ne", value, 0));
    return;
  }
  const { operator, operands } = expression;
  for (const operand of operands.slice(0, -1)) {
    const next = f.newBlock();
    lowerCondition(f, operand, operator === "&&" ? next : ifTrue, operator === "&&" ? ifFalse : next);
    f.block = next;
  }
  lowerCondition(f, operands[operands.length - 1], ifTrue, ifFalse);
}

function choose(f: Frame, whole: Expression, condition: Expression, results: (() => Value)[]): Value {
  const result = f.newVariable(valueTypeOf(whole.type));
  const [ifTrue, ifFalse, after] = [f.newBlock(), f.newBlock(), f.newBlock()];
  lowerCondition(f, condition, ifTrue, ifFalse);
  for (const [index, block] of [ifTrue, ifFalse].entries()) {
    f.block = block;
    f.set(result, results[index]());
    f.place = whole.place;
    f.end([after]);
  }
  f.block = after;
  return f.get(result);
}

/** A small struct is copied in each arm. A choice between two addresses would keep both structs in memory. */
function lowerConditional(f: Frame, whole: Of<"conditional">): Value {
  const { type, condition, ifTrue, ifFalse } = whole;
  const address =
    type.kind === "record" && isSmall(type) && f.allocate("a chosen value", fixedSizeOf(type) ?? 0, strideOf(type));
  const results = [ifTrue, ifFalse].map((arm) => (): Value => {
    const value = lowerExpression(f, arm);
    return address ? write(f, { type, address }, value) : value;
  });
  const chosen = choose(f, whole, condition, results);
  return address || chosen;
}

/** Walks down the left operands in a loop, because a sum may have thousands of terms. */
function lowerChain(f: Frame, top: Of<"binary" | "convert">): Value {
  const chain: Of<"binary" | "convert">[] = [];
  let first: Expression = top;
  while (first.kind === "binary" || first.kind === "convert") {
    chain.push(first);
    first = first.kind === "binary" ? first.left : first.operand;
  }
  return chain.reduceRight(
    (left, link) => {
      const right = link.kind === "binary" ? lowerExpression(f, link.right) : NOTHING;
      f.place = link.place;
      if (link.kind === "binary")
        return link.swapped ? f.op(link.operation, right, left) : f.op(link.operation, left, right);
      return link.type.kind === "void" ? NOTHING : f.convert(left, elementOf(link.operand.type), elementOf(link.type));
    },
    lowerExpression(f, first),
  );
}

function lowerModify(f: Frame, { target, operand, old, right, value, postfix }: Of<"modify">): Value {
  f.held.set(right, lowerExpression(f, operand));
  const location = locate(f, target);
  f.place = target.place;
  const stored = read(f, location);
  const { type } = target;
  // A complex value is an address, whose content is about to change.
  const before =
    postfix && partOf(type)
      ? write(f, { type, address: f.allocate("a complex value", fixedSizeOf(type) ?? 0, strideOf(type)) }, stored)
      : stored;
  f.held.set(old, before);
  const result = lowerExpression(f, value);
  f.place = target.place;
  const after = write(f, location, result);
  return postfix ? before : after;
}

/** Variable arguments go in a buffer of the caller's, each in a multiple of 8 bytes. */
function packArguments(f: Frame, args: Expression[], values: Value[]): Value {
  const sizes = args.map(({ type }) => alignUp(fixedSizeOf(type) ?? 0, 8));
  const buffer = f.allocate(
    "the variable arguments",
    sizes.reduce((sum, size) => sum + size, 0),
    8,
  );
  let offset = 0;
  for (const [index, { type }] of args.entries()) {
    write(f, { type, address: f.opWith("add", buffer, offset) }, values[index]);
    offset += sizes[index];
  }
  return buffer;
}

/** The functions of <math.h> that can fail, each with the function of the library that sets errno after it. */
const CHECKS: [names: RegExp, check: string][] = [
  [/^(exp2?|pow|ldexp|scalbl?n|atan2|erfc|tgamma)f?$/, "__check_underflow"],
  [/^(a?(cos|sin)h?|a?tanh|tan|expm1|log(10|1p|2)?|sqrt|fdim|fmod|hypot|remainder|lgamma)f?(_r)?$/, "__check_result"],
  [/^next(after|toward)$/, "__check_step"],
  [/^next(after|toward)f$/, "__check_stepf"],
  [/^ilogbf?$/, "__check_exponent"],
];

function setErrno(f: Frame, { name }: FunctionSymbol, result: Value, [x, y = x]: Value[]): void {
  const [, check] = (f.setsErrno && CHECKS.find(([names]) => names.test(name.replace(/^__builtin_/, "")))) || [];
  if (!check) return;
  const doubles = [result, x, y].map((value) => f.convert(value, value.type, "f64"));
  f.emit({ kind: "call", callee: f.linker.libraryFunction(check, f.place) }, "i32", [f.get(f.top), ...doubles]);
}

function lowerCall(f: Frame, { callee, args, fixed: named, type, place }: Of<"call">): Value {
  const symbol = callee.kind === "address" && callee.operand.kind === "function" ? callee.operand.symbol : undefined;
  const pointer = symbol ? undefined : lowerExpression(f, callee);
  // C leaves the order open; gcc goes from the last argument to the first.
  const values = args
    .toReversed()
    .map((arg) => lowerExpression(f, arg))
    .reverse();
  f.place = place;
  const primitive = symbol && OPERATIONS.get(f.linker.operationOf(symbol) ?? "");
  const mismatch = (): InputError =>
    new InputError(`this call does not match the definition of '${symbol?.name}'`, place);
  if (primitive) {
    const matches = String(values.map((value) => value.type)) === String(primitive.operands);
    if (!matches || primitive.result !== valueTypeOf(type)) throw mismatch();
    const result = f.op(primitive.name, ...values);
    setErrno(f, symbol, result, values);
    return result;
  }
  const definition = symbol && f.linker.definitionOf(symbol);
  if (symbol && !definition) {
    f.emit({ kind: "call", callee: f.linker.standInFor(symbol, place, []) }, "i32", [f.get(f.top)]);
    return type.kind === "record"
      ? f.allocate("a returned value", fixedSizeOf(type) ?? 0, strideOf(type))
      : constant(valueTypeOf(type), 0);
  }
  const isLibrary = symbol && !f.linker.resolve(symbol).body;
  const declared = callee.type.kind === "pointer" && callee.type.to.kind === "function" ? callee.type.to : undefined;
  // Without a prototype, only the definition says how the arguments are passed.
  const unchecked = definition && !declared?.prototyped;
  const variadic = (unchecked ? definition.type : declared)?.variadic;
  const fixed = unchecked && variadic ? definition.type.parameters.length : named;
  if (isLibrary && type.kind === "pointer" && copyOneNumber(f, symbol, args, values)) return values[0];
  const operands = [f.get(f.top), ...values.slice(0, fixed)];
  if (type.kind === "record") operands.push(f.allocate("a returned value", fixedSizeOf(type) ?? 0, strideOf(type)));
  if (variadic) operands.push(packArguments(f, args.slice(fixed), values.slice(fixed)));
  const result = type.kind === "void" ? undefined : valueTypeOf(type);
  if (pointer) operands.push(pointer);
  const types = operands.map((operand) => operand.type);
  const fn = symbol
    ? f.linker.functionOf(isLibrary ? typedVersionOf(symbol, args) : symbol, place)
    : f.linker.dispatcherFor(types, result);
  // Old programs declare the library's functions themselves, with int where it has size_t.
  const fitted = (value: Value, wanted: ValueType | undefined): Value => {
    if (value.type === wanted) return value;
    if (!(isLibrary || unchecked) || !wanted || isFloat(wanted) || isFloat(value.type)) throw mismatch();
    return f.convert(value, value.type, wanted);
  };
  if (fn.parameters.length !== operands.length || (result && !fn.result && !(unchecked && type.kind === "arithmetic")))
    throw mismatch();
  const passed = operands.map((operand, index) => fitted(operand, fn.parameters[index].type));
  const returned = f.emit({ kind: "call", callee: fn }, fn.result ?? "i32", passed);
  if (isLibrary) setErrno(f, symbol, returned, passed.slice(1));
  return result && fn.result ? fitted(returned, result) : constant(result ?? "i32", 0);
}

export function lowerExpression(f: Frame, expression: Expression): Value {
  const { type, place } = expression;
  f.place = place;
  switch (expression.kind) {
    case "number": {
      const { value } = expression;
      if (!Number.isNaN(value)) return constant(valueTypeOf(type), value);
      // A constant of the IR cannot keep the sign of a NaN.
      const positive = constant(valueTypeOf(type), Number.NaN);
      return isNegative(Number(value)) ? f.op(`neg.${positive.type}`, positive) : positive;
    }
    case "let":
    case "complex":
      return lowerComplex(f, expression);
    case "variable":
    case "dereference": {
      const location = locate(f, expression);
      f.place = place;
      return read(f, location);
    }
    case "function":
      return constant("i32", f.linker.addressOf(expression.symbol, place));
    case "address": {
      const location = locate(f, expression.operand);
      if ("variable" in location) throw new Error("took the address of a variable that has none");
      return location.address;
    }
    case "convert":
    case "binary":
      return lowerChain(f, expression);
    case "negate": {
      const operand = lowerExpression(f, expression.operand);
      f.place = place;
      return f.op(`neg.${operand.type}`, operand);
    }
    case "logical":
      return choose(
        f,
        expression,
        expression,
        [1, 0].map((truth) => () => constant("i32", truth)),
      );
    case "conditional":
      return lowerConditional(f, expression);
    case "sequence":
      return expression.operands.reduce<Value>((_, operand) => lowerExpression(f, operand), NOTHING);
    case "assign": {
      const value = lowerExpression(f, expression.value);
      const location = locate(f, expression.target);
      f.place = expression.target.place;
      return write(f, location, value);
    }
    case "modify":
      return lowerModify(f, expression);
    case "held":
      return f.held.get(expression) ?? NOTHING;
    case "call":
      return lowerCall(f, expression);
    case "variadic":
      return f.variableArguments ?? NOTHING;
    case "statements": {
      const { top } = f;
      for (const statement of expression.body) lowerStatement(f, statement);
      const result = expression.result ? lowerExpression(f, expression.result) : NOTHING;
      f.top = top;
      return result;
    }
  }
}
