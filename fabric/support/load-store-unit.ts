import { CE_SIDE, MEMORY_SIDE, portOf, routerOf } from "../arch/topology.ts";
import { BitSet } from "../bit-set.ts";
import { type Clocked, FOREVER } from "../clock.ts";
import { channelOfSource, tileOfSource } from "../isa/encoding.ts";
import { blame } from "../isa/fault.ts";
import { checkBounds, type Memory } from "../isa/memory.ts";
import { BankCache } from "../memory/bank-cache.ts";
import { Field, Kind, type Packet, type PacketPool, PacketQueue } from "../noc/packets.ts";
import { NONE, NULL } from "../none.ts";
import { until } from "../ram.ts";
import { resultPacket, tilesOf, type Wiring } from "../wiring.ts";
import { MetadataFetch } from "./metadata-fetch.ts";
import { PortQueues } from "./port-queues.ts";
import { StreamUnit } from "./stream-unit.ts";

/** Where the HyperOps that the metadata store has no room for lie, beyond all data. */
const FETCHED_HYPEROPS = 2 ** 31;

/** Serves banked global memory. Its queues hold every request that can be outstanding, so it never refuses one. */
export class LoadStoreUnit implements Clocked {
  readonly streams: StreamUnit;
  readonly fetch = new MetadataFetch();
  /** Where the banks cache a DRAM. */
  readonly cache: BankCache | undefined;
  private readonly wiring: Wiring;
  private readonly pool: PacketPool;
  private readonly memory: Memory;
  /** What each access router delivered in the last cycle, and the routers that did. */
  private readonly arrivals: PacketQueue[];
  private readonly arrivedAt: BitSet;
  private arrived = 0;
  /** One-word accesses that wait for each bank. */
  private readonly banks: PacketQueue[];
  private readonly busyBanks: BitSet;
  private queued = 0;
  /** Accesses under way. They end in the order they began, unless some wait for the DRAM. */
  private readonly pipeline: PacketQueue;
  private readonly replies: PortQueues;

  constructor(wiring: Wiring, memory: Memory) {
    const { routers, tiles } = wiring.routes.topology;
    this.wiring = wiring;
    this.pool = wiring.pool;
    this.memory = memory;
    this.pipeline = new PacketQueue(wiring.ram);
    this.arrivals = Array.from({ length: routers - tiles }, () => new PacketQueue(wiring.ram));
    this.cache = BankCache.of(wiring.arch);
    this.banks = Array.from({ length: wiring.arch.memory.banks }, () => new PacketQueue(wiring.ram));
    this.arrivedAt = new BitSet(this.arrivals.length);
    this.busyBanks = new BitSet(this.banks.length);
    this.replies = new PortQueues(wiring, MEMORY_SIDE);
    this.streams = new StreamUnit(
      wiring,
      memory,
      (word) => this.queueAtBank(word),
      (packet) => this.reply(packet),
    );
  }

  receive(request: Packet): void {
    const access = routerOf(this.pool.get(request, Field.to)) - this.wiring.routes.topology.tiles;
    this.arrivals[access].push(request);
    this.arrivedAt.add(access);
    this.arrived++;
  }

  /** Replies to accesses that ended in the last cycle leave first; an access's last cycle is when it takes effect. */
  tick(now: number): void {
    if (this.replies.waiting > 0) this.replies.send(this.arrivals.length);
    if (this.arrived > 0) this.takeArrivals();
    if (this.fetch.unread > 0) this.queueFetches(now);
    if (this.queued > 0) this.beginAccesses(now);
    if (this.pipeline.length > 0) this.endAccesses(now);
  }

  idleFor(now: number): number {
    if (this.replies.waiting > 0 || this.arrived > 0 || this.queued > 0 || this.fetch.unread > 0) return 0;
    return this.untilAccessEnds(now);
  }

  private untilAccessEnds(now: number): number {
    const { head } = this.pipeline;
    return head === NULL ? FOREVER : until(this.pool.get(head, Field.readyAt), now);
  }

  /** The rest are for the streams and the launcher. */
  private isPlain(access: Packet): boolean {
    return this.pool.get(access, Field.kind) < Kind.mode;
  }

  private takeArrivals(): void {
    for (; this.arrived > 0; this.arrived--) {
      const access = this.arrivedAt.next(0);
      const request = this.arrivals[access].shift();
      if (this.arrivals[access].length === 0) this.arrivedAt.remove(access);
      if (this.isPlain(request)) this.accept(request);
      else this.streams.accept(request);
    }
  }

  /** The launcher asks for as many words a cycle as it can send. */
  private queueFetches(now: number): void {
    for (let asked = 0; asked < this.wiring.arch.support.launchWidth; asked++) {
      const address = this.fetch.next(now);
      if (address === NONE) return;
      const access = this.pool.take(Kind.fetch, NONE, NONE, 0, 0);
      this.pool.address(access, NONE, address);
      this.queueAtBank(access);
    }
  }

  private beginAccesses(now: number): void {
    const { banks, busyBanks } = this;
    const { progress, profile, arch } = this.wiring;
    for (let bank = busyBanks.next(0); bank >= 0; bank = busyBanks.next(bank + 1)) {
      const access = banks[bank].shift();
      if (banks[bank].length === 0) busyBanks.remove(bank);
      if (progress.began === NONE && this.pool.get(access, Field.kind) !== Kind.fetch) progress.begin(now);
      profile.banks[bank]++;
      const begins = this.cache === undefined ? now : this.lookUp(this.cache, access, now);
      this.pipeline.insert(access, begins + arch.memory.latency - 1);
      this.queued--;
    }
  }

  /** The cycle in which an access finds its word in the cache. */
  private lookUp(cache: BankCache, access: Packet, now: number): number {
    const { pool, wiring } = this;
    const kind = pool.get(access, Field.kind);
    const address = pool.get(access, Field.address) + 4 * pool.get(access, Field.target);
    if (kind === Kind.fetch) return cache.access(FETCHED_HYPEROPS + address, 4, false, now);
    const id = pool.get(access, Field.source);
    const { bytes } = this.isPlain(access) ? wiring.metadata.instructions[id] : this.streams.transferOf(access);
    return cache.access(address, Math.min(4, bytes), kind === Kind.store || kind === Kind.push, now);
  }

  private endAccesses(now: number): void {
    while (this.untilAccessEnds(now) <= 0) {
      const access = this.pipeline.shift();
      if (this.isPlain(access)) this.complete(access);
      else if (this.pool.get(access, Field.kind) === Kind.fetch) {
        this.wiring.progress.loads++;
        this.fetch.arrive(now);
      } else this.streams.complete(access);
      this.pool.release(access);
    }
  }

  private accept(request: Packet): void {
    const { occupants, pool } = this.wiring;
    const from = pool.get(request, Field.source);
    const { instructions, placement } = occupants[tileOfSource(from)];
    const { id, code, object, bytes, words, source } = instructions[channelOfSource(from) >> 2];
    const address = pool.get(request, Field.address);
    const { kind } = code;
    try {
      if (object) checkBounds(object, address, bytes, kind);
      else this.memory.checkMapped(address, bytes, kind);
    } catch (error) {
      throw blame(error, source.origin);
    }
    // The CE may be given to another instance before the access ends.
    pool.address(request, id, address);
    pool.set(request, Field.placement, placement);
    this.queueAtBank(request);
    if (kind === "load" && words === 2) {
      const high = pool.take(Kind.load, NONE, pool.get(request, Field.entry), 1, 0);
      pool.address(high, id, address);
      pool.set(high, Field.placement, placement);
      this.queueAtBank(high);
    }
  }

  private queueAtBank(access: Packet): void {
    const { pool } = this;
    const bank = ((pool.get(access, Field.address) >> 2) + pool.get(access, Field.target)) % this.banks.length;
    this.banks[bank].push(access);
    this.busyBanks.add(bank);
    this.queued++;
  }

  private complete(access: Packet): void {
    const { wiring } = this;
    const { pool, progress } = wiring;
    const entry = pool.get(access, Field.entry);
    const placement = pool.get(access, Field.placement);
    const word = pool.get(access, Field.target);
    const instruction = wiring.metadata.instructions[pool.get(access, Field.source)];
    const address = pool.get(access, Field.address) + 4 * word;
    let data = 0;
    if (pool.get(access, Field.kind) === Kind.load) {
      data = this.memory.readWord(address, instruction.bytes, instruction.signed);
      progress.loads++;
    } else {
      try {
        this.memory.writeWord(address, instruction.bytes, pool.get(access, Field.data));
      } catch (error) {
        throw blame(error, instruction.source.origin);
      }
      progress.stores++;
      progress.owed--;
      if (instruction.sendParts.length === 0) {
        const tile = tilesOf(wiring, instruction, placement)[instruction.part];
        this.reply(pool.take(Kind.stored, portOf(tile, CE_SIDE), entry, 0, 0));
      }
    }
    for (let index = word; index < instruction.sendParts.length; index += instruction.words) {
      this.reply(resultPacket(wiring, instruction, entry, placement, index, data));
    }
  }

  private reply(packet: Packet): void {
    const router = routerOf(this.pool.get(packet, Field.to));
    const isOutput = this.pool.get(packet, Field.kind) === Kind.output;
    this.replies.push(isOutput ? router : this.wiring.routes.inboundAccess[router], packet);
  }
}
