import { addTo, type Parts, totalOf } from "../../../fabric/arch/area.ts";
import type { Architecture } from "../../../fabric/arch/schema.ts";
import {
  bitsOf,
  leakageJoules,
  operationEnergy,
  sramEnergy,
  unitEnergy,
  widthOf,
} from "../../../fabric/arch/technology/prices.ts";
import { technologyOf } from "../../../fabric/arch/technology/technology.ts";
import { bankEnergy } from "../../../fabric/energy.ts";
import { type Operation, operation } from "../../../fabric/isa/operations.ts";
import { ELEMENTS } from "../../../fabric/isa/values.ts";
import { SINK, type Word } from "../core/assemble.ts";
import type { Traffic } from "../core/banks.ts";
import type { CoreCounters } from "../core/pipeline.ts";
import { isVectorAccess, isVectorOperation, lanesOf } from "../core/vectors.ts";
import type { SuperscalarCounters } from "../superscalar/pipeline.ts";
import { TAG_BITS } from "../superscalar/predictor.ts";
import { ADDRESS_BITS, type Cache, type Design, tagBitsOf, tagBytesOf } from "./design.ts";

/** A processor's energy: its counted events, at the prices that the fabric's have, and leakage. */

export interface Activity {
  /** Each with how often it ran. */
  words: readonly Word[];
  counters: CoreCounters | SuperscalarCounters;
  traffic: Traffic;
  seconds: number;
  mm2: number;
}

/** The size of register file that `energy.registerBit` is the price for. */
const SMALL_FILE = 32;

/** What each lane computes, and the bits of each of its values. An access or a branch adds or compares. */
function workOf({ source }: Word): { operations: Operation[]; bits: number } {
  if (source?.kind === "multiplyAdd")
    return { operations: ["mul", "add"].map((verb) => operation(`${verb}.${source.type}`)), bits: bitsOf(source.type) };
  if (source?.kind === "compute") {
    const own = isVectorOperation(source.operation) ? source.operation : undefined;
    const scalar = own?.scalar ?? source.operation;
    const isHalfSum = scalar.unit === "floatMultiply" && scalar.operands.length === 3;
    const others =
      own?.shape.kind === "multiplyAdd"
        ? [own.shape.product]
        : isHalfSum
          ? [{ ...scalar, unit: "floatAdd" as const }]
          : [];
    return { operations: [scalar, ...others], bits: widthOf(scalar) };
  }
  if (source && "access" in source) {
    const { element } = isVectorAccess(source.access) ? source.access.vector : source;
    return { operations: [], bits: 8 * ELEMENTS[element].bytes };
  }
  return { operations: [], bits: source && "slot" in source ? 64 : ADDRESS_BITS };
}

export function processorEnergy(
  arch: Architecture,
  design: Design,
  activity: Activity,
): { joules: number; parts: Parts } {
  const technology = technologyOf(arch);
  const { width, registers, lineBytes, caches, outOfOrder: own } = design;
  const { words, counters, traffic } = activity;
  const parts: Parts = {};
  const spend = (part: string, picojoules: number): void => {
    if (picojoules > 0) addTo(parts, part, picojoules * 1e-12);
  };
  /** A bit of a file grows dearer with its entries and its ports, as an SRAM's does with its size. */
  const inFile = (entries: number): number =>
    technology["energy.registerBit"] * Math.max(1, (entries * width) / SMALL_FILE) ** technology["energy.sramExponent"];
  const inCache = (cache: Cache, bits: number): number =>
    Math.ceil(bits / 32) * sramEnergy(technology, cache.bytes) +
    cache.ways * sramEnergy(technology, tagBytesOf(cache, design) / cache.ways);

  let results = 0;
  for (const word of words.filter(({ count }) => count > 0)) {
    const { source, count, r, a, b, c } = word;
    const { operations, bits } = workOf(word);
    const lanes = source ? lanesOf(source) : 1;
    const isAccess = source !== undefined && ("access" in source || "slot" in source);
    for (const each of operations) spend(`operations.${each.unit}`, count * lanes * operationEnergy(technology, each));
    if (operations.length === 0) spend("operations.integer", count * unitEnergy(technology, "integer", ADDRESS_BITS));
    const named = [r, a, b, c].filter((cell) => cell < SINK).length;
    const moved = isAccess ? ADDRESS_BITS + lanes * bits : named * lanes * bits;
    spend("registers", count * moved * inFile(registers));
    if (isAccess) spend("l1", count * inCache(caches[0], lanes * bits));
    if (r !== SINK) results += count;
  }

  const fetched = counters.instructions + ("squashed" in counters ? counters.squashed : 0);
  const fetchWords = technology["processor.instructionBits"] / 32;
  spend("fetch", fetched * fetchWords * sramEnergy(technology, technology["processor.instructionCacheBytes"]));
  spend("pipeline", fetched * technology["processor.decode"]);
  // A counter is read, and written again.
  spend("predictor", counters.branches * 2 * sramEnergy(technology, technology["processor.branchCounters"] / 4));
  spend("l1", counters.misses * inCache(caches[0], 8 * lineBytes));
  if (own && "squashed" in counters) {
    const [tagBits, camBit] = [tagBitsOf(design), technology["processor.camBit"]];
    const renaming = 4 * tagBits * inFile(2 * own.registers);
    // An entry is written at dispatch, and read at issue and at commit. Each result's tag is shown to every entry.
    spend("scheduling", fetched * (renaming + 3 * technology["processor.entryBits"] * inFile(own.window)));
    spend("scheduling", results * own.window * 3 * tagBits * camBit);
    spend("queues", (counters.loads * own.storeQueue + counters.stores * own.loadQueue) * ADDRESS_BITS * camBit);
    spend("predictor", counters.branches * 3 * sramEnergy(technology, (own.predictorEntries * (TAG_BITS + 2)) / 16));
    spend("l2", (counters.l2Accesses + counters.l2Misses) * inCache(caches[1], 8 * lineBytes));
  }
  spend("banks", ((traffic.bankLines * lineBytes + traffic.dramBytes) / 4) * bankEnergy(technology, arch));
  spend("dram", traffic.dramBytes * technology["energy.dramByte"]);
  addTo(parts, "leakage", leakageJoules(technology, activity.mm2, activity.seconds));
  return { joules: totalOf(parts), parts };
}
