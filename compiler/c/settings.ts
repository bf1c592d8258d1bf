import { operation } from "../../fabric/isa/operations.ts";
import { ELEMENTS, type ElementType } from "../../fabric/isa/values.ts";
import { InputError, type Place } from "../diagnostic.ts";
import { constantTerm, type Formula } from "../formula.ts";
import { conversionSteps } from "../ir/conversions.ts";
import { type ArrayParameter, GENERATORS, isGenerator, type ScalarParameter } from "../kernel.ts";
import { formatComplex, formatScalar } from "../numerals.ts";
import type { Expression, Variable } from "./ast.ts";
import { coerce } from "./check.ts";
import { conditionalExpression } from "./parse-expression.ts";
import { Parser } from "./parser.ts";
import { type Token, tokenize } from "./tokenize.ts";
import { type CType, elementOf, LONG } from "./types.ts";

/** Lengths, defaults and generators, as `#pragma fabric`, a script's `// fabric` and --size give them: in C's syntax. */

function conversionTerms(from: ElementType, to: ElementType): string[] {
  return conversionSteps(from, to).flatMap((step) => [
    ...(step.constant === undefined ? [] : [constantTerm(operation(step.operation).operands[1], step.constant)]),
    step.operation,
  ]);
}

/** The terms and subexpressions that stand for an expression, in postfix order. */
function partsOf(at: Expression, parameters: readonly Variable[]): (Expression | string)[] {
  if (at.kind === "variable" && parameters.includes(at.variable) && at.type.kind === "arithmetic")
    return [at.variable.name];
  if (at.kind === "number") return [constantTerm(elementOf(at.type), at.value)];
  if (at.kind === "convert") return [at.operand, ...conversionTerms(elementOf(at.operand.type), elementOf(at.type))];
  if (at.kind === "binary") return at.swapped ? [at.right, at.left, at.operation] : [at.left, at.right, at.operation];
  if (at.kind !== "conditional")
    throw new InputError("this may use only constants and the kernel's scalar parameters", at.place);
  const test = conversionTerms(elementOf(at.condition.type), "bool");
  return [at.condition, ...test, at.ifTrue, at.ifFalse, `select.${ELEMENTS[elementOf(at.type)].value}`];
}

export function formulaOf(expression: Expression, parameters: readonly Variable[]): Formula {
  const postfix: string[] = [];
  const pending: (Expression | string)[] = [expression];
  for (let next = pending.pop(); next; next = pending.pop()) {
    if (typeof next === "string") postfix.push(next);
    else pending.push(...partsOf(next, parameters).reverse());
  }
  return { element: elementOf(expression.type), postfix };
}

/** An item starts at a name that `=` or `[` follows. */
function itemsOf(tokens: readonly Token[]): Token[][] {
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

/** The items that speak of the entry. Where several functions have some, the nearest above the entry's end wins. */
export function latestItems(above: readonly Token[][], below: readonly Token[][]): Token[][] {
  const items = [...below, ...above].flatMap(itemsOf);
  return [...new Map(items.map((item) => [item[0].text + item[1].text, item])).values()];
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
  } else if (parameter.complex === "parameter") {
    p.expect("=");
    const value = coerce(conditionalExpression(p), type);
    if (value.kind !== "complex" || value.real.kind !== "number" || value.imaginary.kind !== "number")
      throw new InputError("the default of a complex parameter must be a constant", name);
    parameter.value = formatComplex(
      formatScalar(parameter.element, value.real.value),
      formatScalar(parameter.element, value.imaginary.value),
    );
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
