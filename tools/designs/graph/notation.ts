import { product } from "../../../compiler/arguments.ts";
import { verbOf } from "../../../compiler/designs/statements.ts";
import type { Layout } from "../../../compiler/image/schema.ts";
import type { Value } from "../../../compiler/ir/ir.ts";
import { formatScalar } from "../../../compiler/numerals.ts";
import { ELEMENTS } from "../../../fabric/isa/values.ts";
import type { Area } from "./trace.ts";

/** How operations, elements and scalars are written in recurrences. */

export type Expression = [text: string, binding: number];

/** With how tightly each binds. Those at 0 always get brackets. */
const INFIX: Record<string, Expression | undefined> = {
  or: ["|", 0],
  xor: ["^", 0],
  and: ["&", 0],
  eq: ["==", 0],
  ne: ["!=", 0],
  lt: ["<", 0],
  le: ["<=", 0],
  shl: ["<<", 0],
  shr: [">>", 0],
  add: ["+", 1],
  sub: ["-", 1],
  mul: ["*", 2],
  div: ["/", 2],
  rem: ["%", 2],
};
export const ATOM = 3;
/** A scalar that takes more levels of operations than this goes by its name. */
const MAX_DEPTH = 3;

export function applied(verb: string, operands: readonly Expression[]): Expression {
  if (verb === "move") return operands[0];
  const [sign, binding] = INFIX[verb.replace(/^u/, "")] ?? ["", ATOM];
  const texts = operands.map(([text, inner], at) =>
    sign && inner < ATOM && (inner < binding + at || binding === 0) ? `(${text})` : text,
  );
  return [sign ? texts.join(` ${sign} `) : `${verb}(${texts.join(", ")})`, binding];
}

/** For each subscript of an array, what it is at the element with some address. A scalar has none. */
export function subscriptsOf(
  { object, element }: Omit<Area, "id">,
  { arrays }: Layout,
): ((address: number) => number)[] {
  const { bytes } = ELEMENTS[element];
  const length = Math.floor(object.bytes / bytes);
  const shape = arrays.find(({ address }) => address === object.address)?.shape ?? (length > 1 ? [length] : []);
  return shape.map((size, axis) => {
    const stride = bytes * product(shape.slice(axis + 1));
    return (address) => Math.floor((address - object.address) / stride) % size;
  });
}

function spelledOut(value: Value, layout: Layout, depth: number): Expression | undefined {
  if (value.kind === "constant") return [formatScalar(value.type, value.value), ATOM];
  const [address] = value.kind === "load" ? value.operands : [];
  if (value.kind === "load" && value.extent && address.kind === "constant") {
    const subscripts = subscriptsOf({ object: value.extent, element: value.element }, layout);
    return [value.extent.name + subscripts.map((at) => `[${at(Number(address.value))}]`).join(""), ATOM];
  }
  if (value.kind === "operation" && depth < MAX_DEPTH) {
    const operands = value.operands.map((each) => spelledOut(each, layout, depth + 1));
    if (operands.every((each) => each !== undefined)) return applied(verbOf(value.operation.name), operands);
  }
  return value.name ? [value.name, ATOM] : undefined;
}

/** A value that a nest is given: a parameter, or what has been loaded or computed ahead of it. */
export function scalarName(value: Value, layout: Layout): string | undefined {
  const [text, binding] = spelledOut(value, layout, 0) ?? [];
  return text && binding !== ATOM ? `(${text})` : text;
}
