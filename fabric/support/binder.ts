import { type Clocked, FOREVER } from "../clock.ts";
import type { Wiring } from "../wiring.ts";
import type { Instance } from "./instance.ts";
import { InstanceQueue } from "./instance-queue.ts";
import type { Launcher } from "./launcher.ts";
import { StreamContexts } from "./stream-contexts.ts";

/** The resource binder: gives the next instance the first of its placements whose CEs are all idle, once its streams have contexts. */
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
  private readonly contexts: StreamContexts;
  private instances = 0;

  constructor(wiring: Wiring, launcher: Launcher) {
    this.wiring = wiring;
    this.launcher = launcher;
    this.queue = new InstanceQueue(wiring.arch.support.entries);
    this.bound = new Uint8Array(wiring.routes.topology.tiles);
    this.held = new Int32Array(wiring.arch.support.entries);
    this.contexts = new StreamContexts(wiring.metadata.program.unlimited ? Infinity : wiring.arch.streams.contexts);
  }

  tick(now: number): void {
    const instance = this.blocked ? undefined : this.queue.peek(now);
    if (!instance) return;
    const { arch, progress } = this.wiring;
    const { placements } = instance.hyperOp.source;
    const { contexts } = instance.hyperOp;
    let placement = 0;
    while (placement < placements.length && !this.allIdle(placements[placement])) placement++;
    this.blocked = placement === placements.length || !this.contexts.hasRoomFor(contexts);
    if (this.blocked) return;

    for (const tile of placements[placement]) this.bound[tile] = 1;
    this.held[instance.entry] = placements[placement].length;
    progress.peakInstances = Math.max(progress.peakInstances, ++this.instances);
    if (contexts > 0) {
      instance.described = this.contexts.open(instance.hyperOp.sites[placement], contexts);
      progress.peakStreams = Math.max(progress.peakStreams, this.contexts.live);
    }
    instance.state = "running";
    instance.placement = placement;
    instance.readyAt = now + arch.support.bindCycles;
    this.queue.drop();
    this.launcher.queue.push(instance);
  }

  idleFor(now: number): number {
    return this.blocked ? FOREVER : this.queue.idleFor(now);
  }

  release(tile: number, { entry, hyperOp, placement }: Instance): void {
    this.bound[tile] = 0;
    this.blocked = false;
    if (--this.held[entry] > 0) return;
    this.instances--;
    if (hyperOp.contexts > 0) this.contexts.close(hyperOp.sites[placement], hyperOp.contexts);
  }

  private allIdle(tiles: readonly number[]): boolean {
    for (const tile of tiles) if (this.bound[tile]) return false;
    return true;
  }
}
