const NONE = -1;

/** The words that are on an array's links. A word is found only at the link, cell and step that it was sent to. */
export class Traffic {
  private readonly cells: number;
  /** By the step at which they are due, and then by link and cell: the registers that they were sent from. */
  private readonly due = new Map<number, Map<number, number>>();
  private step = NONE;

  constructor(cells: number) {
    this.cells = cells;
  }

  /** Begins the next step. What came in the last one is gone. */
  tick(): void {
    this.due.delete(this.step++);
  }

  send(link: number, cell: number, delay: number, register: number): void {
    const words = this.due.get(this.step + delay) ?? new Map<number, number>();
    const end = link * this.cells + cell;
    this.due.set(this.step + delay, words.set(end, words.has(end) ? NONE : register));
  }

  /** The register whose word is at this end of the link now. Negative if there is none, or if two have run together. */
  receive(link: number, cell: number): number {
    return this.due.get(this.step)?.get(link * this.cells + cell) ?? NONE;
  }
}
