import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import { tileFor } from "../../fabric/arch/limits.ts";
import { type Routes, routesOf } from "../../fabric/arch/routing.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import type { ResolvedChain } from "../../fabric/isa/resolve.ts";
import type { Random } from "../random.ts";
import { isUniform, Seats } from "./seats.ts";

/** Moves for each part, and the first temperature for each unit of weight that a part's links have. */
export interface Annealing {
  moves: number;
  heat: number;
}

/** Most moves take a part to one of so many tiles round a part that it talks to. */
const NEAR = 6;
const LAST_HEAT = 0.3;

const nearestByTiles = new WeakMap<readonly number[], number[][]>();

/** By tile: those of `free` that are nearest to it. */
export function nearestOf(free: readonly number[], { roundTrips, topology }: Routes): number[][] {
  let nearest = nearestByTiles.get(free);
  if (nearest) return nearest;
  nearest = [];
  for (const tile of free) {
    const row = tile * topology.routers;
    nearest[tile] = free.toSorted((a, b) => roundTrips[row + a] - roundTrips[row + b]).slice(0, NEAR);
  }
  nearestByTiles.set(free, nearest);
  return nearest;
}

interface Link {
  other: number;
  weight: number;
}

/** How much each part talks to each other one, and to memory. A link that carries little still holds its CEs in step. */
function trafficOf({ parts }: ResolvedChain): { links: Link[][]; memory: number[] } {
  const packets = parts.map(() => new Map<number, number>());
  const words = parts.map(({ inputs }) => inputs.reduce((sum, { first, end }) => sum + end - first, 0));
  for (const [from, part] of parts.entries()) {
    for (const { op, first, end, destinations } of part.slots.flat()) {
      if (/^(load|store)\./.test(op)) words[from] += end - first;
      for (const to of destinations) {
        if (to.to !== "buffer") words[from] += (end - first) / 4;
        else if (to.part !== from) {
          for (const [a, b] of [
            [from, to.part],
            [to.part, from],
          ])
            packets[a].set(b, (packets[a].get(b) ?? 0) + end - first);
        }
      }
    }
  }
  const most = Math.max(1, ...words, ...packets.map((each) => Math.max(0, ...each.values())));
  const weigh = (count: number): number => (count > 0 ? 0.5 + count / most : 0);
  return {
    links: packets.map((each) => [...each].map(([other, count]) => ({ other, weight: weigh(count) }))),
    memory: words.map((count) => count / most + Number(count > 0) / 8),
  };
}

/** Parts on tiles, and what that costs. The slowest link paces the array, so long ones cost dear. */
class Placement {
  /** Those of the parts first, and then the tiles that are left over. */
  readonly tiles: Int32Array;
  /** By tile: its place in `tiles`. */
  private readonly places: Int32Array;
  private readonly count: number;
  private readonly roundTrips: Float32Array;
  private readonly routers: number;
  /** By tile: the trip from memory and back. */
  private readonly edges: Float64Array;
  private readonly memory: Float64Array;
  /** The links of all parts, one part after another. */
  private readonly firstLink: Int32Array;
  private readonly others: Int32Array;
  private readonly weights: Float64Array;
  private readonly seats: Seats | undefined;

  /** With `seats`, `free` begins with a tile that suits each part, and no swap spoils that. */
  constructor(chain: ResolvedChain, free: readonly number[], routes: Routes, seats: Seats | undefined) {
    this.seats = seats;
    const { links, memory } = trafficOf(chain);
    const all = links.flat();
    this.tiles = new Int32Array(free);
    this.places = new Int32Array(routes.topology.tiles);
    for (const [at, tile] of free.entries()) this.places[tile] = at;
    this.count = links.length;
    this.roundTrips = routes.roundTrips;
    this.routers = routes.topology.routers;
    this.edges = routes.memoryTrips;
    this.memory = new Float64Array(memory);
    this.firstLink = new Int32Array(links.length + 1);
    for (const [part, { length }] of links.entries()) this.firstLink[part + 1] = this.firstLink[part] + length;
    this.others = new Int32Array(all.map(({ other }) => other));
    this.weights = new Float64Array(all.map(({ weight }) => weight));
  }

  /** Of the links of an average part. */
  get weight(): number {
    return this.weights.reduce((a, b) => a + b, 0) / this.count;
  }

  /** Gives each part in turn the tile that suits those before it. */
  placeGreedily(): void {
    const { tiles, count } = this;
    for (let part = 0; part < count; part++) {
      let [best, least] = [part, Infinity];
      for (let at = part; at < tiles.length; at++) {
        const cost = this.costAt(part, tiles[at], part);
        if (cost >= least || !this.maySwap(part, at)) continue;
        best = at;
        least = cost;
      }
      this.swap(part, best);
    }
  }

  /** Swaps a part's tile with another, or leaves it. Returns what that gained. */
  move(random: Random, temperature: number, nearest: readonly number[][] | undefined): number {
    const { tiles, firstLink } = this;
    const a = random.below(this.count);
    const links = firstLink[a + 1] - firstLink[a];
    const b =
      nearest && links > 0
        ? this.places[random.pick(nearest[tiles[this.others[firstLink[a] + random.below(links)]]])]
        : random.below(tiles.length);
    if (!this.maySwap(a, b)) return 0;
    const before = this.costOf(a) + this.costOf(b);
    this.swap(a, b);
    const change = this.costOf(a) + this.costOf(b) - before;
    if (change <= 0 || random.fraction() <= Math.exp(-change / temperature)) return -change;
    this.swap(a, b);
    return 0;
  }

  private maySwap(a: number, b: number): boolean {
    const { seats, tiles } = this;
    return seats === undefined || (seats.fits(a, tiles[b]) && seats.fits(b, tiles[a]));
  }

  private swap(a: number, b: number): void {
    const { tiles, places } = this;
    const tile = tiles[a];
    tiles[a] = tiles[b];
    tiles[b] = tile;
    places[tiles[a]] = a;
    places[tile] = b;
  }

  private costOf(part: number): number {
    return part < this.count ? this.costAt(part, this.tiles[part], this.count) : 0;
  }

  /** Only the first `known` parts have their tiles. */
  private costAt(part: number, tile: number, known: number): number {
    const { tiles, others, weights, roundTrips } = this;
    const row = tile * this.routers;
    let cost = this.memory[part] * (this.edges[tile] * this.edges[tile]);
    for (let link = this.firstLink[part], end = this.firstLink[part + 1]; link < end; link++) {
      if (others[link] >= known) continue;
      const hops = roundTrips[row + tiles[others[link]]];
      cost += weights[link] * (hops * hops);
    }
    return cost;
  }
}

const seatsByChain = new WeakMap<ResolvedChain, Seats>();

function seatsOf(chain: ResolvedChain, isa: InstructionSet): Seats | undefined {
  if (isUniform(isa)) return undefined;
  const seats =
    seatsByChain.get(chain) ??
    new Seats(
      chain.parts.map(({ source }) => tileFor(source, isa)),
      isa,
    );
  seatsByChain.set(chain, seats);
  return seats;
}

/** Whether each part's tile has what it needs. */
export function isSeated(chain: ResolvedChain, tiles: readonly number[], isa: InstructionSet): boolean {
  const seats = seatsOf(chain, isa);
  return !seats || tiles.every((tile, part) => seats.fits(part, tile));
}

/** A tile for each part, by annealing on the real routes. It `isSeated` if any placement is. */
export function placeChain(
  chain: ResolvedChain,
  free: readonly number[],
  { arch, isa }: { arch: Architecture; isa: InstructionSet },
  random: Random,
  annealing: Annealing,
): number[] {
  const count = chain.parts.length;
  const seats = seatsOf(chain, isa);
  const seated = seats?.arranged(free);
  const placement = new Placement(chain, seated ?? free, routesOf(arch), seated && seats);
  placement.placeGreedily();
  const { weight } = placement;
  const moves = free.length > 1 && weight > 0 ? annealing.moves * count : 0;
  const nearest = moves > 0 ? nearestOf(free, routesOf(arch)) : undefined;
  const tiles = placement.tiles.subarray(0, count);
  const best = tiles.slice();
  for (let move = 0, gain = 0, bestGain = 0; move < moves; move++) {
    const left = 1 - move / moves;
    gain += placement.move(
      random,
      weight * (annealing.heat * left * left + LAST_HEAT),
      move % 8 > 0 ? nearest : undefined,
    );
    if (gain <= bestGain + 1e-9) continue;
    best.set(tiles);
    bestGain = gain;
  }
  return [...best];
}
