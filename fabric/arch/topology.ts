import type { Network } from "./keys/network.ts";
import { accessTilesOf, coordinatesOf, hasAccessInWraps, linksOf } from "./links.ts";

export { coordinatesOf, linksDown, tileName } from "./links.ts";

/**
 * Routers and their links. Routers 0 to tiles - 1 are the tiles', row by row; access routers follow.
 *
 * Packets are addressed to end points, which `portOf` numbers alike on every topology. A topology's own ports, those of
 * its links among them, are numbered router << sideBits | side.
 */

const END_BITS = 2;
export const PORTS = 1 << END_BITS;
/** A tile router's port to its CE. */
export const CE_SIDE = 3;
/** An access router's ports to the load/store unit, and to the launcher and forwarder. */
export const MEMORY_SIDE = 2;
export const CONTROL_SIDE = 3;
/** The sides of a honeycomb's router, which decide ties between routes. */
const [WEST, EAST, VERTICAL] = [0, 1, 2];

export interface Topology {
  shape: Extract<Network["topology"], string> | "custom";
  rows: number;
  cols: number;
  tiles: number;
  routers: number;
  links: number;
  sideBits: number;
  /** By port: the port at the other end of its link, or -1 where it has none. */
  peer: Int32Array;
  /** By port, of its link: the cycles until a whole packet is across; its length, in tile pitches; and 1 if it wraps around. */
  cycles: Int32Array;
  span: Float32Array;
  wraps: Uint8Array;
  hopCycles: number;
  /** The cycles for which a packet holds a link, and the words that a packet can carry. */
  beats: number;
  packetWords: number;
}

export function portOf(router: number, side: number): number {
  return router * PORTS + side;
}

export function routerOf(end: number): number {
  return end >> END_BITS;
}

/** The topology's own port for an end point. */
export function portAt({ sideBits }: Topology, end: number): number {
  return (routerOf(end) << sideBits) | (end & (PORTS - 1));
}

/** A router's ports that have a link. */
export function linkedPorts({ peer, sideBits }: Topology, router: number): number[] {
  return Array.from({ length: 1 << sideBits }, (_, side) => (router << sideBits) | side).filter(
    (port) => peer[port] >= 0,
  );
}

interface Wire {
  ends: [router: number, side: number][];
  cycles: number;
  span: number;
  wraps: boolean;
}

function wiresOf(network: Network): { wires: Wire[]; routers: number } {
  const { rows, cols, noc, topology } = network;
  const tiles = rows * cols;
  const wires: Wire[] = [];
  let routers = tiles;
  const taken = new Uint8Array(tiles).fill(topology === "honeycomb" ? VERTICAL + 1 : 0);
  const free = (tile: number): number => {
    if (taken[tile] === CE_SIDE) taken[tile]++;
    return taken[tile]++;
  };
  for (const { from, to, cycles = noc.hopCycles, wraps = false } of linksOf(network)) {
    const [a, b] = [coordinatesOf(cols, from), coordinatesOf(cols, to)];
    const span = Math.max(1, Math.abs(a.x - b.x) + Math.abs(a.y - b.y));
    const sides = topology !== "honeycomb" ? [free(from), free(to)] : a.y === b.y ? [EAST, WEST] : [VERTICAL, VERTICAL];
    const [first, last]: Wire["ends"] = [
      [from, sides[0]],
      [to, sides[1]],
    ];
    if (wraps && hasAccessInWraps(network)) {
      const half = { cycles, span: (span + 1) / 2, wraps };
      wires.push({ ends: [first, [routers, WEST]], ...half }, { ends: [[routers++, EAST], last], ...half });
    } else wires.push({ ends: [first, last], cycles, span, wraps });
  }
  for (const tile of accessTilesOf(network)) {
    const { x, y } = coordinatesOf(cols, tile);
    // The support logic lies around the fabric.
    const span = 1 + Math.min(x, y, cols - 1 - x, rows - 1 - y);
    wires.push({
      ends: [
        [tile, free(tile)],
        [routers++, 0],
      ],
      cycles: noc.hopCycles,
      span,
      wraps: false,
    });
  }
  return { wires, routers };
}

export function topologyOf(network: Network): Topology {
  const { rows, cols, noc } = network;
  const { wires, routers } = wiresOf(network);
  const lastSide = wires.reduce((most, { ends }) => Math.max(most, ends[0][1], ends[1][1]), CE_SIDE);
  const sideBits = 32 - Math.clz32(lastSide);
  const ports = routers << sideBits;
  const topology: Topology = {
    shape: typeof network.topology === "string" ? network.topology : "custom",
    rows,
    cols,
    tiles: rows * cols,
    routers,
    links: wires.length,
    sideBits,
    peer: new Int32Array(ports).fill(-1),
    cycles: new Int32Array(ports),
    span: new Float32Array(ports),
    wraps: new Uint8Array(ports),
    hopCycles: noc.hopCycles,
    beats: Math.ceil(32 / noc.linkBits),
    packetWords: Math.ceil(noc.linkBits / 32),
  };
  for (const { ends, cycles, span, wraps } of wires) {
    const both = ends.map(([router, side]) => (router << sideBits) | side);
    for (const [at, port] of both.entries()) {
      topology.peer[port] = both[1 - at];
      topology.cycles[port] = cycles + topology.beats - 1;
      topology.span[port] = span;
      topology.wraps[port] = Number(wraps);
    }
  }
  return topology;
}
