import { sparseBytes } from "./isa/memory.ts";
import { NULL } from "./none.ts";

/** Words in a line of the host's cache. */
const LINE = 16;
/** Enough for all but the largest runs. Pages that are never touched cost the host nothing. */
const SHARED_WORDS = 1 << 24;

/**
 * The host's memory for all that changes in every cycle: ports, packets, buffers and the microcode that drives them.
 * Each is a record of 32-bit words with an enum for its fields, as objects take several times the cache lines.
 *
 * The newest Ram has no `words` of its own, and uses those of the prototype. V8 compiles their place and length into the
 * code, which saves a sixth of a run. It moves to an array of its own when another is made, or when it outgrows them.
 */
export class Ram {
  private static lodger: Ram | undefined;
  /** `allocate` may replace it, so fetch it again after anything that takes a packet. */
  declare words: Int32Array;
  private used = NULL;

  constructor() {
    if (!Object.hasOwn(Ram.prototype, "words"))
      Ram.prototype.words = new Int32Array(sparseBytes(4 * SHARED_WORDS).buffer);
    Ram.lodger?.moveOut(Ram.lodger.used);
    Ram.lodger = this;
    this.allocate(LINE);
  }

  /** Zeroed words that begin a line, so that `address | field` serves for `address + field`, and cannot overflow. */
  allocate(length: number): number {
    const address = this.used;
    const end = (address + length + LINE - 1) & -LINE;
    if (end > this.words.length) this.moveOut(2 * end);
    this.words.fill(0, address, end);
    this.used = end;
    return address;
  }

  private moveOut(length: number): void {
    const words = new Int32Array(length);
    words.set(this.words.subarray(0, this.used));
    this.words = words;
    if (Ram.lodger === this) Ram.lodger = undefined;
  }
}

/** The cycles from `now` to a time that was kept in a word. It is right even when the clock has outgrown 32 bits. */
export function until(time: number, now: number): number {
  return (time - now) | 0;
}
