import { routesOf } from "../../fabric/arch/routing.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";

/** How tiles share the access routers. Those in the middle of a large fabric all hear from a few. */

export interface Access {
  /** Those nearest to memory first, and in turn from each access router. */
  tiles: number[];
  /** By number of tiles: the packets a cycle that the access routers can bring to that many, if all want as many. */
  rates: number[];
}

export function accessOf(arch: Architecture, free: readonly number[]): Access {
  const { inboundAccess, memoryTrips } = routesOf(arch);
  const served = new Map<number, number>();
  const turns = free
    .toSorted((a, b) => memoryTrips[a] - memoryTrips[b])
    .map((tile) => {
      const turn = served.get(inboundAccess[tile]) ?? 0;
      served.set(inboundAccess[tile], turn + 1);
      return { tile, turn };
    });
  turns.sort((a, b) => memoryTrips[a.tile] - memoryTrips[b.tile] || a.turn - b.turn);
  let busiest = 0;
  const rates = turns.map(({ turn }, before) => {
    busiest = Math.max(busiest, turn + 1);
    return (before + 1) / busiest;
  });
  return { tiles: turns.map(({ tile }) => tile), rates: [0, ...rates] };
}
