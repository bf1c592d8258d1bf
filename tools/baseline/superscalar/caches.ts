import type { Architecture } from "../../../fabric/arch/schema.ts";
import { Banks } from "../core/banks.ts";
import { DataCache } from "../core/cache.ts";
import { Bookings, Queue } from "./bookings.ts";

/** More than can be under way at once. */
const RECENT = 1 << 12;

/** The last time that was noted for each of some recent keys. */
export class Recent {
  private readonly keys = new Int32Array(RECENT).fill(-1);
  private readonly times = new Float64Array(RECENT);

  /** 0 if it has none. */
  get(key: number): number {
    const at = Math.imul(key, 0x9e3779b1) >>> 20;
    return this.keys[at] === key ? this.times[at] : 0;
  }

  set(key: number, time: number): void {
    const at = Math.imul(key, 0x9e3779b1) >>> 20;
    this.keys[at] = key;
    this.times[at] = time;
  }
}

/** Two levels of cache that do not block, in front of the fabric's memory. */
export class Caches {
  readonly counts = { misses: 0, l2Accesses: 0, l2Misses: 0, prefetches: 0 };
  readonly banks: Banks;
  private readonly keys: Architecture["superscalar"];
  private readonly shift: number;
  private readonly first: DataCache;
  private readonly second: DataCache;
  /** When the lines that each level has asked for are there. */
  private readonly inFirst = new Recent();
  private readonly inSecond = new Recent();
  private readonly missEntries: Queue;
  private readonly bus = new Bookings(1);
  private readonly lineCycles: number;
  private readonly latency: number;

  constructor(arch: Architecture) {
    const { superscalar: keys, memory } = arch;
    this.keys = keys;
    this.shift = Math.log2(keys.lineBytes);
    this.first = new DataCache(keys.l1Bytes, keys.l1Ways, keys.lineBytes);
    this.second = new DataCache(keys.l2Bytes, keys.l2Ways, keys.lineBytes);
    this.banks = new Banks(arch, keys.lineBytes, keys.clockMHz);
    this.missEntries = new Queue(keys.missEntries);
    this.lineCycles = Math.ceil(keys.lineBytes / 4 / memory.banks);
    this.latency = keys.busCycles + memory.latency;
  }

  /** The cycle, `now` or later, from which the first level has these bytes. */
  access(address: number, bytes: number, isStore: boolean, now: number): number {
    const ready = this.line(address, isStore, now);
    const last = address + bytes - 1;
    return last >>> this.shift === address >>> this.shift ? ready : Math.max(ready, this.line(last, isStore, now));
  }

  flush(now: number): number {
    return this.banks.flush(() => [...new Set([...this.second.clean(), ...this.first.clean()])], now);
  }

  private line(address: number, isStore: boolean, now: number): number {
    const { first, keys, counts } = this;
    const line = address >>> this.shift;
    if (first.hits(address, isStore)) return Math.max(now, this.inFirst.get(line));
    const asked = Math.max(now, this.missEntries.roomAt) + keys.l2Cycles;
    counts.misses++;
    if (!this.hitsSecond(address, false, asked)) {
      counts.l2Misses++;
      this.fetch(address, asked);
    }
    const ready = Math.max(asked, this.inSecond.get(line));
    this.inFirst.set(line, ready);
    this.missEntries.holdUntil(ready);
    if (first.victim >= 0) this.hitsSecond(first.victim, true, ready);
    // A miss that follows its neighbour is taken for a stream.
    const stride = first.holds(address - keys.lineBytes) ? 1 : first.holds(address + keys.lineBytes) ? -1 : 0;
    for (let ahead = 1; stride !== 0 && ahead <= keys.prefetchLines; ahead++) {
      const next = address + stride * ahead * keys.lineBytes;
      if (next < 0 || this.second.holds(next)) continue;
      counts.prefetches++;
      this.hitsSecond(next, false, asked);
      this.fetch(next, asked);
    }
    return ready;
  }

  private hitsSecond(address: number, isStore: boolean, now: number): boolean {
    const { second } = this;
    this.counts.l2Accesses++;
    if (second.hits(address, isStore)) return true;
    if (second.victim >= 0) this.banks.access(second.victim, true, now);
    return false;
  }

  private fetch(address: number, now: number): void {
    const sent = this.bus.hold(this.banks.access(address, false, now), this.lineCycles);
    this.inSecond.set(address >>> this.shift, sent + this.lineCycles + this.latency);
  }
}
