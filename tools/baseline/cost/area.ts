import { addTo, memoryParts, type Parts, totalOf } from "../../../fabric/arch/area.ts";
import type { Architecture } from "../../../fabric/arch/schema.ts";
import { sramArea, stagesArea, UNITS, unitArea } from "../../../fabric/arch/technology/prices.ts";
import { technologyOf } from "../../../fabric/arch/technology/technology.ts";
import type { Unit } from "../../../fabric/isa/operations.ts";
import { FETCH_AHEAD } from "../superscalar/pipeline.ts";
import { TAG_BITS } from "../superscalar/predictor.ts";
import { ADDRESS_BITS, type Design, tagBitsOf, tagBytesOf } from "./design.ts";

/** A processor's area, from the prices that the fabric's parts have. It includes the same memory. */
export function processorArea(arch: Architecture, design: Design): { mm2: number; parts: Parts } {
  const technology = technologyOf(arch);
  const { width, stages, registers, floatBits, integerUnits, floatUnits, caches, outOfOrder: own } = design;
  const um2 = memoryParts(technology, arch);
  const flipFlops = (bits: number): number => bits * technology["area.registerBit"];
  // Each instruction of a cycle reads three registers, and writes one.
  const ported = (bits: number): number =>
    bits * (technology["area.latchBit"] + 4 * width * technology["processor.portBitArea"]);
  const searched = (bits: number): number => bits * technology["processor.camBitArea"];

  const instructionBits = technology["processor.instructionBits"];
  addTo(um2, "fetch", sramArea(technology, technology["processor.instructionCacheBytes"], width));
  addTo(
    um2,
    "pipeline",
    width * (technology["processor.decoderArea"] + flipFlops(technology["processor.pipelineBits"])),
  );
  addTo(um2, "registers", ported(registers * (64 + floatBits)));
  const bypasses = integerUnits * 64 * 2 * integerUnits + floatUnits * floatBits * 3 * floatUnits;
  addTo(um2, "pipeline", bypasses * technology["area.crossbarBit"]);
  const copiesOf = (unit: Unit): number => {
    if (unit.startsWith("integer")) return unit === "integer" ? integerUnits : 1;
    return unit === "math" ? 1 : ((/Divide|squareRoot/.test(unit) ? 1 : floatUnits) * floatBits) / 64;
  };
  for (const unit of UNITS) {
    const bits = unit.startsWith("integer") && unit !== "integer" ? 32 : 64;
    // A deep unit goes round its stages, and does not have the registers of each.
    const depth = Math.min(stages[unit], Math.max(stages.floatMultiply, stages.floatAdd));
    const each = unitArea(technology, unit, bits) + stagesArea(technology, depth, 2 * bits);
    addTo(um2, unit.startsWith("integer") ? "integer" : "float", copiesOf(unit) * each);
  }
  for (const cache of caches)
    addTo(um2, cache.name, sramArea(technology, cache.bytes + tagBytesOf(cache, design), cache.ways * cache.ports));

  addTo(um2, "predictor", sramArea(technology, technology["processor.branchCounters"] / 4, 1));
  if (own) {
    const tagBits = tagBitsOf(design);
    addTo(um2, "fetch", flipFlops(FETCH_AHEAD * width * instructionBits));
    addTo(
      um2,
      "predictor",
      sramArea(technology, (own.predictorEntries * (TAG_BITS + 2)) / 8, 2) + flipFlops(own.historyBits),
    );
    addTo(um2, "scheduling", ported(2 * own.registers * tagBits + own.window * technology["processor.entryBits"]));
    addTo(um2, "scheduling", width * searched(own.window * 3 * tagBits));
    addTo(
      um2,
      "queues",
      searched((own.loadQueue + own.storeQueue + own.missEntries + own.prefetchLines) * ADDRESS_BITS),
    );
    addTo(um2, "queues", flipFlops(own.storeQueue * floatBits) + own.memoryUnits * technology["area.integer"]);
  }
  const parts = Object.fromEntries(Object.entries(um2).map(([part, area]) => [part, area / 1e6]));
  return { mm2: totalOf(parts), parts };
}
