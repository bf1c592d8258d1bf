import { expect, test } from "vitest";
import { Random } from "../../compiler/random.ts";
import { readSource } from "../../tools/kernels.ts";
import { execute } from "../../tools/run/execute.ts";
import { run, sample } from "../support/run.ts";

const KERNELS = { qrd: readSource("qrd"), faddeev: readSource("faddeev"), histogram: sample("histogram") };

test.each(Object.keys(KERNELS))("%s: cycles repeat, whatever the order of visits, and each CE's add up", (name) => {
  const { counters } = run(KERNELS[name]);
  const random = new Random(7);
  expect(run(KERNELS[name]).counters).toEqual(counters);
  expect(run(KERNELS[name], { shuffle: (items) => random.shuffle(items) }).counters).toEqual(counters);
  for (const split of counters.ces) expect(Object.values(split).reduce((a, b) => a + b)).toBe(counters.cycles.total);
});

test.each(Object.keys(KERNELS))("%s: cycles rise with slower hops, slower memory and one CE", (name) => {
  const { cycles, image, start } = run(KERNELS[name]);
  expect(run(KERNELS[name], { set: { "noc.hopCycles": 4 } }).cycles).toBeGreaterThan(cycles);
  // The same program, since a new mapping may hide the latency.
  const architecture = { ...image.architecture, memory: { ...image.architecture.memory, latency: 20 } };
  expect(execute({ ...image, architecture }, start, { maxCycles: 1e6 }).counters.cycles.total).toBeGreaterThan(cycles);
  const alone = run(KERNELS[name], { ces: 1 });
  expect(alone.cycles).toBeGreaterThan(cycles);
  expect(alone.counters.ces.filter(({ launch }) => launch > 0)).toHaveLength(1);
});

test("a loop's image does not grow with its trip count, and its iterations overlap", () => {
  const text = "void f(int n, const float x[n], float y[n]) { for (int i = 0; i < n; i++) y[i] = x[i] * x[i] / 3; }";
  const [short, long] = [50, 5000].map((n) => run(text, { arg: { n }, mapping: "generic" }));
  const size = ({ image }) => image.program.hyperOps.flatMap(({ parts }) => parts.flat()).length;
  expect(size(long)).toBe(size(short));
  expect(long.counters.instances.launched).toBeGreaterThanOrEqual(5000);
  expect(long.counters.instances.peak).toBeGreaterThan(1);
});
