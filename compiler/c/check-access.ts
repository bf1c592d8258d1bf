import { InputError, type Place, plural } from "../diagnostic.ts";
import type { Expression, Held } from "./ast.ts";
import { addressOf, binary, coerce, convert, defaultPromotion, integer, offsetBy, rvalue } from "./check.ts";
import type { Token } from "./tokenize.ts";
import { findMember, INT, isComplete, isInteger, pointerTo, typeName, withConst } from "./types.ts";

/** Builds checked expressions on objects: indexing, members, assignment and calls. */

/** The variable that an access goes through, for messages and for tracing instructions back. */
function nameOf(expression: Expression): string | undefined {
  for (let at = expression; ; ) {
    if (at.kind === "variable") return at.variable.name;
    if (at.kind === "dereference") return at.name;
    if (at.kind === "binary") at = at.left;
    else if (at.kind === "convert" || at.kind === "address") at = at.operand;
    else if (at.kind === "modify") at = at.target;
    else return undefined;
  }
}

export function dereference(operand: Expression, place: Place): Expression {
  const pointer = rvalue(operand);
  if (pointer.type.kind !== "pointer") throw new InputError(`'${typeName(pointer.type)}' is not a pointer`, place);
  return { kind: "dereference", pointer, name: nameOf(pointer), type: pointer.type.to, place };
}

export function subscript(base: Expression, index: Expression, place: Place): Expression {
  const types = [rvalue(base).type, rvalue(index).type];
  if (!types.some(({ kind }) => kind === "pointer")) {
    throw new InputError(`'${typeName(base.type)}' is not an array or a pointer, so it cannot be indexed`, place);
  }
  if (!types.some(isInteger))
    throw new InputError(`an index must be an integer, not '${typeName(index.type)}'`, index.place);
  return dereference(binary("+", base, index, place), base.place);
}

export function member(base: Expression, name: Token): Expression {
  if (base.type.kind !== "record" || base.type.layout.part)
    throw new InputError(`'${typeName(base.type)}' is not a struct or union`, name);
  const path = findMember(base.type.layout, name.text);
  if (!path) throw new InputError(`'${typeName(base.type)}' has no member '${name.text}'`, name);
  const found = path[path.length - 1];
  const type = base.type.const ? withConst(found.type, true) : found.type;
  const offset = path.reduce((sum, step) => sum + step.offset, 0);
  const pointer = offsetBy(addressOf(base), integer(offset, INT, name), pointerTo(type), name);
  return { kind: "dereference", pointer, name: nameOf(base), bitField: found.bitField, type, place: base.place };
}

export function takeAddress(operand: Expression, place: Place): Expression {
  const isObject = operand.kind === "variable" || (operand.kind === "dereference" && !operand.bitField);
  if (!isObject && operand.kind !== "function") throw new InputError("this has no address", place);
  return addressOf(operand);
}

function checkAssignable(target: Expression, place: Place): void {
  const name = nameOf(target);
  if (target.kind !== "variable" && target.kind !== "dereference")
    throw new InputError("this cannot be assigned to", place);
  if (target.type.const) throw new InputError(`${name ? `'${name}'` : "this"} is const and cannot be changed`, place);
  if (target.type.kind === "array" || !isComplete(target.type)) {
    throw new InputError(`'${typeName(target.type)}' cannot be assigned to as a whole`, place);
  }
}

export function assign(target: Expression, value: Expression, place: Place): Expression {
  checkAssignable(target, place);
  return { kind: "assign", target, value: coerce(value, target.type), type: target.type, place };
}

export function modify(
  operator: string,
  target: Expression,
  by: Expression,
  postfix: boolean,
  place: Place,
): Expression {
  checkAssignable(target, place);
  const operand = rvalue(by);
  const old: Held = { kind: "held", type: target.type, place };
  const right: Held = { kind: "held", type: operand.type, place };
  const value = coerce(binary(operator, convert(old, rvalue(target).type), right, place), target.type);
  return { kind: "modify", target, operand, old, right, value, postfix, type: target.type, place };
}

export function call(operand: Expression, given: Expression[], place: Place): Expression {
  const callee = rvalue(operand);
  const name = operand.kind === "function" ? `'${operand.symbol.name}'` : "this function";
  if (callee.type.kind !== "pointer" || callee.type.to.kind !== "function") {
    throw new InputError(`'${typeName(operand.type)}' is not a function`, place);
  }
  const { parameters, variadic, prototyped, result } = callee.type.to;
  if (prototyped && (variadic ? given.length < parameters.length : given.length !== parameters.length)) {
    const wanted = `${variadic ? "at least " : ""}${plural(parameters.length, "argument")}`;
    throw new InputError(`${name} takes ${wanted}, not ${given.length}`, place);
  }
  if (result.kind === "record" && !isComplete(result))
    throw new InputError(`'${typeName(result)}' is incomplete`, place);
  const args = given.map((arg, index) =>
    index < parameters.length ? coerce(arg, parameters[index].type) : defaultPromotion(arg),
  );
  return {
    kind: "call",
    callee,
    args,
    fixed: variadic ? parameters.length : args.length,
    type: withConst(result, false),
    place,
  };
}
