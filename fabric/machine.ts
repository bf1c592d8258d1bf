import type { Shuffle } from "./active-set.ts";
import { routesOf } from "./arch/routing.ts";
import type { Architecture } from "./arch/schema.ts";
import { MEMORY_SIDE, PORTS, routerOf } from "./arch/topology.ts";
import { Ledger } from "./ce/activity.ts";
import { CeArray } from "./ce/array.ts";
import type { ComputeElement } from "./ce/compute-element.ts";
import { ControlStore } from "./ce/microcode.ts";
import { type Clocked, FOREVER, later, sooner } from "./clock.ts";
import { decode } from "./decode.ts";
import type { Memory } from "./isa/memory.ts";
import type { Program } from "./isa/program.ts";
import { Field, Kind, type Packet, PacketPool } from "./noc/packets.ts";
import { Routers } from "./noc/router.ts";
import { Profile } from "./profile.ts";
import { Ram } from "./ram.ts";
import { Binder } from "./support/binder.ts";
import { Launcher } from "./support/launcher.ts";
import { LoadStoreUnit } from "./support/load-store-unit.ts";
import { ResourceManager } from "./support/resource-manager.ts";
import { WaitMatchUnit } from "./support/wait-match-unit.ts";
import { LaunchCounts, Tally } from "./tally.ts";
import { Progress, type Wiring } from "./wiring.ts";

export type Connect = (...parts: ConstructorParameters<typeof Routers>) => Routers;

/**
 * The fabric and its support logic, and the clock.
 *
 * In a cycle the CEs and support units act on what they had at its start, and then the routers move packets. Units
 * reach each other only by packets, or through queues that take at least a cycle, so their order does not matter.
 */
export class Machine {
  readonly wiring: Wiring;
  readonly ces: ComputeElement[];
  readonly waitMatch: WaitMatchUnit;
  readonly binder: Binder;
  readonly launcher: Launcher;
  /** Cycles completed, which is also the number of the next one. */
  now = 0;

  private readonly array: CeArray;
  private readonly manager: ResourceManager;
  readonly loadStore: LoadStoreUnit;
  /** The cycle by which the DRAM has every result, once the last has been stored in the banks. */
  private flushedAt = Infinity;
  /** The units in another order than `step`'s own, once they have been reordered. */
  private reordered: Clocked[] | undefined = undefined;

  /** `args` holds the words of each scalar argument. A network that `connect` makes may have CEs of its own. */
  constructor(
    program: Program,
    arch: Architecture,
    memory: Memory,
    args: readonly (readonly number[])[],
    connect: Connect = (...parts) => new Routers(...parts),
  ) {
    const routes = routesOf(arch);
    const metadata = decode(program, arch);
    const ram = new Ram();
    const wiring: Wiring = {
      arch,
      routes,
      metadata,
      ram,
      memory,
      controlStore: new ControlStore(ram, metadata.isa),
      occupants: [],
      ledger: new Ledger(routes.topology.tiles),
      routers: connect(ram, arch.noc, routes, (packet, now) => this.deliver(packet, now)),
      pool: new PacketPool(ram),
      progress: new Progress(metadata.isa.units.length),
      profile: new Profile(program.hyperOps.length, arch.memory.banks),
      tally: new Tally(),
      launchCounts: new LaunchCounts(metadata),
    };
    this.wiring = wiring;
    this.array = new CeArray(wiring);
    this.ces = this.array.ces;
    this.waitMatch = new WaitMatchUnit(wiring, args);
    this.loadStore = new LoadStoreUnit(wiring, memory);
    this.launcher = new Launcher(wiring, this.waitMatch.forwarder, this.loadStore);
    this.binder = new Binder(wiring, this.launcher);
    this.manager = new ResourceManager(wiring, this.waitMatch, this.binder);
  }

  /** Every result has been forwarded or stored; in the DRAM, if there is one. */
  get done(): boolean {
    return this.computed && (this.loadStore.cache === undefined || this.now >= this.flushedAt);
  }

  /** The last instance has been created, everything has launched, and every result has been stored or forwarded. */
  private get computed(): boolean {
    return this.waitMatch.ended && this.wiring.progress.owed === 0;
  }

  /** The last acknowledgements have come home too. */
  get drained(): boolean {
    return this.done && this.waitMatch.count === 0;
  }

  step(): void {
    const { now } = this;
    if (this.reordered !== undefined) for (const unit of this.reordered) unit.tick(now);
    else {
      this.waitMatch.tick(now);
      this.manager.tick(now);
      this.binder.tick(now);
      this.launcher.tick(now);
      this.loadStore.tick(now);
      this.array.tick(now);
    }
    this.wiring.routers.tick(now);
    this.now++;
    const { cache } = this.loadStore;
    if (cache !== undefined && this.flushedAt === Infinity && this.computed) this.flushedAt = cache.flush(this.now);
  }

  /** The coming cycles in which nothing can happen, so that the clock may skip them. FOREVER is a stall. */
  idleFor(): number {
    const { now } = this;
    let idle = this.wiring.routers.idleFor(now);
    if (idle > 0) idle = sooner(idle, this.array.idleFor(now));
    if (idle > 0) idle = Math.min(idle, this.loadStore.idleFor(now), this.launcher.idleFor(now));
    if (idle > 0)
      idle = Math.min(idle, this.binder.idleFor(now), this.manager.idleFor(now), this.waitMatch.idleFor(now));
    if (this.flushedAt > now && this.flushedAt !== Infinity) idle = Math.min(idle, this.flushedAt - now, FOREVER - 1);
    return later(0, idle);
  }

  /** Changes the order in which the next cycle visits the units, the CEs and the routers' ports. */
  reorder(shuffle: Shuffle): void {
    const units = [this.waitMatch, this.manager, this.binder, this.launcher, this.loadStore, this.array];
    const order = Int32Array.from(units.keys());
    shuffle(order);
    this.reordered = Array.from(order, (index) => units[index]);
    this.array.reorder(shuffle);
    this.wiring.routers.reorder(shuffle);
  }

  private deliver(packet: Packet, now: number): void {
    const { pool } = this.wiring;
    const kind = pool.get(packet, Field.kind);
    const to = pool.get(packet, Field.to);
    const tile = routerOf(to);
    if (tile < this.ces.length) {
      if (kind === Kind.count && !this.array.hasResident(tile)) this.settle(pool.get(packet, Field.entry), tile);
      this.array.receive(tile, packet);
      pool.release(packet);
    } else if ((to & (PORTS - 1)) === MEMORY_SIDE) this.loadStore.receive(packet);
    else if (kind === Kind.recount) this.launcher.receive(packet);
    else {
      if (kind === Kind.finished)
        this.binder.release(pool.get(packet, Field.target), this.waitMatch.entries[pool.get(packet, Field.entry)]);
      this.waitMatch.receive(packet, now);
      pool.release(packet);
    }
  }

  /** The count that starts a persistent pHyperOp has reached its CE. */
  private settle(entry: number, tile: number): void {
    const { hyperOp, hyperOpIndex, chain, placement } = this.waitMatch.entries[entry];
    const tiles = hyperOp.source.placements[placement];
    const index = tiles.indexOf(tile);
    if (!chain) return;
    const pace = this.wiring.profile.paceOf(chain.parts[index], hyperOpIndex, index);
    this.array.settle(tile, { chain, tiles, index, entry, pace });
  }
}
