import type { Network } from "./keys/network.ts";
import { CE_SIDE, coordinatesOf, type Topology, topologyOf } from "./topology.ts";
import { byDemand, dimensionOrder, everyTurn, extended, type TurnSet, treeTurns } from "./turns.ts";

/** Finds the routes to one router after another, and keeps count of how they load the links. */
class RouteSearch {
  private readonly topology: Topology;
  private readonly turns: TurnSet;
  private readonly linkLoad: Float64Array;
  /** By input port, for the last destination: the cycles to it, how busy the way is, and the packets that pass. */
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

  /** Searches backwards from `to` over input ports, and notes in `exits` which side to leave each by. */
  routeTo(to: number, exits: Uint8Array): void {
    const { turns, linkLoad, distance, crowding, found } = this;
    const { peer, sideBits, cycles } = this.topology;
    const sides = 1 << sideBits;
    let count = 0;
    distance.fill(-1).fill(0, to * sides, (to + 1) * sides);
    crowding.fill(0);
    for (; count < sides; count++) found[count] = to * sides + count;
    for (let index = 0; index < count; index++) {
      const next = found[index];
      const output = peer[next];
      if (output < 0) continue;
      const side = output & (sides - 1);
      const length = distance[next] + cycles[output];
      const cost = crowding[next] + linkLoad[output] * linkLoad[output];
      for (let input = output - side; input < output - side + sides; input++) {
        if (peer[input] >= 0 && turns[(input << sideBits) | side] === 0) continue;
        if (distance[input] < 0 || length < distance[input]) {
          // Where all links are alike, the list stays in order by itself.
          let at = distance[input] < 0 ? count++ : found.indexOf(input, index);
          for (; distance[found[at - 1]] > length; at--) found[at] = found[at - 1];
          found[at] = input;
        } else if (length > distance[input] || cost >= crowding[input]) continue;
        distance[input] = length;
        crowding[input] = cost;
        exits[input] = side;
      }
    }
    this.count = count;
  }

  cyclesFrom(router: number): number {
    return this.distance[(router << this.topology.sideBits) | CE_SIDE];
  }

  /** Sends one packet from every tile to the last destination, and returns the hops that they take. */
  addLoad(exits: Uint8Array, turnLoad: Float64Array): number {
    const { linkLoad, flow, found } = this;
    const { tiles, peer, sideBits } = this.topology;
    const sides = 1 << sideBits;
    flow.fill(0);
    for (let tile = 0; tile < tiles; tile++) flow[tile * sides + CE_SIDE] = 1;
    let hops = 0;
    for (let index = this.count - 1; index >= sides; index--) {
      const input = found[index];
      const output = (input & -sides) + exits[input];
      turnLoad[input * sides + exits[input]] += flow[input];
      linkLoad[output] += flow[input];
      flow[peer[output]] += flow[input];
      hops += flow[input];
    }
    return hops;
  }
}

/** The cycles of the quickest routes between all tiles that these turns allow. */
function totalCycles(topology: Topology, turns: TurnSet): number {
  const search = new RouteSearch(topology, turns);
  const exits = new Uint8Array(topology.peer.length);
  let cycles = 0;
  for (let to = 0; to < topology.tiles; to++) {
    search.routeTo(to, exits);
    for (let from = 0; from < topology.tiles; from++) cycles += search.cyclesFrom(from);
  }
  return cycles;
}

/** Fixed routes: the quickest that the allowed turns permit, and among those the least used. */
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
  /** The time there and back, in units of `noc.hopCycles`: by tile, to memory; and by two routers, laid out as `delays`. */
  readonly memoryTrips: Float64Array;
  readonly roundTrips: Float32Array;
  private readonly delays: Int32Array;

  constructor(topology: Topology, turns: TurnSet) {
    const { routers, tiles, peer, hopCycles } = topology;
    this.topology = topology;
    this.nextSide = new Uint8Array(routers * peer.length);
    this.turnLoad = new Float64Array(turns.length);
    this.delays = new Int32Array(routers * routers);
    const search = new RouteSearch(topology, turns);
    let hops = 0;
    for (let to = 0; to < routers; to++) {
      const exits = this.nextSide.subarray(to * peer.length, (to + 1) * peer.length);
      search.routeTo(to, exits);
      for (let from = 0; from < routers; from++) this.delays[from * routers + to] = search.cyclesFrom(from);
      if (to < tiles) hops += search.addLoad(exits, this.turnLoad);
    }
    this.meanHops = hops / Math.max(1, tiles * (tiles - 1));
    this.outboundAccess = this.nearestAccess((tile, access) => this.cycles(tile, access));
    this.inboundAccess = this.nearestAccess((tile, access) => this.cycles(access, tile));
    this.memoryTrips = Float64Array.from(
      this.inboundAccess,
      (access, tile) => (this.cycles(access, tile) + this.cycles(tile, this.outboundAccess[tile])) / hopCycles,
    );
    this.roundTrips = new Float32Array(routers * routers);
    for (let from = 0; from < routers; from++) {
      for (let to = 0; to < routers; to++)
        this.roundTrips[from * routers + to] = (this.cycles(from, to) + this.cycles(to, from)) / hopCycles;
    }
  }

  /** Of a packet that enters the network at one router and leaves it at another, with nothing in its way. */
  cycles(from: number, to: number): number {
    return this.delays[from * this.topology.routers + to];
  }

  /** The output ports by which such a packet crosses a link. */
  path(from: number, to: number): number[] {
    const { peer, sideBits } = this.topology;
    const outputs: number[] = [];
    for (let input = (from << sideBits) | CE_SIDE; input >> sideBits !== to; input = peer[outputs[outputs.length - 1]])
      outputs.push(((input >> sideBits) << sideBits) | this.nextSide[to * peer.length + input]);
    return outputs;
  }

  hops(from: number, to: number): number {
    return this.path(from, to).length;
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
  const { routers, peer, sideBits } = topology;
  const sides = 1 << sideBits;
  const used = new Uint8Array(peer.length * sides);
  const waiters = new Int32Array(peer.length);
  const leadsTo = new Int32Array(peer.length).fill(-1);
  for (let to = 0; to < routers; to++) {
    for (let start = 0; start < peer.length; start++) {
      if (peer[start] >= 0) continue;
      for (let input = start; input >> sideBits !== to && leadsTo[input] !== to; ) {
        const side = nextSide[to * peer.length + input];
        const next = peer[(input & -sides) + side];
        if (next < 0) throw new Error(`no route leads from router ${start >> sideBits} to router ${to}`);
        if (!used[input * sides + side]) waiters[next]++;
        used[input * sides + side] = 1;
        leadsTo[input] = to;
        input = next;
      }
    }
  }
  // Peel off the channels that nothing waits for; only a cycle survives.
  const peeled = [...waiters.keys()].filter((input) => waiters[input] === 0);
  for (const input of peeled) {
    for (let side = 0; side < sides; side++) {
      const next = peer[(input & -sides) + side];
      if (used[input * sides + side] && --waiters[next] === 0) peeled.push(next);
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

/** For any links: a largest set of turns without a cycle, grown from the best of several spanning trees. */
function derivedTurns(topology: Topology): TurnSet {
  const turns = byDemand(topology, new Routes(topology, everyTurn(topology)).turnLoad);
  const choices = candidateRoots(topology).map((root) => extended(topology, treeTurns(topology, root), turns));
  const cycles = choices.map((allowed) => (choices.length > 1 ? totalCycles(topology, allowed) : 0));
  return choices[cycles.indexOf(Math.min(...cycles))];
}

/** The most networks whose routes are kept. A search over architectures meets many. */
const CACHED = 32;
const cache = new Map<string, Routes>();
/** The compiler asks often. A list of links is long, so it is written out once. */
const listKeys = new WeakMap<object, string>();

function keyOf(value: string | number | object): string | number {
  if (typeof value !== "object") return value;
  const key = listKeys.get(value) ?? JSON.stringify(value);
  listKeys.set(value, key);
  return key;
}

/** The routes of a network, checked to be free of deadlock. */
export function routesOf(network: Network): Routes {
  const { rows, cols, noc } = network;
  const key = `${rows} ${cols} ${noc.hopCycles} ${noc.linkBits} ${keyOf(noc.access)} ${keyOf(network.topology)}`;
  let routes = cache.get(key);
  if (!routes) {
    const topology = topologyOf(network);
    const isGrid = topology.shape !== "honeycomb" && topology.shape !== "custom";
    routes = new Routes(topology, isGrid ? dimensionOrder(topology) : derivedTurns(topology));
    assertDeadlockFree(routes);
    if (cache.size === CACHED) cache.clear();
    cache.set(key, routes);
  }
  return routes;
}
