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
  private readonly accessBusy: Int32Array;
  private readonly firstPacket: Int32Array;
  /** For each part, the cycles from its access router and back to it. */
  private readonly fromEdge: Int32Array;
  private readonly toEdge: Int32Array;
  private readonly isAccess: Uint8Array;
  private readonly sentAt: Int32Array;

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
    this.accessBusy = new Int32Array(this.routes.topology.routers);
    this.firstPacket = new Int32Array(this.parts);
    this.fromEdge = new Int32Array(this.parts);
    this.toEdge = new Int32Array(this.parts);
    this.isAccess = new Uint8Array(tasks.map(({ kind }) => Number(kind !== "compute")));
    this.sentAt = new Int32Array(tasks.length);
  }

  time(tiles: readonly number[]): Timing {
    const { tasks, partOf, routes, accessBusy, firstPacket, sentAt, fromEdge, toEdge, isAccess, queued } = this;
    const { latency } = this.arch.memory;
    accessBusy.fill(0);
    for (let part = 0; part < this.parts; part++) {
      const access = routes.inboundAccess[tiles[part]];
      fromEdge[part] = routes.cycles(access, tiles[part]);
      toEdge[part] = routes.cycles(tiles[part], routes.outboundAccess[tiles[part]]);
      firstPacket[part] = accessBusy[access] + fromEdge[part];
      accessBusy[access] += this.packets[part];
    }
    let urgent = 0;
    let finish = 0;
    for (let index = 0; index < tasks.length; index++) {
      const task = tasks[index];
      const part = partOf[index];
      let launch = firstPacket[part] + queued[index];
      for (let at = 0; at < task.sources.length; at++) {
        const source = task.sources[at];
        const travel = isAccess[source] ? fromEdge[part] : routes.cycles(tiles[partOf[source]], tiles[part]);
        launch = Math.max(launch, sentAt[source] + travel + 1);
      }
      sentAt[index] = launch + task.stages + task.words + (isAccess[index] ? toEdge[part] + latency + 1 : 0);
      const home = sentAt[index] + toEdge[part] + (task.kind === "store" ? fromEdge[part] : 0);
      finish = Math.max(finish, home);
      if (task.urgent) urgent = Math.max(urgent, home);
    }
    return { urgent, finish };
  }
}
