/**
 * The honeycomb, drawn as a brick wall. Routers 0 to tiles - 1 are the tiles', row by row; access routers follow.
 * A port is numbered router * PORTS + side, across the whole fabric.
 */

export const SIDE_BITS = 2;
export const PORTS = 1 << SIDE_BITS;
const WEST = 0;
const EAST = 1;
const VERTICAL = 2;
/** A tile router's port to its CE. */
export const CE_SIDE = 3;
/** An access router's ports to the load/store unit, and to the launcher and forwarder. */
export const MEMORY_SIDE = 2;
export const CONTROL_SIDE = 3;

export interface Topology {
  rows: number;
  cols: number;
  tiles: number;
  routers: number;
  links: number;
  /** For each port, the port at the other end of its link, or -1 where it has none. */
  peer: Int32Array;
}

export function portOf(router: number, side: number): number {
  return router * PORTS + side;
}

export function routerOf(port: number): number {
  return port >> SIDE_BITS;
}

export function coordinatesOf(cols: number, tile: number): { x: number; y: number } {
  return { x: tile % cols, y: Math.floor(tile / cols) };
}

export function tileName(cols: number, tile: number): string {
  const { x, y } = coordinatesOf(cols, tile);
  return `(${x},${y})`;
}

/** Whether a tile's vertical link leads to the next row rather than the one before. */
export function linksDown(x: number, y: number): boolean {
  return (x + y) % 2 === 0;
}

export function honeycomb(rows: number, cols: number): Topology {
  const tiles = rows * cols;
  const port = (x: number, y: number, side: number): number => portOf(y * cols + x, side);
  const links: [number, number][] = [];
  let routers = tiles;
  const wrap = (from: number, to: number): void => {
    links.push([from, portOf(routers, WEST)], [portOf(routers, EAST), to]);
    routers++;
  };

  for (let y = 0; y < rows; y++) {
    for (let x = 0; x < cols; x++) {
      if (x + 1 < cols) links.push([port(x, y, EAST), port(x + 1, y, WEST)]);
      if (y + 1 < rows && linksDown(x, y)) links.push([port(x, y, VERTICAL), port(x, y + 1, VERTICAL)]);
    }
    wrap(port(cols - 1, y, EAST), port(0, y, WEST));
  }
  // With an odd number of rows, no column has a free link at both ends.
  if (rows % 2 === 0) {
    for (let x = 1; x < cols; x += 2) wrap(port(x, rows - 1, VERTICAL), port(x, 0, VERTICAL));
  }

  const peer = new Int32Array(routers * PORTS).fill(-1);
  for (const [a, b] of links) {
    peer[a] = b;
    peer[b] = a;
  }
  return { rows, cols, tiles, routers, links: links.length, peer };
}
