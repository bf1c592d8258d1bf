import type { Architecture } from "../../../fabric/arch/schema.ts";

const EMPTY = -2;

/** The line comes from the fabric's own memory, from all of its banks at once. */
export function missCycles({ core, memory }: Architecture): number {
  return core.busCycles + memory.latency + Math.ceil(core.lineBytes / 4 / memory.banks);
}

/** The tags of a set-associative cache that writes back, and replaces the least recently used line. The data stays in memory. */
export class DataCache {
  /** The address of the dirty line that the last miss replaced, or -1. */
  victim = -1;
  private readonly ways: number;
  private readonly sets: number;
  private readonly shift: number;
  /** Each set's lines, the most recently used first: twice the line's number, and 1 if it is dirty. */
  private readonly lines: Int32Array;

  constructor(bytes: number, ways: number, lineBytes: number) {
    this.ways = ways;
    this.sets = bytes / lineBytes / ways;
    this.shift = Math.log2(lineBytes);
    this.lines = new Int32Array(bytes / lineBytes).fill(EMPTY);
  }

  /** Says whether the address was in the cache. It is afterwards. */
  hits(address: number, isStore: boolean): boolean {
    const { lines } = this;
    const line = address >>> this.shift;
    const first = (line & (this.sets - 1)) * this.ways;
    let moved = 2 * line + (isStore ? 1 : 0);
    for (let way = first; way < first + this.ways; way++) {
      const held = lines[way];
      lines[way] = moved;
      if (held >> 1 === line) {
        lines[first] |= held & 1;
        return true;
      }
      moved = held;
    }
    this.victim = moved & 1 ? (moved >> 1) << this.shift : -1;
    return false;
  }

  /** The same question, without using the line. */
  holds(address: number): boolean {
    const line = address >>> this.shift;
    const first = (line & (this.sets - 1)) * this.ways;
    for (let way = first; way < first + this.ways; way++) if (this.lines[way] >> 1 === line) return true;
    return false;
  }

  /** The addresses of the dirty lines, which are clean afterwards. */
  clean(): number[] {
    const dirty: number[] = [];
    for (const [at, held] of this.lines.entries()) {
      if (held & 1) dirty.push((held >> 1) << this.shift);
      this.lines[at] = held & ~1;
    }
    return dirty.sort((a, b) => a - b);
  }
}
