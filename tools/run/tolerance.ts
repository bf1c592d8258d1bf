import type { Image } from "../../compiler/image/schema.ts";
import type { Memory } from "../../fabric/isa/memory.ts";
import { ELEMENTS, isFloat, type Scalar } from "../../fabric/isa/values.ts";

/** The check of an image whose sums were reassociated. A difference counts relative to the largest value of its array. */

export interface Closeness {
  tolerance: number;
  /** The largest difference, in the same measure. */
  difference: number;
}

function apart(ours: number, theirs: number, scale: number): number {
  if (Object.is(ours, theirs) || ours === theirs) return 0;
  const difference = Math.abs(ours - theirs) / scale;
  return Number.isNaN(difference) ? Infinity : difference;
}

/** Makes the interpreter's values equal to the fabric's wherever they are close enough; the exact check finds the rest. */
export function excuseRoundings(
  { reassociated, layout }: Image,
  [memory, reference]: [Memory, Memory],
  results: (Scalar | undefined)[],
): Closeness | undefined {
  if (!reassociated) return undefined;
  const { tolerance, arrays } = reassociated;
  let difference = 0;
  for (const { address, bytes, element } of arrays) {
    const { bytes: size } = ELEMENTS[element];
    const end = address + bytes - size;
    let scale = 0;
    for (let at = address; at <= end; at += size) {
      const value = Math.abs(Number(reference.get(element, at)));
      if (value > scale && value < Infinity) scale = value;
    }
    for (let at = address; at <= end; at += size) {
      const own = apart(Number(memory.get(element, at)), Number(reference.get(element, at)), scale);
      difference = Math.max(difference, own);
      if (own <= tolerance) reference.bytes.set(memory.bytes.subarray(at, at + size), at);
    }
  }
  if (layout.result && isFloat(layout.result)) {
    const own = apart(Number(results[0]), Number(results[1]), Math.abs(Number(results[1])));
    difference = Math.max(difference, own);
    if (own <= tolerance) results[1] = results[0];
  }
  return { tolerance, difference };
}

/** How closely a verified run equals the interpreter's. */
export function closenessText(closeness: Closeness | undefined): string {
  if (!closeness) return "bit for bit";
  return `within ${closeness.tolerance.toExponential()} (by ${closeness.difference.toExponential(1)} at most)`;
}

/** The same in short, to follow "checked" or "verified". */
export function checkName(tolerance: number | undefined): string {
  return tolerance === undefined ? "bit for bit" : `to ${tolerance.toExponential()}`;
}
