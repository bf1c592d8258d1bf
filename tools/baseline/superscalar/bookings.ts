/** Bookings reach this far ahead. One further on takes the place of an earlier one, which is then forgotten. */
const HORIZON = 1 << 12;

/** Some units of one kind, cycle by cycle. Instructions book in the order of the program, so the oldest goes first. */
export class Bookings {
  private readonly units: number;
  private readonly cycles = new Float64Array(HORIZON).fill(-1);
  private readonly taken = new Uint8Array(HORIZON);
  /** Cycles that are known to be full, so that a long queue is not searched again. */
  private fullFrom = 0;
  private fullUntil = 0;

  constructor(units: number) {
    this.units = units;
  }

  /** Takes a unit in the first cycle from `earliest` on that has one. */
  book(earliest: number): number {
    const isQueued = earliest >= this.fullFrom && earliest <= this.fullUntil;
    let cycle = isQueued ? this.fullUntil : earliest;
    while (this.isFull(cycle)) cycle++;
    if (cycle > earliest) {
      if (!isQueued) this.fullFrom = earliest;
      this.fullUntil = cycle;
    }
    this.take(cycle);
    return cycle;
  }

  /** The same for a unit that stays busy for some cycles. */
  hold(earliest: number, length: number): number {
    let first = earliest;
    for (let cycle = first; cycle < first + length; cycle++) if (this.isFull(cycle)) first = cycle + 1;
    for (let cycle = first; cycle < first + length; cycle++) this.take(cycle);
    return first;
  }

  private isFull(cycle: number): boolean {
    const at = cycle & (HORIZON - 1);
    return this.cycles[at] === cycle && this.taken[at] === this.units;
  }

  private take(cycle: number): void {
    const at = cycle & (HORIZON - 1);
    this.taken[at] = this.cycles[at] === cycle ? this.taken[at] + 1 : 1;
    this.cycles[at] = cycle;
  }
}

/** A queue whose entries are taken and freed in order. */
export class Queue {
  private readonly freedAt: Float64Array;
  private next = 0;

  constructor(entries: number) {
    this.freedAt = new Float64Array(entries);
  }

  /** The cycle from which it has room. */
  get roomAt(): number {
    return this.freedAt[this.next];
  }

  holdUntil(cycle: number): void {
    this.freedAt[this.next] = cycle;
    this.next = this.next + 1 === this.freedAt.length ? 0 : this.next + 1;
  }
}

/** A stage that passes so many instructions a cycle, in order. */
export class Stage {
  cycle = 0;
  private passed = 0;
  private readonly width: number;

  constructor(width: number) {
    this.width = width;
  }

  pass(earliest: number): number {
    if (earliest > this.cycle) this.resume(earliest);
    else if (this.passed === this.width) this.resume(this.cycle + 1);
    this.passed++;
    return this.cycle;
  }

  resume(cycle: number): void {
    this.cycle = cycle;
    this.passed = 0;
  }
}
