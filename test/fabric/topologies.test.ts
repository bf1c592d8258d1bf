import { describe, expect, test } from "vitest";
import { REDEFINE } from "../../fabric/arch/presets.ts";
import { assertDeadlockFree, routesOf } from "../../fabric/arch/routing.ts";
import { overridden } from "../../tools/architecture.ts";
import { placementSvg } from "../../tools/export/placement.ts";
import { readSource } from "../../tools/kernels.ts";
import { measure } from "../../tools/noc/load.ts";
import { trafficOf } from "../../tools/noc/traffic.ts";
import { drawTileMap } from "../../tools/report/tile-map.ts";
import { checkSeeds } from "../../tools/tester/check.ts";
import { pairs, run } from "../support/run.ts";

const machine = (set) => overridden(REDEFINE, new Map(pairs(set)));

function load(set, rate, traffic = undefined) {
  const arch = machine(set);
  const routes = routesOf(arch);
  const uniform = trafficOf("uniform", routes.topology, { tile: 0, share: 0 });
  return measure({ noc: arch.noc, routes, traffic: traffic ?? uniform, warmup: 200, cycles: 2000, seed: 1 }, rate);
}

describe("routes", () => {
  test.each([
    ["mesh", 112, (dx, dy) => dx + dy],
    ["king", 210, Math.max],
  ])("of an 8x8 %s are the shortest", (topology, links, distance) => {
    const routes = routesOf(machine({ topology }));
    expect([routes.topology.routers, routes.topology.links]).toEqual([76, links + 12]);
    for (let from = 0; from < 64; from++) {
      for (let to = 0; to < 64; to++)
        expect(routes.hops(from, to)).toBe(
          distance(Math.abs((from % 8) - (to % 8)), Math.abs((from >> 3) - (to >> 3))),
        );
    }
  });

  test("of a torus wrap around, and each ring has one router that none passes through", () => {
    const routes = routesOf(machine({ topology: "torus" }));
    expect(routes.hops(0, 63)).toBe(2);
    // A ring of 8 has a mean of 2, and 2.25 with such a router.
    expect(routes.meanHops).toBeCloseTo((2 * 2.25 * 64) / 63, 9);
  });

  test.each(["honeycomb", "mesh", "torus", "king"])("of a %s cannot deadlock at any small size", (topology) => {
    for (let rows = 1; rows <= 5; rows++) {
      for (let cols = topology === "honeycomb" && rows > 2 ? 2 : 1; cols <= 5; cols++)
        expect(() =>
          assertDeadlockFree(routesOf(machine({ topology, rows, cols, "noc.access": "west" }))),
        ).not.toThrow();
    }
    const flooded = load({ topology, rows: 4, cols: 5, "noc.fifoDepth": 1 }, 1);
    expect(flooded.state).toBe("saturated");
  });

  test("take the quickest links, and a packet takes their delays", () => {
    const ring = (cycles) => `[[[0,0],[1,0],1], [[1,0],[2,0],4], {from: [0,0], to: [2,0], cycles: ${cycles}}]`;
    const set = (cycles) => ({ rows: 1, cols: 3, topology: ring(cycles) });
    expect([3, 9].map((cycles) => routesOf(machine(set(cycles))).cycles(0, 2))).toEqual([3, 5]);
    expect(load(set(9), 0.01, (from) => [2, 1, 0][from]).latency.p99).toBe(5 + 1);
  });
});

test("a mesh's latency at low load is BookSim2's", () => {
  // docs/network.md has its settings. It spends 4 more cycles at a route's ends, and sends 1 packet in 64 to its source.
  const bookSim = ((20.78 - 5) * 64) / 63 + 1;
  expect(Math.abs(load({ topology: "mesh", "noc.hopCycles": 3 }, 0.01).latency.mean / bookSim - 1)).toBeLessThan(0.03);
});

test("a narrow link takes a cycle for each piece of a packet, and a wide one carries a double whole", () => {
  const narrow = (rate) => load({ topology: "mesh", rows: 1, cols: 2, "noc.linkBits": 8 }, rate);
  expect(narrow(0.002).latency.p99).toBe(2 + 3 + 1);
  expect(narrow(1).accepted).toBeCloseTo(0.25, 2);
  const copy = "void k(const double a[64], double b[64]) { for (int i = 0; i < 64; i++) b[i] = a[i] + 1; }";
  for (const mapping of ["generic", "pipelined"]) {
    const [usual, wide] = [32, 64].map((bits) =>
      run(copy, { mapping, effort: 0, ces: 1, set: { "noc.linkBits": bits } }),
    );
    expect([usual.mismatch, wide.mismatch]).toEqual([undefined, undefined]);
    expect(usual.counters.noc.packets - wide.counters.noc.packets).toBeGreaterThanOrEqual(64);
    expect(wide.cycles).toBeLessThan(usual.cycles);
  }
});

test.each([
  [{ rows: 2, cols: 2, topology: "[[[0,0],[1,0]], [[0,0],[0,1]]]" }, "the tile (1,1) is cut off from (0,0)"],
  [{ rows: 1, cols: 3, topology: "[[[1,0],[2,0]]]" }, "the tile (0,0) is cut off from (1,0)"],
  [{ topology: "[[[0,0],[8,0]]]" }, "names the tile (8,0), and the last of the fabric is (7,7)"],
  [{ topology: "[[[1,1],[1,1]]]" }, "links the tile (1,1) to itself"],
  [{ topology: "[[[0,0],[1,0]], [[1,0],[0,0]]]" }, "twice"],
  [{ topology: "[[[0,0],[1,0],0]]" }, "'topology.0.2' must be a whole number from 1"],
  [{ topology: "ring" }, "must be honeycomb, mesh, torus, king"],
  [{ "noc.access": 29 }, "the edges have 28 tiles"],
  [{ "noc.access": "[[0,9]]" }, "'noc.access' names the tile (0,9)"],
])("%o is refused", (set, message) => {
  expect(() => machine(set)).toThrow(message);
});

test.each([
  [{ topology: "mesh" }, "  0 ┬─ 1 ┬─ 2 ┬"],
  [{ topology: "torus" }, "─ 0 ┼─ 1 ┼─ 2 ┼─"],
  [{ topology: "king", "noc.access": "[[1,1]]" }, "  0 ╳─ 1 ╳─ 2 ╳"],
  [{ "noc.access": 2 }, "─ 0 ┬─ 1 ── 2 ┬─"],
])("qrd verifies on %o, and the pictures have its links", (set, firstRow) => {
  const result = run(readSource("qrd"), { arg: { n: 5 }, effort: 0, set: { rows: 3, cols: 3, ...set } });
  expect(result.mismatch).toBeUndefined();
  const { architecture } = result.image;
  expect(drawTileMap(architecture, String)[0]).toBe(firstRow);
  const { text } = placementSvg(result);
  expect(text.match(/class="link"/g)).toHaveLength(routesOf(architecture).topology.links);
  expect(text).not.toMatch(/NaN|undefined/);
});

test("random programs run on random links, tiles and DRAMs", () => {
  const outcomes = checkSeeds([...Array(6).keys()], { family: "fabrics", gcc: false });
  expect(outcomes.filter(({ failure }) => failure)).toEqual([]);
}, 120_000);
