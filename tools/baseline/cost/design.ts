import type { Architecture } from "../../../fabric/arch/schema.ts";
import type { Unit } from "../../../fabric/isa/operations.ts";

/** A modelled processor's structures, by their sizes: what its energy and area are worked out from. */

export interface Cache {
  name: string;
  bytes: number;
  ways: number;
  /** Accesses in a cycle. */
  ports: number;
}

export interface Design {
  clockMHz: number;
  width: number;
  stages: Record<Unit, number>;
  /** Of each of the two files, with those that renaming needs. */
  registers: number;
  floatBits: number;
  integerUnits: number;
  floatUnits: number;
  lineBytes: number;
  caches: Cache[];
  outOfOrder: Architecture["superscalar"] | undefined;
}

/** An address, and the tag and state of a cache's line. */
export const ADDRESS_BITS = 32;

export function inOrderDesign({ clockMHz, stages, core }: Architecture): Design {
  return {
    clockMHz,
    width: 1,
    stages,
    registers: core.registers,
    floatBits: 64,
    integerUnits: 1,
    floatUnits: 1,
    lineBytes: core.lineBytes,
    caches: [{ name: "l1", bytes: core.cacheBytes, ways: core.cacheWays, ports: 1 }],
    outOfOrder: undefined,
  };
}

export function superscalarDesign({ superscalar: own, superscalarStages }: Architecture): Design {
  return {
    ...own,
    stages: superscalarStages,
    registers: own.registers + own.window,
    floatBits: Math.max(64, own.vectorBits),
    caches: [
      { name: "l1", bytes: own.l1Bytes, ways: own.l1Ways, ports: own.memoryUnits },
      { name: "l2", bytes: own.l2Bytes, ways: own.l2Ways, ports: 1 },
    ],
    outOfOrder: own,
  };
}

/** The bits that name a register. */
export function tagBitsOf({ registers }: Design): number {
  return Math.ceil(Math.log2(2 * registers));
}

export function tagBytesOf({ bytes }: Cache, { lineBytes }: Design): number {
  return ((bytes / lineBytes) * ADDRESS_BITS) / 8;
}
