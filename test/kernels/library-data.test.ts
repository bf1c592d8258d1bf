import { expect, test } from "vitest";
import { Random } from "../../compiler/random.ts";
import { kernelRunner } from "../support/library.ts";

const runOn = kernelRunner();
const draws = (length, limit, seed = 1) =>
  Array.from(
    { length },
    (
      (random) => () =>
        random.below(limit)
    )(new Random(seed)),
  );

test("histogram equals a count of each value", () => {
  const pixel = draws(700, 256);
  const expected = Array.from({ length: 256 }, (_, value) => pixel.filter((each) => each === value).length);
  expect(runOn("histogram", { pixel }).values.count).toEqual(expected);
});

test("compact equals a filter", () => {
  const x = draws(300, 100);
  const { values, returnValue } = runOn("compact", { x }, { arg: { threshold: 70 } });
  expect(values.kept.slice(0, returnValue)).toEqual(x.filter((each) => each > 70));
});

test("mandelbrot keeps 0 and -1, and loses -2 at once and 0.25 + 1i in four steps", () => {
  const { steps } = runOn("mandelbrot", {}, { arg: { n: 10, limit: 30 } }).values;
  expect([steps[5][8], steps[5][4], steps[5][0], steps[9][9]]).toEqual([30, 30, 1, 4]);
});

test.each([1, 37, 128])("merge_sort sorts %i keys", (n) => {
  const key = draws(n, 50);
  expect(runOn("merge_sort", { key }).values.key).toEqual(key.toSorted((a, b) => a - b));
});

test.each([[[1, 0, 2, 1]], [[3]]])("find equals indexOf for %j", (pattern) => {
  const text = draws(600, 3);
  expect(runOn("find", { text, pattern }).returnValue).toBe(text.join("").indexOf(pattern.join("")));
});

test("shortest_paths equals Dijkstra's method", () => {
  const n = 40;
  const [from, weight] = [draws(3 * n, n), draws(3 * n, 20, 2)];
  const expected = Array.from({ length: n }, (_, node) => (node === 0 ? 0 : 1e9));
  for (const open = new Set(expected.keys()); open.size > 0; ) {
    const nearest = [...open].reduce((a, b) => (expected[b] < expected[a] ? b : a));
    open.delete(nearest);
    for (const [edge, source] of from.entries()) {
      const to = Math.floor(edge / 3);
      if (source === nearest) expected[to] = Math.min(expected[to], expected[nearest] + weight[edge]);
    }
  }
  const start = Array.from({ length: n + 1 }, (_, node) => 3 * node);
  expect(runOn("shortest_paths", { start, from, weight }).values.distance).toEqual(expected);
  expect(new Set(expected).size).toBeGreaterThan(10);
});
