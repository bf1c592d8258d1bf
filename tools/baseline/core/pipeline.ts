import type { Architecture } from "../../../fabric/arch/schema.ts";
import { Fault } from "../../../fabric/isa/fault.ts";
import { HOST_PORT, type Memory } from "../../../fabric/isa/memory.ts";
import { type Executable, Op } from "./assemble.ts";
import { Banks, type Traffic } from "./banks.ts";
import { DataCache, missCycles } from "./cache.ts";
import { execute, isTaken, NO_ACCESS, passArguments, returned, SLOTS_ADDRESS, trained } from "./execute.ts";

/** What every modelled processor counts. */
export interface ProcessorCounters {
  cycles: number;
  instructions: number;
  loads: number;
  stores: number;
  /** The loads and stores that are of spilled registers, or of the constant pool. */
  slotAccesses: number;
  /** Of the first cache. */
  misses: number;
  branches: number;
  mispredictions: number;
}

export interface CoreCounters extends ProcessorCounters {
  /** These and the instructions add up to the cycles. */
  stalls: { operands: number; branches: number; cache: number };
}

export const ENDLESS = "the fabric finished, but the core does not";

export function noCounts(): ProcessorCounters {
  return {
    cycles: 0,
    instructions: 0,
    loads: 0,
    stores: 0,
    slotAccesses: 0,
    misses: 0,
    branches: 0,
    mispredictions: 0,
  };
}

/**
 * A single-issue in-order pipeline with full forwarding. An instruction issues in the first cycle in which the one
 * before it has issued and its operands are ready. Every unit is pipelined, and instruction fetch never misses.
 * The cache and the branch predictor keep their state from one run to the next.
 */
export class Core {
  readonly counters: CoreCounters = { ...noCounts(), stalls: { operands: 0, branches: 0, cache: 0 } };
  private readonly arch: Architecture;
  private readonly cache: DataCache;
  private readonly banks: Banks;

  constructor(arch: Architecture) {
    const { cacheBytes, cacheWays, lineBytes } = arch.core;
    this.arch = arch;
    this.cache = new DataCache(cacheBytes, cacheWays, lineBytes);
    this.banks = new Banks(arch, lineBytes, arch.clockMHz);
  }

  get traffic(): Traffic {
    return this.banks.traffic;
  }

  /** Runs until the last result is ready, changing `memory`, and returns the words of the return value. */
  run(executable: Executable, memory: Memory, args: readonly (readonly number[])[], maxInstructions: number): number[] {
    const { words, cells } = executable;
    const { cache, counters } = this;
    const { stalls } = counters;
    const { mispredictCycles, takenCycles } = this.arch.core;
    passArguments(executable, args);
    /** The scoreboard: the cycle from which each cell can be read. */
    const ready = new Float64Array(executable.laneStride);
    let now = counters.cycles;
    let issued = 0;

    for (let next = 0; ; now++, issued++) {
      const word = words[next++];
      const { op, a, b, c } = word;
      if (ready[a] > now) now = ready[a];
      if (ready[b] > now) now = ready[b];
      if (ready[c] > now) now = ready[c];
      if (op === Op.return) {
        const last = ready.reduce((latest, cycle) => Math.max(latest, cycle), now);
        counters.cycles = this.banks.flush(() => cache.clean(), last);
        counters.instructions += issued;
        stalls.cache += counters.cycles - last;
        stalls.operands = counters.cycles - counters.instructions - stalls.cache - stalls.branches;
        return returned(word, cells);
      }
      word.count++;
      if (op < Op.branchUnequal) {
        const address = execute(word, cells, memory);
        if (address !== NO_ACCESS) {
          const isStore = op === Op.store || op === Op.spill;
          if (isStore) counters.stores++;
          else counters.loads++;
          if (address >= SLOTS_ADDRESS) counters.slotAccesses++;
          if (address !== HOST_PORT && !cache.hits(address, isStore)) now = this.miss(address, now);
        }
        ready[word.r] = now + word.latency;
        continue;
      }
      const taken = isTaken(word, cells);
      let lost = taken ? takenCycles : 0;
      if (op !== Op.jump) {
        counters.branches++;
        if (taken !== word.history >= 2) {
          counters.mispredictions++;
          lost = mispredictCycles;
        }
        word.history = trained(word.history, taken);
      }
      if (taken) next = word.target;
      now += lost;
      stalls.branches += lost;
      if (issued > maxInstructions) throw new Fault(ENDLESS);
    }
  }

  /** The cache blocks: a miss holds up everything behind it. Nothing waits for a line to be written back. */
  private miss(address: number, now: number): number {
    const { banks, cache, counters } = this;
    const filled = banks.access(address, false, now) + missCycles(this.arch);
    if (cache.victim >= 0) banks.access(cache.victim, true, filled);
    counters.misses++;
    counters.stalls.cache += filled - now;
    return filled;
  }
}
