import { filled } from "../clock.ts";
import type { DecodedResident, Ring } from "../decode-chain.ts";
import { MAX_RESULTS } from "../isa/cfu.ts";
import { Cells } from "../isa/values.ts";
import { NONE } from "../noc/packets.ts";
import { KEPT } from "./iterations.ts";
import { type Microcode, RingField } from "./microcode.ts";

/** What is kept beside each cell. */
enum Mark {
  /** The iteration that the whole value is for, KEPT, or NONE. */
  tag,
  /** The stamp of each of its words. */
  low,
  high,
  /** The address of its buffer in the microcode. */
  ring,
  length,
}

/** The operand buffers and the scratchpad of a persistent pHyperOp. Each word is stamped with the iteration it is for. */
export class Buffers {
  readonly cells: Cells;
  /** Where an instruction's results are put before they leave. */
  readonly firstResult: number;
  /** By cell: the cycle from which a result that was written to it can be used. */
  readonly usableAt: number[];
  private readonly microcode: Int32Array;
  private readonly marks: Int32Array;
  /** At the first cell of a kept buffer: the words of it that have yet to arrive. */
  private readonly unfilled: number[];

  constructor({ rings, cells }: DecodedResident, { words, ringOf }: Microcode) {
    this.cells = new Cells(cells + MAX_RESULTS);
    this.firstResult = cells;
    this.usableAt = filled(cells, 0);
    this.microcode = words;
    this.marks = new Int32Array(cells * Mark.length).fill(NONE);
    this.unfilled = filled(cells, 0);
    for (let cell = 0; cell < cells; cell++) this.marks[cell * Mark.length + Mark.ring] = ringOf[cell];
    for (const { kept, cell, size, words } of rings) if (kept) this.unfilled[cell] = size * words;
  }

  /** Returns the address of the word's buffer. */
  write(word: number, data: number, stamp: number): number {
    const { marks, microcode } = this;
    const at = (word >> 1) * Mark.length;
    const ring = marks[at + Mark.ring];
    this.cells.words[word] = data;
    marks[at + Mark.low + (word & 1)] = stamp;
    if (microcode[ring + RingField.kept] === 0) {
      // A value of one word is its own last word.
      marks[at + Mark.tag] = marks[at + Mark.low] === marks[at + microcode[ring + RingField.words]] ? stamp : NONE;
    } else {
      const first = microcode[ring + RingField.cell];
      marks[first * Mark.length + Mark.tag] = --this.unfilled[first] === 0 ? KEPT : NONE;
    }
    return ring;
  }

  holds(cell: number, iteration: number): boolean {
    const tag = this.marks[cell * Mark.length + Mark.tag];
    return tag === iteration || tag === KEPT;
  }

  isStreamed(cell: number): boolean {
    return this.microcode[this.marks[cell * Mark.length + Mark.ring] + RingField.streamed] === 1;
  }

  isWritten(cell: number): boolean {
    return this.marks[cell * Mark.length + Mark.low] !== NONE;
  }

  /** Whether a ring's value for this iteration has arrived. */
  has({ cell, size, kept }: Ring, iteration: number): boolean {
    return this.holds(kept || size === 1 ? cell : cell + (iteration % size), iteration);
  }
}
