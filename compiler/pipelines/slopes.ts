import type { Operation } from "../../fabric/isa/operations.ts";
import type { WalkStep } from "../systolic/walk-code.ts";

const [LEAST, MOST] = [-(2 ** 31), 2 ** 31 - 1];

/** For how many iterations, from this one on, a value stays between two bounds. */
function within(value: number, stride: number, low: number, high: number): number {
  return stride === 0 ? Infinity : Math.floor(((stride > 0 ? high : low) - value) / stride) + 1;
}

function keepsSign(value: number, stride: number): number {
  return value < 0 ? within(value, stride, -Infinity, -1) : within(value, stride, 0, Infinity);
}

/** For how many it stays zero, or stays anything else. */
function keepsTruth(value: number, stride: number): number {
  if (stride === 0) return Infinity;
  const zeroAt = -value / stride;
  return value === 0 ? 1 : zeroAt > 0 && Number.isInteger(zeroAt) ? zeroAt : Infinity;
}

/**
 * How each index changes from one iteration of a loop to the next: by its stride, for as many iterations as it holds.
 * So a whole strip is known from its first iteration. Where no rule applies, a value holds for that one alone.
 */
export class Slopes {
  readonly strides: Float64Array;
  readonly holds: Float64Array;
  private readonly words: Int32Array;

  /** `words` are the registers' values. */
  constructor(words: Int32Array) {
    this.words = words;
    this.strides = new Float64Array(words.length / 2);
    this.holds = new Float64Array(words.length / 2).fill(Infinity);
  }

  set(register: number, stride: number, hold: number): void {
    this.strides[register] = stride;
    this.holds[register] = hold;
  }

  /** For how many iterations a branch on this register goes the same way. */
  decides(register: number): number {
    return Math.min(this.holds[register], keepsTruth(this.words[2 * register], this.strides[register]));
  }

  /** A 64-bit value is followed only while it fits in 32 bits. */
  fits(register: number): boolean {
    return this.words[2 * register + 1] === this.words[2 * register] >> 31;
  }

  /** After the step has been evaluated. */
  follow({ r, a, b, c }: WalkStep, operation: Operation): void {
    const { strides, holds, words } = this;
    const { length } = operation.operands;
    if (length === 3 && operation.name.startsWith("select.")) {
      const chosen = words[2 * a] !== 0 ? b : c;
      this.set(r, strides[chosen], Math.min(this.decides(a), holds[chosen]));
      return;
    }
    const hold = Math.min(holds[a], length > 1 ? holds[b] : Infinity, length > 2 ? holds[c] : Infinity);
    this.set(r, 0, hold);
    if (strides[a] === 0 && (length < 2 || strides[b] === 0) && (length < 3 || strides[c] === 0)) return;
    const narrow =
      operation.operands.every((type, at) => type === "i32" || this.fits(at === 0 ? a : b)) &&
      (operation.result === "i32" || this.fits(r));
    const own = narrow ? this.apply(operation.name, r, a, b) : 1;
    holds[r] = Math.min(hold, own, within(words[2 * r], strides[r], LEAST, MOST));
    if (holds[r] === 1) strides[r] = 0;
  }

  /** Sets the result's stride, and returns for how long the rule is good. */
  private apply(name: string, r: number, a: number, b: number): number {
    const { strides, words } = this;
    const [x, dx, y, dy] = [words[2 * a], strides[a], words[2 * b], strides[b]];
    const moves = (stride: number, hold = Infinity): number => {
      strides[r] = stride;
      return hold;
    };
    const divided = (divisor: number, wantsRest: boolean): number => {
      if (dy !== 0 || x < 0 || divisor <= 0) return 1;
      if (dx % divisor === 0) return moves(wantsRest ? 0 : dx / divisor, keepsSign(x, dx));
      return moves(wantsRest ? dx : 0, within(x % divisor, dx, 0, divisor - 1));
    };
    const ordered = (orEqual: boolean, bias: number): number => keepsSign(x - y + bias - Number(orEqual), dx - dy);
    const verb = name.slice(0, name.indexOf("."));
    switch (verb) {
      case "add":
        return moves(dx + dy);
      case "sub":
        return moves(dx - dy);
      case "mul":
        return dx !== 0 && dy !== 0 ? 1 : moves(dx * y + x * dy);
      case "shl":
        return dy === 0 && y >>> 0 < 31 ? moves(dx * 2 ** y) : 1;
      case "move":
      case "to_i32":
      case "to_i64":
        return moves(dx, name.endsWith("u32") ? keepsSign(x, dx) : Infinity);
      case "eq":
      case "ne":
        return keepsTruth(x - y, dx - dy);
      case "lt":
      case "le":
        return ordered(verb === "le", 0);
      case "ult":
      case "ule": {
        // Negative values lie above all others.
        const bias = 2 ** 40 * (Number(x < 0) - Number(y < 0));
        return Math.min(ordered(verb === "ule", bias), keepsSign(x, dx), keepsSign(y, dy));
      }
      case "div":
      case "udiv":
      case "rem":
      case "urem":
        return divided(y, verb.endsWith("rem"));
      case "shr":
      case "ushr":
        return y >>> 0 < 31 ? divided(2 ** y, false) : 1;
      case "and":
        return (y & (y + 1)) === 0 ? divided(y + 1, true) : 1;
      default:
        return 1;
    }
  }
}
