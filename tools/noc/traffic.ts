import type { Random } from "../../compiler/random.ts";
import type { Topology } from "../../fabric/arch/topology.ts";

export const PATTERNS = ["uniform", "transpose", "neighbour", "hotspot"] as const;
export type Pattern = (typeof PATTERNS)[number];

export interface HotSpot {
  tile: number;
  /** Of the other tiles' packets, those that go there on top of its uniform share. */
  share: number;
}

/** Draws the tile that a tile's next packet is for. */
export type Traffic = (from: number, random: Random) => number;

export function trafficOf(pattern: Pattern, { rows, cols, tiles }: Topology, hot: HotSpot): Traffic {
  const uniform: Traffic = (from, random) => (from + 1 + random.below(tiles - 1)) % tiles;
  const patterns: Record<Pattern, Traffic> = {
    uniform,
    // As a matrix in memory is transposed, which on a square takes (x,y) to (y,x).
    transpose: (from) => (from % cols) * rows + Math.floor(from / cols),
    neighbour: (from) => from - (from % cols) + ((from + 1) % cols),
    hotspot: (from, random) => (from !== hot.tile && random.fraction() < hot.share ? hot.tile : uniform(from, random)),
  };
  return patterns[pattern];
}
