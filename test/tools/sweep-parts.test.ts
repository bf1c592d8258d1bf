import fc from "fast-check";
import Papa from "papaparse";
import { expect, test } from "vitest";
import { loadArchitecture, overridden } from "../../tools/architecture.ts";
import { scalesOf } from "../../tools/sweep/chart.ts";
import { optionsAt, parseAxes, pointsOf, typed, valuesAt } from "../../tools/sweep/grid.ts";
import { sweepPage } from "../../tools/sweep/page.ts";
import { plot } from "../../tools/sweep/plot.ts";
import { SweepProgress } from "../../tools/sweep/progress.ts";
import { sweepCsv, sweepText } from "../../tools/sweep/report.ts";
import { paretoFront, Results } from "../../tools/sweep/results.ts";
import { arrayLimit } from "../../tools/sweep/slurm.ts";
import { ceArea } from "../../tools/thesis/area.ts";

const SEEDED = { seed: 1, numRuns: 200 };
const axesOf = (object) => parseAxes(Object.entries(object));
const measured = (index, total, cesUsed) => ({
  index,
  cycles: { total, configure: 0, execute: total },
  seconds: total / 5e7,
  cesUsed,
  mapping: "generic",
  ceArea: 0.5,
});

test("values are lists and ranges", () => {
  expect(axesOf({ "arg.n": "-1..1, 0..100:40,2..20:x3,0.5" })[0].values.join()).toBe("-1,0,1,0,40,80,2,6,18,0.5");
  for (const bad of ["4..1", "1..4:0", "0..8:x2", "1..8:x1", "0.5..2", "1..", "1,,2", "1..1000000000"])
    expect(() => axesOf({ ces: bad })).toThrow(/^--vary/);
  expect(() => axesOf({ n: "1" })).toThrow("'arg.n'");
  expect(() => axesOf({ rows: "1", "rows+cols": "2" })).toThrow("varied twice");
  expect(["8", "0.50", "true", "9007199254740993", "0x10", "1e999"].map(typed)).toEqual([
    8,
    0.5,
    true,
    "9007199254740993",
    "0x10",
    "1e999",
  ]);
});

test("a point's options are those of the command line, and then its own", () => {
  const axes = axesOf({ "rows+cols": "4,6", "D.N": "1,2", ces: "3" });
  expect(optionsAt({ defines: ["N=9", "M"], ces: 1, set: [["rows", "2"]] }, axes, valuesAt(axes, 2))).toEqual({
    defines: ["M", "N=1"],
    ces: 3,
    set: [
      ["rows", "2"],
      ["rows", "6"],
      ["cols", "6"],
    ],
  });
});

test("the sizes of arrays can vary together", () => {
  expect(optionsAt({}, axesOf({ "size.x+size.y": "8" }), ["8"]).size.join(" ")).toBe("x,8 y,8");
});

test("shards are even, and hold each point once", () => {
  const property = fc.property(fc.integer({ min: 1, max: 60 }), fc.integer({ min: 1, max: 70 }), (size, count) => {
    const shards = Array.from({ length: count }, (_, at) =>
      pointsOf(axesOf({ seed: `1..${size}` }), { number: at + 1, count }),
    );
    expect(shards.flat().sort((a, b) => a - b)).toEqual([...Array(size).keys()]);
    expect(Math.max(...shards.map(({ length }) => length))).toBe(Math.ceil(size / count));
  });
  fc.assert(property, SEEDED);
});

test("the front is the points that nothing beats", () => {
  const property = fc.property(fc.array(fc.tuple(fc.nat(6), fc.nat(6))), (pairs) => {
    const points = pairs.map(([cycles, ces], index) => measured(index, cycles, ces));
    const unbeaten = points.filter(
      (_, at) => !pairs.some(([a, b]) => a <= pairs[at][0] && b <= pairs[at][1] && a + b < pairs[at][0] + pairs[at][1]),
    );
    expect(new Set(paretoFront(points, ({ cesUsed }) => cesUsed))).toEqual(new Set(unbeaten));
  });
  fc.assert(property, SEEDED);
});

test("a small problem does not beat a large one", () => {
  const points = [measured(0, 10, 1), measured(1, 12, 2), measured(2, 90, 1), measured(3, 50, 2)];
  const { best } = new Results({ title: "", axes: axesOf({ "arg.n": "1,9", ces: "1,2" }) }, points, 4);
  expect([...best.ces].map(({ index }) => index)).toEqual([0, 2, 3]);
});

test("only the CEs that the thesis synthesised have an area", () => {
  const area = (name, set = {}) => ceArea(overridden(loadArchitecture(name), new Map(Object.entries(set))));
  expect([area("redefine-base"), area("redefine", { "extensions.givens": "false" }), area("redefine-qrd")]).toEqual([
    0.140591, 0.166503, 0.596153,
  ]);
  expect(area("tuned")).toMatch(/ce\.slots = 16/);
  expect(area("redefine", { "extensions.scratchpad": "false" })).toMatch(/set of extensions/);
  expect(area("redefine", { "units.f.source": "int f(int a) { return a; }" })).toMatch(/of your own/);
});

test("users' text stays text in the CSV, the page and the terminal", () => {
  const values = ["=1+1", " +A1", "-2+3", "@SUM(A1)", "\t=1", "=1\n+1", "a;=1", '<script>"', "\x1b[2J", "-5"];
  const points = values.map((value, index) =>
    index % 2 ? measured(index, 5 + index, 1) : { index, cause: "input", error: value },
  );
  const results = new Results({ title: values.join(), axes: [{ key: "arch", values }] }, points, values.length);
  const { data } = Papa.parse(sweepCsv(results), { skipEmptyLines: true, delimiter: "," });
  expect(data.slice(1).map(([first]) => first)).toEqual([
    "'=1+1",
    "' +A1",
    "'-2+3",
    "'@SUM(A1)",
    "\t'=1",
    "'=1\ufffd+1",
    "a;'=1",
    '<script>"',
    "\ufffd[2J",
    "-5",
  ]);
  expect(data.flat().filter((cell) => /^\s*[=+\-@]/.test(cell))).toEqual(["-5"]);
  expect(sweepPage(results)).toContain("&lt;script&gt;");
  for (const text of [sweepPage(results), sweepText(results, results.axes[0])]) expect(text).not.toContain("\x1b");
  expect(sweepPage(results)).not.toContain("<script");
});

test("every mark lies within its scales", () => {
  const number = fc.oneof(
    fc.integer({ min: -50, max: 1e9 }),
    fc.nat(40),
    fc.nat(1000).map((count) => count / 7),
  );
  const property = fc.property(
    fc.array(fc.record({ x: number, y: fc.nat(1e8) }), { minLength: 1, maxLength: 20 }),
    (marks) => {
      const chart = { xLabel: "x", yLabel: "y", series: [{ name: "", marks, line: "straight" }] };
      const { x, y } = scalesOf(chart);
      for (const place of marks.flatMap((mark) => [x.place(mark.x), y.place(mark.y)]))
        expect(Math.abs(place - 0.5)).toBeLessThan(0.500001);
      expect(plot(chart).join("")).toContain("|");
    },
  );
  fc.assert(property, SEEDED);
});

test("the plot puts a mark at its values", () => {
  const marks = [
    { x: 1, y: 100 },
    { x: 3, y: 300 },
  ];
  const lines = plot({ xLabel: "ces", yLabel: "cycles", series: [{ name: "", marks, line: "straight" }] });
  const column = (label) => lines.find((line) => line.startsWith(label)).indexOf("o");
  expect([column("100"), column("300")]).toEqual([lines.at(-2).indexOf("1"), lines.at(-2).indexOf("3")]);
});

test("the time left goes by this run's points alone", () => {
  const progress = new SweepProgress(100, 200);
  progress.end();
  expect(progress.text(5000)).toBe("100 of 200 points");
  progress.done = 120;
  expect(progress.text(10_000)).toBe("120 of 200 points, about 40 s left");
});

test("an array is as large as both of Slurm's limits allow", () => {
  expect(arrayLimit("MaxArraySize            = 1001\nSchedulerParameters     = (null)\n")).toBe(1001);
  expect(arrayLimit("MaxArraySize = 100001\nSchedulerParameters = bf_continue,max_array_tasks=1000\n")).toBe(1000);
});
