import { type Routes, routesOf } from "../../fabric/arch/routing.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import { portAt, portOf, routerOf } from "../../fabric/arch/topology.ts";

/** Bookings are remembered for so many blocks of 32 cycles. */
const BLOCKS = 512;
/** Cycles are 32-bit numbers here, so their count begins again past this one. */
const LAST_EPOCH = 1 << 28;

/** Who has each port, bank and Launch stage in each cycle: first come, first served. */
export class Bookings {
  /** Each estimate starts later than the last one ended, so nothing needs clearing. */
  epoch = 1;
  readonly routes: Routes;
  /** By block and resource: a bit for each cycle. `held` says which block each row is for now. */
  private readonly taken: Int32Array;
  private readonly held = new Int32Array(BLOCKS);
  private readonly paths = new Map<number, Int32Array>();
  private readonly resources: number;
  private readonly ports: number;
  private readonly banks: number;

  constructor(arch: Architecture) {
    this.routes = routesOf(arch);
    this.ports = this.routes.topology.peer.length;
    this.banks = arch.memory.banks;
    this.resources = 3 * this.ports + this.banks;
    this.taken = new Int32Array(BLOCKS * this.resources);
  }

  /** An estimate has ended. */
  close(finish: number): void {
    this.epoch = finish + 1024;
    if (this.epoch <= LAST_EPOCH) return;
    this.epoch = 1;
    this.taken.fill(0);
  }

  launch(tile: number, earliest: number): number {
    return this.book(2 * this.ports + portOf(tile, 0), earliest);
  }

  bank(address: number, earliest: number): number {
    return this.book(3 * this.ports + ((address >>> 2) % this.banks), earliest);
  }

  /** When a packet leaves the network; one for its own port takes the bypass. */
  travel(from: number, to: number, earliest: number): number {
    const { topology } = this.routes;
    const { peer, cycles, beats } = topology;
    if (from === to) return this.book(this.ports + portAt(topology, from), earliest);
    const path = this.pathOf(routerOf(from), routerOf(to));
    let [input, time] = [portAt(topology, from), earliest];
    for (let hop = 0; hop < path.length; hop++) {
      time = this.cross(input, path[hop], time);
      for (let beat = 1; beat < beats; beat++) this.book(path[hop], time + beat);
      time += cycles[path[hop]];
      input = peer[path[hop]];
    }
    return this.cross(input, portAt(topology, to), time);
  }

  /** The outputs by which a packet goes from one router to another. */
  pathOf(from: number, to: number): Int32Array {
    const key = from * this.routes.topology.routers + to;
    let path = this.paths.get(key);
    if (path) return path;
    path = Int32Array.from(this.routes.path(from, to));
    this.paths.set(key, path);
    return path;
  }

  /** While a packet waits for its output, it holds up those behind it. */
  private cross(input: number, output: number, earliest: number): number {
    const first = this.book(this.ports + input, earliest);
    const time = this.book(output, first);
    for (let cycle = first + 1; cycle <= time; cycle++)
      this.taken[this.rowOf(cycle) + this.ports + input] |= 1 << cycle;
    return time;
  }

  private rowOf(time: number): number {
    const block = time >> 5;
    const at = block & (BLOCKS - 1);
    if (this.held[at] !== block) {
      this.held[at] = block;
      this.taken.fill(0, at * this.resources, (at + 1) * this.resources);
    }
    return at * this.resources;
  }

  private book(resource: number, earliest: number): number {
    for (let time = earliest; ; time = (time | 31) + 1) {
      const at = this.rowOf(time) + resource;
      const free = ~this.taken[at] & (-1 << time);
      if (free === 0) continue;
      this.taken[at] |= free & -free;
      return (time & ~31) + 31 - Math.clz32(free & -free);
    }
  }
}

const known = new WeakMap<Architecture, Bookings>();

export function bookingsOf(arch: Architecture): Bookings {
  const bookings = known.get(arch) ?? new Bookings(arch);
  known.set(arch, bookings);
  return bookings;
}
