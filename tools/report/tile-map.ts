import { grouped } from "../../compiler/diagnostic.ts";
import type { Network } from "../../fabric/arch/keys/network.ts";
import { routesOf } from "../../fabric/arch/routing.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import { coordinatesOf, linkedPorts, type Topology } from "../../fabric/arch/topology.ts";

export function fabricName({ rows, cols, topology }: Network): string {
  const size = `${rows}x${cols}`;
  if (topology === "honeycomb") return `${size} tiles`;
  if (typeof topology !== "string") return `${size} tiles with ${topology.length} links`;
  return topology === "king" ? `${size} tiles with king's moves` : `${size} ${topology}`;
}

/** Where a tile's link leads: one step, across the edge if it wraps around. Undefined for a longer link, or one to an access router that hangs there. */
export function stepOf(
  { peer, sideBits, tiles, cols, wraps }: Topology,
  port: number,
): { dx: number; dy: number } | undefined {
  const [router, far] = [port >> sideBits, peer[port] >> sideBits];
  if (far >= tiles && !wraps[port]) return undefined;
  // An access router in a wrap-around link has the two ends on its sides 0 and 1.
  const [from, to] = [router, far < tiles ? far : peer[peer[port] ^ 1] >> sideBits].map((tile) =>
    coordinatesOf(cols, tile),
  );
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  if (!wraps[port]) return Math.abs(dx) > 1 || Math.abs(dy) > 1 ? undefined : { dx, dy };
  if (dx === 0 && dy === 0) return { dx: peer[port] & 1 ? -1 : 1, dy };
  return { dx: 0 - Math.sign(dx), dy: 0 - Math.sign(dy) };
}

/** The port of a tile's link that leads this way, if it has one. */
export function portTowards(topology: Topology, tile: number, dx: number, dy: number): number | undefined {
  return linkedPorts(topology, tile).find((port) => {
    const step = stepOf(topology, port);
    return step?.dx === dx && step.dy === dy;
  });
}

/** For a map with a line to a row: where a tile's other links lead than those of its row. */
export function junctionOf(topology: Topology, tile: number): string {
  const has = (dx: number, dy: number): boolean => portTowards(topology, tile, dx, dy) !== undefined;
  if ([-1, 1].some((dx) => has(dx, -1) || has(dx, 1))) return "╳";
  return has(0, 1) ? (has(0, -1) ? "┼" : "┬") : has(0, -1) ? "┴" : has(1, 0) ? "─" : " ";
}

/** The tiles, a line to a row. */
export function drawTileMap(network: Network, label: (tile: number) => string): string[] {
  const { topology } = routesOf(network);
  const { rows, cols } = topology;
  const labels = Array.from({ length: rows * cols }, (_, tile) => label(tile));
  const width = labels.reduce((most, { length }) => Math.max(most, length), 0);
  const link = (tile: number, dx: number): string => (portTowards(topology, tile, dx, 0) === undefined ? " " : "─");
  return Array.from({ length: rows }, (_, y) => {
    const cells = Array.from({ length: cols }, (_, x) => {
      const tile = y * cols + x;
      return `${labels[tile].padStart(width)} ${junctionOf(topology, tile)}${link(tile, 1)}`;
    });
    return `${link(y * cols, -1)} ${cells.join(" ")}`.trimEnd();
  });
}

/** How the links and the memory differ from the thesis's, where a map cannot show it. */
export function machineNotes({ noc, memory, dram }: Architecture): string[] {
  return [
    ...(noc.linkBits === 32 ? [] : [`${noc.linkBits}-bit links`]),
    ...(memory.bytes > 0 ? [`${grouped(memory.bytes)} bytes cache a DRAM of ${dram.bytesPerCycle} a cycle`] : []),
  ];
}
