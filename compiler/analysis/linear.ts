import type { Value } from "../ir/ir.ts";

/** constant + the sum of factor x value, modulo 2^32. */
export interface Linear {
  constant: number;
  terms: Map<Value, number>;
}

/** How many operations one sum is read through; what lies beyond stays a term. */
const MAX_OPERATIONS = 48;

function addTerm({ terms }: Linear, value: Value, factor: number): void {
  const sum = ((terms.get(value) ?? 0) + factor) | 0;
  if (sum === 0) terms.delete(value);
  else terms.set(value, sum);
}

/** A 32-bit value as a sum, seen through additions, subtractions and constant factors. */
export function linearOf(root: Value): Linear {
  const sum: Linear = { constant: 0, terms: new Map() };
  let budget = MAX_OPERATIONS;
  const add = (value: Value, factor: number): void => {
    const name = value.kind === "operation" && budget-- > 0 ? value.operation.name : "";
    const [a, b] = "operands" in value ? value.operands : [];
    if (value.kind === "constant") sum.constant = (sum.constant + Math.imul(factor, Number(value.value))) | 0;
    else if (name === "add.i32" || name === "sub.i32") {
      add(a, factor);
      add(b, name === "add.i32" ? factor : -factor);
    } else if (name === "mul.i32" && b.kind === "constant") add(a, Math.imul(factor, Number(b.value)));
    else if (name === "shl.i32" && b.kind === "constant") add(a, factor << Number(b.value));
    else addTerm(sum, value, factor);
  };
  add(root, 1);
  return sum;
}

export function sumOf(only: number | Value): Linear {
  return typeof only === "number" ? { constant: only, terms: new Map() } : { constant: 0, terms: new Map([[only, 1]]) };
}

/** `a` plus `times` `b`. */
export function combined(a: Linear, b: Linear, times: number): Linear {
  const result = { constant: (a.constant + Math.imul(times, b.constant)) | 0, terms: new Map(a.terms) };
  for (const [value, factor] of b.terms) addTerm(result, value, Math.imul(times, factor));
  return result;
}

export function difference(a: Linear, b: Linear): Linear {
  return combined(a, b, -1);
}

export function sameSum(a: Linear, b: Linear): boolean {
  return a.constant === b.constant && difference(a, b).terms.size === 0;
}

export function gcd(a: number, b: number): number {
  return b === 0 ? Math.abs(a) : gcd(b, a % b);
}
