import type { Timed } from "../arch/instruction-set.ts";
import type { Datapath } from "../isa/datapath.ts";
import { ELEMENTS } from "../isa/values.ts";
import { Cell, recordOf } from "./buffers.ts";
import type { ArrayCopy } from "./program.ts";

/** Indirect addressing: the copy of an array in the scratchpad, where narrow elements are packed. */

function recordOfElement(cells: number, { buffer, shift }: ArrayCopy, element: number): number {
  return recordOf(cells, buffer.cell + (shift >= 2 ? element : element >> (2 - shift)));
}

/** A word of an element. A narrow one is in the low bits, with zeros above. */
export function readElement(words: Int32Array, cells: number, array: ArrayCopy, element: number, word: number): number {
  const { shift } = array;
  const whole = words[recordOfElement(cells, array, element) | word];
  return shift >= 2 ? whole : (whole >>> (element << (shift + 3))) & ((1 << (8 << shift)) - 1);
}

export function writeElement(
  words: Int32Array,
  cells: number,
  array: ArrayCopy,
  element: number,
  word: number,
  data: number,
): void {
  const { shift } = array;
  const at = recordOfElement(cells, array, element) | word;
  const bit = shift >= 2 ? 0 : element << (shift + 3);
  const mask = shift >= 2 ? -1 : ((1 << (8 << shift)) - 1) << bit;
  words[at] = (words[at] & ~mask) | ((data << bit) & mask);
}

/** A lookup reads the element that stands for an address, and an update writes it. Says whether there is one. */
export function useTable(words: Int32Array, cells: number, array: ArrayCopy, code: Timed, datapath: Datapath): boolean {
  const { cells: latches, results } = datapath;
  const { address, shift, elements } = array;
  const offset = (latches.i32(0) - address) | 0;
  const element = offset >>> shift;
  if (element >= elements || element << shift !== offset) return false;
  if (code.kind === "update") {
    writeElement(words, cells, array, element, Cell.low, latches.i32(2));
    if (shift === 3) writeElement(words, cells, array, element, Cell.high, latches.words[5]);
    return true;
  }
  const low = readElement(words, cells, array, element, Cell.low);
  const spare = shift < 2 && code.element && ELEMENTS[code.element].signed ? 32 - (8 << shift) : 0;
  latches.setWords(results[0], (low << spare) >> spare, readElement(words, cells, array, element, Cell.high));
  return true;
}
