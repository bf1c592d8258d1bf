import { CE_SIDE, portOf } from "../arch/topology.ts";
import { KEPT } from "../ce/iterations.ts";
import { type DecodedChain, NO_TAP } from "../decode-chain.ts";
import { channelOfSource, sourceOf, Tap, tileOfSource } from "../isa/encoding.ts";
import { blame, Fault } from "../isa/fault.ts";
import type { Memory } from "../isa/memory.ts";
import { tryEvaluate } from "../isa/operations.ts";
import { Words } from "../isa/records.ts";
import { Field, Kind, type Packet } from "../noc/packets.ts";
import { NONE } from "../none.ts";
import type { Wiring } from "../wiring.ts";
import { type Descriptors, type Place, readDescriptors, type Transfer } from "./descriptors.ts";

/** The contexts that hold one CE's descriptors. They are read again only after one has been written. */
interface Contexts {
  words: Words;
  described: Descriptors | undefined;
}

/** A chain that is on the fabric. `chain` and `tiles` serve only to say which line of the source a fault is in. */
interface Opened {
  chain: DecodedChain;
  tiles: readonly number[];
  /** By tile. */
  contexts: Contexts[];
  served: Served[];
}

/** How far the transfers of one CE have come. */
interface Served extends Descriptors {
  entry: number;
  tile: number;
  /** Words that have yet to be stored, modulo 2^32, and whether the CE has yet to say how many. */
  unstored: number;
  unclosed: boolean;
  /** By transfer: the run that it has reached, and how far into it. */
  run: number[];
  step: number[];
  /** By transfer: the bounds of the object that it last touched, so that most accesses need no search. */
  low: number[];
  high: number[];
}

function wordIn({ cell, period, lead }: Place, iteration: number): number {
  return 2 * (period === 1 ? cell : cell + ((iteration + lead) % period));
}

function stampIn({ kept, lead }: Place, iteration: number): number {
  return kept ? KEPT : iteration + lead;
}

/** The load/store unit's address generators: they serve the streams of persistent HyperOps, and their loads and stores. */
export class StreamUnit {
  private readonly wiring: Wiring;
  private readonly memory: Memory;
  private readonly access: (word: Packet) => void;
  private readonly reply: (packet: Packet) => void;
  /** By entry. */
  private readonly opened: Opened[] = [];
  /** By site, and then by tile. */
  private readonly contexts: Contexts[][] = [];

  /** `access` queues one word at its bank, and `reply` sends a packet to a CE. */
  constructor(wiring: Wiring, memory: Memory, access: (word: Packet) => void, reply: (packet: Packet) => void) {
    this.reply = reply;
    this.wiring = wiring;
    this.memory = memory;
    this.access = access;
  }

  /** Gives an instance the contexts of its site, which are empty unless its descriptors are still `inPlace`. */
  open(entry: number, site: number, inPlace: boolean, chain: DecodedChain, tiles: readonly number[]): void {
    if (!inPlace) this.contexts[site] = [];
    this.opened[entry] = { chain, tiles, contexts: this.contexts[site], served: [] };
  }

  accept(packet: Packet): void {
    const { pool } = this.wiring;
    const kind = pool.get(packet, Field.kind);
    const entry = pool.get(packet, Field.entry);
    const source = pool.get(packet, Field.source);
    const tile = tileOfSource(source);
    const iteration = pool.get(packet, Field.iteration);
    if (kind === Kind.descriptor) {
      const contexts = this.contextsOf(entry, tile);
      contexts.words.set(pool.get(packet, Field.target), pool.get(packet, Field.data));
      contexts.described = undefined;
      pool.release(packet);
      return;
    }
    const served = this.opened[entry].served[tile] ?? this.begin(entry, tile);
    if (kind === Kind.request) for (const input of served.inputs) this.release(served, input, iteration + served.depth);
    else if (kind === Kind.close) {
      served.unclosed = false;
      this.countStored(served, -pool.get(packet, Field.data));
    } else {
      const transfer = served.channels[channelOfSource(source)];
      if (!transfer) throw new Fault("a CE has sent to a stream that has no descriptor");
      const at = this.addressOf(served, transfer, pool.get(packet, Field.address), iteration, kind);
      if (kind === Kind.push) {
        pool.address(packet, sourceOf(tile, 0, transfer.id), at);
        // An update takes two turns at its bank, one straight after the other.
        if (transfer.fold) this.read(served, transfer, at, 0, iteration);
        this.access(packet);
        return;
      }
      for (let word = 0; word < transfer.words; word++) this.read(served, transfer, at, word, iteration);
    }
    pool.release(packet);
  }

  /** In the banks, a packet's source names its transfer. */
  transferOf(access: Packet): Transfer {
    return this.servedBy(access).transfers[channelOfSource(this.wiring.pool.get(access, Field.source)) >> 2];
  }

  /** Makes the access at the end of its bank's time, and answers it. */
  complete(access: Packet): void {
    const { pool, progress } = this.wiring;
    const served = this.servedBy(access);
    const data = pool.get(access, Field.data);
    const word = pool.get(access, Field.target);
    const iteration = pool.get(access, Field.iteration);
    const { serves, bytes, signed, places, fold } =
      served.transfers[channelOfSource(pool.get(access, Field.source)) >> 2];
    const address = pool.get(access, Field.address) + 4 * word;
    if (pool.get(access, Field.kind) === Kind.push) {
      this.memory.writeWord(
        address,
        bytes,
        fold ? Number(tryEvaluate(fold, [this.memory.readWord(address, bytes, signed), data])) : data,
      );
      progress.stores++;
      progress.owed--;
      this.countStored(served, 1);
      return;
    }
    progress.loads++;
    const value = this.memory.readWord(address, bytes, signed);
    const kind = serves === Tap.array ? Kind.element : Kind.value;
    for (let at = 0; at < places.length; at++) {
      const place = places[at];
      const packet = pool.take(kind, portOf(place.tile, CE_SIDE), served.entry, wordIn(place, iteration) + word, value);
      pool.set(packet, Field.iteration, kind === Kind.element ? iteration : stampIn(place, iteration));
      this.reply(packet);
    }
  }

  private contextsOf(entry: number, tile: number): Contexts {
    const { contexts } = this.opened[entry];
    contexts[tile] ??= { words: new Words(), described: undefined };
    return contexts[tile];
  }

  /** A CE's first packet has come. Its descriptors are here, as they left the launcher before the count that started it. */
  private begin(entry: number, tile: number): Served {
    const contexts = this.contextsOf(entry, tile);
    contexts.described ??= readDescriptors(contexts.words, tile);
    const { depth, stops, stored, transfers, inputs, channels } = contexts.described;
    const zeros = (): number[] => transfers.map(() => 0);
    const served = {
      depth,
      stops,
      stored,
      transfers,
      inputs,
      channels,
      entry,
      tile,
      unstored: stored,
      unclosed: stops,
      run: zeros(),
      step: zeros(),
      low: zeros(),
      high: zeros(),
    };
    this.opened[entry].served[tile] = served;
    return served;
  }

  private servedBy(access: Packet): Served {
    const { pool } = this.wiring;
    return this.opened[pool.get(access, Field.entry)].served[tileOfSource(pool.get(access, Field.source))];
  }

  private countStored(served: Served, words: number): void {
    served.unstored = (served.unstored - words) | 0;
    if (served.unstored === 0 && !served.unclosed)
      this.reply(this.wiring.pool.take(Kind.stored, portOf(served.tile, CE_SIDE), served.entry, 0, 0));
  }

  /** A load or store brings its address. A port's values come in the order of their iterations, and a drain's say their places. */
  private addressOf(served: Served, transfer: Transfer, given: number, iteration: number, kind: Kind): number {
    const { id, serves, runs, bytes } = transfer;
    const { run } = served;
    let at = given;
    if (serves === Tap.drain) at = (runs[0].address + iteration * bytes) | 0;
    else if (serves === Tap.port) {
      while (run[id] < runs.length - 1 && runs[run[id]].end <= iteration) run[id]++;
      const { first, end, address, stride } = runs[run[id]];
      if (iteration < first || iteration >= end) throw blame(new Fault(NO_TAP), this.originOf(served, transfer));
      at = (address + Math.imul(iteration - first, stride)) | 0;
    }
    // A load ahead of a stop may be for no object. It goes to the page that holds nothing.
    return this.check(served, transfer, at, kind === Kind.push ? "store" : "load") ? at : 0;
  }

  /** Faults for an address that is not mapped, unless it may have been made ahead of a stop. */
  private check(served: Served, transfer: Transfer, address: number, verb: string): boolean {
    const { low, high } = served;
    const { id, bytes, serves } = transfer;
    if (address >= low[id] && address <= high[id] - bytes) return true;
    try {
      const object = this.memory.checkMapped(address, bytes, verb);
      if (!object) return true;
      low[id] = object.address;
      high[id] = object.address + object.bytes;
      return true;
    } catch (error) {
      if (served.stops && serves === Tap.none && verb === "load") return false;
      throw blame(error, this.originOf(served, transfer));
    }
  }

  private originOf({ entry, tile }: Served, { serves, stream }: Transfer): number {
    const { chain, tiles } = this.opened[entry];
    const { source, inputs, outputs } = chain.parts[tiles.indexOf(tile)];
    if (serves === Tap.none) return source.source.slots[stream >> 1].modes[stream & 1].origin;
    const output = stream - source.source.inputs.length;
    const found =
      output < 0 ? inputs.find((each) => each.stream === stream) : outputs.find((each) => each.stream === output);
    return found?.origin ?? source.source.slots[0].modes[0].origin;
  }

  /** Reads what an input stream sends up to the iteration `asked`, and to the end of that burst. */
  private release(served: Served, transfer: Transfer, asked: number): void {
    const { id, runs, places, burst, serves } = transfer;
    const { run, step } = served;
    const last = burst === 1 ? asked : asked - (asked % burst) + burst - 1;
    while (run[id] < runs.length) {
      const { first, end, address, stride } = runs[run[id]];
      const taken = step[id];
      const iteration = first - places[0].lead + (serves === Tap.ring ? taken : 0);
      if (iteration > last) return;
      if (++step[id] === end - first) {
        step[id] = 0;
        run[id]++;
      }
      const at = (address + Math.imul(taken, stride)) | 0;
      this.check(served, transfer, at, "load");
      for (let word = 0; word < transfer.words; word++)
        this.read(served, transfer, at, word, serves === Tap.array ? taken : iteration);
    }
  }

  /** For an array, `iteration` is the element's place. */
  private read({ entry, tile }: Served, { id }: Transfer, address: number, word: number, iteration: number): void {
    const { pool } = this.wiring;
    const access = pool.take(Kind.pull, NONE, entry, word, 0);
    pool.address(access, sourceOf(tile, 0, id), address);
    pool.set(access, Field.iteration, iteration);
    this.access(access);
  }
}
