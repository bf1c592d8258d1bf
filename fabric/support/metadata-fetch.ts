import { NONE } from "../none.ts";

/**
 * The words of a HyperOp that is not in the metadata store, on their way from the banks to the launcher. What one side
 * does in a cycle, the other sees in the next.
 */
export class MetadataFetch {
  /** Words that have yet to be queued at their banks, and the address of the first. */
  unread = 0;
  private address = 0;
  private askedAt = NONE;
  private arrived = 0;
  /** The last cycle in which words arrived, and how many did. */
  private latestAt = NONE;
  private latest = 0;

  ask(now: number, address: number, words: number): void {
    this.askedAt = now;
    this.address = address;
    this.unread = words;
  }

  /** The address of the next word to read, or NONE. */
  next(now: number): number {
    if (this.unread === 0 || now === this.askedAt) return NONE;
    this.unread--;
    this.address += 4;
    return this.address - 4;
  }

  arrive(now: number): void {
    this.latest = now === this.latestAt ? this.latest + 1 : 1;
    this.latestAt = now;
    this.arrived++;
  }

  /** Takes the words that arrived before this cycle, and says how many. */
  take(now: number): number {
    const words = this.arrived - (now === this.latestAt ? this.latest : 0);
    this.arrived -= words;
    return words;
  }
}
