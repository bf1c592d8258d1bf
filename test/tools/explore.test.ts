import { readdirSync, readFileSync, rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { frontOf, Search } from "../../tools/explore/search.ts";
import { parseAxes, sizeOf, valuesAt } from "../../tools/sweep/grid.ts";
import { scratch } from "../support/run.ts";

const { fabric, write, path } = scratch();

describe("the search", () => {
  const axes = parseAxes(
    Object.entries({ rows: "1..8", cols: "2..9", "ce.slots": "4,8,16,32", topology: "mesh,torus" }),
  );
  /** A made-up machine, whose best lies inside the space. */
  const costsAt = (point) => {
    const [rows, cols, slots, topology] = valuesAt(axes, point);
    const time = 300 / (rows * cols) + 2 * Math.abs(rows - cols) + 40 / slots + (topology === "mesh" ? 6 : 4);
    const area = 9 + rows * cols * (1 + slots / 16);
    return [time, time * area, area];
  };
  const edp = (point) => costsAt(point)[0] * costsAt(point)[1];
  const asked = (terms) => {
    const search = new Search({
      axes,
      seed: 1,
      budget: 60,
      batch: 6,
      goal: "edp",
      maxWatts: Infinity,
      isAllowed: () => true,
      ...terms,
    });
    for (let batch = search.next(); batch.length > 0; batch = search.next())
      for (const point of batch) search.record(point, costsAt(point));
    return [...search.asked];
  };

  test.each([1, 2, 3])("finds the best of 512 points in 60, from the seed %i", (seed) => {
    const points = asked({ seed });
    expect(points).toHaveLength(60);
    expect(Math.min(...points.map(edp))).toBeLessThan(1.02 * Math.min(...[...Array(sizeOf(axes)).keys()].map(edp)));
  });

  test("asks only for what is allowed, and ends when that is spent", () => {
    expect(asked({ isAllowed: (point) => point % 50 === 0 }).sort((a, b) => a - b)).toEqual(
      [...Array(11).keys()].map((at) => 50 * at),
    );
  });

  test("a front keeps ties, and drops what is beaten", () => {
    const points = [
      [1, 2, 3],
      [1, 2, 3],
      [1, 3, 3],
      [2, 1, 9],
    ];
    expect(frontOf(points, (costs) => costs)).toEqual(points.toSpliced(2, 1));
  });
});

describe("fabric explore", () => {
  write("sum.c", "int sum(const int a[16]) { int s = 0; for (int i = 0; i < 16; i++) s += a[i]; return s; }");
  write("scale.c", "void scale(float a[16]) { for (int i = 0; i < 16; i++) a[i] *= 3; }");
  const SPACE = ["--vary", "rows+cols=2..5", "--vary", "ce.slots=4,8,16", "--vary", "noc.access=[[0,0]],[[0,0],[1,1]]"];
  const COMMON = ["--effort", "0", "-j", "1", "--json"];
  const explore = (...more) =>
    fabric("explore", "sum.c", "scale.c", "--each", "--weights", "3,1", ...SPACE, ...COMMON, ...more);

  test("weighs kernels, keeps to its limits, and resumes", () => {
    const limits = ["--budget", "17", "--max-area", "13", "--max-power", "11", "--results", "out"];
    const first = explore(...limits, "--csv", "front.csv", "--html", "front.html");
    const { points, front, runs, best } = JSON.parse(first.stdout);
    expect([first.status, points.length, runs]).toEqual([0, 8, 16]);
    for (const { cycles, kernels, area, energy, seconds, withinLimits } of points) {
      expect(cycles.total).toBe(3 * kernels[0].cycles + kernels[1].cycles);
      expect(area.mm2).toBeLessThanOrEqual(13);
      expect(withinLimits).toBe(energy.joules / seconds <= 0.011);
    }
    const within = points.filter(({ withinLimits }) => withinLimits);
    expect(within.length).toBeLessThan(points.length);
    const unbeaten = frontOf(within, ({ seconds, energy, area }) => [seconds, energy.joules, area.mm2]);
    expect(new Set(front.map((at) => points[at]))).toEqual(new Set(unbeaten));

    const set = Object.entries(points[best].parameters).flatMap(([keys, value]) =>
      keys.split("+").flatMap((key) => ["--set", `${key}=${value}`]),
    );
    const alone = JSON.parse(fabric("run", "scale.c", "--effort", "0", "--advice", "0", "--json", ...set).stdout);
    expect(points[best].kernels[1]).toEqual({ name: "scale", cycles: alone.cycles.total, joules: alone.energy.joules });
    expect(readFileSync(path("front.csv"), "utf8").match(/,true\n/g)).toHaveLength(front.length);
    expect(readFileSync(path("front.html"), "utf8").match(/<svg/g)).toHaveLength(2);

    for (const name of readdirSync(path("out/points")).slice(0, 3)) rmSync(path(`out/points/${name}`));
    const again = explore(...limits);
    expect([again.stdout, again.stderr]).toEqual([
      first.stdout,
      expect.stringContaining("already had 5 of the points"),
    ]);
  }, 120_000);

  test.each([
    [["--budget", "1"], "each point takes 2"],
    [["--budget", "8", "--max-area", "1"], "no point was found within --max-area 1; the smallest has"],
    [["--budget", "8", "--vary", "arg.n=1,2"], "changes the problem"],
    [["--budget", "8", "--weights", "1"], "--weights has 1 number for 2 kernels"],
  ])("refuses %j", (more, message) => {
    expect(explore(...more)).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
  });
});
