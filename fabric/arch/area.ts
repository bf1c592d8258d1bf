import type { Cfu } from "../isa/cfu.ts";
import { HALF_STAGES } from "../isa/half.ts";
import { operation, type Unit } from "../isa/operations.ts";
import { InstructionSet, type Timed } from "./instruction-set.ts";
import type { Architecture } from "./schema.ts";
import { bitsOf, sramArea, stagesArea, UNITS, unitArea, widthOf } from "./technology/prices.ts";
import { type Technology, technologyOf } from "./technology/technology.ts";
import { isFloating, type Tile } from "./tiles.ts";
import { linkedPorts, type Topology, topologyOf } from "./topology.ts";

/** The area of a whole machine, part by part. docs/energy.md explains it. Within this file it is in um2. */

export type Parts = Record<string, number>;

export interface Area {
  mm2: number;
  parts: Parts;
  /** From one tile to the next: the side of an average CE. */
  pitchMm: number;
  /** By tile: its CE alone; and with its router and half of each of its links. */
  ces: number[];
  tiles: number[];
}

export function totalOf(parts: Parts): number {
  return Object.values(parts).reduce((sum, each) => sum + each, 0);
}

export function addTo(parts: Parts, part: string, amount: number): void {
  parts[part] = (parts[part] ?? 0) + amount;
}

/** What an extension adds: to each CE, and once. */
interface Addition {
  part: string;
  each?(technology: Technology, arch: Architecture, tile: Tile): number;
  once?(technology: Technology, arch: Architecture): number;
}

const WORD = 32;
const flipFlops = (technology: Technology, bits: number): number => bits * technology["area.registerBit"];
const latches = (technology: Technology, bits: number): number => bits * technology["area.latchBit"];
const crossbar = (technology: Technology, inputs: number, outputs: number, bits: number): number =>
  inputs * outputs * bits * technology["area.crossbarBit"];

/** A new extension takes an entry here. Custom units are priced from their graphs, and the scratchpad by each tile's size. */
const EXTENSIONS: Record<keyof Architecture["extensions"], Addition | undefined> = {
  persistence: {
    part: "ce.control",
    each: (technology, { ce }, { slots }) => flipFlops(technology, ce.counterBits) + latches(technology, slots),
  },
  // A switch point and a second operation for each slot.
  modes: {
    part: "ce.slots",
    each: (technology, { ce }, { slots }) => latches(technology, slots * (ce.counterBits + 8)),
  },
  // A count of acknowledgements for each slot's destinations.
  chaining: { part: "ce.control", each: (technology, _, { slots }) => latches(technology, slots * 3 * 2) },
  // A base, and a stride, a count and a step for each dimension; and an address adder for each bank.
  streams: {
    part: "streams",
    once: (technology, { streams, memory }) =>
      latches(technology, streams.contexts * (1 + 3 * streams.dimensions) * WORD) +
      memory.banks * technology["area.integer"],
  },
  // A shifter and an adder; and a shift and an offset for each slot.
  indexedAccess: {
    part: "ce.addressing",
    each: (technology, _, { slots }) => 3 * technology["area.integerStep"] + latches(technology, slots * (5 + WORD)),
  },
  // An ALU for each bank, and the word that waits in it.
  bankUpdates: {
    part: "bankUpdates",
    once: (technology, { memory }) => memory.banks * (technology["area.integer"] + flipFlops(technology, WORD)),
  },
  scratchpad: undefined,
  multiplyAdd: undefined,
  givens: undefined,
};

function additionsOf({ extensions }: Architecture): Addition[] {
  return Object.entries(EXTENSIONS).flatMap(
    ([key, addition]) => (extensions[key as keyof typeof EXTENSIONS] && addition) || [],
  );
}

function partOf(unit: Unit): string {
  return unit === "squareRoot" || unit === "math" ? "ce.math" : isFloating(unit) ? "ce.float" : "ce.integer";
}

function pipelinedUnit(technology: Technology, { stages }: Architecture, unit: Unit, bits: number): number {
  const operands = unit === "squareRoot" || unit === "floatConvert" ? 1 : 2;
  return unitArea(technology, unit, bits) + stagesArea(technology, stages[unit], operands * bits);
}

/** One instruction of a CFU: its steps, unless it borrows the CE's units, its pipeline registers and its ports. */
export function cfuArea(technology: Technology, { cfu, operands, results, stages, needs }: Timed): number {
  const [inputBits, resultBits] = [operands, results].map((types) =>
    types.reduce((sum, type) => sum + bitsOf(type), 0),
  );
  const borrows = needs.some((need) => UNITS.includes(need as Unit));
  const logic = (borrows ? [] : (cfu?.steps ?? [])).reduce((sum, { op }) => {
    const step = operation(op);
    const own =
      step.unit === "integer"
        ? (technology["area.integerStep"] * widthOf(step)) / WORD
        : unitArea(technology, step.unit, widthOf(step));
    return sum + own;
  }, 0);
  const ports = crossbar(technology, 1, 1, inputBits + resultBits);
  // A rotation in four passes has no stages of its own.
  const ownStages = borrows && cfu?.unit === "givensRotate" ? 1 : stages;
  return logic + ports + stagesArea(technology, ownStages, Math.max(inputBits, resultBits));
}

function ceParts(technology: Technology, arch: Architecture, isa: InstructionSet, tile: Tile): Parts {
  const { has, slots, scratchpadWords } = tile;
  const parts: Parts = {};
  const operandBits = slots * arch.ce.operandDepth * (3 * WORD + 4);
  addTo(parts, "ce.slots", latches(technology, slots * technology["chip.instructionBits"] + operandBits));
  addTo(parts, "ce.control", technology["area.ceControl"] + (has.has("memory") ? flipFlops(technology, WORD) : 0));
  const units = UNITS.filter((unit) => unit === "integer" || has.has(unit));
  for (const unit of units) addTo(parts, partOf(unit), pipelinedUnit(technology, arch, unit, WORD));
  if (has.has("double")) {
    addTo(parts, "ce.double", latches(technology, operandBits));
    for (const unit of units.filter(isFloating))
      addTo(
        parts,
        "ce.double",
        pipelinedUnit(technology, arch, unit, 64) - pipelinedUnit(technology, arch, unit, WORD),
      );
  }
  // Two lanes for each of the two formats of 16 bits.
  for (const format of has.has("half") ? Object.values(HALF_STAGES) : []) {
    for (const kind of (["Add", "Multiply", "Divide"] as const).filter((each) => has.has(`float${each}`)))
      addTo(
        parts,
        "ce.half",
        2 * unitArea(technology, `float${kind}`, 16) +
          stagesArea(technology, arch.stages[`${format}${kind}`], 2 * WORD),
      );
  }
  const codes = isa.cfus.map(({ op }) => isa.of(op)).filter(({ needs }) => needs.every((need) => has.has(need)));
  for (const [unit, name] of isa.units.entries()) {
    const largest = (among: Timed[]): number =>
      Math.max(0, ...among.filter((code) => code.unit === unit).map((code) => cfuArea(technology, code)));
    const single = largest(codes.filter(({ needs }) => !needs.includes("double")));
    addTo(parts, `units.${name}`, single);
    addTo(parts, "ce.double", largest(codes) - single);
  }
  // Every slot has room for the widest instruction: a field for each input beyond six, and for each result beyond three.
  const fields = Math.max(
    0,
    ...codes.map(({ operands, results }) => Math.max(0, operands.length - 6) + Math.max(0, results.length - 3)),
  );
  addTo(parts, "ce.slots", latches(technology, (slots * fields * technology["chip.instructionBits"]) / 4));
  // Each word that can be read in a cycle takes a bank of the scratchpad, and a way from each bank to each operand.
  const { scratchpadReads } = arch.ce;
  if (scratchpadWords > 0)
    addTo(
      parts,
      "ce.scratchpad",
      sramArea(technology, 4 * scratchpadWords, 0) + crossbar(technology, scratchpadReads, scratchpadReads, WORD),
    );
  for (const { part, each } of additionsOf(arch)) addTo(parts, part, each?.(technology, arch, tile) ?? 0);
  return parts;
}

/** A word of a packet, with its share of the header. */
export function packetWordBits(technology: Technology): number {
  return WORD + technology["chip.headerBits"];
}

/** A tile's router has one port for its CE, and an access router two for the support logic. */
export function radixOf(topology: Topology, router: number): number {
  return linkedPorts(topology, router).length + (router < topology.tiles ? 1 : 2);
}

function routerParts(
  technology: Technology,
  { noc }: Architecture,
  topology: Topology,
  router: number,
  pitchMm: number,
): Parts {
  const linkBits = (packetWordBits(technology) * noc.linkBits) / WORD;
  const packetBits = packetWordBits(technology) * topology.packetWords;
  const radix = radixOf(topology, router);
  const parts = {
    routers: latches(technology, radix * noc.fifoDepth * packetBits) + crossbar(technology, radix, radix, packetBits),
    links: 0,
  };
  for (const port of linkedPorts(topology, router)) {
    const mm = topology.span[port] * pitchMm;
    parts.links +=
      linkBits * mm * technology["area.wireBitMm"] +
      flipFlops(technology, linkBits * (topology.cycles[port] - topology.beats));
  }
  return parts;
}

/** What the banks hold, or are priced at. */
export function bankBytes(technology: Technology, { memory }: Pick<Architecture, "memory">): number {
  return memory.bytes || technology["chip.memoryBytes"];
}

/** The banks, and if they are a cache its tags and its way to the DRAM. The modelled processors have the same. */
export function memoryParts(technology: Technology, { memory, dram }: Pick<Architecture, "memory" | "dram">): Parts {
  const banks =
    sramArea(technology, bankBytes(technology, { memory }), memory.banks) +
    flipFlops(technology, memory.banks * memory.latency * WORD);
  if (memory.bytes === 0) return { banks };
  // A tag for each line, a bit for each byte that a store has filled, and a comparator for each way.
  const tags =
    sramArea(technology, (4 * memory.bytes) / memory.lineBytes + memory.bytes / 8, 0) +
    memory.ways * memory.banks * technology["area.integerStep"];
  const requests = latches(technology, dram.requests * (WORD + 8 * memory.lineBytes) + dram.prefetch * WORD);
  return { banks: banks + tags, dramInterface: requests + dram.bytesPerCycle * technology["area.dramByte"] };
}

function supportParts(technology: Technology, arch: Architecture, { routers, tiles }: Topology): Parts {
  const { support, memory } = arch;
  const bits = packetWordBits(technology);
  const stages = support.matchCycles + support.selectCycles + support.bindCycles;
  const parts = memoryParts(technology, arch);
  addTo(parts, "banks", 2 * crossbar(technology, routers - tiles, memory.banks, bits));
  addTo(parts, "metadataStore", sramArea(technology, 4 * support.configurationWords, support.launchWidth));
  addTo(parts, "metadataStore", crossbar(technology, routers - tiles, support.launchWidth, bits));
  addTo(
    parts,
    "support",
    flipFlops(technology, 4 * WORD * support.entries + 2 * WORD * support.tokens + WORD * stages + tiles),
  );
  for (const { part, once } of additionsOf(arch)) addTo(parts, part, once?.(technology, arch) ?? 0);
  return parts;
}

/** `custom` holds the graphs of the architecture's own units. */
export function areaOf(arch: Architecture, custom: readonly Cfu[]): Area {
  const technology = technologyOf(arch);
  const isa = new InstructionSet(arch, custom);
  const topology = topologyOf(arch);
  const parts: Parts = {};
  const added = (own: Parts = {}): number => {
    for (const [part, um2] of Object.entries(own)) if (um2 > 0) addTo(parts, part, um2 / 1e6);
    return totalOf(own) / 1e6;
  };
  const kinds = new Map(isa.kinds.map((tile) => [tile, ceParts(technology, arch, isa, tile)]));
  const ces = isa.tiles.map((tile) => added(kinds.get(tile)));
  const pitchMm = Math.sqrt(ces.reduce((sum, each) => sum + each) / ces.length);
  const routers = Array.from({ length: topology.routers }, (_, router) =>
    added(routerParts(technology, arch, topology, router, pitchMm)),
  );
  added(supportParts(technology, arch, topology));
  return { mm2: totalOf(parts), parts, pitchMm, ces, tiles: ces.map((ce, tile) => ce + routers[tile]) };
}
