import type { DecodedResident, Ring } from "../decode-chain.ts";
import { KEPT } from "./iterations.ts";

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

function emptyTag({ kept, size, words }: Ring, place: number): number {
  return kept && place === 0 ? -size * words : Tag.empty;
}

export function clear(words: Int32Array, cells: number, { rings }: DecodedResident): void {
  for (const ring of rings) {
    for (let place = 0; place < ring.size; place++) {
      const record = recordOf(cells, ring.cell + place);
      words.fill(0, record, record + Cell.length);
      words[record | Cell.tag] = emptyTag(ring, place);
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
export function fill(words: Int32Array, record: number, first: number): boolean {
  if (record !== first) words[record | Cell.tag] = KEPT;
  if (++words[first | Cell.tag] !== 0) return false;
  words[first | Cell.tag] = KEPT;
  return true;
}

/** The words at a place in a ring, unless nothing has been written there. */
export function peek(words: Int32Array, cells: number, ring: Ring, place: number): number[] | undefined {
  const record = recordOf(cells, ring.cell + place);
  const written = words[record | Cell.tag] !== emptyTag(ring, place);
  return written ? [words[record | Cell.low], words[record | Cell.high]] : undefined;
}
