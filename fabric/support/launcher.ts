import { CE_SIDE, CONTROL_SIDE, MEMORY_SIDE, portOf, routerOf } from "../arch/topology.ts";
import type { ChainTemplate } from "../chain-template.ts";
import { type Clocked, filled } from "../clock.ts";
import { cellOf, type DecodedResident, stampOf } from "../decode-chain.ts";
import { isKeptConstant } from "../isa/configuration.ts";
import { Field, Kind, type Packet, PacketQueue } from "../noc/packets.ts";
import { NONE } from "../none.ts";
import type { Wiring } from "../wiring.ts";
import type { Forwarder } from "./forwarder.ts";
import type { Delivery, Instance } from "./instance.ts";
import { InstanceQueue } from "./instance-queue.ts";
import type { LoadStoreUnit } from "./load-store-unit.ts";
import { PortQueues } from "./port-queues.ts";

/** Sends a bound instance to its CEs: each instruction, then its constant and input words, a packet apiece. */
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
    const tiles = hyperOp.source.placements[placement];
    const chain = template.decode(hyperOp.source.inputs.map((_, input) => this.inputWord(entry, input, 0)));
    progress.onChain?.(chain.source, hyperOpIndex);
    progress.owed += chain.owed - 1;
    this.loadStore.streams.open(entry, chain, tiles);
    instance.chain = chain;
    instance.deliveries = chain.parts.map((resident, part) => this.readPart(instance, template, resident, part));
    for (const tile of tiles) this.unsent.push(pool.take(Kind.count, portOf(tile, CE_SIDE), entry, 0, this.fullCount));
  }

  private readPart(
    instance: Instance,
    template: ChainTemplate,
    { source, rings }: DecodedResident,
    part: number,
  ): Delivery {
    const { hyperOp, entry, placement, described } = instance;
    const { pool, routes } = this.wiring;
    const { unsent, holders } = this;
    const tile = hyperOp.source.placements[placement][part];
    const to = portOf(tile, CE_SIDE);
    const retained = holders[tile] === hyperOp.sites[placement] && !template.isVersion1;
    holders[tile] = hyperOp.sites[placement];

    const { first, again } = template.configurations[part];
    const initials = source.initials.filter(({ buffer }) => !retained || !isKeptConstant(source.buffers[buffer]));
    const modes = initials.reduce((left, { buffer }) => left - rings[buffer].words, (retained ? again : first).ce - 1);
    for (let sent = 0; sent < modes; sent++) unsent.push(pool.take(Kind.mode, to, entry, 0, 0));
    for (const { buffer, feed, iteration } of initials) {
      const route = { ring: rings[buffer], lead: 0 };
      for (let word = 0; word < route.ring.words; word++) {
        const data = feed.from === "constant" ? feed.words[word] : this.inputWord(entry, feed.input, word);
        const packet = pool.take(Kind.value, to, entry, 2 * cellOf(route, iteration) + word, data);
        pool.set(packet, Field.iteration, stampOf(route, iteration));
        unsent.push(packet);
      }
    }
    const memoryPort = portOf(routes.inboundAccess[tile], MEMORY_SIDE);
    for (let sent = (described ? again : first).memory; sent > 0; sent--)
      unsent.push(pool.take(Kind.descriptor, memoryPort, entry, 0, 0));
    return { modes, retained };
  }

  private read({ hyperOp, entry, placement }: Instance): void {
    const { pool } = this.wiring;
    const { words } = this.forwarder;
    const inputs = 2 * this.forwarder.inputCell(entry, 0);
    for (let part = 0; part < hyperOp.parts.length; part++) {
      const tile = hyperOp.source.placements[placement][part];
      const to = portOf(tile, CE_SIDE);
      this.holders[tile] = NONE;
      for (const instruction of hyperOp.parts[part]) {
        const packet = pool.take(Kind.instruction, to, entry, 0, 0);
        pool.set(packet, Field.instruction, instruction.id);
        pool.set(packet, Field.placement, placement);
        this.unsent.push(packet);
        for (const { target, inputWord, constant } of instruction.feeds) {
          const data = inputWord === NONE ? constant : words[inputs + inputWord];
          this.unsent.push(pool.take(Kind.operand, to, entry, target, data));
        }
      }
    }
  }
}
