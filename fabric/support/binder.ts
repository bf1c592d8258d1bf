import { type Clocked, FOREVER } from "../clock.ts";
import type { Wiring } from "../wiring.ts";
import { InstanceQueue } from "./instance-queue.ts";
import type { Launcher } from "./launcher.ts";

/** The resource binder: gives the next instance the first of its placements whose CEs are all idle. */
export class Binder implements Clocked {
  readonly queue: InstanceQueue;
  /** The first instance fitted nowhere, and no CE has been freed since. */
  blocked = false;
  private readonly wiring: Wiring;
  private readonly launcher: Launcher;
  /** For each tile, whether it is bound. It stays so until its CE's `finished` packet has arrived. */
  private readonly bound: Uint8Array;
  /** For each entry, the CEs that its instance still holds. */
  private readonly held: Int32Array;
  private instances = 0;

  constructor(wiring: Wiring, launcher: Launcher) {
    this.wiring = wiring;
    this.launcher = launcher;
    this.queue = new InstanceQueue(wiring.arch.support.entries);
    this.bound = new Uint8Array(wiring.routes.topology.tiles);
    this.held = new Int32Array(wiring.arch.support.entries);
  }

  tick(now: number): void {
    const instance = this.blocked ? undefined : this.queue.peek(now);
    if (!instance) return;
    const { arch, progress } = this.wiring;
    const { placements } = instance.hyperOp.source;
    let placement = 0;
    while (placement < placements.length && !this.allIdle(placements[placement])) placement++;
    this.blocked = placement === placements.length;
    if (this.blocked) return;

    for (const tile of placements[placement]) this.bound[tile] = 1;
    this.held[instance.entry] = placements[placement].length;
    progress.peakInstances = Math.max(progress.peakInstances, ++this.instances);
    instance.state = "running";
    instance.placement = placement;
    instance.readyAt = now + arch.support.bindCycles;
    this.queue.drop();
    this.launcher.queue.push(instance);
  }

  idleFor(now: number): number {
    return this.blocked ? FOREVER : this.queue.idleFor(now);
  }

  release(tile: number, entry: number): void {
    this.bound[tile] = 0;
    this.blocked = false;
    if (--this.held[entry] === 0) this.instances--;
  }

  private allIdle(tiles: readonly number[]): boolean {
    for (const tile of tiles) if (this.bound[tile]) return false;
    return true;
  }
}
