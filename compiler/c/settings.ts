import { ELEMENTS, type ElementType, isFloat, type Scalar } from "../../fabric/isa/values.ts";
import { InputError, type Place } from "../diagnostic.ts";
import { type ArrayParameter, type Formula, GENERATORS, isGenerator, type ScalarParameter } from "../kernel.ts";
import { convertScalar, integerValue } from "./arithmetic.ts";
import type { Expression, Variable } from "./ast.ts";
import { coerce } from "./check.ts";
import { evaluate } from "./evaluate.ts";
import { conditionalExpression } from "./parse-expression.ts";
import { Parser } from "./parser.ts";
import { type Token, tokenize } from "./tokenize.ts";
import { type CType, elementOf, LONG } from "./types.ts";

/** Lengths, defaults and generators, as `#pragma fabric`, a script's `// fabric` and --size give them: in C's syntax. */

export function formulaOf(expression: Expression, parameters: readonly Variable[]): Formula {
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
