import { ELEMENTS, type ElementType, isFloat, type ValueType, wordsOf } from "../../fabric/isa/values.ts";
import { conversionSteps } from "../ir/conversions.ts";
import { constant, type Value } from "../ir/ir.ts";
import type { Make } from "./algebra.ts";

/** Some bytes of a value, as little-endian memory would hold them. */
export interface Part {
  element: ElementType;
  offset: number;
}

const integerLike = (type: ValueType): ValueType => (wordsOf(type) === 1 ? "i32" : "i64");

/** The same bits as another type, cut or extended with zeros to its width. */
function recast(value: Value, type: ValueType, make: Make): Value {
  if (value.type === type) return value;
  const [from, to] = [integerLike(value.type), integerLike(type)];
  const bits = isFloat(value.type) ? make(`as_${from}.${value.type}`, value) : value;
  const sized = from === to ? bits : make(to === "i32" ? "to_i32.i64" : "to_i64.u32", bits);
  return isFloat(type) ? make(`as_${type}.${to}`, sized) : sized;
}

/** What a load of the part would give. */
export function readPart(whole: Value, { element, offset }: Part, make: Make): Value {
  const type = integerLike(whole.type);
  const low = offset === 0 ? whole : make(`ushr.${type}`, recast(whole, type, make), constant("i32", 8 * offset));
  const word = recast(low, ELEMENTS[element].value, make);
  if (ELEMENTS[element].bytes >= 4 || isFloat(element)) return word;
  const [{ operation, constant: mask }] = conversionSteps("i32", element === "bool" ? "u8" : element);
  return make(operation, word, ...(mask === undefined ? [] : [constant("i32", mask)]));
}

/** The whole, after a store to the part. */
export function writePart(whole: Value, { element, offset }: Part, value: Value, make: Make): Value {
  const { bytes } = ELEMENTS[element];
  if (bytes === 4 * wordsOf(whole.type)) return recast(value, whole.type, make);
  const type = integerLike(whole.type);
  const mask = ((1n << BigInt(8 * bytes)) - 1n) << BigInt(8 * offset);
  const moved = make(`shl.${type}`, recast(value, type, make), constant("i32", 8 * offset));
  const kept = make(`and.${type}`, recast(whole, type, make), constant(type, ~mask));
  return recast(make(`or.${type}`, kept, make(`and.${type}`, moved, constant(type, mask))), whole.type, make);
}
