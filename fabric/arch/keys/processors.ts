import * as z from "zod/mini";
import { count, cycles, powerOfTwo, type Rule, type ValuesOf } from "./kinds.ts";

/** The processors that `fabric compare` models. */
export const PROCESSOR_KEYS = {
  core: z.strictObject({
    registers: count(8, 32, "(A) of the in-order core that 'fabric compare' models: integer, and as many floating"),
    loadCycles: cycles("(A) from a load that hits the cache until its value can be used"),
    takenCycles: count(0, 10_000, "(A) lost by a jump, or by a taken branch that was predicted"),
    mispredictCycles: count(0, 10_000, "(A) lost by a branch that its two-bit counter did not predict"),
    cacheBytes: powerOfTwo(8, 1 << 26, "(A) of the data cache"),
    cacheWays: powerOfTwo(1, 64, "(A) lines in a set; the least recently used is replaced"),
    lineBytes: powerOfTwo(8, 4096, "(A) of a line, which a miss reads from all memory banks at once"),
    busCycles: count(0, 10_000, "(A) that a miss spends on the way to the memory and back"),
  }),
};

type Processors = ValuesOf<typeof PROCESSOR_KEYS>;

export const PROCESSOR_DEFAULTS: Processors = {
  core: {
    registers: 32,
    loadCycles: 2,
    takenCycles: 0,
    mispredictCycles: 3,
    cacheBytes: 32_768,
    cacheWays: 4,
    lineBytes: 64,
    busCycles: 2,
  },
};

export const PROCESSOR_RULES: Rule<Processors>[] = [
  {
    key: "core.cacheBytes",
    error: "must be at least core.cacheWays x core.lineBytes",
    holds: ({ core }) => core.cacheBytes >= core.cacheWays * core.lineBytes,
  },
];
