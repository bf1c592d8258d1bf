import type { Value } from "../ir/ir.ts";
import type { Expression } from "./ast.ts";
import { type Frame, strideOf } from "./frame.ts";
import { lowerExpression } from "./lower-expression.ts";
import { type Location, read, write } from "./lower-memory.ts";
import { type CType, fixedSizeOf, partOf } from "./types.ts";

/** Within an expression, a complex number is two values. It is stored, passed and returned as a struct of two would be. */

type Let = Extract<Expression, { kind: "let" }>;

function partsAt(f: Frame, part: CType, address: Value, name?: string): Location[] {
  return [0, fixedSizeOf(part) ?? 0].map((offset) => ({ type: part, address: f.opWith("add", address, offset), name }));
}

/** One value, or the two of a complex number. Walks down first operands in a loop, because a sum may have thousands of terms. */
function lowerParts(f: Frame, top: Expression): Value[] {
  const chain: Let[] = [];
  let first = top;
  for (; first.kind === "let"; first = first.operand) chain.push(first);
  return chain.reduceRight(
    (values, { held, body }) => {
      for (const [index, each] of held.entries()) f.held.set(each, values[index]);
      return lowerParts(f, body);
    },
    partsOfOperand(f, first),
  );
}

function partsOfOperand(f: Frame, operand: Expression): Value[] {
  if (operand.kind === "complex") return [lowerExpression(f, operand.real), lowerExpression(f, operand.imaginary)];
  const value = lowerExpression(f, operand);
  const part = partOf(operand.type);
  if (!part) return [value];
  f.place = operand.place;
  const name =
    operand.kind === "dereference" ? operand.name : operand.kind === "variable" ? operand.variable.name : undefined;
  return partsAt(f, part, value, name).map((location) => read(f, location));
}

/** A real result, or the address of a complex one. */
export function lowerComplex(f: Frame, expression: Expression): Value {
  const { type, place } = expression;
  const values = lowerParts(f, expression);
  const part = partOf(type);
  if (!part) return values[0];
  f.place = place;
  const address = f.allocate("a complex value", fixedSizeOf(type) ?? 0, strideOf(type));
  for (const [index, location] of partsAt(f, part, address).entries()) write(f, location, values[index]);
  return address;
}
