import { routesOf } from "../../fabric/arch/routing.ts";
import { plural } from "../diagnostic.ts";
import type { Derived, DeriveSite, StageReport } from "../mapping/derived.ts";
import type { Placed } from "../systolic/search.ts";
import type { Node } from "./body.ts";
import { lowerWave } from "./lower.ts";
import type { Plan } from "./plan.ts";
import type { Load } from "./waves.ts";

export interface NestShare {
  operations: number;
  /** To and from memory. */
  words: number;
  looksUp: boolean;
  /** Its part of the plan's estimate. */
  cycles: number;
  waves: number;
  /** The wave that it spends longest in, and its slowest load there. */
  main: { wave: number; load: Load; cycles: number } | undefined;
}

function nestOf({ lanes }: Load): number {
  return lanes[0].strip.recipe.nest;
}

export function sharesOf({ waves, iterations }: Plan): NestShare[] {
  const shares = iterations.map(
    (): NestShare => ({ operations: 0, words: 0, looksUp: false, cycles: 0, waves: 0, main: undefined }),
  );
  for (const [wave, { loads, cycles: all }] of waves.entries()) {
    const busy = loads.reduce((sum, { duration }) => sum + duration, 0);
    for (const nest of new Set(loads.map(nestOf))) {
      const share = shares[nest];
      const own = loads.filter((load) => nestOf(load) === nest);
      const cycles = (all * own.reduce((sum, { duration }) => sum + duration, 0)) / busy;
      for (const { lanes, demand } of own) {
        for (const { strip } of lanes) share.operations += strip.length * Math.max(1, strip.recipe.operations);
        share.words += demand.traffic;
        share.looksUp ||= lanes[0].strip.recipe.looksUp;
      }
      share.cycles += cycles;
      share.waves++;
      if (cycles > (share.main?.cycles ?? 0)) share.main = { wave, load: own[0], cycles };
    }
  }
  return shares;
}

function reportOf(
  plan: Plan,
  nest: number,
  { operations, cycles, waves, main }: NestShare,
  placed: Placed[],
): StageReport {
  const report = { mapping: "pipelined", operations, cycles, iterations: plan.iterations[nest] } as const;
  if (!main) return { ...report, summary: "nothing that it computes is used" };
  const { loads } = plan.waves[main.wave];
  const own = loads.filter((load) => nestOf(load) === nest);
  const count = (list: Load[], of: (load: Load) => number): number => list.reduce((sum, load) => sum + of(load), 0);
  const cesOf = ({ demand }: Load): number => demand.lane.parts.length;
  const { lane, lanes, iterations, streamed } = main.load.demand;
  const { along } = main.load.lanes[0].strip.recipe;
  const summary = [
    `${plural(
      count(own, ({ demand }) => demand.lanes),
      "lane",
    )} on ${plural(count(own, cesOf), "CE")}`,
    waves > 1 ? ` in the longest of ${waves} waves` : "",
    along && lane.unroll > 1 ? `, unrolled ${lane.unroll} times` : "",
  ].join("");

  const { arch, tiles, trips } = plan.costs;
  const part = count(loads.slice(0, loads.indexOf(main.load)), cesOf);
  const { chain, tiles: used } = placed[main.wave];
  const ports = new Set(used.map((tile) => routesOf(arch).inboundAccess[tile])).size;
  const traffic = count(loads, ({ demand }) => demand.streamed * Math.min(1, demand.iterations / iterations));
  const bounds = {
    "a recurrence": lane.recurrence,
    "the CE's launches": lanes * Math.max(...lane.parts.map(({ launches }) => launches)),
    "the trip to memory": streamed > 0 ? (trips[tiles.indexOf(used[part])] - 2) / arch.ce.operandDepth : 0,
    "memory's bandwidth": traffic / Math.min(arch.memory.banks, ports),
  };
  const [limit, least] = Object.entries(bounds).reduce((a, b) => (b[1] > a[1] ? b : a));
  if (iterations < 2) return { ...report, summary };
  return { ...report, summary, pipeline: { chain, part, least, limit, unroll: lane.unroll } };
}

/** Throws a Refusal. */
export function lowerPlan(plan: Plan, site: DeriveSite): Derived {
  const { waves, costs, lists, reads, writes, cycles, reassociated } = plan;
  for (const list of lists) list.address = site.workspace.reserve(list.length * list.bytes);
  const origins = new Map<Node, number>();
  const originOf = (node: Node): number => {
    if (!origins.has(node)) origins.set(node, site.originOf(node));
    return origins.get(node) ?? 0;
  };
  const placed = waves.map((wave) => lowerWave(wave, { costs, originOf }));
  return {
    waves: placed,
    stages: sharesOf(plan).map((share, nest) => reportOf(plan, nest, share, placed)),
    reads,
    writes,
    cycles,
    reassociated,
  };
}
