import { routesOf } from "../../fabric/arch/routing.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import type { Chain } from "../../fabric/isa/chain.ts";
import type { HyperOp } from "../../fabric/isa/program.ts";
import type { Loop } from "../analysis/control-flow.ts";
import { type Place, plural } from "../diagnostic.ts";
import type { Nest } from "../image/schema.ts";
import type { Block } from "../ir/ir.ts";
import type { Origins } from "../origins.ts";
import { cyclesOf, type Mapped } from "./candidate.ts";
import { cyclesOfPlan } from "./estimate.ts";
import { summaryOfLanes } from "./lanes.ts";
import type { Planned, Planner } from "./nests.ts";
import type { RegionPlan } from "./region.ts";

/** What was made of each nest, for the image. */

export type NestReport = Omit<Nest, "origin" | "pipeline"> & {
  place: Place;
  chains?: Chain[];
  promised?: Place[];
  /** Of the loops that ordinary HyperOps run for it. */
  headers?: readonly Block[];
  pipeline?: Omit<NonNullable<Nest["pipeline"]>, "hyperOp"> & { chain: Chain };
};

/** A search that was cut short draws a warning if it might have saved this share of the kernel's cycles. */
const NOTABLE = 0.02;

function summaryOf({ mapping, schedule, chains, demand, ideal, cellOf, handicap }: Mapped, isSized: boolean): string {
  const cellsIn = ({ search }: Mapped["chains"][number]): number =>
    new Set(search.dataflow.runs.map(({ cell }) => cell)).size;
  const launches = Math.round(chains.reduce((sum, { search }) => sum + search.launches.count, 0));
  const ces = plural(Math.max(...chains.map(({ search }) => search.best?.tiles.length ?? 0)), "CE");
  const most = Math.max(...chains.map(cellsIn));
  const time = handicap > 1 ? "one for each iteration" : `with ${schedule.space.time.name} as time`;
  if (!isSized) return `${plural(most, mapping === "pipelined" ? "lane" : "cell")} at a time on ${ces}, ${time}`;
  if (mapping === "pipelined")
    return `${plural(most, "lane")} on ${ces}${launches > 1 ? ` in ${plural(launches, "wave")}` : ""}, ${time}`;
  const cells =
    ideal?.cells ?? (launches > 1 ? Math.round(demand.extents.reduce((a, b) => a * b, demand.density)) : most);
  return `${plural(cells, "cell")} on ${ces}${launches > 1 ? ` in ${plural(launches, "band")}` : ""}, ${cellOf ? "as designed" : time}`;
}

/** The busiest CE of its longest chain, and the least interval between that CE's iterations. */
function pipelineOf({ chains, demand }: Mapped, arch: Architecture): NestReport["pipeline"] {
  const { best } = chains.reduce((a, b) => (b.search.cycles > a.search.cycles ? b : a)).search;
  if (!best || best.estimator.iterations < 3) return undefined;
  const { resolved, estimator, tiles, choice, lowered } = best;
  const launches = resolved.parts.map(({ slots }) =>
    slots.flat().reduce((sum, { first, end }) => sum + end - first, 0),
  );
  const part = launches.indexOf(Math.max(...launches));
  const { memoryTrips, inboundAccess } = routesOf(arch);
  const streams = resolved.parts[part].inputs.some(({ first, end }) => end - first > estimator.iterations / 2);
  const trip = arch.noc.hopCycles * memoryTrips[tiles[part]] + arch.memory.latency;
  const bounds = {
    "a recurrence": demand.recurrence,
    "the CE's launches": launches[part] / estimator.iterations,
    "the trip to memory": streams ? trip / arch.ce.operandDepth / Math.max(1, choice.prefetch) : 0,
    "memory's bandwidth":
      estimator.words / estimator.iterations / Math.min(arch.memory.banks, new Set(inboundAccess).size),
  };
  const [limit, least] = Object.entries(bounds).reduce((a, b) => (b[1] > a[1] ? b : a));
  return { chain: lowered.chain, part, least, limit, unroll: 1 };
}

function reportsOf(
  { region, groups: plans, overhead, sizes, fallbacks }: RegionPlan,
  operationsIn: (loop: Loop) => number,
  arch: Architecture,
): NestReport[] {
  const groups = plans.map(({ mapped }) => mapped);
  const nestOf = ({ schedule }: Mapped): number => Math.max(...schedule.statements.map(({ body }) => body.nest));
  const slowest = (list: readonly Mapped[]): Mapped | undefined =>
    list
      .filter(({ chains }) => chains.length > 0)
      .toSorted(
        (a, b) => Number(Boolean(b.ideal)) - Number(Boolean(a.ideal)) || b.demand.operations - a.demand.operations,
      )[0];
  const outermost = region.tree.flow.loops.filter(({ parent }) => !parent).reverse();
  return region.loops.map((loop, nest): NestReport => {
    const { place } = loop.latches[0];
    const own = groups.filter((group) => nestOf(group) === nest);
    const main = slowest(own);
    const estimate = Math.round(own.reduce((sum, group) => sum + cyclesOf(group), nest === 0 ? overhead : 0));
    const host = groups.find(
      ({ schedule, chains }) => chains.length > 0 && schedule.statements.some(({ body }) => body.nest === nest),
    );
    const counter = region.tree.axesOf(outermost[nest].header)[0]?.counter;
    const composed = groups.find(
      ({ schedule, ideal }) => ideal && schedule.statements.some(({ body }) => body.axes[0]?.counter === counter),
    );
    if (!main && composed) {
      const reason = "it is composed with another nest, in one array";
      return {
        place,
        mapping: composed.mapping,
        reason,
        estimate,
        operations: operationsIn(loop),
        design: composed.ideal,
      };
    }
    if (!main && host) {
      const reason = "it runs beside a later nest, in the same chains";
      return { place, mapping: host.mapping, reason, estimate, operations: operationsIn(loop) };
    }
    if (!main) {
      const reason = "it only copies, so the streams of its neighbours do its work";
      return { place, mapping: slowest(groups)?.mapping ?? "pipelined", reason, estimate, operations: 0 };
    }
    const pipeline = main.mapping === "pipelined" ? pipelineOf(main, arch) : undefined;
    return {
      place,
      mapping: main.mapping,
      reason: summaryOf(main, sizes.guessed.size === 0),
      chains: own.flatMap(({ chains }) => chains.flatMap(({ search }) => search.best?.lowered.chain ?? [])),
      headers: fallbacks[nest],
      estimate,
      operations: operationsIn(loop),
      ...(pipeline && { pipeline }),
      ...(main.ideal && { design: main.ideal }),
    };
  });
}

/** A loop that ordinary HyperOps run is listed if it is outermost, with the operations that are left to them. */
export function nestReports(planned: readonly Planned[], planner: Planner, arch: Architecture): NestReport[] {
  const { flow } = planner.whole;
  const operationsIn = (loop: Loop): number => planner.operationsIn(loop);
  const resident = planned.flatMap((plan) =>
    "region" in plan ? plan.region.loops : "candidates" in plan ? plan.loop : [],
  );
  const all = planned.reduce((sum, plan) => sum + cyclesOfPlan(plan), 0);
  /** The warning for the search of a loop, or of one inside it. */
  const searchOf = (loop: Loop): Pick<NestReport, "budget"> => {
    const isCutShort = planned.some((plan) => {
      const [own] = "region" in plan ? plan.region.loops : [plan.loop];
      return flow.contains(loop, own.header) && plan.runs * (planner.forgone.get(own) ?? 0) > NOTABLE * all;
    });
    return isCutShort
      ? {
          budget: "the search stopped at its work budget with a promising schedule untried; a larger --effort tries it",
        }
      : {};
  };
  return planned.flatMap((plan): NestReport[] => {
    if ("region" in plan) {
      const [first] = plan.region.loops;
      return reportsOf(plan, operationsIn, arch).map((report, at) => ({
        ...report,
        ...(at === 0 && !first.parent && searchOf(first)),
      }));
    }
    if ("candidates" in plan) {
      const {
        loop,
        operations,
        candidates: [{ cycles, promises }],
        cutShort,
        chains,
      } = plan;
      const reason = summaryOfLanes(plan);
      return [
        {
          place: loop.latches[0].place,
          mapping: "pipelined",
          reason,
          estimate: Math.round(cycles),
          operations,
          chains,
          promised: [...promises.used],
          ...(cutShort && { budget: cutShort.message }),
        },
      ];
    }
    const { loop, why, operations } = plan;
    if (loop.parent) return [];
    const replaced = resident.reduce(
      (sum, inner) => sum + (flow.contains(loop, inner.header) ? operationsIn(inner) : 0),
      0,
    );
    const cutShort = planned.find(
      (other) => "why" in other && other.why.overBudget && flow.contains(loop, other.loop.header),
    );
    const budget = cutShort && "why" in cutShort ? { budget: cutShort.why.message } : searchOf(loop);
    return [
      {
        place: loop.latches[0].place,
        mapping: "generic",
        reason: why.message,
        headers: [loop.header],
        operations: operations - replaced,
        ...budget,
      },
    ];
  });
}

/** The reports in the image's form. `loops` has the loop that each HyperOp is in. */
export function nestsOf(
  reports: readonly NestReport[],
  hyperOps: readonly HyperOp[],
  loops: readonly (Loop | undefined)[],
  origins: Origins,
): Nest[] {
  const owners = new Map(
    reports.flatMap((report) =>
      [...(report.chains ?? []), ...(report.headers ?? [])].map((each): [object, NestReport] => [each, report]),
    ),
  );
  const ownerIn = (loop: Loop | undefined): NestReport | undefined =>
    loop && (owners.get(loop.header) ?? ownerIn(loop.parent));
  const lists = new Map(reports.map((report): [NestReport | undefined, number[]] => [report, []]));
  for (const [index, { chain }] of hyperOps.entries())
    lists.get((chain && owners.get(chain)) ?? ownerIn(loops[index]))?.push(index);
  return reports.map((report): Nest => {
    const { place, pipeline, chains, headers, promised = [], ...rest } = report;
    const own = lists.get(report) ?? [];
    const fallback = chains ? own.filter((index) => !hyperOps[index].chain) : [];
    const nest = {
      origin: origins.of(place),
      ...rest,
      hyperOps: own.filter((index) => !fallback.includes(index)),
      ...(fallback.length > 0 && { fallback }),
      ...(promised.length > 0 && { promises: promised.map((each) => origins.of(each)) }),
    };
    if (!pipeline) return nest;
    const { chain, ...interval } = pipeline;
    return { ...nest, pipeline: { hyperOp: hyperOps.findIndex((each) => each.chain === chain), ...interval } };
  });
}
