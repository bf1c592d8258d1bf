import * as z from "zod/mini";
import { count, cycles, described, powerOfTwo, type Rule, type ValuesOf } from "./kinds.ts";

const rate = { error: "must be a number from 0.01 to 4096" };

export const MEMORY_KEYS = {
  memory: z.strictObject({
    banks: count(1, 1024, "(A) interleaved by 32-bit word, each with one access a cycle"),
    latency: cycles("(A) cycles of one access, pipelined"),
    bytes: count(0, 1 << 28, "(A) of all banks, which then cache a DRAM; at 0 they hold all the data"),
    lineBytes: powerOfTwo(8, 4096, "(A) of a line of that cache, which moves to or from the DRAM whole"),
    ways: count(1, 64, "(A) lines in a set; the least recently used is replaced"),
  }),
  dram: z.strictObject({
    latency: count(0, 10_000, "(A) cycles that a line takes beyond its time on the channel; only with memory.bytes"),
    bytesPerCycle: described(
      z.number(rate).check(z.minimum(0.01, rate), z.maximum(4096, rate)),
      "(A) of the channel, which reads and writes share",
    ),
    requests: count(1, 1024, "(A) lines that can be under way at once"),
    prefetch: count(0, 64, "(A) the most lines fetched ahead of reads that go from one line to the next"),
  }),
};

export type MemorySystem = ValuesOf<typeof MEMORY_KEYS>;

export const MEMORY_DEFAULTS: MemorySystem = {
  memory: { banks: 8, latency: 2, bytes: 0, lineBytes: 32, ways: 8 },
  dram: { latency: 40, bytesPerCycle: 8, requests: 128, prefetch: 8 },
};

export const MEMORY_RULES: Rule<MemorySystem>[] = [
  {
    key: "memory.bytes",
    error: "must be 0, or at least memory.ways x memory.lineBytes",
    holds: ({ memory }) => memory.bytes === 0 || memory.bytes >= memory.ways * memory.lineBytes,
  },
];
