import { CE_SIDE, portOf } from "../arch/topology.ts";
import { cellOf, type DecodedChain, stampOf, type Transfer } from "../decode-chain.ts";
import { blame } from "../isa/fault.ts";
import type { Memory } from "../isa/memory.ts";
import { Field, Kind, type Packet } from "../noc/packets.ts";
import { NONE, NULL } from "../none.ts";
import type { Wiring } from "../wiring.ts";

/** A chain that is on the fabric. */
interface Opened {
  chain: DecodedChain;
  tiles: readonly number[];
  /** By part: words that have yet to be stored. */
  unstored: number[];
  /** By transfer: the run that it has reached, and how far into it. */
  run: Int32Array;
  step: Int32Array;
}

function nextAddress({ run, step }: Opened, { id, runs }: Transfer, moveOn: boolean): number {
  const { address, stride, count } = runs[run[id]];
  const next = address + stride * step[id];
  if (moveOn && ++step[id] === count) {
    step[id] = 0;
    run[id]++;
  }
  return next;
}

/** The load/store unit's address generators: they serve the streams of persistent HyperOps, and their loads and stores. */
export class StreamUnit {
  private readonly wiring: Wiring;
  private readonly memory: Memory;
  private readonly access: (word: Packet) => void;
  /** By entry. */
  private readonly opened: Opened[] = [];

  /** `access` queues one word at its bank. */
  constructor(wiring: Wiring, memory: Memory, access: (word: Packet) => void) {
    this.wiring = wiring;
    this.memory = memory;
    this.access = access;
  }

  open(entry: number, chain: DecodedChain, tiles: readonly number[]): void {
    const unstored = chain.parts.map(({ storedWords }) => storedWords);
    const { length } = chain.transfers;
    this.opened[entry] = { chain, tiles, unstored, run: new Int32Array(length), step: new Int32Array(length) };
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
      if (address === NONE)
        pool.set(packet, Field.address, nextAddress(opened, transfer, target === transfer.words - 1));
      else this.check(transfer, address, "store");
      this.access(packet);
      return;
    }
    if (kind === Kind.request) {
      for (const input of chain.parts[target].inputs) this.release(input, entry, iteration + chain.depth);
    } else if (kind === Kind.pull) {
      const transfer = chain.transfers[pool.get(packet, Field.instruction)];
      this.check(transfer, address, "load");
      this.read(transfer, entry, address, iteration, 0);
    }
    pool.release(packet);
  }

  /** Makes the access at the end of its bank's time, and returns the packet that answers it, or NULL. */
  complete(access: Packet): Packet {
    const { pool, progress } = this.wiring;
    const entry = pool.get(access, Field.entry);
    const data = pool.get(access, Field.data);
    const { chain, tiles, unstored } = this.opened[entry];
    const { part, bytes, signed } = chain.transfers[pool.get(access, Field.instruction)];
    const address = pool.get(access, Field.address) + 4 * pool.get(access, Field.target);
    const to = portOf(tiles[part], CE_SIDE);
    if (pool.get(access, Field.kind) === Kind.push) {
      this.memory.writeWord(address, bytes, data);
      progress.stores++;
      progress.owed--;
      return --unstored[part] === 0 ? pool.take(Kind.stored, to, entry, 0, 0) : NULL;
    }
    progress.loads++;
    const reply = pool.take(Kind.value, to, entry, data, this.memory.readWord(address, bytes, signed));
    pool.set(reply, Field.iteration, pool.get(access, Field.iteration));
    return reply;
  }

  private check({ bytes, origin }: Transfer, address: number, verb: string): void {
    try {
      this.memory.checkMapped(address, bytes, verb);
    } catch (error) {
      throw blame(error, origin);
    }
  }

  /** Reads what an input stream sends up to the iteration `last`. */
  private release(transfer: Transfer, entry: number, last: number): void {
    const { id, runs, route } = transfer;
    const opened = this.opened[entry];
    const isTable = route?.ring.kept;
    while (opened.run[id] < runs.length) {
      const step = opened.step[id];
      const iteration = runs[opened.run[id]].first + (isTable ? 0 : step);
      if (iteration > last) return;
      this.read(transfer, entry, nextAddress(opened, transfer, true), iteration, isTable ? step : 0);
    }
  }

  /** Until its word has been read, an access carries in `data` the word of the CE's buffers that it is for. */
  private read(
    { id, words, route }: Transfer,
    entry: number,
    address: number,
    iteration: number,
    offset: number,
  ): void {
    const { pool } = this.wiring;
    for (let word = 0; route && word < words; word++) {
      const access = pool.take(Kind.pull, NONE, entry, word, 2 * (cellOf(route, iteration) + offset) + word);
      pool.address(access, id, address);
      pool.set(access, Field.iteration, stampOf(route, iteration));
      this.access(access);
    }
  }
}
