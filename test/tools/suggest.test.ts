import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readSource } from "../../tools/kernels.ts";
import { notesOf } from "../../tools/run/run-job.ts";
import { build, run, SAMPLES, scratch } from "../support/run.ts";

const { fabric, write, path } = scratch();
const sample = (name) => join(SAMPLES, "units", name);
const cyclesWith = (arch) => run(readSource(sample("mimo.c")), { arch }).cycles;

test("on mimo.c it finds a unit as good as a complex multiply-add, and its file gives its cycles", () => {
  const { status, stdout } = fabric("suggest", sample("mimo.c"), "-o", "best.yaml", "--json");
  const { baseline, units } = JSON.parse(stdout);
  expect(status).toBe(0);
  expect(units[0].cycles).toBe(cyclesWith(path("best.yaml")));
  expect(units[0].cycles).toBeLessThanOrEqual(cyclesWith(sample("cmac.yaml")));
  expect(units[0].area).toBeCloseTo(units[0].machineMm2 - baseline.machineMm2, 9);
  expect(units.map(({ gain }) => gain)).toEqual(units.map(({ gain }) => gain).sort((a, b) => b - a));
}, 120_000);

test("a unit may hold a choice, as a sum of absolute differences has", () => {
  const [best] = JSON.parse(fabric("suggest", "motion", "--trials", "1", "--effort", "0", "--json").stdout).units;
  expect(best.source).toContain("?");
  expect(best.gain).toBeGreaterThan(1);
});

test("where no unit helps it says so, and writes nothing", () => {
  write("copy.c", "void k(const int a[8], int b[8]) { for (int i = 0; i < 8; i++) b[i] = a[i]; }");
  const { status, stdout, stderr } = fabric("suggest", "copy.c", "-o", "none.yaml", "--json");
  expect([status, JSON.parse(stdout).units, existsSync(path("none.yaml"))]).toEqual([0, [], false]);
  expect(stderr).toContain("no unit saves cycles");
});

test.each([
  ["bfly", 1],
  ["addsub", 2],
])("%s is matched across the stores of an FFT in place", (unit, each) => {
  const { mismatch, counters } = run(readSource(sample("fft.c")), {
    arg: { n: 32 },
    effort: 0,
    mapping: "pipelined",
    arch: sample(`${unit}.yaml`),
  });
  expect([mismatch, counters.units[unit]]).toEqual([undefined, each * 16 * 5]);
});

test("a load is not moved past a store that may touch its word", () => {
  const source = `void k(int d, float x[40], const float t[16]) {
    for (int i = 0; i < 16; i++) { x[i + d] = x[i] - t[i]; x[i] = x[i] + t[i]; } }`;
  const job = { arch: sample("addsub.yaml"), arg: { d: 0 }, effort: 0 };
  const result = run(source, job);
  expect([result.mismatch, result.counters.units.addsub]).toEqual([undefined, 0]);
  expect(notesOf(build(source, job), result, {})).toEqual([
    expect.stringMatching(/^the unit 'addsub' was never used: /),
  ]);
});

test("a unit may have nine inputs", () => {
  const source = `void k(const int x[67], const int w[4], int y[64]) {
    for (int i = 0; i < 64; i++) y[i] = y[i] + x[i] * w[0] + x[i + 1] * w[1] + x[i + 2] * w[2] + x[i + 3] * w[3]; }`;
  const { mismatch, counters } = run(source, { arch: sample("dot4.yaml"), mapping: "pipelined", effort: 0 });
  expect([mismatch, counters.units.dot4]).toEqual([undefined, 64]);
});
