import type { Architecture } from "../../../fabric/arch/schema.ts";
import { BankCache } from "../../../fabric/memory/bank-cache.ts";

export interface Traffic {
  /** Lines read from the banks and written to them, and the bytes that they have moved to and from the DRAM. */
  bankLines: number;
  dramBytes: number;
}

/** The fabric's memory, as a core's last cache sees it. The DRAM behind it keeps the fabric's clock, whatever the core's. */
export class Banks {
  private lines = 0;
  private readonly cache: BankCache | undefined;
  private readonly lineBytes: number;
  /** The core's cycles in one of the fabric's. */
  private readonly pace: number;

  constructor(arch: Architecture, lineBytes: number, clockMHz: number) {
    this.cache = BankCache.of(arch);
    this.lineBytes = lineBytes;
    this.pace = clockMHz / arch.clockMHz;
  }

  get traffic(): Traffic {
    const { readBytes = 0, writtenBytes = 0 } = this.cache?.counts ?? {};
    return { bankLines: this.lines, dramBytes: readBytes + writtenBytes };
  }

  /** The cycle, `now` or later, from which they can read or write the line of an address. */
  access(address: number, isStore: boolean, now: number): number {
    const { cache, lineBytes, pace } = this;
    this.lines++;
    if (!cache) return now;
    const asked = Math.floor(now / pace);
    const ready = cache.access(address & -lineBytes, lineBytes, isStore, asked);
    return ready > asked ? Math.max(now, Math.ceil(ready * pace)) : now;
  }

  /** As on the fabric, a run ends when the DRAM has its results. Without one, `dirty` is not called and they stay in the caches. */
  flush(dirty: () => number[], now: number): number {
    const { cache, pace } = this;
    if (!cache) return now;
    const written = dirty().reduce((time, address) => this.access(address, true, time), now);
    const asked = Math.floor(written / pace);
    const done = cache.flush(asked);
    return done > asked ? Math.max(written, Math.ceil(done * pace)) : written;
  }
}
