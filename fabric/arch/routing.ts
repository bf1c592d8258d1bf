import { CE_SIDE, coordinatesOf, honeycomb, PORTS, portOf, routerOf, type Topology } from "./topology.ts";
import { acyclicTurns, byDemand, everyTurn, type TurnSet, turnOf } from "./turns.ts";

/** Finds the routes to one router after another, and keeps count of how they load the links. */
class RouteSearch {
  private readonly topology: Topology;
  private readonly turns: TurnSet;
  private readonly linkLoad: Float64Array;
  /** By input port, for the last destination: the hops to it, how busy the way is, and the packets that pass. */
  private readonly distance: Int32Array;
  private readonly crowding: Float64Array;
  private readonly flow: Int32Array;
  /** The input ports, nearest first. */
  private readonly found: Int32Array;
  private count = 0;

  constructor(topology: Topology, turns: TurnSet) {
    const ports = topology.peer.length;
    this.topology = topology;
    this.turns = turns;
    this.linkLoad = new Float64Array(ports);
    this.distance = new Int32Array(ports);
    this.crowding = new Float64Array(ports);
    this.flow = new Int32Array(ports);
    this.found = new Int32Array(ports);
  }

  /** Searches backwards from `to` over input ports, and notes in `sides` which side to leave each by. */
  routeTo(to: number, sides: Uint8Array): void {
    const { turns, linkLoad, distance, crowding, found } = this;
    const { peer } = this.topology;
    let count = 0;
    distance.fill(-1).fill(0, portOf(to, 0), portOf(to + 1, 0));
    crowding.fill(0);
    for (; count < PORTS; count++) found[count] = portOf(to, count);
    for (let index = 0; index < count; index++) {
      const next = found[index];
      const output = peer[next];
      if (output < 0) continue;
      const side = output % PORTS;
      const cost = crowding[next] + linkLoad[output] * linkLoad[output];
      for (let input = output - side; input < output - side + PORTS; input++) {
        if (peer[input] >= 0 && turns[input * PORTS + side] === 0) continue;
        if (distance[input] < 0) found[count++] = input;
        else if (distance[input] <= distance[next] || cost >= crowding[input]) continue;
        distance[input] = distance[next] + 1;
        crowding[input] = cost;
        sides[input] = side;
      }
    }
    this.count = count;
  }

  hopsFrom(router: number): number {
    return this.distance[portOf(router, CE_SIDE)];
  }

  /** Sends one packet from every tile to the last destination, and returns the hops that they take. */
  addLoad(sides: Uint8Array, turnLoad: Float64Array): number {
    const { linkLoad, flow, found } = this;
    const { tiles, peer } = this.topology;
    flow.fill(0);
    for (let tile = 0; tile < tiles; tile++) flow[portOf(tile, CE_SIDE)] = 1;
    let hops = 0;
    for (let index = this.count - 1; index >= PORTS; index--) {
      const input = found[index];
      const output = input - (input % PORTS) + sides[input];
      turnLoad[turnOf(input, sides[input])] += flow[input];
      linkLoad[output] += flow[input];
      flow[peer[output]] += flow[input];
      hops += flow[input];
    }
    return hops;
  }
}

/** The hops of the shortest routes between all tiles that these turns allow. */
function totalHops(topology: Topology, turns: TurnSet): number {
  const search = new RouteSearch(topology, turns);
  const sides = new Uint8Array(topology.peer.length);
  let hops = 0;
  for (let to = 0; to < topology.tiles; to++) {
    search.routeTo(to, sides);
    for (let from = 0; from < topology.tiles; from++) hops += search.hopsFrom(from);
  }
  return hops;
}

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
  /** The hops there and back: by tile, to memory; and by two routers, laid out as `lengths`. */
  readonly memoryTrips: Int32Array;
  readonly roundTrips: Uint16Array;
  private readonly lengths: Uint16Array;

  constructor(topology: Topology, turns: TurnSet) {
    const { routers, tiles, peer } = topology;
    this.topology = topology;
    this.nextSide = new Uint8Array(routers * peer.length);
    this.turnLoad = new Float64Array(turns.length);
    this.lengths = new Uint16Array(routers * routers);
    const search = new RouteSearch(topology, turns);
    let hops = 0;
    for (let to = 0; to < routers; to++) {
      const sides = this.nextSide.subarray(to * peer.length, (to + 1) * peer.length);
      search.routeTo(to, sides);
      for (let from = 0; from < routers; from++) this.lengths[from * routers + to] = search.hopsFrom(from);
      if (to < tiles) hops += search.addLoad(sides, this.turnLoad);
    }
    this.meanHops = hops / Math.max(1, tiles * (tiles - 1));
    this.outboundAccess = this.nearestAccess((tile, access) => this.hops(tile, access));
    this.inboundAccess = this.nearestAccess((tile, access) => this.hops(access, tile));
    this.memoryTrips = this.inboundAccess.map(
      (access, tile) => this.hops(access, tile) + this.hops(tile, this.outboundAccess[tile]),
    );
    this.roundTrips = this.lengths.slice();
    for (let from = 0; from < routers; from++) {
      for (let to = 0; to < routers; to++) this.roundTrips[from * routers + to] += this.lengths[to * routers + from];
    }
  }

  /** Links crossed by a packet that enters the network at one router and leaves it at another. */
  hops(from: number, to: number): number {
    return this.lengths[from * this.topology.routers + to];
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

const cache = new Map<number, Routes>();

/** The routes of a fabric of this size, checked to be free of deadlock. */
export function routesOf({ rows, cols }: { rows: number; cols: number }): Routes {
  const key = (rows << 16) + cols;
  let routes = cache.get(key);
  if (!routes) {
    const topology = honeycomb(rows, cols);
    const turns = byDemand(topology, new Routes(topology, everyTurn(topology)).turnLoad);
    const choices = candidateRoots(topology).map((root) => acyclicTurns(topology, root, turns));
    const hops = choices.map((allowed) => (choices.length > 1 ? totalHops(topology, allowed) : 0));
    routes = new Routes(topology, choices[hops.indexOf(Math.min(...hops))]);
    assertDeadlockFree(routes);
    cache.set(key, routes);
  }
  return routes;
}
