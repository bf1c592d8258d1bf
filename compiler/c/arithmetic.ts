import { operation, tryEvaluate } from "../../fabric/isa/operations.ts";
import { ELEMENTS, type ElementType, isFloat, type Scalar } from "../../fabric/isa/values.ts";
import { conversionSteps } from "../ir/conversions.ts";

/** C's operators and conversions as ISA operations, for constant expressions and for lowering alike. */

const VERBS: Record<string, [signed: string, unsigned: string]> = {
  "+": ["add", "add"],
  "-": ["sub", "sub"],
  "*": ["mul", "mul"],
  "/": ["div", "udiv"],
  "%": ["rem", "urem"],
  "&": ["and", "and"],
  "|": ["or", "or"],
  "^": ["xor", "xor"],
  "<<": ["shl", "shl"],
  ">>": ["shr", "ushr"],
  "==": ["eq", "eq"],
  "!=": ["ne", "ne"],
  "<": ["lt", "ult"],
  "<=": ["le", "ule"],
  ">": ["lt", "ult"],
  ">=": ["le", "ule"],
};

/** `>` and `>=` are `<` and `<=` with their operands swapped. */
export function operationFor(operator: string, element: ElementType): string {
  const { signed, value } = ELEMENTS[element];
  return `${VERBS[operator][signed ? 0 : 1]}.${value}`;
}

export function convertScalar(from: ElementType, to: ElementType, value: Scalar): Scalar {
  // The sign of a NaN might not survive in an array of operands.
  if (Number.isNaN(value) && isFloat(to)) return value;
  return conversionSteps(from, to).reduce(
    (result, step) => tryEvaluate(operation(step.operation), [result, step.constant ?? 0]) ?? 0,
    value,
  );
}

/** The integer that the machine's bits stand for in this type. */
export function integerValue(element: ElementType, value: Scalar): bigint {
  const { signed, bytes } = ELEMENTS[element];
  return signed ? BigInt(value) : BigInt.asUintN(8 * bytes, BigInt(value));
}
