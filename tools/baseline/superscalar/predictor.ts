import type { Word } from "../core/assemble.ts";
import { trained } from "../core/execute.ts";

/**
 * A branch predictor after Seznec and Michaud's TAGE. Behind each branch's own two-bit counter stand two tagged tables, looked
 * up with a short and a long history of all branches. The longest match predicts, and a miss makes an entry in the next table.
 */
export class Predictor {
  private history = 0;
  private readonly masks: Int32Array;
  private readonly entries: number;
  /** Table after table. */
  private readonly tags: Uint16Array;
  private readonly counters: Uint8Array;

  constructor(entries: number, historyBits: number) {
    this.entries = entries / 2;
    this.masks = Int32Array.of(2 ** Math.ceil(historyBits / 4) - 1, 2 ** historyBits - 1);
    this.tags = new Uint16Array(entries);
    this.counters = new Uint8Array(entries);
  }

  /** Says whether it had the branch right, and learns from it. */
  predicts(word: Word, address: number, taken: boolean): boolean {
    const { tags, counters, entries } = this;
    let isRight = taken === word.history >= 2;
    let provider = -1;
    let free = -1;
    let freeTag = 0;
    for (let table = 1; table >= 0 && provider < 0; table--) {
      const hash = hashOf(address, this.history & this.masks[table]);
      const at = table * entries + (hash & (entries - 1));
      const tag = (hash >>> (32 - TAG_BITS)) + 1;
      if (tags[at] === tag) provider = at;
      else {
        free = at;
        freeTag = tag;
      }
    }
    if (provider >= 0) {
      isRight = taken === counters[provider] >= 2;
      counters[provider] = trained(counters[provider], taken);
    } else word.history = trained(word.history, taken);
    if (!isRight && free >= 0) {
      tags[free] = freeTag;
      counters[free] = taken ? 2 : 1;
    }
    this.history = (this.history << 1) | (taken ? 1 : 0);
    return isRight;
  }
}

export const TAG_BITS = 10;

function hashOf(address: number, history: number): number {
  const mixed = Math.imul(history ^ Math.imul(address + 1, 0x9e3779b1), 0x85ebca6b);
  const spread = Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35);
  return spread ^ (spread >>> 16);
}
