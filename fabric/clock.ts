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
