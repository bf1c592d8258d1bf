import { BitSet } from "../bit-set.ts";
import { CELLS_PER_SLOT, type Decoded } from "../decode.ts";
import { Cells } from "../isa/values.ts";

/** The local wait-match unit: a CE's instructions and the operands that they wait for. */
export class Slots {
  readonly cells: Cells;
  readonly instructions: (Decoded | undefined)[];
  /** Words that each slot lacks. Below zero while operands have outrun their instruction. */
  readonly missing: Int32Array;
  /** A bit for each port that has had a word; read only to explain a stall. */
  readonly heard: Uint8Array;
  /** Slots that have all they need, unless it is their CFU. */
  readyCount = 0;
  private readonly ready: BitSet;

  constructor(count: number) {
    this.cells = new Cells(count * CELLS_PER_SLOT);
    this.instructions = new Array<Decoded | undefined>(count).fill(undefined);
    this.missing = new Int32Array(count);
    this.heard = new Uint8Array(count);
    this.ready = new BitSet(count);
  }

  configure(instruction: Decoded): void {
    this.instructions[instruction.slot] = instruction;
    this.missing[instruction.slot] += instruction.needs;
    this.match(instruction.slot);
  }

  write(word: number, data: number): void {
    const cell = word >> 1;
    const slot = (cell / CELLS_PER_SLOT) | 0;
    this.cells.words[word] = data;
    this.heard[slot] |= 1 << (cell - slot * CELLS_PER_SLOT);
    this.missing[slot]--;
    this.match(slot);
  }

  /** Removes and returns the ready instruction in the lowest slot, of those whose CFU can take one. */
  takeReady(now: number, unitFreeAt: number[]): Decoded | undefined {
    if (this.readyCount === 0) return undefined;
    for (let slot = this.ready.next(0); slot >= 0; slot = this.ready.next(slot + 1)) {
      const instruction = this.instructions[slot];
      if (instruction !== undefined && instruction.code.unit >= 0 && unitFreeAt[instruction.code.unit] > now) continue;
      this.ready.remove(slot);
      this.readyCount--;
      this.instructions[slot] = undefined;
      this.heard[slot] = 0;
      return instruction;
    }
    return undefined;
  }

  private match(slot: number): void {
    if (this.missing[slot] !== 0 || this.instructions[slot] === undefined) return;
    this.ready.add(slot);
    this.readyCount++;
  }
}
