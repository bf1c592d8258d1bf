import { type Routes, routesOf } from "../../fabric/arch/routing.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import { portOf, routerOf } from "../../fabric/arch/topology.ts";

/** How far ahead, in cycles, bookings are remembered. */
const HORIZON = 256;
/** Cycles are 32-bit numbers here, so their count begins again past this one. */
const LAST_EPOCH = 1 << 28;

/** Who has each port, bank and Launch stage in each cycle: first come, first served. */
export class Bookings {
  /** Each estimate starts later than the last one ended, so nothing needs clearing. */
  epoch = 1;
  readonly routes: Routes;
  private readonly taken: Int32Array;
  private readonly resources: number;
  private readonly ports: number;
  private readonly hopCycles: number;
  private readonly banks: number;

  constructor(arch: Architecture) {
    this.routes = routesOf(arch);
    this.ports = this.routes.topology.peer.length;
    this.hopCycles = arch.noc.hopCycles;
    this.banks = arch.memory.banks;
    this.resources = 2 * this.ports + this.banks;
    this.taken = new Int32Array(HORIZON * this.resources);
  }

  /** An estimate has ended. */
  close(finish: number): void {
    this.epoch = finish + 4 * HORIZON;
    if (this.epoch <= LAST_EPOCH) return;
    this.epoch = 1;
    this.taken.fill(0);
  }

  launch(tile: number, earliest: number): number {
    return this.book(this.ports + portOf(tile, 0), earliest);
  }

  bank(address: number, earliest: number): number {
    return this.book(2 * this.ports + ((address >> 2) % this.banks), earliest);
  }

  /** When a packet leaves the network; one for its own port takes the bypass. */
  travel(from: number, to: number, earliest: number): number {
    const { nextSide, topology } = this.routes;
    let time = this.book(this.ports + from, earliest);
    if (from === to) return time;
    for (let input = from; routerOf(input) !== routerOf(to); ) {
      const output = portOf(routerOf(input), nextSide[routerOf(to) * this.ports + input]);
      time = this.book(output, time) + this.hopCycles;
      input = topology.peer[output];
    }
    return this.book(to, time);
  }

  private book(resource: number, earliest: number): number {
    const { taken, resources } = this;
    let time = earliest;
    while (taken[(time & (HORIZON - 1)) * resources + resource] === time) time++;
    taken[(time & (HORIZON - 1)) * resources + resource] = time;
    return time;
  }
}
