import { type Routes, routesOf } from "../../fabric/arch/routing.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import type { Task } from "../hyperops/tasks.ts";

export interface Timing {
  /** When the last result that the next instance needs has arrived. */
  urgent: number;
  finish: number;
}

/** Times one instance by the real routes, without contention. It only guides the search: no reported cycle comes from it. */
export class Estimator {
  readonly parts: number;
  readonly size: number;
  private readonly tasks: readonly Task[];
  private readonly partOf: readonly number[];
  private readonly arch: Architecture;
  private readonly routes: Routes;
  /** Packets for each task's part up to its own, and for each part in all. */
  private readonly queued: number[];
  private readonly packets: number[];
  private readonly accessBusy: Float64Array;
  private readonly firstPacket: Float64Array;
  private readonly sentAt: Float64Array;

  constructor(tasks: readonly Task[], partOf: readonly number[], arch: Architecture) {
    this.tasks = tasks;
    this.partOf = partOf;
    this.arch = arch;
    this.routes = routesOf(arch);
    this.parts = Math.max(...partOf) + 1;
    this.size = tasks.length;
    this.packets = new Array<number>(this.parts).fill(0);
    this.queued = tasks.map((task, index) => {
      this.packets[partOf[index]] += task.packets;
      return this.packets[partOf[index]];
    });
    this.accessBusy = new Float64Array(this.routes.topology.routers);
    this.firstPacket = new Float64Array(this.parts);
    this.sentAt = new Float64Array(tasks.length);
  }

  time(tiles: readonly number[]): Timing {
    const { tasks, partOf, routes, accessBusy, firstPacket, sentAt } = this;
    const { hopCycles } = this.arch.noc;
    const fromEdge = (tile: number): number => hopCycles * routes.hops(routes.inboundAccess[tile], tile);
    const toEdge = (tile: number): number => hopCycles * routes.hops(tile, routes.outboundAccess[tile]);
    accessBusy.fill(0);
    for (let part = 0; part < this.parts; part++) {
      const access = routes.inboundAccess[tiles[part]];
      firstPacket[part] = accessBusy[access] + fromEdge(tiles[part]);
      accessBusy[access] += this.packets[part];
    }
    const timing = { urgent: 0, finish: 0 };
    for (let index = 0; index < tasks.length; index++) {
      const task = tasks[index];
      const tile = tiles[partOf[index]];
      let launch = firstPacket[partOf[index]] + this.queued[index];
      for (const source of task.sources) {
        const travel =
          tasks[source].kind === "compute" ? hopCycles * routes.hops(tiles[partOf[source]], tile) : fromEdge(tile);
        launch = Math.max(launch, sentAt[source] + travel + 1);
      }
      const isAccess = task.kind !== "compute";
      sentAt[index] = launch + task.stages + task.words + (isAccess ? toEdge(tile) + this.arch.memory.latency + 1 : 0);
      const home = sentAt[index] + toEdge(tile) + (task.kind === "store" ? fromEdge(tile) : 0);
      timing.finish = Math.max(timing.finish, home);
      if (task.urgent) timing.urgent = Math.max(timing.urgent, home);
    }
    return timing;
  }
}
