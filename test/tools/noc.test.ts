import { expect, test } from "vitest";
import { Random } from "../../compiler/random.ts";
import { REDEFINE } from "../../fabric/arch/presets.ts";
import { routesOf } from "../../fabric/arch/routing.ts";
import { topologyOf } from "../../fabric/arch/topology.ts";
import { Latencies } from "../../tools/noc/latencies.ts";
import { measure } from "../../tools/noc/load.ts";
import { trafficOf } from "../../tools/noc/traffic.ts";
import { scratch } from "../support/run.ts";

const { fabric } = scratch();
const json = (...args) => JSON.parse(fabric("noc", "--json", ...args).stdout);

function load(pattern, rate, { rows = 8, cols = 8, hopCycles = 2, fifoDepth = 4, cycles = 5000 } = {}) {
  const routes = routesOf({ ...REDEFINE, rows, cols, noc: { ...REDEFINE.noc, hopCycles } });
  const traffic = trafficOf(pattern, routes.topology, { tile: 0, share: 1 });
  return measure({ noc: { hopCycles, fifoDepth }, routes, traffic, warmup: 500, cycles, seed: 1 }, rate);
}

test("each pattern sends where its name says", () => {
  const random = new Random(1);
  const targets = (pattern, from) => {
    const traffic = trafficOf(pattern, topologyOf({ ...REDEFINE, rows: 2, cols: 3 }), { tile: 4, share: 0.5 });
    return Array.from({ length: 2000 }, () => traffic(from, random));
  };
  expect([0, 1, 2, 3, 4, 5].map((from) => targets("transpose", from)[0])).toEqual([0, 2, 4, 1, 3, 5]);
  expect([0, 1, 2, 3, 4, 5].map((from) => targets("neighbour", from)[0])).toEqual([1, 2, 0, 4, 5, 3]);
  expect(new Set(targets("uniform", 2))).toEqual(new Set([0, 1, 3, 4, 5]));
  expect(targets("hotspot", 0).filter((tile) => tile === 4).length / 2000).toBeCloseTo(0.6, 1);
});

test.each([1, 2, 5])("a packet that meets no other takes 1 + %i x hops cycles", (hopCycles) => {
  // Seven tiles of a row are one hop from the next, and the eighth is two, by the access router.
  expect(load("neighbour", 1, { hopCycles })).toMatchObject({
    state: "stable",
    accepted: 1,
    meanHops: 9 / 8,
    latency: { mean: 1 + (hopCycles * 9) / 8, p99: 1 + hopCycles * 2 },
  });
});

test("a hot spot takes one packet a cycle, and saturates without a deadlock", () => {
  const point = load("hotspot", 0.5, { rows: 3, cols: 3, fifoDepth: 1 });
  expect(point.state).toBe("saturated");
  expect(point.offered).toBeCloseTo(0.5, 1);
  // The hot tile's own packets go elsewhere.
  expect(9 * point.accepted).toBeCloseTo(1.5, 1);
});

test("percentiles are exact for short latencies, and rounded up for long ones", () => {
  const latencies = new Latencies();
  for (let cycles = 1; cycles <= 99; cycles++) latencies.add(cycles);
  latencies.add(100_001);
  expect([0.5, 0.99, 1].map((share) => latencies.percentile(share))).toEqual([50, 99, 100_032]);
});

test("one load gives its figures at the top of the report", () => {
  const report = json("--traffic", "uniform", "--rate", "0.05", "--cycles", "5000");
  expect(report).toMatchObject({ schema: 1, cycles: 5000, state: "stable" });
  expect(report.offered).toBeCloseTo(0.05, 2);
  expect(report.accepted).toBeCloseTo(report.offered, 3);
  expect(report.meanHops).toBeCloseTo(routesOf(REDEFINE).meanHops, 1);
  expect(report.latency.mean - (1 + 2 * report.meanHops)).toSatisfy((queued) => queued > 0 && queued < 0.5);
});

test("without a rate, the load rises to saturation and is plotted", () => {
  const { status, stdout } = fabric("noc", "--cycles", "2000", "--set", "rows=4", "--set", "cols=4");
  expect(status).toBe(0);
  expect(stdout).toMatch(/stable\n.*saturated\n\nmean latency, in cycles\n.* o\n.*not a deadlock/s);
});

test("a deadlock names a ring of linked routers, and fails", () => {
  const args = ["--rate", "0.5", "--routing", "shortest", "--cycles", "2000"];
  const { state, ring } = json(...args);
  expect(state).toBe("deadlocked");
  expect(ring.length).toBeGreaterThanOrEqual(6);
  const { peer } = topologyOf(REDEFINE);
  const routers = ring.map((name) => {
    const [x, y] = name.match(/\d+/g).map(Number);
    return y === undefined ? 64 + x : 8 * y + x;
  });
  for (const [index, router] of routers.entries())
    expect([...peer.subarray(4 * router, 4 * router + 4)].map((port) => port >> 2)).toContain(routers.at(index - 1));
  expect(fabric("noc", ...args)).toMatchObject({ status: 1, stdout: expect.stringContaining("deadlocked at 0.5") });
});

test.each([
  [["--rate", "5"], /above 0 and at most 1/],
  [["--traffic", "tornado"], /one of uniform/],
  [["--traffic", "hotspot", "--hot-tile", "8,0"], /the last tile is 7,7/],
  [["--hot-share", "0.5"], /are for --traffic hotspot/],
])("refuses %j", (args, message) => {
  expect(fabric("noc", ...args)).toMatchObject({ status: 2, stdout: "", stderr: expect.stringMatching(message) });
});
