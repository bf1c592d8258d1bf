import type { Architecture } from "../../../fabric/arch/schema.ts";
import { Fault } from "../../../fabric/isa/fault.ts";
import { HOST_PORT, type Memory } from "../../../fabric/isa/memory.ts";
import { type Executable, Op, SINK } from "./assemble.ts";
import { DataCache, missCycles } from "./cache.ts";

/** Where the cache sees the stack's slots and the constant pool. */
const SLOTS_ADDRESS = HOST_PORT + 4096;

export interface CoreCounters {
  /** The instructions and the three kinds of stall add up to this. */
  cycles: number;
  instructions: number;
  stalls: { operands: number; branches: number; cache: number };
  loads: number;
  stores: number;
  /** The loads and stores that are of spilled registers, or of the constant pool. */
  slotAccesses: number;
  misses: number;
  branches: number;
  mispredictions: number;
}

/**
 * A single-issue in-order pipeline with full forwarding. An instruction issues in the first cycle in which the one
 * before it has issued and its operands are ready. Every unit is pipelined, and instruction fetch never misses.
 * The cache and the branch predictor keep their state from one run to the next.
 */
export class Core {
  readonly counters: CoreCounters = {
    cycles: 0,
    instructions: 0,
    stalls: { operands: 0, branches: 0, cache: 0 },
    loads: 0,
    stores: 0,
    slotAccesses: 0,
    misses: 0,
    branches: 0,
    mispredictions: 0,
  };
  private readonly arch: Architecture;
  private readonly cache: DataCache;

  constructor(arch: Architecture) {
    this.arch = arch;
    this.cache = new DataCache(arch.core);
  }

  /** Runs until the last result is ready, changing `memory`, and returns the words of the return value. */
  run(executable: Executable, memory: Memory, args: readonly (readonly number[])[], maxInstructions: number): number[] {
    const { words, cells } = executable;
    const { cache, counters } = this;
    const { mispredictCycles, takenCycles } = this.arch.core;
    const penalty = missCycles(this.arch);
    for (const [index, [low, high = 0]] of args.entries()) cells.setWords(executable.arguments[index], low, high);
    /** The scoreboard: the cycle from which each cell can be read. */
    const ready = new Float64Array(cells.words.length / 2);
    let now = 0;
    let issued = 0;

    for (let next = 0; ; now++, issued++) {
      const word = words[next++];
      const { r, a, b, c } = word;
      if (ready[a] > now) now = ready[a];
      if (ready[b] > now) now = ready[b];
      if (ready[c] > now) now = ready[c];
      let address = -1;
      let holds = false;
      switch (word.op) {
        case Op.add:
          cells.setI32(r, cells.i32(a) + cells.i32(b));
          break;
        case Op.load:
          address = cells.i32(a) + word.offset;
          memory.load(address, word.bytes, word.signed, cells, r);
          counters.loads++;
          break;
        case Op.store:
          address = cells.i32(a) + word.offset;
          memory.store(address, word.bytes, cells, b);
          counters.stores++;
          break;
        case Op.branchUnequal:
          holds = cells.i32(a) !== cells.i32(b);
          break;
        case Op.evaluate:
          word.evaluate(cells, r, a, b, c);
          break;
        case Op.multiplyAddDouble:
          cells.setF64(r, word.addendSign * cells.f64(a) + word.productSign * (cells.f64(b) * cells.f64(c)));
          break;
        case Op.multiplyAddSingle:
          cells.setF32(r, word.addendSign * cells.f32(a) + word.productSign * Math.fround(cells.f32(b) * cells.f32(c)));
          break;
        case Op.move:
          cells.copy(r, a);
          break;
        case Op.branchLess:
          holds = cells.i32(a) < cells.i32(b);
          break;
        case Op.branch:
          word.evaluate(cells, SINK, a, b, c);
          holds = cells.i32(SINK) !== 0;
          break;
        case Op.reload:
        case Op.spill:
          address = SLOTS_ADDRESS + 8 * word.offset;
          if (word.op === Op.reload) cells.copy(r, word.offset);
          else cells.copy(word.offset, a);
          counters[word.op === Op.reload ? "loads" : "stores"]++;
          counters.slotAccesses++;
          break;
        case Op.jump:
          break;
        default:
          counters.cycles += ready.reduce((last, cycle) => Math.max(last, cycle), now);
          counters.instructions += issued;
          counters.stalls.cache = counters.misses * penalty;
          counters.stalls.operands =
            counters.cycles - counters.instructions - counters.stalls.cache - counters.stalls.branches;
          return [cells.words[2 * a], cells.words[2 * a + 1]];
      }

      if (word.op < Op.branchUnequal) {
        // The cache blocks: a miss holds up everything behind it.
        if (address >= 0 && address !== HOST_PORT && !cache.hits(address)) {
          counters.misses++;
          now += penalty;
        }
        ready[r] = now + word.latency;
        continue;
      }
      const taken = word.op === Op.jump || holds === word.sense;
      let lost = taken ? takenCycles : 0;
      if (word.op !== Op.jump) {
        counters.branches++;
        if (taken !== word.history >= 2) {
          counters.mispredictions++;
          lost = mispredictCycles;
        }
        word.history = taken ? Math.min(3, word.history + 1) : Math.max(0, word.history - 1);
      }
      if (taken) next = word.target;
      now += lost;
      counters.stalls.branches += lost;
      if (issued > maxInstructions) throw new Fault("the fabric finished, but the core does not");
    }
  }
}
