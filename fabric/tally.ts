import type { Decoded, Metadata } from "./decode.ts";
import type { DecodedMode, DecodedResident, Ring } from "./decode-chain.ts";
import { wordsOf } from "./isa/values.ts";
import { NONE } from "./none.ts";

/** What one operation of the source did in one tile. Words are of 32 bits. */
export interface Events {
  tile: number;
  origin: number;
  /** An instruction's name, or STREAM. */
  op: string;
  launches: number;
  /** The launches whose predicate held. */
  executed: number;
  /** Read and written. */
  operandWords: number;
  scratchpadWords: number;
  memoryWords: number;
  /** The words of its results, by the other tile that they went to. */
  sent: Map<number, number>;
}

const STREAM = "stream";
const COUNTS = ["launches", "executed", "operandWords", "scratchpadWords", "memoryWords"] as const;
const MAX_TILES = 4096;

function send({ sent }: Events, to: number, words: number): void {
  sent.set(to, (sent.get(to) ?? 0) + words);
}

/** The events that energy is worked out from. No part of the machine reads them. */
export class Tally {
  private readonly byOp = new Map<string, Map<number, Events>>();

  get events(): Events[] {
    return [...this.byOp.values()].flatMap((rows) => [...rows.values()]);
  }

  add(other: Tally): void {
    for (const events of other.events) {
      const own = this.at(events.tile, events.origin, events.op);
      for (const count of COUNTS) own[count] += events[count];
      for (const [to, words] of events.sent) send(own, to, words);
    }
  }

  /** An instruction that runs once in each instance. Each word that it waits for is written once, and read once. */
  addOrdinary(instruction: Decoded, tiles: readonly number[], launches: number, executed: number): void {
    const { part, source, code, needs, words, sendParts } = instruction;
    const events = this.at(tiles[part], source.origin, code.name);
    events.launches += launches;
    events.executed += executed;
    events.operandWords += 2 * needs * launches;
    if (code.kind !== "compute") events.memoryWords += words * executed;
    // Memory answers in place of a load or store that ran.
    const sending = code.kind === "compute" ? launches : launches - executed;
    for (const to of sendParts) if (to !== NONE && to !== part) send(events, tiles[to], sending);
  }

  /** A part of a chain has ended. `launches` is by rank, as are those of them whose predicates failed. */
  addResident(
    parts: readonly DecodedResident[],
    index: number,
    tiles: readonly number[],
    launches: readonly number[],
    skipped: readonly number[],
  ): void {
    const part = parts[index];
    const access = (at: number, ring: Ring, { origin, op }: Pick<Events, "origin" | "op">, words: number): void => {
      const events = this.at(tiles[at], origin, op);
      if (parts[at].source.buffers[ring.buffer].in === "scratchpad") events.scratchpadWords += words;
      else events.operandWords += words;
    };
    const addMode = (mode: DecodedMode, count: number): void => {
      const { source, code, operands, delays, writes, sends, accesses } = mode;
      const events = this.at(tiles[index], source.origin, code.name);
      const executed = count - skipped[mode.rank];
      events.launches += count;
      events.executed += executed;
      for (const [at, ring] of operands.entries()) {
        const isNew = operands.findIndex((other, earlier) => other === ring && delays[earlier] === delays[at]) === at;
        if (isNew) access(index, ring, events, ring.words * count);
      }
      for (const { ring } of writes) access(index, ring, events, ring.words * count);
      for (const { route, part: to, words, port } of sends) {
        if (route) access(to, route.ring, events, words * count);
        if (route && to !== index) send(events, tiles[to], words * (accesses ? count - executed : count));
        if (port !== NONE) events.memoryWords += words * count;
      }
      if (accesses) events.memoryWords += wordsOf(code.results[0]) * executed * (source.fold ? 2 : 1);
      // The extensions' adders work as the ALU would have.
      const borrowed = [source.indexed?.shift && "shl.i32", source.indexed && "add.i32", source.fold];
      for (const op of borrowed) if (op) this.at(tiles[index], source.origin, op).executed += executed;
    };
    for (const [rank, modes] of part.modes.entries()) {
      let left = launches[rank];
      for (const mode of modes) {
        const count = mode === modes.at(-1) ? left : Math.min(left, mode.end - mode.first);
        if (count > 0) addMode(mode, count);
        left -= count;
      }
    }
    for (const { ring, words, origin } of [...part.inputs, ...part.drains]) {
      const events = this.at(tiles[index], origin, STREAM);
      events.memoryWords += words;
      if (ring) access(index, ring, events, words);
    }
  }

  private at(tile: number, origin: number, op: string): Events {
    let rows = this.byOp.get(op);
    if (!rows) {
      rows = new Map();
      this.byOp.set(op, rows);
    }
    let events = rows.get(origin * MAX_TILES + tile);
    if (!events) {
      events = {
        tile,
        origin,
        op,
        launches: 0,
        executed: 0,
        operandWords: 0,
        scratchpadWords: 0,
        memoryWords: 0,
        sent: new Map(),
      };
      rows.set(origin * MAX_TILES + tile, events);
    }
    return events;
  }
}

/** Counts the launches of ordinary instructions, by placement and by whether their predicates held. */
export class LaunchCounts {
  private readonly metadata: Metadata;
  private readonly placements: number;
  private readonly counts: Float64Array;

  constructor(metadata: Metadata) {
    this.metadata = metadata;
    this.placements = metadata.hyperOps.reduce((most, { sites }) => Math.max(most, sites.length), 0);
    this.counts = new Float64Array(2 * metadata.instructions.length * this.placements);
  }

  count(id: number, placement: number, ran: number): void {
    this.counts[2 * (id * this.placements + placement) + ran]++;
  }

  addTo(tally: Tally): void {
    const { metadata, counts } = this;
    for (const instruction of metadata.instructions) {
      for (const [placement, tiles] of metadata.hyperOps[instruction.hyperOp].source.placements.entries()) {
        const at = 2 * (instruction.id * this.placements + placement);
        const launches = counts[at] + counts[at + 1];
        if (launches > 0) tally.addOrdinary(instruction, tiles, launches, counts[at + 1]);
      }
    }
  }
}
