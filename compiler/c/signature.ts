import { ELEMENTS, type ElementType, isFloat, type Scalar } from "../../fabric/isa/values.ts";
import { InputError, type Place } from "../diagnostic.ts";
import type { Global } from "../ir/ir.ts";
import {
  type ArrayParameter,
  type Formula,
  GENERATORS,
  isGenerator,
  type ScalarParameter,
  type Signature,
} from "../kernel.ts";
import { convertScalar, integerValue } from "./arithmetic.ts";
import type { Expression, FunctionSymbol, TranslationUnit, Variable } from "./ast.ts";
import { coerce, integer } from "./check.ts";
import { evaluate } from "./evaluate.ts";
import { conditionalExpression } from "./parse-expression.ts";
import { Parser } from "./parser.ts";
import type { Pragma } from "./preprocess.ts";
import { type Token, tokenize } from "./tokenize.ts";
import { type CType, elementOf, fixedSizeOf, innermost, LONG, typeName } from "./types.ts";

function formulaOf(expression: Expression, parameters: readonly Variable[]): Formula {
  const uses = new Set<string>();
  const pending = [expression];
  for (const at of pending) {
    if (at.kind === "variable" && parameters.includes(at.variable) && at.type.kind === "arithmetic")
      uses.add(at.variable.name);
    else if (at.kind === "convert") pending.push(at.operand);
    else if (at.kind === "binary") pending.push(at.left, at.right);
    else if (at.kind === "conditional") pending.push(at.condition, at.ifTrue, at.ifFalse);
    else if (at.kind !== "number")
      throw new InputError("this may use only constants and the kernel's scalar parameters", at.place);
  }
  const element = elementOf(expression.type);
  return {
    uses: [...uses],
    evaluate(values) {
      const result = evaluate(expression, (leaf) => {
        const value = leaf.kind === "variable" ? values.get(leaf.variable.name) : undefined;
        const of = elementOf(leaf.type);
        return value === undefined || isFloat(of) ? value : convertScalar("i64", of, BigInt.asIntN(64, BigInt(value)));
      });
      return result === undefined || isFloat(element) ? result : asElement(element, integerValue(element, result));
    },
  };
}

function asElement(element: ElementType, value: bigint): Scalar {
  return ELEMENTS[element].bytes === 8 ? value : Number(value);
}

/** The one type of number that an object is made of, if there is one. */
function uniformElement(type: CType): ElementType | undefined {
  const inner = innermost(type);
  if (inner.kind !== "record") return inner.kind === "arithmetic" ? inner.element : undefined;
  const elements = (inner.layout.members ?? []).map((member) =>
    member.bitField ? undefined : uniformElement(member.type),
  );
  return elements.every((element) => element === elements[0]) ? elements[0] : undefined;
}

/** A struct of like numbers, such as a complex number, counts as one more dimension. */
function arrayOf(variable: Variable, written: CType, parameters: readonly Variable[]): ArrayParameter | undefined {
  const { name, place } = variable;
  const fixed = (length: number): Formula => formulaOf(integer(length, LONG, place), []);
  const lengths: ArrayParameter["lengths"] = written.kind === "pointer" ? [undefined] : [];
  let type = written.kind === "pointer" ? written.to : written;
  for (; type.kind === "array"; type = type.of) {
    const { length } = type;
    lengths.push(typeof length === "number" ? fixed(length) : length && formulaOf(length.expression, parameters));
  }
  const element = uniformElement(type);
  if (!element) return undefined;
  if (type.kind === "record") lengths.push(fixed((fixedSizeOf(type) ?? 0) / ELEMENTS[element].bytes));
  return { kind: "array", name, element, place, lengths, output: !type.const };
}

function parameterOf(variable: Variable, all: readonly Variable[]): ScalarParameter | ArrayParameter {
  const { name, type, declared = type, place } = variable;
  if (!name) throw new InputError("a parameter of the kernel needs a name", place);
  if (type.kind === "arithmetic") return { kind: "scalar", name, element: type.element, place };
  const array = type.kind === "pointer" && arrayOf(variable, declared, all);
  if (array) return array;
  throw new InputError(
    `'${name}' is '${typeName(type)}', but the kernel's parameters must be numbers or arrays of numbers`,
    place,
  );
}

/** An item starts at a name that `=` or `[` follows. */
export function itemsOf({ tokens }: Pragma): Token[][] {
  const items: Token[][] = [];
  let depth = 0;
  for (const [index, token] of tokens.entries()) {
    const starts = depth === 0 && token.kind === "identifier" && /^[=[]$/.test(tokens[index + 1]?.text);
    depth += Number(/^[[(]$/.test(token.text)) - Number(/^[\])]$/.test(token.text));
    if (starts) items.push([token]);
    else if (items.length > 0) items[items.length - 1].push(token);
    else if (index > 0 && !/^(defaults?|kernel)$/.test(token.text)) {
      throw new InputError("expected NAME=VALUE or NAME[LENGTH] after #pragma fabric", token);
    }
  }
  return items;
}

/** item = name "=" (expression | generator ("(" expression ")")?) | name ("[" expression "]")+ */
export function applyItem(
  parameter: ScalarParameter | ArrayParameter,
  [name, ...rest]: Token[],
  variables: readonly Variable[],
): void {
  const end: Place = rest.at(-1) ?? name;
  const p = new Parser(rest, { file: end.file, offset: end.offset });
  for (const variable of variables) p.bind(variable.name, variable, variable.place);
  const type: CType = variables.find((variable) => variable.name === name.text)?.type ?? LONG;
  if (parameter.kind === "scalar") {
    p.expect("=");
    parameter.default = formulaOf(coerce(conditionalExpression(p), type), variables);
  } else {
    const lengths: Formula[] = [];
    for (; p.accept("["); p.expect("]")) lengths.push(formulaOf(coerce(conditionalExpression(p), LONG), variables));
    if (lengths.length > 0 && parameter.lengths[0]) throw new InputError(`'${name.text}' already has a size`, name);
    if (lengths.length > 0) parameter.lengths = [...lengths, ...parameter.lengths.slice(1)];
    if (p.accept("=")) {
      const generator = p.next();
      if (!isGenerator(generator.text)) throw new InputError(`expected one of ${GENERATORS.join(", ")}`, generator);
      parameter.generator = generator.text;
      if (p.accept("(")) {
        parameter.limit = formulaOf(coerce(conditionalExpression(p), LONG), variables);
        p.expect(")");
      }
    }
  }
  p.accept(",");
  if (p.token.kind !== "end") throw p.expected("NAME=VALUE");
}

/** As after --size, where commas part the lengths. */
export function applySize(
  kernel: string,
  parameter: ScalarParameter | ArrayParameter | undefined,
  name: string,
  lengths: string,
  variables: readonly Variable[],
): void {
  if (parameter?.kind !== "array") throw new InputError(`--size: '${kernel}' has no array named '${name}'`);
  const text = `${name}[${lengths.replaceAll(",", "][")}]`;
  applyItem(parameter, tokenize({ name: "<--size>", text }), variables);
}

/** How the entry is called: its declaration, with the defaults of `#pragma fabric` and the lengths of --size. */
export function signatureOf(
  entry: FunctionSymbol,
  unit: TranslationUnit,
  pragmas: readonly Pragma[],
  used: ReadonlyMap<Variable, Global>,
  sizes: ReadonlyMap<string, string>,
): Signature {
  const { result, parameters: variables, variadic } = entry.type;
  if (variadic || (result.kind !== "arithmetic" && result.kind !== "void")) {
    throw new InputError(
      "the kernel must return a number or nothing, and take a fixed list of parameters",
      entry.place,
    );
  }
  const parameters = variables.map((variable) => parameterOf(variable, variables));
  const globals = [...used].flatMap(([variable, { object }]): ArrayParameter[] => {
    const isUsers =
      !variable.literal &&
      !variable.hidden &&
      !variable.place.file.builtIn &&
      !parameters.some(({ name }) => name === variable.name);
    const array = isUsers && variable.type.kind !== "pointer" ? arrayOf(variable, variable.type, []) : undefined;
    return array?.output ? [{ ...array, object }] : [];
  });
  const named = new Map([...globals, ...parameters].map((parameter) => [parameter.name, parameter]));

  for (const [name, lengths] of sizes) applySize(entry.name, named.get(name), name, lengths, variables);
  // Where several functions have defaults, those nearest above the entry's end come last, and win.
  const end = entry.span?.[1] ?? 0;
  const ours = pragmas.filter(({ tokens }) => tokens[0].text === "fabric");
  const ordered = [...ours.filter(({ position }) => position >= end), ...ours.filter(({ position }) => position < end)];
  const latest = new Map(ordered.flatMap(itemsOf).map((item) => [item[0].text + item[1].text, item]));
  for (const item of latest.values()) {
    const [name, sign] = item;
    const parameter = named.get(name.text);
    const declared = [...unit.globals, ...unit.functions.flatMap(({ type }) => type.parameters)];
    if (parameter && !(sign.text === "[" && sizes.has(name.text))) applyItem(parameter, item, variables);
    else if (!declared.some((variable) => variable.name === name.text)) {
      throw new InputError(`'${entry.name}' has no parameter named '${name.text}'`, name);
    }
  }
  return { name: entry.name, parameters, globals, result: result.kind === "arithmetic" ? result.element : null };
}
