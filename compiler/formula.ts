import { type Operation, operation, tryEvaluate } from "../fabric/isa/operations.ts";
import { ELEMENTS, type ElementType, fromWords, type Scalar, toWords, VALUE_TYPES } from "../fabric/isa/values.ts";
import { type Interval, intervalOf, pointOf } from "./analysis/intervals.ts";
import { type Constant, constant } from "./ir/ir.ts";
import { formatScalar, parseScalar } from "./numerals.ts";

/** A length, a limit or a default, in terms of the scalar parameters. It is plain data, so that an image can hold it. */
export interface Formula {
  element: ElementType;
  /** Parameters' names, constants and operations of the ISA: 2n is `n`, `2:i32`, `mul.i32`. */
  postfix: string[];
}

export function constantTerm(element: ElementType, value: Scalar): string {
  const type = ELEMENTS[element].value;
  return `${formatScalar(type, constant(type, value).value)}:${type}`;
}

export function constantFormula(element: ElementType, value: Scalar): Formula {
  return { element, postfix: [constantTerm(element, value)] };
}

function constantIn(term: string): Constant {
  const [numeral, name] = term.split(":");
  const type = VALUE_TYPES.find((each) => each === name);
  const value = type && parseScalar(type, numeral);
  if (!type || value === undefined || typeof value === "object") throw new Error(`'${term}' is not a constant`);
  return constant(type, value);
}

interface Meaning<T> {
  parameter(name: string): T;
  constant(value: Constant): T;
  operation(op: Operation, operands: T[]): T;
}

/** Works a formula out in any domain: values, intervals or IR. Throws unless it is well formed. */
export function foldFormula<T>({ postfix }: Formula, meaning: Meaning<T>): T {
  const stack: T[] = [];
  for (const term of postfix) {
    if (term.includes(":")) stack.push(meaning.constant(constantIn(term)));
    else if (term.includes(".")) {
      const op = operation(term);
      if (stack.length < op.operands.length) throw new Error(`'${term}' lacks an operand`);
      stack.push(meaning.operation(op, stack.splice(stack.length - op.operands.length)));
    } else stack.push(meaning.parameter(term));
  }
  if (stack.length !== 1) throw new Error("a formula must have one result");
  return stack[0];
}

export function isWellFormed(formula: Formula): boolean {
  try {
    return foldFormula(formula, { parameter: () => true, constant: () => true, operation: () => true });
  } catch {
    return false;
  }
}

/** The parameters that it needs. */
export function usesOf(formula: Formula | null | undefined): string[] {
  return [...new Set(formula?.postfix.filter((term) => !/[.:]/.test(term)))];
}

/** Undefined if it needs a value that is missing, or divides by zero. */
export function evaluateFormula(formula: Formula, values: ReadonlyMap<string, Scalar>): Scalar | undefined {
  const result = foldFormula<Scalar | undefined>(formula, {
    parameter: (name) => values.get(name),
    constant: ({ value }) => value,
    operation(op, operands) {
      const [condition, holds, fails] = operands;
      if (op.name.startsWith("select.") && condition !== undefined) return Number(condition) !== 0 ? holds : fails;
      const known = operands.flatMap((operand) => operand ?? []);
      return known.length === operands.length ? tryEvaluate(op, known) : undefined;
    },
  });
  const { element } = formula;
  return result === undefined ? undefined : fromWords(element, toWords(ELEMENTS[element].value, result));
}

/** What it can be while some parameters move in their `ranges`, if interval arithmetic can tell. */
export function boundFormula(
  formula: Formula,
  values: ReadonlyMap<string, Scalar>,
  ranges: ReadonlyMap<string, Interval>,
): Interval | undefined {
  return foldFormula<Interval | undefined>(formula, {
    parameter: (name) => ranges.get(name) ?? pointOf("i32", values.get(name)),
    constant: ({ type, value }) => pointOf(type, value),
    operation: intervalOf,
  });
}
