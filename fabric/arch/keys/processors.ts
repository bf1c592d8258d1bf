import * as z from "zod/mini";
import { count, cycles, described, powerOfTwo, type Rule, type ValuesOf } from "./kinds.ts";

const positive = { error: "must be a number above 0" };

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
  superscalar: z.strictObject({
    clockMHz: described(
      z.number(positive).check(z.positive(positive)),
      "(A) of the out-of-order core that 'fabric compare' models",
    ),
    width: count(1, 16, "(A) instructions fetched, dispatched and committed in a cycle"),
    window: count(1, 1024, "(A) instructions between dispatch and commit"),
    loadQueue: count(1, 1024, "(A) loads between dispatch and commit"),
    storeQueue: count(1, 1024, "(A) stores between dispatch and the cache"),
    registers: count(8, 32, "(A) that the code can name: integer, and as many floating or vector"),
    integerUnits: count(
      1,
      16,
      "(A) for integer operations and branches; one multiplier and one divider come beside them",
    ),
    floatUnits: count(1, 16, "(A) for floating and vector operations"),
    memoryUnits: count(1, 16, "(A) for loads and stores"),
    divideInterval: count(1, 64, "(A) cycles before the divider takes another division or square root"),
    vectorBits: described(
      z.literal([0, 64, 128, 256, 512], { error: "must be 0, 64, 128, 256 or 512" }),
      "(A) of a vector; 0 for none",
    ),
    mispredictCycles: count(
      0,
      10_000,
      "(A) from a mispredicted branch's result until the right instruction is dispatched",
    ),
    predictorEntries: powerOfTwo(2, 1 << 20, "(A) in the branch predictor's two tagged tables together"),
    historyBits: count(0, 31, "(A) branches that its second table remembers; the first has a quarter of them"),
    loadCycles: cycles("(A) from a load that hits the first cache until its value can be used"),
    lineBytes: powerOfTwo(8, 4096, "(A) of a line of both caches"),
    l1Bytes: powerOfTwo(8, 1 << 26, "(A) of the first data cache"),
    l1Ways: powerOfTwo(1, 64, "(A) lines in a set; the least recently used is replaced"),
    missEntries: count(1, 256, "(A) misses of the first cache that can be under way at once"),
    l2Bytes: powerOfTwo(8, 1 << 26, "(A) of the second cache"),
    l2Ways: powerOfTwo(1, 64, "(A) lines in a set"),
    l2Cycles: count(0, 10_000, "(A) that a miss of the first cache spends on the second"),
    prefetchLines: count(0, 64, "(A) fetched into the second cache ahead of misses that go from line to line"),
    busCycles: count(0, 10_000, "(A) that a miss of both spends on the way to the memory and back"),
  }),
  superscalarStages: z.strictObject({
    integer: cycles("(A) the out-of-order core's own latencies, for every width: integer add and its like"),
    vectorInteger: cycles("(A) the same on vectors"),
    integerMultiply: cycles("(A) integer multiply"),
    integerDivide: cycles("(A) integer divide and remainder"),
    floatAdd: cycles("(A) floating add and subtract"),
    floatMultiply: cycles("(A) floating multiply"),
    multiplyAdd: cycles("(A) floating multiply-add, rounded twice"),
    floatDivide: cycles("(A) floating divide"),
    floatCompare: cycles("(A) floating compare"),
    floatConvert: cycles("(A) conversions to and from floating types"),
    squareRoot: cycles("(A) sqrt"),
    math: cycles("(A) the other functions of <math.h>, each one pipelined instruction as on the fabric"),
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
  superscalar: {
    clockMHz: 2000,
    width: 4,
    window: 128,
    loadQueue: 48,
    storeQueue: 32,
    registers: 32,
    integerUnits: 3,
    floatUnits: 2,
    memoryUnits: 2,
    divideInterval: 4,
    vectorBits: 128,
    mispredictCycles: 12,
    predictorEntries: 4096,
    historyBits: 24,
    loadCycles: 4,
    lineBytes: 64,
    l1Bytes: 32_768,
    l1Ways: 8,
    missEntries: 16,
    l2Bytes: 262_144,
    l2Ways: 8,
    l2Cycles: 8,
    prefetchLines: 4,
    busCycles: 16,
  },
  superscalarStages: {
    integer: 1,
    vectorInteger: 2,
    integerMultiply: 3,
    integerDivide: 12,
    floatAdd: 4,
    floatMultiply: 5,
    multiplyAdd: 5,
    floatDivide: 11,
    floatCompare: 3,
    floatConvert: 5,
    squareRoot: 17,
    math: 20,
  },
};

export const PROCESSOR_RULES: Rule<Processors>[] = [
  {
    key: "core.cacheBytes",
    error: "must be at least core.cacheWays x core.lineBytes",
    holds: ({ core }) => core.cacheBytes >= core.cacheWays * core.lineBytes,
  },
  ...(["l1", "l2"] as const).map(
    (level): Rule<Processors> => ({
      key: `superscalar.${level}Bytes`,
      error: `must be at least superscalar.${level}Ways x superscalar.lineBytes`,
      holds: ({ superscalar }) => superscalar[`${level}Bytes`] >= superscalar[`${level}Ways`] * superscalar.lineBytes,
    }),
  ),
];
