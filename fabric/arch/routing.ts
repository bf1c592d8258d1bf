import { CE_SIDE, coordinatesOf, honeycomb, PORTS, portOf, routerOf, type Topology } from "./topology.ts";
import { acyclicTurns, everyTurn, type TurnSet, turnOf } from "./turns.ts";

/** Fixed routes: the shortest that the allowed turns permit, and among those the least used. */
export class Routes {
  readonly topology: Topology;
  /** By destination router, then input port: the side to leave by. */
  readonly nextSide: Uint8Array;
  /** How many tile-to-tile routes take each turn. */
  readonly turnLoad: Float64Array;
  readonly meanHops: number;
  /** For each tile, the nearest access router to send to, and the nearest to hear from. */
  readonly outboundAccess: Int32Array;
  readonly inboundAccess: Int32Array;
  private readonly lengths: Uint16Array;

  constructor(topology: Topology, turns: TurnSet) {
    const { routers, tiles, peer } = topology;
    this.topology = topology;
    this.nextSide = new Uint8Array(routers * peer.length);
    this.turnLoad = new Float64Array(turns.length);
    this.lengths = new Uint16Array(routers * routers);
    const linkLoad = new Float64Array(peer.length);
    let hops = 0;
    for (let to = 0; to < routers; to++) {
      const nearestFirst = this.routeTo(to, turns, linkLoad);
      if (to < tiles) hops += this.addLoad(to, nearestFirst, linkLoad);
    }
    this.meanHops = hops / Math.max(1, tiles * (tiles - 1));
    this.outboundAccess = this.nearestAccess((tile, access) => this.hops(tile, access));
    this.inboundAccess = this.nearestAccess((tile, access) => this.hops(access, tile));
  }

  /** Links crossed by a packet that enters the network at one router and leaves it at another. */
  hops(from: number, to: number): number {
    return this.lengths[from * this.topology.routers + to];
  }

  /** Searches backwards from `to` over input ports, and returns them in the order found. */
  private routeTo(to: number, turns: TurnSet, linkLoad: Float64Array): number[] {
    const { routers, peer } = this.topology;
    const distance = new Int32Array(peer.length).fill(-1).fill(0, portOf(to, 0), portOf(to + 1, 0));
    const crowding = new Float64Array(peer.length);
    const found = Array.from({ length: PORTS }, (_, side) => portOf(to, side));
    for (let index = 0; index < found.length; index++) {
      const next = found[index];
      const output = peer[next];
      if (output < 0) continue;
      const cost = crowding[next] + linkLoad[output] * linkLoad[output];
      for (let input = portOf(routerOf(output), 0); routerOf(input) === routerOf(output); input++) {
        if (peer[input] >= 0 && !turns[turnOf(input, output % PORTS)]) continue;
        if (distance[input] < 0) found.push(input);
        else if (distance[input] <= distance[next] || cost >= crowding[input]) continue;
        distance[input] = distance[next] + 1;
        crowding[input] = cost;
        this.nextSide[to * peer.length + input] = output % PORTS;
      }
    }
    for (let from = 0; from < routers; from++) this.lengths[from * routers + to] = distance[portOf(from, CE_SIDE)];
    return found;
  }

  /** Sends one packet from every tile to `to`, and returns the hops that they take. */
  private addLoad(to: number, nearestFirst: number[], linkLoad: Float64Array): number {
    const { tiles, peer } = this.topology;
    const flow = new Int32Array(peer.length);
    for (let tile = 0; tile < tiles; tile++) flow[portOf(tile, CE_SIDE)] = 1;
    let hops = 0;
    for (let index = nearestFirst.length - 1; index >= PORTS; index--) {
      const input = nearestFirst[index];
      const side = this.nextSide[to * peer.length + input];
      const output = portOf(routerOf(input), side);
      this.turnLoad[turnOf(input, side)] += flow[input];
      linkLoad[output] += flow[input];
      flow[peer[output]] += flow[input];
      hops += flow[input];
    }
    return hops;
  }

  /** Ties go to the access router with the fewest tiles so far. */
  private nearestAccess(distance: (tile: number, access: number) => number): Int32Array {
    const { tiles, routers } = this.topology;
    const served = new Int32Array(routers);
    return new Int32Array(tiles).map((_, tile) => {
      let best = tiles;
      for (let access = tiles + 1; access < routers; access++) {
        if ((distance(tile, access) - distance(tile, best) || served[access] - served[best]) < 0) best = access;
      }
      served[best]++;
      return best;
    });
  }
}

/** Follows every route from every router, and throws unless all arrive and their dependencies have no cycle. */
export function assertDeadlockFree({ topology, nextSide }: Routes): void {
  const { routers, peer } = topology;
  const used = new Uint8Array(peer.length * PORTS);
  const waiters = new Int32Array(peer.length);
  const leadsTo = new Int32Array(peer.length).fill(-1);
  for (let to = 0; to < routers; to++) {
    for (let start = 0; start < peer.length; start++) {
      if (peer[start] >= 0) continue;
      for (let input = start; routerOf(input) !== to && leadsTo[input] !== to; ) {
        const side = nextSide[to * peer.length + input];
        const next = peer[portOf(routerOf(input), side)];
        if (next < 0) throw new Error(`no route leads from router ${routerOf(start)} to router ${to}`);
        if (!used[turnOf(input, side)]) waiters[next]++;
        used[turnOf(input, side)] = 1;
        leadsTo[input] = to;
        input = next;
      }
    }
  }
  // Peel off the channels that nothing waits for; only a cycle survives.
  const peeled = [...waiters.keys()].filter((input) => waiters[input] === 0);
  for (const input of peeled) {
    for (let side = 0; side < PORTS; side++) {
      const next = peer[portOf(routerOf(input), side)];
      if (used[turnOf(input, side)] && --waiters[next] === 0) peeled.push(next);
    }
  }
  if (peeled.length < peer.length) throw new Error("the routes can deadlock: their channel dependencies form a cycle");
}

/** The tiles to try as the spanning tree's root: those nearest the middle, and fewer on a large fabric. */
function candidateRoots({ rows, cols, tiles }: Topology): number[] {
  const offCentre = (tile: number): number => {
    const { x, y } = coordinatesOf(cols, tile);
    return Math.abs(2 * x + 1 - cols) + Math.abs(2 * y + 1 - rows);
  };
  const count = Math.max(1, Math.min(12, Math.floor(1024 / tiles)));
  return [...Array(tiles).keys()].sort((a, b) => offCentre(a) - offCentre(b)).slice(0, count);
}

const cache = new Map<string, Routes>();

/** The routes of a fabric of this size, checked to be free of deadlock. */
export function routesOf({ rows, cols }: { rows: number; cols: number }): Routes {
  const key = `${rows}x${cols}`;
  let routes = cache.get(key);
  if (!routes) {
    const topology = honeycomb(rows, cols);
    const demand = new Routes(topology, everyTurn(topology)).turnLoad;
    routes = candidateRoots(topology)
      .map((root) => new Routes(topology, acyclicTurns(topology, root, demand)))
      .reduce((best, other) => (other.meanHops < best.meanHops ? other : best));
    assertDeadlockFree(routes);
    cache.set(key, routes);
  }
  return routes;
}
