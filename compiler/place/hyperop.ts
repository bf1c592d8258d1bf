import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import { routesOf } from "../../fabric/arch/routing.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import { hasAll } from "../../fabric/arch/tiles.ts";
import { Estimator, type Timing } from "../cost/hyperop.ts";
import { InputError, type Place } from "../diagnostic.ts";
import { partition } from "../hyperops/partition.ts";
import type { Task } from "../hyperops/tasks.ts";
import type { Random } from "../random.ts";
import { type Item, isUniform, membersOf, pack, type Room, regroup, Seats, tileHolding } from "./seats.ts";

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
    for (const tile of left) apart[tile] += routes.roundTrips[tile * routes.topology.routers + next];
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

export function unrunnable(op: string, place: Place, { isa, tiles }: Pick<Site, "isa" | "tiles">): InputError {
  const needs = isa
    .of(op)
    .needs.map((need) => `'${need}'`)
    .join(" and ");
  const which = tiles.length < isa.tiles.length ? "that --ces leaves" : "of this architecture";
  return new InputError(`no tile ${which} can run '${op}', which needs ${needs}; see 'tiles'`, place);
}

function roomIn(free: readonly number[], share = Infinity): Room {
  return { free, most: MAX_PARTS, slotsOf: ({ slots }) => slots, share };
}

/** Whether one HyperOp on some of `tiles` can hold `size` instructions, of these operations. */
export function holds(size: number, ops: () => string[], { isa, tiles }: Pick<Site, "isa" | "tiles">): boolean {
  if (isUniform(isa)) return size <= Math.min(tiles.length, MAX_PARTS) * isa.kinds[0].slots;
  return (
    pack(
      ops().map((op) => isa.of(op).needs),
      roomIn(tiles),
      isa,
    ) !== undefined
  );
}

/** At most `limit` pHyperOps if that is enough, each of which has a tile that can run it. */
function cutInto(
  tasks: readonly Task[],
  limit: number,
  slots: number,
  site: Site,
): { partOf: number[]; seats?: Seats } {
  const { arch, isa, tiles } = site;
  const dealt =
    limit * slots < tasks.length ? undefined : partition(tasks, limit, { ...arch, ce: { ...arch.ce, slots } });
  if (dealt && isUniform(isa)) return { partOf: dealt };
  const items = tasks.map(({ node }): Item => ({ needs: isa.of(node.op).needs, slots: 1 }));
  const apart = (a: number, b: number): number =>
    Number(!tasks[a].sources.includes(b) && !tasks[b].sources.includes(a));
  const partOf =
    (dealt && regroup(items, dealt, roomIn(tiles, Math.ceil(tasks.length / limit)), isa, apart)) ??
    pack(
      items.map(({ needs }) => needs),
      roomIn(tiles),
      isa,
    );
  if (partOf) return { partOf, seats: new Seats(membersOf(items, partOf).map(tileHolding), isa) };
  const stray = items.findIndex(({ needs }) => !tiles.some((tile) => hasAll(isa.tiles[tile], needs)));
  if (stray < 0) throw new Error("a HyperOp is too large for its tiles");
  throw unrunnable(tasks[stray].node.op, tasks[stray].node.place, site);
}

/** Starts from the tiles around the first of `free`, and keeps every move or swap that does no harm. */
function search(
  estimator: Estimator,
  seats: Seats | undefined,
  free: readonly number[],
  { arch, random }: Site,
): number[] {
  const routes = routesOf(arch);
  const ordered = free.toSorted((a, b) => routes.cycles(free[0], a) - routes.cycles(free[0], b));
  const nearby = (seats?.arranged(ordered) ?? ordered).slice(0, 4 * MAX_PARTS);
  const swap = (a: number, b: number): void => {
    [nearby[a], nearby[b]] = [nearby[b], nearby[a]];
  };
  let best = costOf(estimator.time(nearby));
  const tries = Math.min(EFFORT / estimator.size, 2 * estimator.parts * (nearby.length - 1));
  for (let attempt = 0; attempt < tries; attempt++) {
    const [part, other] = [random.below(estimator.parts), random.below(nearby.length)];
    if (seats && !(seats.fits(part, nearby[other]) && seats.fits(other, nearby[part]))) continue;
    swap(part, other);
    const cost = costOf(estimator.time(nearby));
    if (cost <= best) best = cost;
    else swap(part, other);
  }
  return nearby.slice(0, estimator.parts);
}

/** Cuts a HyperOp into pHyperOps, and finds up to `wanted` placements: first ones that share no tile, then others. */
export function mapHyperOp(tasks: readonly Task[], wanted: number, site: Site): Mapping {
  const { arch, isa, tiles, random } = site;
  const slots = tiles.map((tile) => isa.tiles[tile].slots).sort((a, b) => a - b)[tiles.length >> 1];
  const [fewest, most] = [Math.ceil(tasks.length / slots), Math.min(tiles.length, MAX_PARTS, tasks.length)];
  const limits = new Set([1, 1.5, 2, 3, 5].map((spread) => Math.min(most, Math.ceil(fewest * spread))));
  const { partOf, seats, estimator, first } = [...limits]
    .map((limit) => {
      const { partOf, seats } = cutInto(tasks, limit, slots, site);
      const estimator = new Estimator(tasks, partOf, arch);
      const first = search(estimator, seats, tiles, site);
      const timing = estimator.time(first);
      // Instances follow each other no faster than the CEs that they hold come free.
      const urgent = Math.max(timing.urgent, (timing.finish * estimator.parts) / tiles.length);
      return { partOf, seats, estimator, first, cost: costOf({ ...timing, urgent }) + estimator.parts };
    })
    .reduce((best, other) => (other.cost < best.cost ? other : best));

  const placements = new Map([[String(first.toSorted()), first]]);
  let free = tiles.filter((tile) => !first.includes(tile));
  for (let attempt = 1; attempt < wanted && tiles.length > estimator.parts; attempt++) {
    const lacks = (): boolean => free.length < estimator.parts || (seats !== undefined && !seats.arranged(free));
    if (lacks()) {
      free = [...tiles];
      random.shuffle(free);
      free.length = Math.max(estimator.parts, Math.ceil(tiles.length * 0.75));
    }
    if (lacks()) continue;
    const placement = search(estimator, seats, free, site);
    placements.set(String(placement.toSorted()), placement);
    free = free.filter((tile) => !placement.includes(tile));
  }
  return { partOf, placements: [...placements.values()] };
}
