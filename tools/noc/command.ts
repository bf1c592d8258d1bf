import { grouped, InputError } from "../../compiler/diagnostic.ts";
import { Routes, routesOf } from "../../fabric/arch/routing.ts";
import { type Topology, tileName } from "../../fabric/arch/topology.ts";
import { everyTurn } from "../../fabric/arch/turns.ts";
import { loadArchitecture, overridden } from "../architecture.ts";
import type { NocFlags } from "../cli/noc.ts";
import { REPORT_SCHEMA, toJson } from "../report/json.ts";
import { aligned } from "../report/text.ts";
import { fabricName } from "../report/tile-map.ts";
import { plot } from "../sweep/plot.ts";
import { type Experiment, type LoadPoint, measure, measureCurve, slowestLink } from "./load.ts";
import { type HotSpot, trafficOf } from "./traffic.ts";

/** The warm-up, in hops' times. */
const WARMUP_HOPS = 500;
const DEFAULT_HOT_SHARE = 0.2;

function hotSpotOf({ rows, cols }: Topology, { traffic, hotTile, hotShare }: NocFlags): HotSpot {
  if (traffic !== "hotspot" && (hotTile || hotShare !== undefined))
    throw new InputError("--hot-tile and --hot-share are for --traffic hotspot");
  const [x, y] = hotTile ?? [cols >> 1, rows >> 1];
  if (x >= cols || y >= rows) throw new InputError(`--hot-tile: the last tile is ${cols - 1},${rows - 1}`);
  return { tile: y * cols + x, share: hotShare ?? DEFAULT_HOT_SHARE };
}

function routerName({ cols, tiles }: Topology, router: number): string {
  return router < tiles ? tileName(cols, router) : `access ${router - tiles}`;
}

function table(points: readonly LoadPoint[]): string[] {
  const rate = (value: number): string => value.toPrecision(3);
  const rows = points.map(({ rate: wanted, offered, accepted, latency, meanHops, state }) => [
    String(wanted),
    rate(offered),
    rate(accepted),
    latency.mean?.toFixed(2) ?? "-",
    latency.p99 === null ? "-" : grouped(latency.p99),
    meanHops?.toFixed(2) ?? "-",
    state,
  ]);
  return aligned([["rate", "offered", "accepted", "latency", "p99", "hops", "state"], ...rows], "right");
}

function verdicts(points: readonly LoadPoint[], topology: Topology): string[] {
  const saturated = points.find(({ state }) => state === "saturated");
  const locked = points.find(({ ring }) => ring);
  const ring = locked?.ring?.map((router) => routerName(topology, router)) ?? [];
  return [
    ...(saturated
      ? [
          `saturated at ${saturated.rate}: some tiles offer more than the network takes, so latency grows with the run.`,
          "It is not a deadlock: with the sources off, every packet arrived.",
        ]
      : []),
    ...(locked
      ? [
          `deadlocked at ${locked.rate}: with the sources off, packets remain and none can move.`,
          `Each of these waits for room in the next: ${[...ring, ring[0]].join(" > ")}`,
        ]
      : []),
  ];
}

function curve(points: readonly LoadPoint[]): string[] {
  const marks = points.flatMap(({ state, rate, latency: { mean } }) =>
    state === "stable" && mean !== null ? { x: rate, y: mean } : [],
  );
  if (marks.length < 2) return [];
  return plot({
    xLabel: "load, in packets a tile a cycle",
    yLabel: "mean latency, in cycles",
    series: [{ name: "latency", marks, line: "straight" }],
  });
}

export function nocCommand(flags: NocFlags): number {
  const { traffic, routing, cycles, seed, json } = flags;
  const arch = overridden(loadArchitecture(flags.arch), new Map(flags.set));
  const { rows, cols, noc } = arch;
  const { topology } = routesOf(arch);
  const hot = hotSpotOf(topology, flags);
  const { warmup = WARMUP_HOPS * slowestLink(routesOf(arch)) } = flags;
  const routes = routing === "shortest" ? new Routes(topology, everyTurn(topology)) : routesOf(arch);
  const experiment: Experiment = { noc, routes, traffic: trafficOf(traffic, topology, hot), warmup, cycles, seed };
  const points = flags.rate?.map((rate) => measure(experiment, rate)) ?? measureCurve(experiment);

  if (json) {
    const setting = {
      traffic,
      routing,
      topology: topology.shape,
      rows,
      cols,
      routers: topology.routers,
      noc,
      seed,
      warmup,
      cycles,
    };
    const results = points.map((point) => ({ ...point, ring: point.ring?.map((each) => routerName(topology, each)) }));
    const alone = flags.rate?.length === 1 ? results[0] : {};
    process.stdout.write(`${toJson({ schema: REPORT_SCHEMA, ...setting, ...alone, points: results })}\n`);
  } else {
    const spot =
      traffic === "hotspot" ? `, ${Number((100 * hot.share).toPrecision(4))}% to ${tileName(cols, hot.tile)},` : "";
    const heading = [
      `${traffic} traffic${spot} on ${fabricName(arch)}: ${topology.routers} routers, ${routing} routes`,
      `${grouped(cycles)} cycles after ${grouped(warmup)} of warm-up; rates in packets a tile a cycle`,
    ];
    const parts = [heading, table(points), curve(points), verdicts(points, topology)];
    process.stdout.write(`${parts.flatMap((lines) => (lines.length > 0 ? lines.join("\n") : [])).join("\n\n")}\n`);
  }
  return Number(points.some(({ ring }) => ring));
}
