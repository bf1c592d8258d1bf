import { InputError } from "../diagnostic.ts";
import type { Variable } from "./ast.ts";
import { type Attributes, atAttribute, attributes, merged } from "./attributes.ts";
import { constantInteger, reference, rvalue } from "./check.ts";
import { assign } from "./check-access.ts";
import { cplusplusError } from "./cplusplus.ts";
import { assignmentExpression } from "./parse-expression.ts";
import { isName, name as nameToken, qualifiers, specifiers, startsType } from "./parse-type.ts";
import type { Parser } from "./parser.ts";
import type { Token } from "./tokenize.ts";
import {
  type ArrayType,
  alignOf,
  type CType,
  type FunctionType,
  fixedSizeOf,
  INT,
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
  attributes: Attributes;
}

/** Makes a pointer, an array or a function of a type. */
type Derivation = (type: CType) => CType;

/** declarator = ("*" qualifiers)* (name | "(" declarator ")")? ("[" length "]" | "(" parameters ")")* */
function derivations(p: Parser): { name: Token | undefined; steps: Derivation[]; attributes: Attributes } {
  const pointers: Derivation[] = [];
  const before = attributes(p);
  while (p.accept("*")) {
    const { isConst, align } = p.nested(() => qualifiers(p), pointers.length);
    pointers.push((type) => withConst({ ...pointerTo(type), align }, isConst));
  }
  if (p.at("&") && isName(p.peek(1))) throw cplusplusError(p.token);
  let inner: ReturnType<typeof derivations> = { name: undefined, steps: [], attributes: {} };
  if (isName(p.token)) inner.name = p.next();
  else if (p.at("(") && p.peek(1).text !== ")" && (!startsType(p, p.peek(1)) || p.peek(1).text === "__attribute__")) {
    p.next();
    inner = p.nested(() => derivations(p), pointers.length + 1);
    p.expect(")");
  }
  const suffixes: Derivation[] = [];
  while ((p.at("[") && !atAttribute(p)) || p.at("(")) {
    suffixes.unshift(p.nested(() => (p.at("[") ? arraySuffix(p) : functionSuffix(p)), suffixes.length + 1));
  }
  const all = merged(before, inner.attributes, attributes(p));
  return { name: inner.name, steps: [...pointers, ...suffixes, ...inner.steps], attributes: all };
}

function depthOf(type: CType): number {
  if (type.kind === "function") return 1 + depthOf(type.result);
  return type.kind === "array" ? 1 + depthOf(type.of) : type.kind === "pointer" ? 1 + depthOf(type.to) : 0;
}

export function declarator(p: Parser, base: CType): Declarator {
  const { name, steps, attributes } = derivations(p);
  // Typedefs can pile up more levels than one declarator may have.
  return { name, attributes, type: p.nested(() => steps.reduce((type, step) => step(type), base), depthOf(base)) };
}

/** type-name = specifiers declarator, without a name */
export function typeNameOf(p: Parser): CType {
  const base = specifiers(p);
  const { name, type, attributes } = declarator(p, base.type);
  if (name) throw new InputError(`expected ')' before '${name.text}'`, name);
  const { align } = merged(base.attributes, attributes);
  return align ? { ...type, align } : type;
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
    if ((fixedSizeOf(of) ?? 0) % alignOf(of) !== 0)
      throw new InputError(`an array cannot be made of a type whose alignment does not divide its size`, start);
    return { kind: "array", of, length };
  };
}

/** In an old-style definition, a parameter is an int until it is declared otherwise. */
function namedParameter(p: Parser): Variable {
  const place = nameToken(p);
  return { kind: "variable", name: place.text, type: INT, place, storage: "local" };
}

/** parameter = specifiers declarator, from the declarator on */
export function parameterOf(p: Parser, base: CType): Variable {
  const start = p.token;
  const { name, type: declared } = declarator(p, base);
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
  const oldStyle = isName(p.token) && !startsType(p) && /^[,)]$/.test(p.peek(1).text);
  const prototyped = !p.at(")") && !oldStyle;
  const parameters: Variable[] = [];
  let variadic = false;
  if (p.peek(1).text === ")") p.accept("void");
  const [, lengths] = p.withLengths(() =>
    p.scoped(() => {
      for (let more = !p.at(")"); more; more = !variadic && p.accept(",")) {
        if (oldStyle) parameters.push(namedParameter(p));
        else if (p.accept("...")) variadic = true;
        else parameters.push(parameterOf(p, specifiers(p).type));
      }
    }),
  );
  p.expect(")");
  return (result): FunctionType => {
    if (result.kind === "array" || result.kind === "function") {
      throw new InputError(`a function cannot return '${typeName(result)}'`, start);
    }
    return { kind: "function", result, parameters, variadic, prototyped, oldStyle, lengths };
  };
}
