import { Fill } from "../isa/encoding.ts";
import { KEPT } from "./iterations.ts";
import type { Buffer } from "./program.ts";

/** The operand buffers and the scratchpad of a persistent pHyperOp. Each value is tagged with the iteration it is for. */

export enum Cell {
  low,
  high,
  /**
   * The iteration that its value is for, or KEPT; or, below zero, what it lacks. The first cell of a kept buffer stands
   * for them all, and counts up from minus their words. In another, ~i says that half of the value for i has come.
   */
  tag,
  /** The cycle from which a result that was written to it can be used. */
  usableAt,
  length,
}

enum Tag {
  empty = -0x80000000,
}

/** The record of a cell, where the CE's first is at `cells`. */
export function recordOf(cells: number, cell: number): number {
  return (cells + (cell << 2)) | 0;
}

export function holds(words: Int32Array, record: number, iteration: number): boolean {
  const tag = words[record | Cell.tag];
  return tag === iteration || tag === KEPT;
}

export function emptyTag({ fill, words, array }: Buffer): number {
  if (fill === Fill.preset) return KEPT;
  return fill === Fill.kept ? -(array?.elements ?? 1) * words : Tag.empty;
}

/** Only constants stay. */
export function clear(words: Int32Array, cells: number, buffers: readonly Buffer[]): void {
  for (const buffer of buffers) {
    const first = recordOf(cells, buffer.cell);
    for (let record = first; record < first + buffer.cells * Cell.length; record += Cell.length) {
      if (buffer.fill !== Fill.preset) words[record | Cell.low] = words[record | Cell.high] = 0;
      words[record | Cell.tag] = emptyTag(buffer);
      words[record | Cell.usableAt] = 0;
    }
  }
}

/** A word of a value of two has come. Says whether it is the second. */
export function pair(words: Int32Array, record: number, stamp: number): boolean {
  const whole = words[record | Cell.tag] === ~stamp;
  words[record | Cell.tag] = whole ? stamp : ~stamp;
  return whole;
}

/** A word of the kept buffer that begins at `first` has come. Says whether it is the last. */
export function fill(words: Int32Array, first: number): boolean {
  if (++words[first | Cell.tag] !== 0) return false;
  words[first | Cell.tag] = KEPT;
  return true;
}
