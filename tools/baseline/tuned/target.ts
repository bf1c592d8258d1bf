import type { Architecture } from "../../../fabric/arch/schema.ts";
import { missCycles } from "../core/cache.ts";

/** What the tuned compiler knows of the core that it compiles for. */

export interface CacheLevel {
  bytes: number;
  ways: number;
  lineBytes: number;
  /** What a miss adds to the run, once it has overlapped with what it can. */
  cycles: number;
}

export interface Target {
  /** With the core's own latencies under `stages`, and its registers under `core`. */
  arch: Architecture;
  /** Instructions a cycle: in all, and of each kind. */
  width: number;
  floatUnits: number;
  memoryUnits: number;
  divideInterval: number;
  /** The instructions that can overlap out of order; 0 for a core that runs in order. */
  window: number;
  /** The longest loop whose end it learns to predict. */
  predictedTrips: number;
  vectorBits: number;
  caches: CacheLevel[];
  /** For random tests: falsifies each estimate, so that legal plans are run which no search would choose. */
  distort?: (cycles: number) => number;
}

/** Misses that an out-of-order core is taken to overlap. */
const OVERLAP = 4;

/** The banks, if they cache a DRAM. They hash their sets, so no stride crowds them. `pace` turns the fabric's cycles into the core's. */
function bankLevel({ memory, dram }: Architecture, lineBytes: number, pace: number): CacheLevel[] {
  const cycles = pace * (dram.latency + lineBytes / dram.bytesPerCycle);
  return memory.bytes > 0 ? [{ bytes: memory.bytes, ways: Infinity, lineBytes, cycles }] : [];
}

export function inOrderTarget(arch: Architecture): Target {
  const { cacheBytes: bytes, cacheWays: ways, lineBytes } = arch.core;
  return {
    arch,
    width: 1,
    floatUnits: 1,
    memoryUnits: 1,
    divideInterval: 1,
    window: 0,
    predictedTrips: 1,
    vectorBits: 0,
    caches: [{ bytes, ways, lineBytes, cycles: missCycles(arch) }, ...bankLevel(arch, lineBytes, 1)],
  };
}

export function superscalarTarget(arch: Architecture): Target {
  const { superscalar: own, superscalarStages } = arch;
  const { registers, loadCycles, mispredictCycles, lineBytes } = own;
  const overlap = Math.min(OVERLAP, own.missEntries);
  return {
    ...own,
    arch: {
      ...arch,
      stages: { ...arch.stages, ...superscalarStages },
      core: { ...arch.core, registers, loadCycles, mispredictCycles },
    },
    predictedTrips: own.historyBits,
    caches: [
      { bytes: own.l1Bytes, ways: own.l1Ways, lineBytes, cycles: own.l2Cycles / overlap },
      { bytes: own.l2Bytes, ways: own.l2Ways, lineBytes, cycles: (own.busCycles + arch.memory.latency) / overlap },
      ...bankLevel(arch, lineBytes, own.clockMHz / arch.clockMHz / overlap),
    ],
  };
}
