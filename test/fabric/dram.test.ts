import { expect, test } from "vitest";
import { REDEFINE } from "../../fabric/arch/presets.ts";
import { BankCache } from "../../fabric/memory/bank-cache.ts";
import { diagnose } from "../../tools/report/diagnosis.ts";
import { run } from "../support/run.ts";

/** One set of two lines, each of which takes 4 cycles on the channel. */
const cacheOf = (dram = {}, memory = {}) =>
  BankCache.of({
    memory: { ...REDEFINE.memory, bytes: 64, lineBytes: 32, ways: 2, ...memory },
    dram: { latency: 10, bytesPerCycle: 8, requests: 8, prefetch: 0, ...dram },
  });

test("by default there is no DRAM", () => {
  expect(BankCache.of(REDEFINE)).toBeUndefined();
});

test("a miss takes the channel and the latency, and misses share the channel", () => {
  const cache = cacheOf();
  const times = [0, 4, 32].map((address) => cache.access(address, 4, false, 100));
  expect(times).toEqual([114, 114, 118]);
  expect(cache.access(8, 4, false, 200)).toBe(200);
  expect(cache.counts).toEqual({ readBytes: 64, writtenBytes: 0, misses: 2 });
});

test("with one request at a time, a miss waits for the one before", () => {
  const cache = cacheOf({ requests: 1 });
  expect([0, 32].map((address) => cache.access(address, 4, false, 0))).toEqual([14, 28]);
});

test("a store fetches nothing until the rest of its word is read, and is written back once", () => {
  const cache = cacheOf();
  expect([cache.access(0, 2, true, 0), cache.access(0, 2, false, 1), cache.access(0, 4, false, 2)]).toEqual([0, 1, 16]);
  expect([cache.flush(50), cache.flush(70)]).toEqual([64, 70]);
  expect(cache.counts).toMatchObject({ readBytes: 32, writtenBytes: 32 });
});

test("the least recently used line is replaced", () => {
  const cache = cacheOf();
  for (const [at, address] of [0, 32, 0, 64, 0, 32].entries()) cache.access(address, 4, false, 100 * at);
  expect(cache.counts.misses).toBe(4);
});

test("reads that go from line to line are fetched ahead", () => {
  const [plain, ahead] = [0, 4].map((prefetch) => {
    const cache = cacheOf({ prefetch }, { bytes: 4096, ways: 8 });
    for (let line = 0; line < 20; line++) cache.access(32 * line, 4, false, 100 * line);
    return cache.counts.misses;
  });
  expect([plain, ahead]).toEqual([20, 2]);
});

test.each([
  [8, 40],
  [2, 100],
])(
  "a map over ten times the banks is bound by a DRAM of %d bytes a cycle and a latency of %d",
  (bytesPerCycle, latency) => {
    const bytes = 8192;
    const n = (10 * bytes) / 8;
    const set = { "memory.bytes": bytes, "dram.bytesPerCycle": bytesPerCycle, "dram.latency": latency };
    const map = "void k(int n, const float a[n], float b[n]) { for (int i = 0; i < n; i++) b[i] = 2 * a[i] + 1; }";
    const result = run(map, { arg: { n }, set });
    const { mismatch, cycles } = result;
    expect(diagnose(result).why).toContain("the DRAM is busy");
    expect(mismatch).toBeUndefined();
    expect(cycles).toBeGreaterThan((8 * n) / bytesPerCycle);
    expect(cycles).toBeLessThan((1.15 * 8 * n) / bytesPerCycle);
  },
);
