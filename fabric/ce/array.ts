import { ActiveSet, type Shuffle } from "../active-set.ts";
import { type Clocked, FOREVER, filled, sooner } from "../clock.ts";
import type { Packet } from "../noc/packets.ts";
import type { Wiring } from "../wiring.ts";
import { ComputeElement } from "./compute-element.ts";
import type { Resident, Tenancy } from "./resident.ts";

/** All CEs, with their clocks gated: one that waits is not visited until its wait is over or a packet comes. */
export class CeArray implements Clocked {
  readonly ces: ComputeElement[] = [];
  /** The tiles that will act without a packet, and the cycle at which each will. */
  private readonly awake: ActiveSet;
  private readonly alarms: number[];
  /** Each CE's `resident`, so that its cycles need not touch the CE itself. */
  private readonly residents: (Resident | undefined)[];

  constructor(wiring: Wiring) {
    const { tiles } = wiring.routes.topology;
    for (let tile = 0; tile < tiles; tile++) this.ces.push(new ComputeElement(wiring, tile));
    this.awake = new ActiveSet(tiles);
    this.alarms = filled(tiles, 0);
    this.residents = this.ces.map(({ resident }) => resident);
  }

  hasResident(tile: number): boolean {
    return this.residents[tile] !== undefined;
  }

  settle(tile: number, tenancy: Tenancy): void {
    this.residents[tile] = this.ces[tile].settle(tenancy);
    this.wake(tile);
  }

  /** What arrives in one cycle can launch in the next. */
  receive(tile: number, packet: Packet): void {
    const resident = this.residents[tile];
    if (resident === undefined) this.ces[tile].receive(packet);
    else if (!resident.receive(packet)) return;
    this.wake(tile);
  }

  private wake(tile: number): void {
    this.awake.add(tile);
    this.alarms[tile] = 0;
  }

  tick(now: number): void {
    const { awake, alarms, ces, residents } = this;
    for (let index = awake.size - 1; index >= 0; index--) {
      const tile = awake.items[index];
      if (alarms[tile] > now) continue;
      const resident = residents[tile];
      let delay = resident === undefined ? ces[tile].tick(now) : resident.tick(now);
      if (delay === 0) {
        delay = ces[tile].finish(now);
        residents[tile] = ces[tile].resident;
      }
      if (delay === FOREVER) awake.remove(tile);
      else alarms[tile] = now + delay;
    }
  }

  idleFor(now: number): number {
    const { awake, alarms } = this;
    let idle = FOREVER;
    for (let index = 0; index < awake.size && idle > 0; index++) idle = sooner(idle, alarms[awake.items[index]] - now);
    return idle;
  }

  reorder(shuffle: Shuffle): void {
    this.awake.reorder(shuffle);
  }
}
