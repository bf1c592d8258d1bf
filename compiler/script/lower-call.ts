import type { CallExpression, MemberExpression, NewExpression } from "@babel/types";
import { plural } from "../diagnostic.ts";
import { MATH_FUNCTIONS, PREDICATES } from "./arithmetic.ts";
import { allocate, arrayOfItems, copyOf, fill } from "./arrays.ts";
import { type Closure, describe, double, type Frame, type Operand, type Scalar, Scope, Slot } from "./frame.ts";
import {
  asArray,
  asScalar,
  boolean,
  builtIn,
  itemsOf,
  lowerExpression,
  lowerScalar,
  number,
  propertyName,
} from "./lower-expression.ts";
import { declare, declareVars, initialise, lowerBody, lowerReturn } from "./lower-statement.ts";
import { bare } from "./program.ts";
import { TYPED_ARRAYS } from "./types.ts";

/** Lowers a function's body in place of a call, so each call may pass other kinds of array, or another function. */
export function inline(f: Frame, closure: Closure, args: Operand[]): Operand {
  const { name, node } = closure;
  if (node.async || node.generator) throw f.unsupported(node, node.async ? "an async function" : "a generator");
  if (f.calls.some((call) => call.node === node))
    throw f.error(`recursion is not supported: '${name}' is called while it is running`);
  const [result, end] = [new Slot(f), f.newBlock()];
  result.clear(`'${name}' may end without returning a value, which is used here`);
  f.calls.push({ node, result, end, targets: [] });
  const outer = new Scope(closure.scope);
  if (node.type === "FunctionExpression" && node.id)
    f.within(outer, () => initialise(declare(f, node.id?.name ?? name, "const"), closure));
  f.within(new Scope(outer), () => {
    for (const [index, parameter] of node.params.entries()) {
      const [id, initial] = parameter.type === "AssignmentPattern" ? [parameter.left, parameter.right] : [parameter];
      if (id.type !== "Identifier") throw f.unsupported(id);
      const given = args[index] ?? (initial && lowerExpression(f, initial, id.name));
      if (!given) throw f.error(`this call gives '${name}' no value for '${id.name}'`);
      initialise(declare(f, id.name, "mutable"), given);
    }
    const { body } = node;
    if (body.type !== "BlockStatement") return lowerReturn(f, body);
    f.within(new Scope(f.scope), () => {
      declareVars(f, body);
      lowerBody(f, body.body);
    });
  });
  f.calls.pop();
  f.enter(end);
  return result.holds ? result.read() : { kind: "nothing" };
}

function callBuiltIn(f: Frame, node: CallExpression, name: string): Scalar {
  const predicate = PREDICATES.get(name);
  const [meaning, count] = predicate ? [predicate, 1] : (MATH_FUNCTIONS.get(name) ?? []);
  if (!meaning && name !== "Number") throw f.unsupported(node, `'${name}'`);
  const args = node.arguments.map((each) => lowerScalar(f, each));
  const wanted = meaning ? (count ?? args.length) : 1;
  if (args.length !== wanted) throw f.unsupported(node, `'${name}' with ${plural(args.length, "argument")}`);
  if (name.startsWith("Number.") && args[0].kind !== "number") throw f.unsupported(node, `'${name}' of a boolean`);
  const values = args.map(({ value }) => value);
  const result = meaning ? meaning(f, ...values) : values[0];
  return predicate ? boolean(f, result) : number(result);
}

function callMethod(f: Frame, node: CallExpression, callee: MemberExpression, owner: Operand, name: string): Operand {
  const method = propertyName(callee);
  const { length } = node.arguments;
  if (method === "slice" && length === 0) {
    const source = asArray(f, owner, callee.object);
    return copyOf(f, source.className, name, source);
  }
  if (method !== "fill" || length === 0) throw f.unsupported(callee.property, `this call of '${method}'`);
  const array = asArray(f, owner, callee.object);
  const [value, start, end] = node.arguments.map((each) => lowerScalar(f, each));
  fill(f, array, value, start?.value, end?.value);
  return array;
}

export function lowerCall(f: Frame, node: CallExpression, name: string): Operand {
  const callee = bare(node.callee);
  let target: Operand;
  if (callee.type === "MemberExpression" && !callee.computed) {
    const owner = lowerExpression(f, callee.object, name);
    if (owner.kind !== "built-in") return callMethod(f, node, callee, owner, name);
    target = builtIn(`${owner.name}.${propertyName(callee)}`);
  } else target = lowerExpression(f, callee, "a function");
  if (target.kind === "built-in") return callBuiltIn(f, node, target.name);
  if (target.kind !== "function") throw f.error(`this is ${describe(target)}, which cannot be called`);
  const args = node.arguments.map((each) => lowerExpression(f, each));
  return inline(f, target, args);
}

export function lowerNew(f: Frame, node: NewExpression, name: string): Operand {
  const maker = lowerExpression(f, node.callee);
  if (maker.kind !== "built-in" || !TYPED_ARRAYS.has(maker.name))
    throw f.unsupported(node, "'new' of anything but a typed array");
  if (node.arguments.length !== 1)
    throw f.unsupported(node, `'new ${maker.name}' with ${plural(node.arguments.length, "argument")}`);
  const argument = bare(node.arguments[0]);
  if (argument.type === "ArrayExpression") return arrayOfItems(f, maker.name, name, itemsOf(f, argument));
  const given = lowerExpression(f, argument);
  if (given.kind === "array") return copyOf(f, maker.name, name, given);
  // Adding zero turns a length of -0 into 0.
  const length = f.op("add.f64", f.op("trunc.f64", asScalar(f, given, argument).value), double(0));
  f.op("assert.i32", f.op("le.f64", double(0), length));
  const array = allocate(f, maker.name, name, length);
  fill(f, array, number(double(0)));
  return array;
}
