import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import { routesOf } from "../../fabric/arch/routing.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import { Estimator, type Timing } from "../cost/hyperop.ts";
import { partition } from "../hyperops/partition.ts";
import type { Task } from "../hyperops/tasks.ts";
import type { Random } from "../random.ts";

/** One HyperOp takes at most this many CEs, so that others fit beside it. */
export const MAX_PARTS = 16;
/** Tasks timed in the search for one placement. */
const EFFORT = 4000;

export interface Site {
  arch: Architecture;
  isa: InstructionSet;
  /** The tiles that the run may use, those nearest to an access router first. */
  tiles: readonly number[];
  random: Random;
}

export interface Mapping {
  partOf: number[];
  placements: number[][];
}

function edgeDistance(arch: Architecture, tile: number): number {
  return routesOf(arch).memoryTrips[tile];
}

/** A compact set of tiles, near the edge. It grows by the tile that is closest to the others, on average, and to memory. */
function takeCompact(arch: Architecture, left: number[], count: number): number[] {
  const routes = routesOf(arch);
  const chosen = count >= left.length ? left.splice(0) : [];
  const apart = new Float64Array(routes.topology.tiles);
  while (chosen.length < count && left.length > 0) {
    const cost = (tile: number): number => apart[tile] / Math.max(1, chosen.length) + edgeDistance(arch, tile) / 4;
    const next = left.reduce((best, tile) => (cost(tile) < cost(best) ? tile : best));
    chosen.push(...left.splice(left.indexOf(next), 1));
    for (const tile of left) apart[tile] += routes.hops(tile, next) + routes.hops(next, tile);
  }
  return chosen.sort((a, b) => edgeDistance(arch, a) - edgeDistance(arch, b));
}

/** Disjoint sets of these sizes from among `tiles`, each with those nearest to an access router first. */
export function compactTiles(arch: Architecture, tiles: readonly number[], counts: readonly number[]): number[][] {
  const left = tiles.toSorted((a, b) => edgeDistance(arch, a) - edgeDistance(arch, b));
  return counts.map((count) => takeCompact(arch, left, count));
}

function costOf({ urgent, finish }: Timing): number {
  return 2 * urgent + finish;
}

/** Starts from the tiles around the first of `free`, and keeps every move or swap that does no harm. */
function search(estimator: Estimator, free: readonly number[], { arch, random }: Site): number[] {
  const routes = routesOf(arch);
  const nearby = free.toSorted((a, b) => routes.hops(free[0], a) - routes.hops(free[0], b)).slice(0, 4 * MAX_PARTS);
  const swap = (a: number, b: number): void => {
    [nearby[a], nearby[b]] = [nearby[b], nearby[a]];
  };
  let best = costOf(estimator.time(nearby));
  const tries = Math.min(EFFORT / estimator.size, 2 * estimator.parts * (nearby.length - 1));
  for (let attempt = 0; attempt < tries; attempt++) {
    const [part, other] = [random.below(estimator.parts), random.below(nearby.length)];
    swap(part, other);
    const cost = costOf(estimator.time(nearby));
    if (cost <= best) best = cost;
    else swap(part, other);
  }
  return nearby.slice(0, estimator.parts);
}

/** Cuts a HyperOp into pHyperOps, and finds up to `wanted` placements: first ones that share no tile, then others. */
export function mapHyperOp(tasks: readonly Task[], wanted: number, site: Site): Mapping {
  const { arch, tiles, random } = site;
  const [fewest, most] = [Math.ceil(tasks.length / arch.ce.slots), Math.min(tiles.length, MAX_PARTS, tasks.length)];
  const limits = new Set([1, 1.5, 2, 3, 5].map((spread) => Math.min(most, Math.ceil(fewest * spread))));
  const { partOf, estimator, first } = [...limits]
    .map((limit) => {
      const partOf = partition(tasks, limit, arch);
      const estimator = new Estimator(tasks, partOf, arch);
      const first = search(estimator, tiles, site);
      const timing = estimator.time(first);
      // Instances follow each other no faster than the CEs that they hold come free.
      const urgent = Math.max(timing.urgent, (timing.finish * estimator.parts) / tiles.length);
      return { partOf, estimator, first, cost: costOf({ ...timing, urgent }) + estimator.parts };
    })
    .reduce((best, other) => (other.cost < best.cost ? other : best));

  const placements = new Map([[String(first.toSorted()), first]]);
  let free = tiles.filter((tile) => !first.includes(tile));
  for (let attempt = 1; attempt < wanted && tiles.length > estimator.parts; attempt++) {
    if (free.length < estimator.parts) {
      free = [...tiles];
      random.shuffle(free);
      free.length = Math.max(estimator.parts, Math.ceil(tiles.length * 0.75));
    }
    const placement = search(estimator, free, site);
    placements.set(String(placement.toSorted()), placement);
    free = free.filter((tile) => !placement.includes(tile));
  }
  return { partOf, placements: [...placements.values()] };
}
