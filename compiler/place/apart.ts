import { routesOf } from "../../fabric/arch/routing.ts";
import type { ControlFlow, Loop } from "../analysis/control-flow.ts";
import type { Wave } from "../hyperops/wave.ts";
import type { Block } from "../ir/ir.ts";
import type { Site } from "./hyperop.ts";

/** The chains of one loop take turns. On tiles of their own they stay configured from each turn to the next. */

/** The share of the tiles that a loop's chains may take, so that its other HyperOps need not drive them out. */
const SHARE = 0.75;
/** A larger chain seldom finds as good a place. */
const MAX_MOVED = 16;

/** Tiles like these among `free`, no further from each other or from memory. A longer way costs more than staying saves. */
function likeAmong(own: readonly number[], free: readonly number[], { arch, isa }: Site): number[] | undefined {
  const { roundTrips, memoryTrips, topology } = routesOf(arch);
  const between = (a: number, b: number): number => roundTrips[a * topology.routers + b];
  for (const anchor of free) {
    const tiles: number[] = [];
    for (const old of own) {
      const next = (tiles.length === 0 ? [anchor] : free).find(
        (tile) =>
          !tiles.includes(tile) &&
          isa.tiles[tile] === isa.tiles[old] &&
          memoryTrips[tile] <= memoryTrips[old] &&
          tiles.every((other, part) => between(tile, other) <= between(old, own[part])),
      );
      if (next === undefined) break;
      tiles.push(next);
    }
    if (tiles.length === own.length) return tiles;
  }
  return undefined;
}

function outermost(loop: Loop | undefined): Loop | undefined {
  return loop?.parent ? outermost(loop.parent) : loop;
}

/** Moves chains off each other's tiles where there is room. Those of the deepest loops come first, and then the largest. */
export function placeApart(waves: ReadonlyMap<Block, Wave>, flow: ControlFlow, site: Site): void {
  const depthOf = (block: Block): number => flow.loopOf(block)?.depth ?? 0;
  const taken = new Map<Loop, Set<number>>();
  for (const [block, wave] of [...waves].sort(
    ([a, first], [b, second]) => depthOf(b) - depthOf(a) || second.tiles.length - first.tiles.length,
  )) {
    const loop = outermost(flow.loopOf(block));
    if (!loop) continue;
    const others = taken.get(loop) ?? new Set();
    const { length } = wave.tiles;
    const free = site.tiles.filter((tile) => !others.has(tile));
    if (
      length <= MAX_MOVED &&
      others.size + length <= SHARE * site.tiles.length &&
      wave.tiles.some((tile) => others.has(tile))
    )
      wave.tiles = likeAmong(wave.tiles, free, site) ?? wave.tiles;
    taken.set(loop, new Set([...others, ...wave.tiles]));
  }
}
