import type { Design } from "./design.ts";

const NONE = -1;

/** The words that are on an array's links. A word is found only at the link, cell and step that it was sent to. */
export class Traffic {
  /** By word. */
  private readonly linkOf: Int32Array;
  private readonly cellOf: Int32Array;
  private readonly registerOf: Int32Array;
  private readonly next: Int32Array;
  /** Lists of words: by step, those on their way; by cell, those that have come in the step `filledAt`. */
  private readonly flying: Int32Array;
  private readonly arrived: Int32Array;
  private readonly filledAt: Int32Array;
  private sent = 0;
  private step = NONE;

  constructor({ cells, steps }: Design, words: number) {
    const byWord = (): Int32Array => new Int32Array(words);
    [this.linkOf, this.cellOf, this.registerOf, this.next] = [byWord(), byWord(), byWord(), byWord()];
    this.flying = new Int32Array(steps).fill(NONE);
    this.arrived = new Int32Array(cells.count).fill(NONE);
    this.filledAt = new Int32Array(cells.count);
  }

  /** Begins the next step. What came in the last one is gone. */
  tick(): void {
    for (let word = this.flying[++this.step]; word !== NONE; ) {
      const following = this.next[word];
      this.land(word);
      word = following;
    }
  }

  send(link: number, cell: number, delay: number, register: number): void {
    const word = this.sent++;
    const due = this.step + delay;
    this.linkOf[word] = link;
    this.cellOf[word] = cell;
    this.registerOf[word] = register;
    if (delay === 0) this.land(word);
    else if (delay > 0 && due < this.flying.length) {
      this.next[word] = this.flying[due];
      this.flying[due] = word;
    }
  }

  /** The register whose word is at this end of the link now. Negative if there is none, or if two have run together. */
  receive(link: number, cell: number): number {
    let found = NONE;
    for (let word = this.firstAt(cell); word !== NONE; word = this.next[word]) {
      if (this.linkOf[word] !== link) continue;
      if (found !== NONE) return NONE;
      found = this.registerOf[word];
    }
    return found;
  }

  private firstAt(cell: number): number {
    return this.filledAt[cell] === this.step ? this.arrived[cell] : NONE;
  }

  private land(word: number): void {
    const cell = this.cellOf[word];
    this.next[word] = this.firstAt(cell);
    this.arrived[cell] = word;
    this.filledAt[cell] = this.step;
  }
}
