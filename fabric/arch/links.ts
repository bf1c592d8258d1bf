import type { Coordinates, EDGES, Network } from "./keys/network.ts";

/** Which tiles an architecture links, and which have an access router. A tile is numbered row by row. */

/** With its CE's, a router has at most 16 ports. */
export const MAX_LINKS = 15;

export interface Link {
  from: number;
  to: number;
  /** Where it is not `noc.hopCycles`. */
  cycles?: number;
  /** It leads from one edge of the fabric to the opposite one. */
  wraps?: boolean;
}

type Size = Pick<Network, "rows" | "cols">;

export function coordinatesOf(cols: number, tile: number): { x: number; y: number } {
  return { x: tile % cols, y: Math.floor(tile / cols) };
}

export function tileName(cols: number, tile: number): string {
  const { x, y } = coordinatesOf(cols, tile);
  return `(${x},${y})`;
}

/** In the honeycomb: whether a tile's vertical link leads to the next row rather than the one before. */
export function linksDown(x: number, y: number): boolean {
  return (x + y) % 2 === 0;
}

function endsOf(link: Exclude<Network["topology"], string>[number]): {
  from: Coordinates;
  to: Coordinates;
  cycles?: number;
} {
  return Array.isArray(link) ? { from: link[0], to: link[1], cycles: link.length > 2 ? link[2] : undefined } : link;
}

/** The thesis's machine has an access router in each wrap-around link. Any other access router hangs on one tile. */
export function hasAccessInWraps({ topology, noc }: Network): boolean {
  return topology === "honeycomb" && noc.access === "auto";
}

/** Those that wrap around come last, the rows' before the columns'. */
export function linksOf(network: Network): Link[] {
  const { rows, cols, topology } = network;
  const at = (x: number, y: number): number => y * cols + x;
  if (typeof topology !== "string")
    return topology.map(endsOf).map(({ from, to, cycles }) => ({ from: at(...from), to: at(...to), cycles }));
  const links: Link[] = [];
  for (let y = 0; y < rows; y++) {
    for (let x = 0; x < cols; x++) {
      const join = (dx: number, dy: number): void => {
        if (x + dx >= 0 && x + dx < cols && y + dy < rows) links.push({ from: at(x, y), to: at(x + dx, y + dy) });
      };
      join(1, 0);
      if (topology !== "honeycomb" || linksDown(x, y)) join(0, 1);
      if (topology === "king") for (const dx of [1, -1]) join(dx, 1);
    }
  }
  if (topology === "mesh" || topology === "king") return links;
  if (cols > 2 || hasAccessInWraps(network))
    for (let y = 0; y < rows; y++) links.push({ from: at(cols - 1, y), to: at(0, y), wraps: true });
  for (let x = 0; x < cols; x++) {
    // With an odd number of rows, no column of a honeycomb has a free link at both ends.
    if (topology === "torus" ? rows > 2 : rows % 2 === 0 && x % 2 === 1)
      links.push({ from: at(x, rows - 1), to: at(x, 0), wraps: true });
  }
  return links;
}

export function edgeTiles({ rows, cols }: Size, edge: (typeof EDGES)[number]): number[] {
  if (edge === "west" || edge === "east")
    return Array.from({ length: rows }, (_, y) => y * cols + (edge === "west" ? 0 : cols - 1));
  return Array.from({ length: cols }, (_, x) => x + (edge === "north" ? 0 : (rows - 1) * cols));
}

/** Clockwise from (0,0). */
export function rimTiles(size: Size): number[] {
  const [north, east, south, west] = (["north", "east", "south", "west"] as const).map((edge) => edgeTiles(size, edge));
  return [...new Set([...north, ...east, ...south.reverse(), ...west.reverse()])];
}

/** The tile that each access router hangs on. By default there are as many as a honeycomb of that size has. */
export function accessTilesOf(network: Network): number[] {
  const { rows, cols, noc } = network;
  const { access } = noc;
  if (hasAccessInWraps(network)) return [];
  if (Array.isArray(access)) return access.map(([x, y]) => y * cols + x);
  if (typeof access === "string" && access !== "auto") return edgeTiles(network, access);
  const rim = rimTiles(network);
  const length = access === "auto" ? rows + (rows % 2 === 0 ? cols >> 1 : 0) : access;
  return Array.from({ length }, (_, index) => rim[Math.floor(((index + 0.5) * rim.length) / length)]);
}

/** Why these tiles cannot be meant, if they cannot. */
export function outsideProblem({ rows, cols }: Size, tiles: readonly Coordinates[]): string | undefined {
  const outside = tiles.find(([x, y]) => x >= cols || y >= rows);
  return outside && `names the tile (${outside}), and the last of the fabric is (${cols - 1},${rows - 1})`;
}

function linksProblem(network: Network): string | undefined {
  const { rows, cols } = network;
  const name = (tile: number): string => tileName(cols, tile);
  const neighbours = Array.from({ length: rows * cols }, (): number[] => []);
  for (const { from, to, wraps } of linksOf(network)) {
    if (from === to && !wraps) return `links the tile ${name(from)} to itself`;
    if (neighbours[from].includes(to) && !wraps)
      return `links ${name(from)} and ${name(to)} twice; a link carries packets both ways`;
    neighbours[from].push(to);
    neighbours[to].push(from);
  }
  const groups: Set<number>[] = [];
  const seen = new Set<number>();
  for (const first of neighbours.keys()) {
    if (seen.has(first)) continue;
    const group = new Set([first]);
    for (const tile of group) for (const other of neighbours[tile]) group.add(other);
    for (const tile of group) seen.add(tile);
    groups.push(group);
  }
  const [main, other] = groups.sort((a, b) => b.size - a.size).map((group) => name(group.values().next().value ?? 0));
  if (other) return `is not connected: the tile ${other} is cut off from ${main}`;
  for (const tile of accessTilesOf(network)) neighbours[tile].push(-1);
  const crowded = neighbours.findIndex(({ length }) => length > MAX_LINKS);
  if (crowded < 0) return undefined;
  return `gives the tile ${name(crowded)} ${neighbours[crowded].length} links, counting those to access routers, and the most is ${MAX_LINKS}`;
}

/** The key that is to blame, and why, if the network cannot be built. */
export function networkProblem(network: Network): [key: string, error: string] | undefined {
  const { rows, cols, topology, noc } = network;
  const { access } = noc;
  if (topology === "honeycomb" && cols === 1 && rows > 2)
    return ["cols", "must be at least 2 with three or more rows: a single column of that height is not connected"];
  const rim = rimTiles(network).length;
  if (typeof access === "number" && access > rim)
    return ["noc.access", `asks for ${access} access routers, and the edges have ${rim} tiles`];
  const misplaced = Array.isArray(access) && outsideProblem(network, access);
  if (misplaced) return ["noc.access", misplaced];
  const ends = typeof topology === "string" ? [] : topology.map(endsOf).flatMap(({ from, to }) => [from, to]);
  const problem = outsideProblem(network, ends) ?? linksProblem(network);
  return problem ? [typeof topology === "string" ? "noc.access" : "topology", problem] : undefined;
}
