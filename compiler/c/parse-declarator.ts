import { InputError } from "../diagnostic.ts";
import type { Variable } from "./ast.ts";
import { constantInteger, reference, rvalue } from "./check.ts";
import { assign } from "./check-access.ts";
import { assignmentExpression } from "./parse-expression.ts";
import { attributes, isName, qualifiers, specifiers, startsType } from "./parse-type.ts";
import type { Parser } from "./parser.ts";
import type { Token } from "./tokenize.ts";
import {
  type ArrayType,
  type CType,
  type FunctionType,
  isComplete,
  isInteger,
  LONG,
  pointerTo,
  typeName,
  withConst,
} from "./types.ts";

export interface Declarator {
  name: Token | undefined;
  type: CType;
}

/** Makes a pointer, an array or a function of a type. */
type Derivation = (type: CType) => CType;

/** declarator = ("*" qualifiers)* (name | "(" declarator ")")? ("[" length "]" | "(" parameters ")")* */
function derivations(p: Parser): { name: Token | undefined; steps: Derivation[] } {
  const pointers: Derivation[] = [];
  attributes(p);
  while (p.accept("*")) {
    const isConst = p.nested(() => qualifiers(p), pointers.length);
    pointers.push((type) => withConst(pointerTo(type), isConst));
  }
  let inner: ReturnType<typeof derivations> = { name: undefined, steps: [] };
  if (isName(p.token)) inner.name = p.next();
  else if (p.at("(") && p.peek(1).text !== ")" && (!startsType(p, p.peek(1)) || p.peek(1).text === "__attribute__")) {
    p.next();
    inner = p.nested(() => derivations(p), pointers.length + 1);
    p.expect(")");
  }
  const suffixes: Derivation[] = [];
  while (p.at("[") || p.at("(")) {
    suffixes.unshift(p.nested(() => (p.at("[") ? arraySuffix(p) : functionSuffix(p)), suffixes.length + 1));
  }
  attributes(p);
  return { name: inner.name, steps: [...pointers, ...suffixes, ...inner.steps] };
}

function depthOf(type: CType): number {
  if (type.kind === "function") return 1 + depthOf(type.result);
  return type.kind === "array" ? 1 + depthOf(type.of) : type.kind === "pointer" ? 1 + depthOf(type.to) : 0;
}

export function declarator(p: Parser, base: CType): Declarator {
  const { name, steps } = derivations(p);
  // Typedefs can pile up more levels than one declarator may have.
  return { name, type: p.nested(() => steps.reduce((type, step) => step(type), base), depthOf(base)) };
}

/** type-name = specifiers declarator, without a name */
export function typeNameOf(p: Parser): CType {
  const { name, type } = declarator(p, specifiers(p).type);
  if (name) throw new InputError(`expected ')' before '${name.text}'`, name);
  return type;
}

function arrayLength(p: Parser): ArrayType["length"] {
  if (p.at("]")) return undefined;
  const start = p.token;
  const holder: Variable = { kind: "variable", name: "", type: LONG, place: start, storage: "local" };
  if (p.peek(1).text === "]" && p.accept("*")) return { expression: reference(holder, start), holder };
  const expression = rvalue(assignmentExpression(p));
  if (!isInteger(expression.type)) throw new InputError("an array's length must be an integer", start);
  if (expression.kind !== "number") {
    p.lengths.push(assign(reference(holder, start), expression, start));
    return { expression, holder };
  }
  const length = constantInteger(expression, "an array's length");
  if (length < 0n) throw new InputError("an array's length cannot be negative", start);
  return Number(length);
}

function arraySuffix(p: Parser): Derivation {
  const start = p.expect("[");
  do qualifiers(p);
  while (p.accept("static"));
  const length = arrayLength(p);
  p.expect("]");
  return (of) => {
    if (!isComplete(of)) throw new InputError(`an array cannot be made of '${typeName(of)}', which has no size`, start);
    return { kind: "array", of, length };
  };
}

/** parameter = specifiers declarator */
function parameter(p: Parser): Variable {
  const start = p.token;
  if (isName(start) && !startsType(p) && /^[,)]$/.test(p.peek(1).text)) {
    throw new InputError(`parameter '${start.text}' needs a type: old-style definitions are not supported`, start);
  }
  const { name, type: declared } = declarator(p, specifiers(p).type);
  if (declared.kind === "void") throw new InputError("a parameter cannot be void", start);
  const type =
    declared.kind === "array" ? pointerTo(declared.of) : declared.kind === "function" ? pointerTo(declared) : declared;
  const variable: Variable = {
    kind: "variable",
    name: name?.text ?? "",
    type,
    declared,
    place: name ?? start,
    storage: "local",
  };
  if (name) p.bind(name.text, variable, name);
  return variable;
}

/** parameters = "void" | (parameter ("," parameter)* ("," "...")?)? */
function functionSuffix(p: Parser): Derivation {
  const start = p.expect("(");
  const prototyped = !p.at(")");
  const parameters: Variable[] = [];
  let variadic = false;
  if (p.peek(1).text === ")") p.accept("void");
  const [, lengths] = p.withLengths(() =>
    p.scoped(() => {
      for (let more = !p.at(")"); more; more = !variadic && p.accept(",")) {
        if (p.accept("...")) variadic = true;
        else parameters.push(parameter(p));
      }
    }),
  );
  p.expect(")");
  return (result): FunctionType => {
    if (result.kind === "array" || result.kind === "function") {
      throw new InputError(`a function cannot return '${typeName(result)}'`, start);
    }
    return { kind: "function", result, parameters, variadic, prototyped, lengths };
  };
}
