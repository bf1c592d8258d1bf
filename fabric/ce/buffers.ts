import type { DecodedResident, Ring } from "../decode-chain.ts";
import { MAX_RESULTS } from "../isa/cfu.ts";
import { Cells } from "../isa/values.ts";

/** The operand buffers and the scratchpad of a persistent pHyperOp. Each word is stamped with the iteration it is for. */
export class Buffers {
  readonly cells: Cells;
  /** Where an instruction's results are put before they leave. */
  readonly firstResult: number;
  /** By cell: its ring, and the cycle from which a result that was written to it can be used. */
  readonly ringOf: Ring[];
  readonly usableAt: Float64Array;
  private readonly stamps: Int32Array;
  /** At the first cell of a table: the words of it that have yet to arrive. */
  private readonly unfilled: Int32Array;

  constructor({ rings, cells }: DecodedResident) {
    this.cells = new Cells(cells + MAX_RESULTS);
    this.firstResult = cells;
    this.ringOf = rings.flatMap((ring) => Array<Ring>(ring.size).fill(ring));
    this.usableAt = new Float64Array(cells);
    this.stamps = new Int32Array(2 * cells).fill(-1);
    this.unfilled = new Int32Array(cells);
    for (const { kept, cell, size, words } of rings) if (kept) this.unfilled[cell] = size * words;
  }

  write(word: number, data: number, stamp: number): void {
    const ring = this.ringOf[word >> 1];
    this.cells.words[word] = data;
    this.stamps[word] = stamp;
    if (ring.kept) this.unfilled[ring.cell]--;
  }

  isWritten(cell: number): boolean {
    return this.stamps[2 * cell] >= 0;
  }

  /** The cell that holds a ring's value for this iteration, or -1 if that has not arrived. */
  find(ring: Ring, iteration: number): number {
    if (ring.kept) return this.unfilled[ring.cell] === 0 ? ring.cell : -1;
    const cell = ring.size === 1 ? ring.cell : ring.cell + (iteration % ring.size);
    return this.stamps[2 * cell] === iteration && this.stamps[2 * cell + ring.words - 1] === iteration ? cell : -1;
  }
}
