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
  private readonly ready: Int32Array;

  constructor(count: number) {
    this.cells = new Cells(count * CELLS_PER_SLOT);
    this.instructions = new Array<Decoded | undefined>(count).fill(undefined);
    this.missing = new Int32Array(count);
    this.heard = new Uint8Array(count);
    this.ready = new Int32Array(Math.ceil(count / 32));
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
  takeReady(now: number, unitFreeAt: Float64Array): Decoded | undefined {
    for (let group = 0; group < this.ready.length; group++) {
      for (let bits = this.ready[group]; bits !== 0; bits &= bits - 1) {
        const slot = 32 * group + 31 - Math.clz32(bits & -bits);
        const instruction = this.instructions[slot];
        if (instruction && instruction.code.unit >= 0 && unitFreeAt[instruction.code.unit] > now) continue;
        this.ready[group] &= ~(1 << slot);
        this.instructions[slot] = undefined;
        this.heard[slot] = 0;
        return instruction;
      }
    }
    return undefined;
  }

  private match(slot: number): void {
    if (this.missing[slot] === 0 && this.instructions[slot]) this.ready[slot >> 5] |= 1 << slot;
  }
}
