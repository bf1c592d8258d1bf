import { CE_SIDE, portOf } from "../arch/topology.ts";
import { cellOf, type DecodedChain, NO_TAP, stampOf, type Transfer } from "../decode-chain.ts";
import { blame, Fault } from "../isa/fault.ts";
import type { Memory } from "../isa/memory.ts";
import { tryEvaluate } from "../isa/operations.ts";
import { Field, Kind, type Packet } from "../noc/packets.ts";
import { NONE } from "../none.ts";
import type { Wiring } from "../wiring.ts";

/** What a part that runs until it is stopped has yet to store, until it says. */
const UNKNOWN = 2 ** 40;

/** A chain that is on the fabric. */
interface Opened {
  chain: DecodedChain;
  tiles: readonly number[];
  /** By part: words that have yet to be stored. */
  unstored: number[];
  /** By transfer: the run that it has reached, and how far into it. */
  run: Int32Array;
  step: Int32Array;
  /** By transfer: the bounds of the object that it last touched, so that most accesses need no search. */
  low: Int32Array;
  high: Int32Array;
}

/** The load/store unit's address generators: they serve the streams of persistent HyperOps, and their loads and stores. */
export class StreamUnit {
  private readonly wiring: Wiring;
  private readonly memory: Memory;
  private readonly access: (word: Packet) => void;
  private readonly reply: (packet: Packet) => void;
  /** By entry. */
  private readonly opened: Opened[] = [];

  /** `access` queues one word at its bank, and `reply` sends a packet to a CE. */
  constructor(wiring: Wiring, memory: Memory, access: (word: Packet) => void, reply: (packet: Packet) => void) {
    this.reply = reply;
    this.wiring = wiring;
    this.memory = memory;
    this.access = access;
  }

  open(entry: number, chain: DecodedChain, tiles: readonly number[]): void {
    const unstored = chain.parts.map(({ storedWords, source }) => (source.source.stop ? UNKNOWN : storedWords));
    const { length } = chain.transfers;
    this.opened[entry] = {
      chain,
      tiles,
      unstored,
      run: new Int32Array(length),
      step: new Int32Array(length),
      low: new Int32Array(length),
      high: new Int32Array(length),
    };
  }

  accept(packet: Packet): void {
    const { pool } = this.wiring;
    const kind = pool.get(packet, Field.kind);
    const entry = pool.get(packet, Field.entry);
    const target = pool.get(packet, Field.target);
    const address = pool.get(packet, Field.address);
    const iteration = pool.get(packet, Field.iteration);
    const opened = this.opened[entry];
    const { chain } = opened;
    if (kind === Kind.push) {
      const transfer = chain.transfers[pool.get(packet, Field.instruction)];
      const at = transfer.runs.length > 0 ? this.addressOfPort(opened, transfer, iteration) : address;
      this.check(opened, transfer, at, "store");
      pool.set(packet, Field.address, at);
      // An update takes two turns at its bank, one straight after the other.
      if (transfer.fold) this.read(transfer, entry, at, 0, 0, iteration);
      this.access(packet);
      return;
    }
    if (kind === Kind.request) {
      for (const input of chain.parts[target].inputs) this.release(input, entry, iteration + chain.depth);
    } else if (kind === Kind.pull) {
      const transfer = chain.transfers[pool.get(packet, Field.instruction)];
      this.check(opened, transfer, address, "load");
      for (let word = 0; word < transfer.words; word++) this.read(transfer, entry, address, word, 0, iteration);
    } else if (kind === Kind.close) this.countStored(entry, target, UNKNOWN - pool.get(packet, Field.data));
    pool.release(packet);
  }

  transferOf(access: Packet): Transfer {
    const { pool } = this.wiring;
    return this.opened[pool.get(access, Field.entry)].chain.transfers[pool.get(access, Field.instruction)];
  }

  /** Makes the access at the end of its bank's time, and answers it. */
  complete(access: Packet): void {
    const { pool, progress } = this.wiring;
    const entry = pool.get(access, Field.entry);
    const data = pool.get(access, Field.data);
    const word = pool.get(access, Field.target);
    const iteration = pool.get(access, Field.iteration);
    const { part, bytes, signed, replies, fold } =
      this.opened[entry].chain.transfers[pool.get(access, Field.instruction)];
    const address = pool.get(access, Field.address) + 4 * word;
    if (pool.get(access, Field.kind) === Kind.push) {
      this.memory.writeWord(
        address,
        bytes,
        fold ? Number(tryEvaluate(fold, [this.memory.readWord(address, bytes, signed), data])) : data,
      );
      progress.stores++;
      progress.owed--;
      this.countStored(entry, part, 1);
      return;
    }
    progress.loads++;
    const value = this.memory.readWord(address, bytes, signed);
    if (replies.length === 0 && !fold) this.answer(entry, part, data, value, iteration);
    for (const { part: to, route } of replies)
      if (route) this.answer(entry, to, 2 * cellOf(route, iteration) + word, value, stampOf(route, iteration));
  }

  private answer(entry: number, part: number, target: number, value: number, stamp: number): void {
    const { pool } = this.wiring;
    const packet = pool.take(Kind.value, portOf(this.opened[entry].tiles[part], CE_SIDE), entry, target, value);
    pool.set(packet, Field.iteration, stamp);
    this.reply(packet);
  }

  private countStored(entry: number, part: number, words: number): void {
    const { tiles, unstored } = this.opened[entry];
    unstored[part] -= words;
    if (unstored[part] === 0) this.reply(this.wiring.pool.take(Kind.stored, portOf(tiles[part], CE_SIDE), entry, 0, 0));
  }

  private check({ low, high }: Opened, { id, bytes, origin, checked }: Transfer, address: number, verb: string): void {
    if (checked) return;
    if (address >= low[id] && address <= high[id] - bytes) return;
    try {
      const object = this.memory.checkMapped(address, bytes, verb);
      if (!object) return;
      low[id] = object.address;
      high[id] = object.address + object.bytes;
    } catch (error) {
      throw blame(error, origin);
    }
  }

  /** A port's values come in the order of their iterations. */
  private addressOfPort({ run }: Opened, { id, runs, origin }: Transfer, iteration: number): number {
    while (run[id] < runs.length - 1 && runs[run[id]].end <= iteration) run[id]++;
    const { first, end, address, stride } = runs[run[id]];
    if (iteration < first || iteration >= end) throw blame(new Fault(NO_TAP), origin);
    return (address + Math.imul(iteration - first, stride)) | 0;
  }

  /** Reads what an input stream sends up to the iteration `asked`, and to the end of that burst. */
  private release(transfer: Transfer, entry: number, asked: number): void {
    const { id, runs, route, burst } = transfer;
    const opened = this.opened[entry];
    const { run, step } = opened;
    const last = burst === 1 ? asked : asked - (asked % burst) + burst - 1;
    while (route && run[id] < runs.length) {
      const { first, end, address, stride } = runs[run[id]];
      const taken = step[id];
      const isTable = route.ring.kept;
      const iteration = first - route.lead + (isTable ? 0 : taken);
      if (iteration > last) return;
      if (++step[id] === end - first) {
        step[id] = 0;
        run[id]++;
      }
      const at = (address + Math.imul(taken, stride)) | 0;
      this.check(opened, transfer, at, "load");
      const cell = cellOf(route, iteration) + (isTable ? taken : 0);
      for (let word = 0; word < transfer.words; word++)
        this.read(transfer, entry, at, word, 2 * cell + word, stampOf(route, iteration));
    }
  }

  /** Until a stream's word has been read, its access carries in `data` the word of the CE's buffers that it is for. */
  private read({ id }: Transfer, entry: number, address: number, word: number, data: number, iteration: number): void {
    const { pool } = this.wiring;
    const access = pool.take(Kind.pull, NONE, entry, word, data);
    pool.address(access, id, address);
    pool.set(access, Field.iteration, iteration);
    this.access(access);
  }
}
