import { InputError } from "../../compiler/diagnostic.ts";
import { InstructionSet, resultsHeld, type Timed } from "../../fabric/arch/instruction-set.ts";
import { type Routes, routesOf } from "../../fabric/arch/routing.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import { hasAll, type Tile } from "../../fabric/arch/tiles.ts";
import { CE_SIDE } from "../../fabric/arch/topology.ts";
import type { Cfu } from "../../fabric/isa/cfu.ts";
import { wordsOf } from "../../fabric/isa/values.ts";
import { type Hardware, hardwareOf, type Part } from "./operations.ts";

/** The hardware of an architecture: its units, and every size that the SystemVerilog takes as a parameter. */

/** A part at one depth. */
export interface Unit {
  name: string;
  part: Part;
  stages: number;
}

export interface Opcode {
  code: Timed;
  unit: number;
  variant: number;
}

export type Sizes = ReturnType<typeof sizesOf>;

export interface Design {
  arch: Architecture;
  routes: Routes;
  tile: Tile;
  custom: readonly Cfu[];
  units: Unit[];
  opcodes: Opcode[];
  /** The CFUs that do not take an instruction in every cycle. */
  slowUnits: number[];
  sizes: Sizes;
}

/** The bits that tell so many things apart; at least one. */
export function bitsFor(count: number): number {
  return Math.max(1, Math.ceil(Math.log2(count)));
}

function refuseUnbuilt({ extensions, noc }: Architecture, isa: InstructionSet, { topology }: Routes): void {
  const unbuilt: [boolean, string][] = [
    [extensions.indexedAccess, "the extension 'indexedAccess'"],
    [extensions.bankUpdates, "the extension 'bankUpdates'"],
    [noc.linkBits !== 32, "a 'noc.linkBits' other than 32"],
    [topology.cycles.some((cycles) => cycles !== 0 && cycles !== noc.hopCycles), "links whose delays differ"],
    [isa.kinds.length > 1, "'tiles' that differ from each other"],
  ];
  const found = unbuilt.find(([applies]) => applies);
  if (found) throw new InputError(`there is no RTL for ${found[1]}; docs/hardware.md lists what has none`);
}

/** The age at which an instruction leaves the line: when its unit is done, and the last of its results is about to be usable. */
function ageOf({ stages, direct, results }: Timed, persistence: boolean): number {
  const words = results.reduce((sum, type) => sum + wordsOf(type), 0);
  return persistence ? Math.max(stages + (direct ? 0 : 2) + words - 2, stages, words + 1) : stages;
}

function sizesOf(arch: Architecture, isa: InstructionSet, { topology }: Routes, opcodes: Opcode[], slow: number) {
  const { persistence } = arch.extensions;
  const [tile] = isa.kinds;
  const { slots } = tile;
  const most = (least: number, each: (code: Timed) => number): number =>
    Math.max(least, ...opcodes.map(({ code }) => each(code)));
  // The compiler does not know the sizes of these tables, so a small CE still has those of eight slots.
  const perSlot = (records: number): number => (persistence ? records * Math.max(8, slots) : 2);
  const words = Math.max(64, 8 * slots, persistence ? tile.scratchpadWords + 6 * slots * arch.ce.operandDepth : 0);
  const lastSide = topology.peer.reduce(
    (last, peer, port) => (peer < 0 ? last : Math.max(last, port % (1 << topology.sideBits))),
    CE_SIDE,
  );
  const counts = {
    ROUTERS: topology.routers,
    SIDES: lastSide + 1,
    HOP_CYCLES: arch.noc.hopCycles,
    FIFO_DEPTH: arch.noc.fifoDepth,
    SLOTS: slots,
    WORDS: 32 * Math.ceil(words / 32),
    INPUTS: most(4, ({ operands }) => operands.length),
    OPERANDS: most(6, ({ operands }) => operands.length),
    RESULTS: most(2, ({ results }) => results.length),
    ROUTES: most(3, ({ results }) => results.length),
    DEPTH: most(2, (code) => ageOf(code, persistence)),
    ROOM: persistence ? resultsHeld(tile, isa) : Math.max(2, slots),
    SLOW_UNITS: Math.max(1, slow),
    WINDOWS: perSlot(3),
    BUFFERS: perSlot(6),
    RECEIPTS: perSlot(3),
    DRAINS: perSlot(2),
    OUTPUTS: perSlot(1),
    PORTS: perSlot(2),
    PRODUCERS: Math.max(2, Math.min(topology.tiles, perSlot(2))),
    RELEASES: 8,
    ARRAYS: 4,
    TAPS: 8,
    DIMENSIONS: Math.max(1, arch.streams.dimensions - 1),
  };
  const [TILE_BITS, SLOT_BITS, CELL_BITS] = [bitsFor(topology.tiles), bitsFor(slots), bitsFor(counts.WORDS + 1)];
  const SOURCE_BITS = Math.max(SLOT_BITS + 1, bitsFor(counts.DRAINS + 1), bitsFor(counts.PORTS));
  return {
    ...counts,
    ROUTER_BITS: Math.max(TILE_BITS, bitsFor(counts.ROUTERS)),
    TILE_BITS,
    SIDE_BITS: bitsFor(counts.SIDES),
    ENTRY_BITS: bitsFor(arch.support.entries),
    TARGET_BITS: Math.max(16, SLOT_BITS + 12, CELL_BITS + 1, SOURCE_BITS + TILE_BITS + 3),
    SOURCE_BITS,
    SLOT_BITS,
    MODE_BITS: SLOT_BITS + 1,
    OP_BITS: bitsFor(most(0, ({ number }) => number) + 1),
    CELL_BITS,
    LEAD_BITS: CELL_BITS + 1,
    WINDOW_NUMBER_BITS: bitsFor(counts.WINDOWS + 1),
    BUFFER_NUMBER_BITS: bitsFor(counts.BUFFERS + 1),
    RESULT_BITS: bitsFor(counts.RESULTS),
    AGE_BITS: bitsFor(counts.DEPTH + 4),
    JOB_BITS: bitsFor(counts.ROOM),
    INTERVAL_BITS: bitsFor(most(1, ({ interval }) => interval) + 1),
    COUNTER_BITS: arch.ce.counterBits,
  };
}

/** `custom` holds the graphs of the architecture's own units. Refuses by name what has no RTL. */
export function designOf(arch: Architecture, custom: readonly Cfu[]): Design {
  const isa = new InstructionSet(arch, custom);
  const routes = routesOf(arch);
  refuseUnbuilt(arch, isa, routes);
  const [tile] = isa.kinds;
  const units: Unit[] = [];
  const unitOf = ({ part }: Hardware, stages: number): number => {
    const known = units.findIndex((unit) => unit.part.name === part.name && unit.stages === stages);
    const name = units.some((unit) => unit.part.name === part.name) ? `${part.name}_${stages}` : part.name;
    return known >= 0 ? known : units.push({ name, part, stages }) - 1;
  };
  const opcodes = isa.all.flatMap((code): Opcode[] => {
    const usesArray = code.kind === "lookup" || code.kind === "update";
    if (!hasAll(tile, code.needs) || (usesArray && !arch.extensions.persistence)) return [];
    const own = custom.findIndex(({ op }) => op === code.name);
    const hardware = hardwareOf(code, own, tile);
    if (hardware) return [{ code, unit: unitOf(hardware, code.stages), variant: hardware.variant }];
    const lacking = code.cfu?.steps.find(({ op }) => !hardwareOf(isa.of(op), -1, tile));
    if (lacking) throw new InputError(`there is no RTL for '${lacking.op}', which the unit '${code.cfu?.unit}' has`);
    return [];
  });
  const slowUnits = [...new Set(opcodes.flatMap(({ code }) => (code.interval > 1 ? code.unit : [])))];
  const sizes = sizesOf(arch, isa, routes, opcodes, slowUnits.length);
  return { arch, routes, tile, custom, units, opcodes, slowUnits, sizes };
}

/** What a router's `routes` input is tied to: by input side and by destination, the side to leave by. */
export function routingTable({ routes, sizes }: Design, router: number): bigint {
  const { peer, sideBits } = routes.topology;
  let table = 0n;
  for (let side = sizes.SIDES - 1; side >= 0; side--)
    for (let to = sizes.ROUTERS - 1; to >= 0; to--)
      table =
        (table << BigInt(sizes.SIDE_BITS)) | BigInt(routes.nextSide[to * peer.length + ((router << sideBits) | side)]);
  return table;
}
