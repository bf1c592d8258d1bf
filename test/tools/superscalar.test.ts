import { describe, expect, test } from "vitest";
import { operation } from "../../fabric/isa/operations.ts";
import { computing } from "../../tools/baseline/core/code.ts";
import { besideMca, hasMca, LOOPS } from "../../tools/baseline/dev/mca.ts";
import { Superscalar } from "../../tools/baseline/superscalar/pipeline.ts";
import { add, block, int, load, store, timedOn } from "../support/processors.ts";

const timed = (blocks, set = {}) =>
  timedOn(
    Superscalar,
    blocks,
    Object.fromEntries(
      Object.entries(set).map(([key, value]) => [key.includes(".") ? key : `superscalar.${key}`, value]),
    ),
  );
const cyclesOf = (instructions, set) => timed([block(instructions)], set).cycles;
const divide = (to, from = int(84)) => computing("div.i32", to, from, int(2));
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

/** The second cache, the bus, the memory, and 16 words over 8 banks. */
const MISS = 8 + 16 + 2 + 2;
const LOAD = 4;

describe("counted by hand", () => {
  test("independent instructions go as fast as the width and the units allow, whatever registers they name", () => {
    const adds = times(24, () => add(3, 4));
    expect(cyclesOf(adds)).toBe(24 / 3);
    expect(cyclesOf(adds, { integerUnits: 8 })).toBe(24 / 4);
    expect(cyclesOf(adds, { integerUnits: 8, width: 8 })).toBe(24 / 8);
    expect(cyclesOf(times(24, () => add(3, 3)))).toBe(24);
  });

  test("an instruction passes one that waits, but not beyond the window", () => {
    const code = [divide(3), add(4, 3), add(5, 5), add(6, 6), divide(7)];
    // The second division needs only the divider, which is free after 4 cycles.
    expect(cyclesOf(code, { window: 5 })).toBe(4 + 12);
    // It is the fifth, so it now enters when the first commits.
    expect(cyclesOf(code, { window: 4 })).toBe(12 + 12);
  });

  test("instructions commit in order, four a cycle", () => {
    expect(cyclesOf([divide(3), ...times(11, () => add(4, 5))])).toBe(12 + 2);
  });

  test("a miss goes through both caches, and a line in the second comes sooner", () => {
    expect(timed([block([load(3, 0)])])).toMatchObject({ cycles: MISS + LOAD, misses: 1, l2Misses: 1 });
    // Each load needs the one before for its address. The first cache holds one line, so the third finds it gone.
    const chase = (offsets) => offsets.map((offset) => ({ ...load(3, 4096 + offset), from: [3] }));
    expect(cyclesOf(chase([0, 8]))).toBe(MISS + 2 * LOAD);
    expect(timed([block(chase([0, 1024, 0]))], { l1Bytes: 64, l1Ways: 1 })).toMatchObject({
      cycles: 2 * MISS + 8 + 3 * LOAD,
      misses: 3,
      l2Misses: 2,
    });
  });

  test("misses overlap, as far as the load queue and the entries for them go", () => {
    const apart = [load(3, 0), load(4, 1024)];
    // The second line follows the first on the bus.
    expect(cyclesOf(apart)).toBe(MISS + 2 + LOAD);
    expect(cyclesOf(apart, { missEntries: 1 })).toBe(2 * MISS + LOAD);
    expect(cyclesOf(apart, { loadQueue: 1 })).toBe(2 * (MISS + LOAD));
  });

  test("misses that go from line to line bring the next lines into the second cache", () => {
    const walk = [block(times(6, (line) => load(3, 64 * line)))];
    expect(timed(walk)).toMatchObject({ misses: 6, l2Misses: 2 });
    expect(timed(walk, { prefetchLines: 0 })).toMatchObject({ misses: 6, l2Misses: 6 });
  });

  test("a store stays in its queue until its line is there", () => {
    const apart = [store(int(1), 0), store(int(2), 1024)];
    expect(cyclesOf(apart)).toBe(MISS + 2 + 1);
    expect(cyclesOf(apart, { storeQueue: 1 })).toBe(2 * (MISS + 1));
  });

  test("a load takes its value from a store to its own word, and waits for no other", () => {
    const late = [divide(3), store(3, 0)];
    const used = [divide(4, 4), divide(4, 4), divide(4, 4)];
    expect(timed([block([...late, load(4, 0), ...used], { operands: [4] })])).toMatchObject({
      result: 5,
      cycles: 12 + 1 + LOAD + 3 * 12,
      forwardedLoads: 1,
    });
    expect(cyclesOf([...late, load(4, 1024), ...used])).toBe(MISS + LOAD + 3 * 12);
  });

  test("the DRAM takes the same time, whatever the core's clock", () => {
    // 48 of the fabric's cycles, as on the in-order core.
    expect(cyclesOf([load(3, 0)], { "memory.bytes": 1024 })).toBe(48 * 40 + MISS - 8 + LOAD);
    expect(cyclesOf([load(3, 0)], { "memory.bytes": 1024, clockMHz: 500 })).toBe(48 * 10 + MISS - 8 + LOAD);
  });

  test("after a mispredicted branch, fetch waits for its result and then for the pipeline", () => {
    const [loop, end] = [block([add(3, 3)], { test: operation("ne.i32"), operands: [3, int(10)] }), block([add(4, 4)])];
    loop.targets = [loop, end];
    // A taken branch ends a cycle's fetch. The tenth addition is done at 10, and its branch at 11.
    expect(timed([loop, end])).toMatchObject({ branches: 10, mispredictions: 1, cycles: 11 + 12 + 1 });
    expect(timed([loop, end], { mispredictCycles: 30 }).cycles).toBe(11 + 30 + 1);
  });

  test("a branch that is taken every other time is learnt from the history, and only from that", () => {
    const [skipped, end] = [block([add(5, 5)]), block([])];
    const latch = block([], { test: operation("ne.i32"), operands: [3, int(400)] });
    const odd = [add(3, 3), computing("and.i32", 4, 3, int(1))];
    const head = block(odd, { test: operation("ne.i32"), operands: [4, int(0)], targets: [latch, skipped] });
    [skipped.targets, latch.targets] = [[latch], [head, end]];
    expect(timed([head, skipped, latch, end]).mispredictions).toBeLessThan(10);
    expect(timed([head, skipped, latch, end], { historyBits: 0 }).mispredictions).toBeGreaterThanOrEqual(200);
  });
});

const noMca = !hasMca();
if (noMca) console.warn("llvm-mca was not found, so the superscalar core is not compared with it");

test.skipIf(noMca).each(Object.keys(LOOPS))("%s is within 25 percent of llvm-mca's cycles for a real core", (name) => {
  const { ours, theirs } = besideMca(name, ["ampere1"]);
  expect(Math.abs(ours / theirs[0] - 1)).toBeLessThan(0.25);
});
