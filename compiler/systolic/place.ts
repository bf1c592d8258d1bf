import { routesOf } from "../../fabric/arch/routing.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import { type Chain, modesOf } from "../../fabric/isa/chain.ts";
import type { Random } from "../random.ts";

interface Link {
  other: number;
  weight: number;
}

/** How much each part talks to each other one, and to memory. A link that carries little still holds its CEs in step. */
function trafficOf({ parts }: Chain): { links: Link[][]; memory: number[] } {
  const packets = parts.map(() => new Map<number, number>());
  const words = parts.map(({ inputs }) =>
    inputs.reduce((sum, { runs }) => runs.reduce((so, { count }) => so + count, sum), 0),
  );
  for (const [from, part] of parts.entries()) {
    for (const { mode, first } of modesOf(part)) {
      if (/^(load|store)\./.test(mode.op)) words[from] += mode.end - first;
      for (const to of mode.destinations) {
        if (to.to === "stream") words[from] += (mode.end - first) / 4;
        else if (to.part !== from) {
          for (const [a, b] of [
            [from, to.part],
            [to.part, from],
          ])
            packets[a].set(b, (packets[a].get(b) ?? 0) + mode.end - first);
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

/** A tile for each part, by annealing on the real routes. The slowest link paces the array, so long ones cost dear. */
export function placeChain(
  chain: Chain,
  free: readonly number[],
  arch: Architecture,
  random: Random,
  movesPerPart: number,
): number[] {
  const routes = routesOf(arch);
  const { links, memory } = trafficOf(chain);
  const count = chain.parts.length;
  const edge = (tile: number): number =>
    routes.hops(routes.inboundAccess[tile], tile) + routes.hops(tile, routes.outboundAccess[tile]);
  const costAt = (part: number, tile: number, tiles: readonly number[], known: number): number => {
    let cost = memory[part] * edge(tile) ** 2;
    for (const { other, weight } of links[part]) {
      if (other < known) cost += weight * (routes.hops(tile, tiles[other]) + routes.hops(tiles[other], tile)) ** 2;
    }
    return cost;
  };

  // The parts first, and then the tiles that are left over.
  const tiles = [...free];
  const swap = (a: number, b: number): void => {
    const tile = tiles[a];
    tiles[a] = tiles[b];
    tiles[b] = tile;
  };
  for (let part = 0; part < count; part++) {
    const costs = tiles.slice(part).map((tile) => costAt(part, tile, tiles, part));
    swap(part, part + costs.indexOf(Math.min(...costs)));
  }
  const costOf = (part: number): number => (part < count ? costAt(part, tiles[part], tiles, count) : 0);
  const moves = tiles.length > 1 && count > 1 ? movesPerPart * count : 0;
  let [best, gain, bestGain] = [tiles.slice(0, count), 0, 0];
  for (let move = 0; move < moves; move++) {
    const temperature = 24 * (1 - move / moves) ** 2 + 0.5;
    const [a, b] = [random.below(count), random.below(tiles.length)];
    const before = costOf(a) + costOf(b);
    swap(a, b);
    const change = costOf(a) + costOf(b) - before;
    if (change > 0 && random.fraction() > Math.exp(-change / temperature)) swap(a, b);
    else gain -= change;
    if (gain > bestGain + 1e-9) [best, bestGain] = [tiles.slice(0, count), gain];
  }
  return best;
}
