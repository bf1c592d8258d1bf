import { CE_SIDE, CONTROL_SIDE, MEMORY_SIDE, portOf, routerOf } from "../arch/topology.ts";
import type { Clocked } from "../clock.ts";
import { type ChainTemplate, cellOf, stampOf } from "../decode-chain.ts";
import { Field, Kind, type Packet, PacketQueue } from "../noc/packets.ts";
import { NONE } from "../none.ts";
import type { Wiring } from "../wiring.ts";
import type { Forwarder } from "./forwarder.ts";
import type { Instance } from "./instance.ts";
import { InstanceQueue } from "./instance-queue.ts";
import { PortQueues } from "./port-queues.ts";
import type { StreamUnit } from "./stream-unit.ts";

/** Sends a bound instance to its CEs: each instruction, then its constant and input words, a packet apiece. */
export class Launcher implements Clocked {
  readonly queue: InstanceQueue;
  private readonly wiring: Wiring;
  private readonly forwarder: Forwarder;
  private readonly streams: StreamUnit;
  private readonly ports: PortQueues;
  /** Iteration counts. They start their CEs, so they go when all else has gone. */
  private readonly counts: PacketQueue;
  /** Requests that came in the last cycle, to fill a counter again. */
  private readonly recounts: { tile: number; entry: number }[] = [];

  constructor(wiring: Wiring, forwarder: Forwarder, streams: StreamUnit) {
    this.streams = streams;
    this.wiring = wiring;
    this.forwarder = forwarder;
    this.queue = new InstanceQueue(wiring.arch.support.entries);
    this.counts = new PacketQueue(wiring.ram);
    this.ports = new PortQueues(wiring, CONTROL_SIDE);
  }

  tick(now: number): void {
    const instance = this.queue.peek(now);
    if (instance) {
      this.queue.drop();
      if (instance.hyperOp.chain) this.readChain(instance, instance.hyperOp.chain);
      else this.read(instance);
    }
    if (this.ports.waiting === 0) while (this.counts.length > 0) this.toTile(this.counts.shift());
    if (this.recounts.length > 0) this.refill();
    if (this.busy) this.wiring.profile.launched += this.ports.send(this.wiring.arch.support.launchWidth);
  }

  idleFor(now: number): number {
    return this.busy || this.counts.length > 0 || this.recounts.length > 0 ? 0 : this.queue.idleFor(now);
  }

  get busy(): boolean {
    return this.ports.waiting > 0;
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
      this.toTile(pool.take(Kind.count, portOf(tile, CE_SIDE), entry, 0, this.fullCount - 1));
    }
  }

  private toTile(packet: Packet): void {
    const { routes, pool } = this.wiring;
    this.ports.push(routes.inboundAccess[routerOf(pool.get(packet, Field.to))], packet);
  }

  private readChain(instance: Instance, template: ChainTemplate): void {
    const { hyperOp, hyperOpIndex, entry, placement } = instance;
    const { pool, routes, progress } = this.wiring;
    const { forwarder } = this;
    const tiles = hyperOp.source.placements[placement];
    const wordOf = (input: number, word: number): number =>
      forwarder.words[2 * forwarder.inputCell(entry, input) + word];
    const chain = template.decode(hyperOp.source.inputs.map((_, input) => wordOf(input, 0)));
    progress.onChain?.(chain.source, hyperOpIndex);
    progress.owed += chain.owed - 1;
    this.streams.open(entry, chain, tiles);
    instance.chain = chain;
    instance.deliveries = chain.parts.map(({ source, rings }, part) => {
      const to = portOf(tiles[part], CE_SIDE);
      const access = routes.inboundAccess[tiles[part]];
      const { ce, memory } = template.configurations[part].first;
      const modes = source.initials.reduce((left, { buffer }) => left - rings[buffer].words, ce - 1);
      for (let sent = 0; sent < modes; sent++) this.toTile(pool.take(Kind.mode, to, entry, 0, 0));
      for (const { buffer, feed, iteration } of source.initials) {
        const route = { ring: rings[buffer], lead: 0 };
        for (let word = 0; word < route.ring.words; word++) {
          const data = feed.from === "constant" ? feed.words[word] : wordOf(feed.input, word);
          const packet = pool.take(Kind.value, to, entry, 2 * cellOf(route, iteration) + word, data);
          pool.set(packet, Field.iteration, stampOf(route, iteration));
          this.toTile(packet);
        }
      }
      for (let sent = 0; sent < memory; sent++) {
        this.ports.push(access, pool.take(Kind.descriptor, portOf(access, MEMORY_SIDE), entry, 0, 0));
      }
      this.counts.push(pool.take(Kind.count, to, entry, 0, this.fullCount));
      return { modes };
    });
  }

  private read({ hyperOp, entry, placement }: Instance): void {
    const { pool, routes } = this.wiring;
    const { words } = this.forwarder;
    const inputs = 2 * this.forwarder.inputCell(entry, 0);
    for (let part = 0; part < hyperOp.parts.length; part++) {
      const tile = hyperOp.source.placements[placement][part];
      const to = portOf(tile, CE_SIDE);
      const access = routes.inboundAccess[tile];
      for (const instruction of hyperOp.parts[part]) {
        const packet = pool.take(Kind.instruction, to, entry, 0, 0);
        pool.set(packet, Field.instruction, instruction.id);
        pool.set(packet, Field.placement, placement);
        this.ports.push(access, packet);
        for (const { target, inputWord, constant } of instruction.feeds) {
          const data = inputWord === NONE ? constant : words[inputs + inputWord];
          this.ports.push(access, pool.take(Kind.operand, to, entry, target, data));
        }
      }
    }
  }
}
