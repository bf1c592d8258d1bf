import type { Architecture } from "../../../fabric/arch/schema.ts";

/** The line comes from the fabric's own memory, from all of its banks at once. */
export function missCycles({ core, memory }: Architecture): number {
  return core.busCycles + memory.latency + Math.ceil(core.lineBytes / 4 / memory.banks);
}

/** The tags of a set-associative data cache that replaces the least recently used line. The data stays in memory. */
export class DataCache {
  private readonly ways: number;
  private readonly sets: number;
  private readonly shift: number;
  /** Each set's lines, the most recently used first. */
  private readonly lines: Int32Array;

  constructor({ cacheBytes, cacheWays, lineBytes }: Architecture["core"]) {
    this.ways = cacheWays;
    this.sets = cacheBytes / lineBytes / cacheWays;
    this.shift = Math.log2(lineBytes);
    this.lines = new Int32Array(cacheBytes / lineBytes).fill(-1);
  }

  /** Says whether the address was in the cache. It is afterwards. */
  hits(address: number): boolean {
    const { lines } = this;
    const line = address >>> this.shift;
    const first = (line & (this.sets - 1)) * this.ways;
    let moved = line;
    for (let way = first; way < first + this.ways; way++) {
      const held = lines[way];
      lines[way] = moved;
      if (held === line) return true;
      moved = held;
    }
    return false;
  }
}
