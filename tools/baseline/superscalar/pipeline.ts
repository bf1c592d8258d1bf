import type { Architecture } from "../../../fabric/arch/schema.ts";
import { Fault } from "../../../fabric/isa/fault.ts";
import { HOST_PORT, type Memory } from "../../../fabric/isa/memory.ts";
import { type Executable, Op } from "../core/assemble.ts";
import type { Traffic } from "../core/banks.ts";
import { execute, isTaken, passArguments, returned, SLOTS_ADDRESS } from "../core/execute.ts";
import { ENDLESS, noCounts, type ProcessorCounters } from "../core/pipeline.ts";
import { lanesOf } from "../core/vectors.ts";
import { Bookings, Queue, Stage } from "./bookings.ts";
import { Caches, Recent } from "./caches.ts";
import { type Decoded, decode, Port } from "./decode.ts";
import { Predictor } from "./predictor.ts";

export interface SuperscalarCounters extends ProcessorCounters {
  vectorInstructions: number;
  /** The loads that took their value from the store queue. */
  forwardedLoads: number;
  /** The instructions that it had time and room to fetch behind mispredicted branches. */
  squashed: number;
  l2Accesses: number;
  l2Misses: number;
  prefetches: number;
}

/** Fetch runs at most this many cycles ahead of dispatch. */
export const FETCH_AHEAD = 4;

interface Program {
  instructions: Decoded[];
  /** No access has fewer bytes than 2 to this power. */
  grain: number;
}

/**
 * An out-of-order core. Instructions are executed in the order of the program, and each is given its cycles of fetch,
 * dispatch, issue and commit as it goes, since those depend on older instructions alone. docs/processors.md has the rules.
 */
export class Superscalar {
  readonly counters: SuperscalarCounters = {
    ...noCounts(),
    vectorInstructions: 0,
    forwardedLoads: 0,
    squashed: 0,
    l2Accesses: 0,
    l2Misses: 0,
    prefetches: 0,
  };
  private readonly arch: Architecture;
  private readonly programs = new Map<Executable, Program>();
  private readonly caches: Caches;
  private readonly predictor: Predictor;
  /** By Port. */
  private readonly units: Bookings[];
  private readonly window: Queue;
  private readonly loadQueue: Queue;
  private readonly storeQueue: Queue;
  /** By address: when the last store's data can be forwarded, and when it leaves the queue. */
  private readonly stored = new Recent();
  private readonly drained = new Recent();
  private lastDrained = 0;

  constructor(arch: Architecture) {
    const { superscalar: keys } = arch;
    this.arch = arch;
    this.caches = new Caches(arch);
    this.predictor = new Predictor(keys.predictorEntries, keys.historyBits);
    const [integer, float, memory] = [keys.integerUnits, keys.floatUnits, keys.memoryUnits].map(
      (each) => new Bookings(each),
    );
    this.units = [integer, new Bookings(1), float, memory, memory, new Bookings(1)];
    this.window = new Queue(keys.window);
    this.loadQueue = new Queue(keys.loadQueue);
    this.storeQueue = new Queue(keys.storeQueue);
  }

  get traffic(): Traffic {
    return this.caches.banks.traffic;
  }

  /** Runs until the last instruction has committed and the last store is in the cache. Returns the words of the return value. */
  run(executable: Executable, memory: Memory, args: readonly (readonly number[])[], maxInstructions: number): number[] {
    const { instructions, grain } = this.programOf(executable);
    const { cells } = executable;
    const { counters, units, window, loadQueue, storeQueue, predictor } = this;
    const { width, divideInterval, mispredictCycles, window: entries } = this.arch.superscalar;
    const [fetch, dispatch, commit] = [new Stage(width), new Stage(width), new Stage(width)];
    /** Registers are renamed, so only the last write to each matters. */
    const ready = new Float64Array(executable.laneStride);
    passArguments(executable, args);
    fetch.resume(counters.cycles);

    for (let next = 0, count = 0; ; count++) {
      const each = instructions[next++];
      const { word, port, action } = each;
      const { op } = word;
      if (op === Op.return) {
        counters.cycles = this.caches.flush(Math.max(counters.cycles, commit.cycle, this.lastDrained));
        counters.instructions += count;
        Object.assign(counters, this.caches.counts);
        return returned(word, cells);
      }
      word.count++;
      const fetched = fetch.pass(dispatch.cycle - FETCH_AHEAD);
      const room = port === Port.load ? loadQueue.roomAt : port === Port.store ? storeQueue.roomAt : 0;
      const dispatched = dispatch.pass(Math.max(fetched, window.roomAt, room));
      const earliest = Math.max(dispatched, ready[word.a], ready[word.b], ready[word.c]);

      if (op >= Op.branchUnequal) {
        const done = units[port].book(earliest) + each.latency;
        const taken = isTaken(word, cells);
        if (op !== Op.jump) counters.branches++;
        if (op !== Op.jump && !predictor.predicts(word, next, taken)) {
          counters.mispredictions++;
          counters.squashed += Math.min(entries, width * (done - fetched));
          fetch.resume(done + mispredictCycles);
        } else if (taken) fetch.resume(fetched + 1);
        if (taken) next = word.target;
        window.holdUntil(commit.pass(done));
        if (count > maxInstructions) throw new Fault(ENDLESS);
        continue;
      }
      const address = action === undefined ? execute(word, cells, memory) : action(cells, memory);
      if (op === Op.vector) counters.vectorInstructions++;
      if (address >= SLOTS_ADDRESS) counters.slotAccesses++;
      if (port === Port.store) {
        const issued = units[port].book(earliest);
        const committed = commit.pass(issued + 1);
        window.holdUntil(committed);
        // The host may read and write any memory, so nothing passes a call.
        if (address === HOST_PORT) fetch.resume(Math.max(committed, this.lastDrained));
        this.store(address, each.bytes, grain, issued, committed);
        continue;
      }
      let done = each.latency;
      if (port === Port.load) done += this.load(address, each.bytes, grain, earliest);
      else done += port === Port.divider ? units[port].hold(earliest, divideInterval) : units[port].book(earliest);
      ready[word.r] = done;
      const committed = commit.pass(done);
      window.holdUntil(committed);
      if (port === Port.load) loadQueue.holdUntil(committed);
    }
  }

  /** A load waits for the older stores to its own bytes, and for no others. Returns when its latency begins. */
  private load(address: number, bytes: number, grain: number, earliest: number): number {
    const { stored, drained, counters } = this;
    let after = earliest;
    let queuedUntil = 0;
    if (earliest < this.lastDrained) {
      queuedUntil = Number.POSITIVE_INFINITY;
      for (let at = address >>> grain; at <= (address + bytes - 1) >>> grain; at++) {
        after = Math.max(after, stored.get(at));
        queuedUntil = Math.min(queuedUntil, drained.get(at));
      }
    }
    const issued = this.units[Port.load].book(after);
    counters.loads++;
    if (issued >= queuedUntil) return this.caches.access(address, bytes, false, issued);
    counters.forwardedLoads++;
    return issued;
  }

  /** A store asks for its line when it issues. It leaves the queue in order, once it has committed and the line is there. */
  private store(address: number, bytes: number, grain: number, issued: number, committed: number): void {
    const present = address === HOST_PORT ? issued : this.caches.access(address, bytes, true, issued);
    this.lastDrained = Math.max(this.lastDrained, committed, present + 1);
    this.storeQueue.holdUntil(this.lastDrained);
    this.counters.stores++;
    for (let at = address >>> grain; at <= (address + bytes - 1) >>> grain; at++) {
      this.stored.set(at, issued + 1);
      this.drained.set(at, this.lastDrained);
    }
  }

  private programOf(executable: Executable): Program {
    let program = this.programs.get(executable);
    if (!program) {
      const instructions = decode(executable, this.arch);
      const least = instructions.reduce((so, { word, bytes }) => Math.min(so, elementBytes(word, bytes)), 8);
      program = { instructions, grain: Math.log2(least) };
      this.programs.set(executable, program);
    }
    return program;
  }
}

/** Of each lane of an access, and 8 for any other instruction. */
function elementBytes({ source }: Decoded["word"], bytes: number): number {
  return source && bytes > 0 ? bytes / lanesOf(source) : 8;
}
