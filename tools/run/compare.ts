import { product } from "../../compiler/arguments.ts";
import type { ArrayLayout } from "../../compiler/image/schema.ts";
import { formatScalar } from "../../compiler/numerals.ts";
import type { Memory, MemoryObject } from "../../fabric/isa/memory.ts";
import { ELEMENTS, FLOAT_TYPES } from "../../fabric/isa/values.ts";
import type { ArrayData } from "../data/table.ts";
import { arrayIn } from "./inputs.ts";

/** The first difference between the fabric's results and the interpreter's, in words. Any NaN equals any NaN. */

export function elementName({ name, shape }: Pick<ArrayData, "name" | "shape">, index: number): string {
  return (
    name + shape.map((length, axis) => `[${Math.floor(index / product(shape.slice(axis + 1))) % length}]`).join("")
  );
}

export function difference(what: string, ours: unknown, theirs: unknown): string {
  return `${what} is ${ours} on the fabric, but ${theirs} in the interpreter`;
}

export function compareArray(array: ArrayLayout, fabric: Memory, reference: Memory): string | undefined {
  const [ours, theirs] = [arrayIn(fabric, array), arrayIn(reference, array)];
  for (let index = 0, count = product(array.shape); index < count; index++) {
    const [a, b] = [ours.at(index), theirs.at(index)];
    if (!Object.is(a, b))
      return difference(elementName(array, index), formatScalar(array.element, a), formatScalar(array.element, b));
  }
  return undefined;
}

/** For memory whose types are not known. Two NaNs may differ only in their signs. */
export function compareBytes(
  { name, address, bytes }: Omit<MemoryObject, "stride">,
  fabric: Memory,
  reference: Memory,
): string | undefined {
  const [ours, theirs] = [fabric, reference].map((memory) => memory.bytes.subarray(address, address + bytes));
  if (Buffer.compare(ours, theirs) === 0) return undefined;
  const endsNan = (at: number): boolean =>
    FLOAT_TYPES.some((type) => {
      const size = ELEMENTS[type].bytes;
      return (at + 1) % Math.min(4, size) === 0 && Number.isNaN(fabric.get(type, at + 1 - size));
    });
  const offset = ours.findIndex(
    (byte, at) => byte !== theirs[at] && !((byte ^ theirs[at]) === 0x80 && endsNan(address + at)),
  );
  return offset < 0 ? undefined : difference(`byte ${offset} of '${name}'`, ours[offset], theirs[offset]);
}
