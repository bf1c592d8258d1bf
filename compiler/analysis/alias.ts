import { MAX_ENTRIES } from "../../fabric/arch/schema.ts";
import { ELEMENTS } from "../../fabric/isa/values.ts";
import { type Access, isHostCall, type Value } from "../ir/ir.ts";
import type { Loop } from "./control-flow.ts";
import type { Inductions } from "./induction.ts";
import { difference, gcd, type Linear, linearOf, sameSum } from "./linear.ts";

export function extentsOverlap({ extent: a }: Access, { extent: b }: Access): boolean {
  return !a || !b || (a.address < b.address + b.bytes && b.address < a.address + a.bytes);
}

/** Whether `a` meets `b` when it lies `distance` bytes after it, give or take any multiple of `period`. */
function meets(a: Access, b: Access, distance: number, period: number): boolean {
  const before = ELEMENTS[a.element].bytes;
  const after = ELEMENTS[b.element].bytes;
  if (period === 0) return -before < distance && distance < after;
  const rest = ((distance % period) + period) % period;
  return rest < after || period - rest < before;
}

/** How far `a` lies after `b`, if both addresses are constants. */
function fixedDistance(a: Access, b: Access): number | undefined {
  const first = a.operands[0];
  const second = b.operands[0];
  if (first.kind !== "constant" || second.kind !== "constant") return undefined;
  return (Number(first.value) - Number(second.value)) | 0;
}

/** Answers questions about addresses, and remembers each one as a sum. Stale once the IR changes. */
export class Aliasing {
  private readonly sums = new Map<Value, Linear>();

  addressOf({ operands: [address] }: Access): Linear {
    let sum = this.sums.get(address);
    if (!sum) {
      sum = linearOf(address);
      this.sums.set(address, sum);
    }
    return sum;
  }

  /** Whether two accesses may touch the same byte, while every value that their addresses use stays the same. */
  mayAlias(a: Access, b: Access): boolean {
    if (!extentsOverlap(a, b)) return false;
    if (isHostCall(a) || isHostCall(b)) return true;
    const distance = fixedDistance(a, b);
    if (distance !== undefined) return meets(a, b, distance, 0);
    const { constant, terms } = difference(this.addressOf(a), this.addressOf(b));
    // Sums wrap at 2^32, which keeps only the period's powers of two.
    return meets(a, b, constant, terms.size === 0 ? 0 : [...terms.values()].reduce(gcd, 2 ** 32));
  }

  mustAlias(a: Access, b: Access): boolean {
    const distance = fixedDistance(a, b);
    return distance === undefined ? sameSum(this.addressOf(a), this.addressOf(b)) : distance === 0;
  }

  /** Whether two accesses of a loop's own body may touch the same byte from two iterations that are in flight at once. */
  mayCarry(a: Access, b: Access, loop: Loop, inductions: Inductions): boolean {
    if (!extentsOverlap(a, b)) return false;
    if (isHostCall(a) || isHostCall(b)) return true;
    const { constant, terms } = difference(this.addressOf(a), this.addressOf(b));
    let stride = 0;
    for (const [value, factor] of this.addressOf(a).terms)
      stride += factor * (inductions.stepOf(value, loop) ?? Number.NaN);
    const fixed = [...terms.keys()].every((value) => inductions.isInvariant(value, loop));
    if (!fixed || !(Math.abs(stride) < 2 ** 20)) return true;

    let reach = Math.abs(constant);
    for (const [value, factor] of terms)
      reach += Math.abs(factor) * Math.max(...inductions.rangeOf(value).map(Math.abs));
    const period = [...terms.values()].reduce(gcd, reach < 2 ** 30 ? 0 : 2 ** 32);
    const furthest = Math.min(inductions.mostIterations(loop), MAX_ENTRIES) - 1;
    if (period === 0 && stride !== 0) {
      const nearest = Math.round(-constant / stride);
      const candidates = Array.from({ length: 17 }, (_, index) => nearest + index - 8);
      return candidates.some(
        (apart) => apart !== 0 && Math.abs(apart) <= furthest && meets(a, b, constant + apart * stride, 0),
      );
    }
    for (let apart = 1; apart <= furthest; apart++) {
      if (meets(a, b, constant + apart * stride, period) || meets(a, b, constant - apart * stride, period)) return true;
    }
    return false;
  }
}
