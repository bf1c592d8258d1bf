/** The rest of a part that only a packet can end. It is longer than any cost, and still a small integer to V8. */
export const FOREVER = 1 << 30;

/** Registers that all begin alike. `fill` would give an array that V8 must check for holes at each read. */
export function filled(length: number, value: number): number[] {
  const registers: number[] = [];
  while (registers.length < length) registers.push(value);
  return registers;
}

// `Math.max` and `Math.min` go by way of floating point.
export function later(a: number, b: number): number {
  if (a > b) return a;
  return b;
}

export function sooner(a: number, b: number): number {
  if (a < b) return a;
  return b;
}

export interface Clocked {
  tick(now: number): void;
  /** The cycles, from `now` on, in which it will do nothing unless something reaches it. */
  idleFor(now: number): number;
}

/** Counts the cycles spent in each of a few states. Only changes are noted, so a part that rests costs nothing. */
export class Tally {
  private readonly spent: number[];
  private state: number;
  private since = 0;

  constructor(states: number, first: number) {
    this.spent = filled(states, 0);
    this.state = first;
  }

  enter(state: number, now: number): void {
    if (state === this.state) return;
    this.spent[this.state] += now - this.since;
    this.state = state;
    this.since = now;
  }

  /** Of the cycles before `end`. */
  spentIn(state: number, end: number): number {
    return this.spent[state] + (state === this.state ? end - this.since : 0);
  }
}
