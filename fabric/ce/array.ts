import { ActiveSet, type Shuffle } from "../active-set.ts";
import { type Clocked, FOREVER, filled, sooner } from "../clock.ts";
import type { Wiring } from "../wiring.ts";
import { ComputeElement } from "./compute-element.ts";

/** All CEs, with their clocks gated: one that waits is not visited until its wait is over or a packet comes. */
export class CeArray implements Clocked {
  readonly ces: ComputeElement[] = [];
  /** The tiles that will act without a packet, and the cycle at which each will. */
  private readonly awake: ActiveSet;
  private readonly alarms: number[];

  constructor(wiring: Wiring) {
    const { tiles } = wiring.routes.topology;
    for (let tile = 0; tile < tiles; tile++) this.ces.push(new ComputeElement(wiring, tile));
    this.awake = new ActiveSet(tiles);
    this.alarms = filled(this.ces.length, 0);
  }

  wake(tile: number): void {
    this.awake.add(tile);
    this.alarms[tile] = 0;
  }

  tick(now: number): void {
    const { awake, alarms, ces } = this;
    for (let index = awake.size - 1; index >= 0; index--) {
      const tile = awake.items[index];
      if (alarms[tile] > now) continue;
      const delay = ces[tile].tick(now);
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
