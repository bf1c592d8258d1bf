import type { MemorySystem } from "../arch/keys/memory.ts";

/** Bytes that have crossed the DRAM's channel, and the accesses that found their data missing. */
export interface DramCounts {
  readBytes: number;
  writtenBytes: number;
  misses: number;
}

/** One channel. Lines cross it in the order that they were asked for, and a read's data comes `latency` later. */
class Dram {
  private readonly latency: number;
  private readonly lineCycles: number;
  private freeAt = 0;
  /** When each of the last `dram.requests` lines was done: a ring, whose oldest is at `next`. */
  private readonly doneAt: Float64Array;
  private next = 0;

  constructor({ memory, dram }: MemorySystem) {
    this.latency = dram.latency;
    this.lineCycles = memory.lineBytes / dram.bytesPerCycle;
    this.doneAt = new Float64Array(dram.requests);
  }

  /** The first cycle from `now` on in which it takes another request. */
  roomAt(now: number): number {
    return Math.max(now, this.doneAt[this.next]);
  }

  /** A line asked for now would find the channel idle before a read could come back. */
  hasSlack(now: number): boolean {
    return this.roomAt(now) === now && this.freeAt <= now + this.latency;
  }

  /** Returns the cycle in which the line is done. */
  move(now: number): number {
    this.freeAt = Math.max(this.freeAt, this.roomAt(now)) + this.lineCycles;
    const done = Math.ceil(this.freeAt) + this.latency;
    this.doneAt[this.next] = done;
    this.next = (this.next + 1) % this.doneAt.length;
    return done;
  }
}

enum State {
  /** All of its bytes are there, or on their way. */
  whole = 1,
  dirty = 2,
  /** It was fetched ahead, and has not been read. */
  ahead = 4,
}

/**
 * The banks as a cache of the DRAM, for the fabric and for the modelled processors. It keeps tags and times only: the
 * data stays in `Memory`. It writes back, a store fetches nothing, and it starts empty. docs/variants.md has the rules.
 */
export class BankCache {
  readonly counts: DramCounts = { readBytes: 0, writtenBytes: 0, misses: 0 };
  private readonly dram: Dram;
  private readonly ways: number;
  private readonly sets: number;
  private readonly lineBytes: number;
  private readonly shift: number;
  private readonly prefetch: number;
  /** By frame, set after set: its line plus 1, its State, when it can be used, and its last use in a count of accesses. */
  private readonly tags: Int32Array;
  private readonly states: Uint8Array;
  private readonly readyAt: Float64Array;
  private readonly usedAt: Float64Array;
  /** By frame: how many lines in a row had been read when this one first was, or 0 if it has not been. */
  private readonly streaks: Uint8Array;
  /** By word: a bit for each byte that a store has filled. */
  private readonly filled: Uint8Array;
  /** By set: when its last replaced line was free. A line that returns may not overtake its earlier accesses. */
  private readonly vacatedAt: Float64Array;
  private accesses = 0;
  /** How many more lines may be fetched ahead. More than a quarter of the cache would replace each other unread. */
  private credits: number;

  /** Undefined where the banks hold all the data. */
  static of(system: MemorySystem): BankCache | undefined {
    return system.memory.bytes > 0 ? new BankCache(system) : undefined;
  }

  private constructor(system: MemorySystem) {
    const { bytes, lineBytes, ways } = system.memory;
    this.dram = new Dram(system);
    this.ways = ways;
    this.sets = Math.floor(bytes / lineBytes / ways);
    this.lineBytes = lineBytes;
    this.shift = Math.log2(lineBytes);
    this.prefetch = system.dram.prefetch;
    const frames = this.sets * ways;
    this.credits = frames >> 2;
    this.tags = new Int32Array(frames);
    this.states = new Uint8Array(frames);
    this.readyAt = new Float64Array(frames);
    this.usedAt = new Float64Array(frames);
    this.streaks = new Uint8Array(frames);
    this.filled = new Uint8Array((frames * lineBytes) / 4);
    this.vacatedAt = new Float64Array(this.sets);
  }

  /** The cycle, `now` or later, from which the banks can serve these bytes. Accesses to one line keep their order. */
  access(address: number, bytes: number, isStore: boolean, now: number): number {
    let ready = now;
    for (let at = address >>> 0, end = at + bytes; at < end; ) {
      const count = Math.min(end - at, 4 - (at & 3));
      ready = Math.max(ready, this.accessWord(at, ((1 << count) - 1) << (at & 3), isStore, now));
      at += count;
    }
    return ready;
  }

  /** Writes back all that is dirty, and returns the cycle in which the DRAM has it. */
  flush(now: number): number {
    let done = now;
    for (let frame = 0; frame < this.states.length; frame++) {
      if (this.states[frame] & State.dirty) done = this.writeBack(frame, now);
    }
    return done;
  }

  private accessWord(address: number, mask: number, isStore: boolean, now: number): number {
    const line = address >>> this.shift;
    let frame = this.find(line);
    if (frame < 0) frame = this.replace(line, now);
    this.usedAt[frame] = ++this.accesses;
    const word = (frame * this.lineBytes + (address & (this.lineBytes - 1))) / 4;
    if (isStore) {
      this.states[frame] |= State.dirty;
      this.filled[Math.floor(word)] |= mask;
      return this.readyAt[frame];
    }
    if (!(this.states[frame] & State.whole)) {
      if ((this.filled[Math.floor(word)] & mask) === mask) return this.readyAt[frame];
      this.counts.misses++;
      this.fetch(frame, now);
    }
    const ready = this.readyAt[frame];
    if (this.streaks[frame] === 0) this.readAhead(line, frame, now);
    return ready;
  }

  /** The longer that reads have gone from line to line, the further ahead it fetches, while the channel has time to spare. */
  private readAhead(line: number, frame: number, now: number): void {
    const before = this.find(line - 1);
    const streak = before < 0 ? 0 : Math.min(this.prefetch, this.streaks[before]);
    this.streaks[frame] = streak + 1;
    this.redeem(frame);
    for (let next = line + 1; next <= line + streak; next++) {
      let ahead = this.find(next);
      if (ahead < 0) {
        if (this.credits === 0 || !this.dram.hasSlack(now)) continue;
        ahead = this.replace(next, now);
        this.fetch(ahead, now);
        this.states[ahead] |= State.ahead;
        this.credits--;
      }
      this.usedAt[ahead] = ++this.accesses;
    }
  }

  private redeem(frame: number): void {
    if (this.states[frame] & State.ahead) this.credits++;
    this.states[frame] &= ~State.ahead;
  }

  /** The higher bits are folded in, so that arrays and rows a power of two apart do not meet in one set. */
  private setOf(line: number): number {
    const upper = Math.imul(Math.floor(line / this.sets), 0x9e3779b1) >>> 8;
    return (line + upper) % this.sets;
  }

  private find(line: number): number {
    if (line < 0) return -1;
    const first = this.setOf(line) * this.ways;
    for (let frame = first; frame < first + this.ways; frame++) if (this.tags[frame] === line + 1) return frame;
    return -1;
  }

  private replace(line: number, now: number): number {
    const set = this.setOf(line);
    let frame = set * this.ways;
    for (let other = frame + 1; other < (set + 1) * this.ways; other++) {
      if (this.usedAt[other] < this.usedAt[frame]) frame = other;
    }
    let free = Math.max(now, this.readyAt[frame], this.vacatedAt[set]);
    if (this.states[frame] & State.dirty) {
      free = this.dram.roomAt(free);
      this.writeBack(frame, free);
    }
    this.vacatedAt[set] = this.readyAt[frame] = free;
    this.redeem(frame);
    this.tags[frame] = line + 1;
    this.states[frame] = this.streaks[frame] = 0;
    this.filled.fill(0, (frame * this.lineBytes) / 4, ((frame + 1) * this.lineBytes) / 4);
    return frame;
  }

  private fetch(frame: number, now: number): void {
    this.states[frame] |= State.whole;
    this.counts.readBytes += this.lineBytes;
    this.readyAt[frame] = this.dram.move(Math.max(now, this.readyAt[frame]));
  }

  private writeBack(frame: number, now: number): number {
    this.states[frame] &= ~State.dirty;
    this.counts.writtenBytes += this.lineBytes;
    return this.dram.move(Math.max(now, this.readyAt[frame]));
  }
}
