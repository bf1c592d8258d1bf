import type { Nest } from "../../compiler/image/schema.ts";
import { routesOf } from "../../fabric/arch/routing.ts";
import type { Activity } from "../../fabric/profile.ts";
import type { Run } from "../run/execute.ts";

/** Lower bounds on a nest's cycles, for the work that its mapping was counted to do. docs/reports.md gives the method. */

const LIMITS = ["launches", "recurrence", "memory", "network"] as const;

export type Bounds = Record<(typeof LIMITS)[number], number> & {
  /** What it took, and that over the greatest bound. */
  cycles: number;
  limit: (typeof LIMITS)[number];
  ratio: number;
};

type Explained = Pick<Run, "image" | "longest">;

function tenureOf({ longest }: Explained, hyperOps: readonly number[] = []): number {
  return hyperOps.reduce((sum, index) => sum + (longest.profile.tenures[index]?.cycles ?? 0), 0);
}

/** Undefined for a nest that did not run, or whose image does not say which HyperOps are its own. */
export function boundsOf(run: Explained, nest: Nest): Bounds | undefined {
  const { architecture: arch, program, ces } = run.image;
  const { activities, paces } = run.longest.profile;
  const own = [...(nest.hyperOps ?? []), ...(nest.fallback ?? [])];
  const sumOf = (field: keyof Activity): number =>
    own.reduce((sum, index) => sum + (activities[index]?.[field] ?? 0), 0);
  /** Launches that share a tile follow one another. */
  const onBusiestTile = (field: "held" | "recurrence"): number => {
    const sums = new Float64Array(arch.rows * arch.cols);
    for (const pace of paces.values())
      if (own.includes(pace.hyperOp)) sums[program.hyperOps[pace.hyperOp].placements[0][pace.part]] += pace[field];
    return Math.max(...sums);
  };
  const { links, routers, tiles, packetWords } = routesOf(arch).topology;
  // Configuration and tokens that are read from memory do not come through the network as loads.
  const isStreamed =
    own.every((index) => program.hyperOps[index]?.chain) && !program.hyperOps.some(({ fetched }) => fetched);
  const bounds = {
    launches: Math.ceil(sumOf("launches") / ces),
    recurrence: onBusiestTile("recurrence"),
    memory: Math.ceil((sumOf("loads") + sumOf("stores")) / arch.memory.banks),
    network: Math.ceil(
      Math.max(sumOf("hops") / (2 * links), isStreamed ? sumOf("loads") / (routers - tiles) : 0) / packetWords,
    ),
  };
  const limit = LIMITS.reduce((a, b) => (bounds[b] > bounds[a] ? b : a));
  const cycles = Math.max(tenureOf(run, own), onBusiestTile("held"));
  return bounds[limit] > 0 ? { cycles, ...bounds, limit, ratio: cycles / bounds[limit] } : undefined;
}

/** Of the nest that took longest. */
export function mainBounds(run: Explained): Bounds | undefined {
  return run.image.nests.flatMap((nest) => boundsOf(run, nest) ?? []).sort((a, b) => b.cycles - a.cycles)[0];
}

export function boundsText(run: Explained): string {
  const bounds = mainBounds(run);
  return bounds ? `${bounds.ratio.toFixed(1)}x its bound from ${bounds.limit}` : "";
}

/** The nests, with those as generic that spent longer past a failed guard than in their chains. */
export function nestsAsRun(run: Explained): Nest[] {
  return run.image.nests.map((nest) => {
    if (tenureOf(run, nest.fallback) <= tenureOf(run, nest.hyperOps)) return nest;
    const { pipeline, estimate, ...rest } = nest;
    const reason =
      "its chains were not launched, since its arrays overlap or a counter or subscript is out of the range that they serve";
    return { ...rest, mapping: "generic", reason };
  });
}
