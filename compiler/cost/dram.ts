import type { Architecture } from "../../fabric/arch/schema.ts";
import type { ResolvedChain } from "../../fabric/isa/resolve.ts";
import type { Traffic } from "./demand.ts";

/** Where the banks cache a DRAM, streams that are in more lines at once than it keeps move each line again and again. */

/** The share of the cache's lines that streams can be in at no loss. The rest is for lines fetched ahead, and for uneven sets. */
const SAFE_SHARE = 1 / 8;

/** The cycles that the DRAM spends on lines that it has moved before. */
function lostCycles({ memory, dram }: Architecture, lines: number, words: number): number {
  const excess = (lines * memory.lineBytes) / memory.bytes - SAFE_SHARE;
  return excess <= 0 ? 0 : (words * Math.min(memory.lineBytes, 4 + 8 * excess)) / dram.bytesPerCycle;
}

/** Accesses that share a line count once. */
function streamsOf(traffic: readonly Traffic[], lineBytes: number): Traffic[] {
  return [...new Map(traffic.map((each) => [`${each.key} ${Math.round(each.offset / lineBytes)}`, each])).values()];
}

/** The most cells whose streams can each be in a line of their own. */
export function cellsInCache({ memory }: Architecture, traffic: readonly Traffic[]): number {
  const { bytes, lineBytes } = memory;
  const moving = streamsOf(traffic, lineBytes).filter(({ strides }) => strides.at(-1) !== 0);
  return bytes === 0 ? Infinity : (SAFE_SHARE * bytes) / lineBytes / moving.length;
}

/** For one launch of a tile of so many cells on each axis. */
export function thrashingOfShape(
  arch: Architecture,
  traffic: readonly Traffic[],
  cells: readonly number[],
  length: number,
): number {
  const { bytes, lineBytes } = arch.memory;
  if (bytes === 0) return 0;
  let [lines, words] = [0, 0];
  for (const { strides, words: each } of streamsOf(traffic, lineBytes)) {
    const step = Math.abs(strides[cells.length]);
    if (step === 0 || step >= lineBytes) continue;
    const own = cells.reduce(
      (all, count, axis) => all * Math.max(1, count * Math.min(1, Math.abs(strides[axis]) / lineBytes)),
      1,
    );
    lines += own;
    words += own * each * length;
  }
  return lostCycles(arch, lines, words);
}

export function thrashingOfChain(arch: Architecture, { parts }: ResolvedChain): number {
  const { bytes, lineBytes } = arch.memory;
  if (bytes === 0) return 0;
  const runs = parts
    .flatMap(({ inputs, outputs }) => [...inputs, ...outputs])
    .filter(({ first, end, stride }) => end - first > 2 && stride !== 0 && Math.abs(stride) < lineBytes);
  const lines = new Set(runs.map(({ address, first, stride }) => Math.floor((address - first * stride) / lineBytes)));
  return lostCycles(
    arch,
    lines.size,
    runs.reduce((sum, { first, end }) => sum + end - first, 0),
  );
}
