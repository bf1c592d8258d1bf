import { CE_SIDE, CONTROL_SIDE, MEMORY_SIDE, portOf, routerOf } from "../arch/topology.ts";
import type { ChainTemplate } from "../chain-template.ts";
import { type Clocked, filled } from "../clock.ts";
import type { DecodedHyperOp } from "../decode.ts";
import { cellOf, type DecodedChain, type DecodedResident, stampOf } from "../decode-chain.ts";
import { isKeptConstant } from "../isa/configuration.ts";
import { INSTRUCTION_WORDS } from "../isa/encoding.ts";
import type { Words } from "../isa/records.ts";
import { Field, Kind, type Packet, PacketQueue } from "../noc/packets.ts";
import { NONE } from "../none.ts";
import type { Occupant, Wiring } from "../wiring.ts";
import { assembleInstruction, assemblePart } from "./assemble.ts";
import { describePart } from "./describe.ts";
import type { Forwarder } from "./forwarder.ts";
import type { Instance } from "./instance.ts";
import { InstanceQueue } from "./instance-queue.ts";
import type { LoadStoreUnit } from "./load-store-unit.ts";
import { PortQueues } from "./port-queues.ts";

/** A launch of a chain, as words. By part: those of its CE, and those of the load/store unit. */
interface Encoded {
  chain: DecodedChain;
  tables: Words[];
  descriptors: Words[];
}

/** An ordinary pHyperOp on its tile, as the kind, target and data of each packet; and the input word that is its data, or NONE. */
interface Packed extends Occupant {
  packets: Int32Array;
}

/** Sends a bound instance to its CEs, 32 bits a packet. Words that are still in place are not sent again. */
export class Launcher implements Clocked {
  readonly queue: InstanceQueue;
  private readonly wiring: Wiring;
  private readonly forwarder: Forwarder;
  private readonly loadStore: LoadStoreUnit;
  private readonly ports: PortQueues;
  /** Iteration counts. They start their CEs, so they go when all else has gone. */
  private readonly counts: PacketQueue;
  /** Requests that came in the last cycle, to fill a counter again. */
  private readonly recounts: { tile: number; entry: number }[] = [];
  /** By tile: the site of the chain whose part it still holds, or NONE. */
  private readonly holders: number[];
  /** By site: the last launch of a chain, or the parts of an ordinary HyperOp. */
  private readonly launched: Encoded[] = [];
  private readonly packed: Packed[][] = [];
  /** Of a HyperOp in global memory: the words still to come, and the packets that wait for them, with the counts last. */
  private unfetched = 0;
  private readonly unsent: PacketQueue;

  constructor(wiring: Wiring, forwarder: Forwarder, loadStore: LoadStoreUnit) {
    this.loadStore = loadStore;
    this.wiring = wiring;
    this.forwarder = forwarder;
    this.queue = new InstanceQueue(wiring.arch.support.entries);
    this.counts = new PacketQueue(wiring.ram);
    this.unsent = new PacketQueue(wiring.ram);
    this.holders = filled(wiring.routes.topology.tiles, NONE);
    this.ports = new PortQueues(wiring, CONTROL_SIDE);
  }

  tick(now: number): void {
    if (this.unfetched > 0) this.takeFetched(now);
    else {
      const instance = this.queue.peek(now);
      if (instance) this.launch(instance, now);
    }
    if (this.ports.waiting === 0) while (this.counts.length > 0) this.send(this.counts.shift());
    if (this.recounts.length > 0) this.refill();
    if (this.ports.waiting > 0) this.wiring.profile.launched += this.ports.send(this.wiring.arch.support.launchWidth);
  }

  idleFor(now: number): number {
    return this.busy || this.counts.length > 0 || this.recounts.length > 0 ? 0 : this.queue.idleFor(now);
  }

  get busy(): boolean {
    return this.ports.waiting > 0 || this.unfetched > 0;
  }

  receive(recount: Packet): void {
    const { pool } = this.wiring;
    this.recounts.push({ tile: pool.get(recount, Field.target), entry: pool.get(recount, Field.entry) });
    pool.release(recount);
  }

  private get fullCount(): number {
    return (2 ** this.wiring.arch.ce.counterBits - 1) | 0;
  }

  /** The iteration that found the counter empty takes one of the new count. */
  private refill(): void {
    const { pool } = this.wiring;
    for (const { tile, entry } of this.recounts.splice(0).sort((a, b) => a.tile - b.tile)) {
      this.send(pool.take(Kind.count, portOf(tile, CE_SIDE), entry, 0, this.fullCount - 1));
    }
  }

  /** A packet for memory goes through the access router that it is addressed to. */
  private send(packet: Packet): void {
    const { routes, pool } = this.wiring;
    const router = routerOf(pool.get(packet, Field.to));
    this.ports.push(router < routes.topology.tiles ? routes.inboundAccess[router] : router, packet);
  }

  private dispatch(packet: Packet): void {
    if (this.wiring.pool.get(packet, Field.kind) === Kind.count) this.counts.push(packet);
    else this.send(packet);
  }

  private launch(instance: Instance, now: number): void {
    const { unsent } = this;
    const { chain, address } = instance.hyperOp;
    this.queue.drop();
    if (chain) this.readChain(instance, chain);
    else this.read(instance);
    if (address === NONE) while (unsent.length > 0) this.dispatch(unsent.shift());
    else {
      this.unfetched = unsent.length;
      this.loadStore.fetch.ask(now, address, unsent.length);
    }
  }

  /** Each word that has come lets one packet go. */
  private takeFetched(now: number): void {
    for (let words = this.loadStore.fetch.take(now); words > 0; words--) {
      this.unfetched--;
      this.dispatch(this.unsent.shift());
    }
  }

  private inputWord(entry: number, input: number, word: number): number {
    return this.forwarder.words[2 * this.forwarder.inputCell(entry, input) + word];
  }

  private readChain(instance: Instance, template: ChainTemplate): void {
    const { hyperOp, hyperOpIndex, entry, placement } = instance;
    const { pool, progress } = this.wiring;
    const { holders } = this;
    const [tiles, site] = [hyperOp.source.placements[placement], hyperOp.sites[placement]];
    const inputs = hyperOp.source.inputs.map((_, input) => this.inputWord(entry, input, 0));
    const chain = template.decode(inputs);
    progress.onChain?.(chain.source, hyperOpIndex);
    progress.owed += chain.owed - 1;
    instance.chain = chain;
    const last: Encoded | undefined = this.launched[site];
    const next = last?.chain === chain ? last : encode(chain, inputs, tiles, last);
    this.launched[site] = next;
    // Without streams it has no contexts, and the records of its loads and stores stay as long as its CEs keep their parts.
    const described = hyperOp.contexts > 0 ? instance.described : tiles.every((tile) => holders[tile] === site);
    this.loadStore.streams.open(entry, site, described, chain, tiles);
    for (const [part, tile] of tiles.entries()) {
      const held = holders[tile] === site ? last : undefined;
      holders[tile] = site;
      this.sendTables(entry, tile, next.tables[part], held?.tables[part]);
      this.sendInitials(entry, tile, chain.parts[part], held?.chain.parts[part]);
      this.sendDescriptors(entry, tile, next.descriptors[part], described ? last?.descriptors[part] : undefined);
    }
    for (const tile of tiles) this.unsent.push(pool.take(Kind.count, portOf(tile, CE_SIDE), entry, 0, this.fullCount));
  }

  /** The word at address 0 clears the others, so if it has changed they all go. */
  private sendTables(entry: number, tile: number, words: Words, held: Words | undefined): void {
    for (const address of words.changesFrom(held?.get(0) === words.get(0) ? held : undefined))
      this.unsent.push(this.wiring.pool.take(Kind.mode, portOf(tile, CE_SIDE), entry, address, words.get(address)));
  }

  private sendDescriptors(entry: number, tile: number, words: Words, held: Words | undefined): void {
    const { pool, routes } = this.wiring;
    const to = portOf(routes.inboundAccess[tile], MEMORY_SIDE);
    for (const address of words.changesFrom(held)) {
      const packet = pool.take(Kind.descriptor, to, entry, address, words.get(address));
      pool.set(packet, Field.source, tile);
      this.unsent.push(packet);
    }
  }

  private sendInitials(
    entry: number,
    tile: number,
    { source, rings }: DecodedResident,
    held: DecodedResident | undefined,
  ): void {
    const { pool } = this.wiring;
    for (const { buffer, feed, iteration } of source.initials) {
      const { initial } = source.buffers[buffer];
      const stays = held !== undefined && isKeptConstant(source.buffers[buffer]);
      if (stays && (!initial?.when || held.source.initials.some((each) => each.buffer === buffer))) continue;
      const route = { ring: rings[buffer], lead: 0 };
      for (let word = 0; word < route.ring.words; word++) {
        const data = feed.from === "constant" ? feed.words[word] : this.inputWord(entry, feed.input, word);
        const packet = pool.take(Kind.value, portOf(tile, CE_SIDE), entry, 2 * cellOf(route, iteration) + word, data);
        pool.set(packet, Field.iteration, stampOf(route, iteration));
        this.unsent.push(packet);
      }
    }
  }

  private read({ hyperOp, entry, placement }: Instance): void {
    const { pool, occupants } = this.wiring;
    const { words } = this.forwarder;
    const inputs = 2 * this.forwarder.inputCell(entry, 0);
    const site = hyperOp.sites[placement];
    this.packed[site] ??= pack(hyperOp, placement);
    for (let part = 0; part < hyperOp.parts.length; part++) {
      const tile = hyperOp.source.placements[placement][part];
      const to = portOf(tile, CE_SIDE);
      const { packets } = this.packed[site][part];
      this.holders[tile] = NONE;
      occupants[tile] = this.packed[site][part];
      for (let at = 0; at < packets.length; at += 4) {
        const data = packets[at + 3] === NONE ? packets[at + 2] : words[inputs + packets[at + 3]];
        this.unsent.push(pool.take(packets[at], to, entry, packets[at + 1], data));
      }
    }
  }
}

/** A part whose rings are those of the last launch differs from it only in addresses and initial values. */
function encode(
  chain: DecodedChain,
  inputs: readonly number[],
  tiles: readonly number[],
  last: Encoded | undefined,
): Encoded {
  const { parts, depth } = chain;
  return {
    chain,
    tables: parts.map((part, index) =>
      last?.chain.parts[index].rings === part.rings ? last.tables[index] : assemblePart(part, depth, tiles, index),
    ),
    descriptors: parts.map((part, index) => describePart(part, depth, inputs, tiles, tiles[index])),
  };
}

/** Each instruction's words, its first last, and then its constant and input words. */
function pack({ parts, source }: DecodedHyperOp, placement: number): Packed[] {
  return parts.map((instructions) => {
    const packets: number[] = [];
    for (const instruction of instructions) {
      const words = assembleInstruction(instruction, source.placements[placement]);
      for (let at = words.length - 1; at >= 0; at--)
        if (words[at] !== 0 || at === 0)
          packets.push(Kind.instruction, instruction.slot * INSTRUCTION_WORDS.length + at, words[at], NONE);
      for (const { target, inputWord, constant } of instruction.feeds)
        packets.push(Kind.operand, target, constant, inputWord);
    }
    return { instructions, placement, packets: Int32Array.from(packets) };
  });
}
