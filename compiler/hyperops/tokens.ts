import type { Value } from "../ir/ir.ts";
import { exitUses, type Region, type RegionGraph, usesOf } from "./regions.ts";

export interface Tokens {
  count: number;
  /** The token that holds each value that passes between HyperOps. */
  tokenOf: Map<Value, number>;
  /** The values that must be in their tokens when a region starts. */
  liveIn: Map<Region, Set<Value>>;
}

function findLiveValues(graph: RegionGraph): Map<Region, Set<Value>> {
  const liveIn = new Map(graph.regions.map((region) => [region, new Set<Value>()]));
  const sources = new Map(graph.regions.map((region): [Region, Region[]] => [region, []]));
  const homes = new Map<Value, Region>();
  for (const region of graph.regions) {
    for (const value of [...region.phis, ...region.instructions, ...(region.wave?.outputs ?? [])])
      homes.set(value, region);
    for (const { target } of region.exits) if (target) sources.get(target)?.push(region);
  }
  for (const user of graph.regions) {
    for (const value of [...user.instructions.flatMap((each) => usesOf(graph, each)), ...exitUses(user)]) {
      const pending = value.kind === "constant" ? [] : [user];
      for (let region = pending.pop(); region; region = pending.pop()) {
        const live = liveIn.get(region);
        const isHome = homes.get(value) === region;
        if (!live || live.has(value) || (isHome && value.kind !== "phi")) continue;
        live.add(value);
        if (!isHome) for (const source of sources.get(region) ?? []) pending.push(source);
      }
    }
  }
  return liveIn;
}

/** Values share a token unless some region needs both. The host puts the arguments in the first tokens. */
export function assignTokens(graph: RegionGraph, args: readonly Value[]): Tokens {
  const liveIn = findLiveValues(graph);
  const takenWhereLive = new Map<Value, Set<number>[]>(args.map((value) => [value, []]));
  for (const live of liveIn.values()) {
    const taken = new Set<number>();
    for (const value of live) {
      if (!takenWhereLive.has(value)) takenWhereLive.set(value, []);
      takenWhereLive.get(value)?.push(taken);
    }
  }
  const tokenOf = new Map<Value, number>();
  let count = 1;
  for (const [value, sets] of takenWhereLive) {
    let token = Math.max(0, args.indexOf(value));
    while (sets.some((taken) => taken.has(token))) token++;
    for (const taken of sets) taken.add(token);
    tokenOf.set(value, token);
    count = Math.max(count, token + 1);
  }
  return { count, tokenOf, liveIn };
}
