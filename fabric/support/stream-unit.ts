import { CE_SIDE, portOf } from "../arch/topology.ts";
import { cellOf, type DecodedChain, stampOf, type Transfer } from "../decode-chain.ts";
import { blame } from "../isa/fault.ts";
import type { Memory } from "../isa/memory.ts";
import { Kind, NONE, type Packet } from "../noc/packets.ts";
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
    const { kind, entry } = packet;
    const opened = this.opened[entry];
    const { chain } = opened;
    if (kind === Kind.push) {
      const transfer = chain.transfers[packet.instruction];
      if (packet.address === NONE) packet.address = nextAddress(opened, transfer, packet.target === transfer.words - 1);
      else this.check(transfer, packet.address, "store");
      this.access(packet);
      return;
    }
    if (kind === Kind.request) {
      for (const input of chain.parts[packet.target].inputs) this.release(input, entry, packet.iteration + chain.depth);
    } else if (kind === Kind.pull) {
      const transfer = chain.transfers[packet.instruction];
      this.check(transfer, packet.address, "load");
      this.read(transfer, entry, packet.address, packet.iteration, 0);
    }
    this.wiring.pool.release(packet);
  }

  /** Makes the access at the end of its bank's time, and returns the packet that answers it, if any does. */
  complete(access: Packet): Packet | undefined {
    const { pool, progress } = this.wiring;
    const { chain, tiles, unstored } = this.opened[access.entry];
    const { part, bytes, signed } = chain.transfers[access.instruction];
    const address = access.address + 4 * access.target;
    const to = portOf(tiles[part], CE_SIDE);
    if (access.kind === Kind.push) {
      this.memory.writeWord(address, bytes, access.data);
      progress.stores++;
      progress.owed--;
      return --unstored[part] === 0 ? pool.take(Kind.stored, to, access.entry, 0, 0) : undefined;
    }
    progress.loads++;
    const reply = pool.take(Kind.value, to, access.entry, access.data, this.memory.readWord(address, bytes, signed));
    reply.iteration = access.iteration;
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
      const iteration = (runs[opened.run[id]].first ?? 0) + (isTable ? 0 : step);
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
    for (let word = 0; route && word < words; word++) {
      const access = this.wiring.pool.take(
        Kind.pull,
        NONE,
        entry,
        word,
        2 * (cellOf(route, iteration) + offset) + word,
      );
      access.instruction = id;
      access.address = address;
      access.iteration = stampOf(route, iteration);
      this.access(access);
    }
  }
}
