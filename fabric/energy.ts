import { type Area, addTo, bankBytes, type Parts, packetWordBits, radixOf, totalOf } from "./arch/area.ts";
import { InstructionSet } from "./arch/instruction-set.ts";
import { routesOf } from "./arch/routing.ts";
import type { Architecture } from "./arch/schema.ts";
import { leakageJoules, operationEnergy, sramEnergy, unitEnergy } from "./arch/technology/prices.ts";
import { type Technology, technologyOf } from "./arch/technology/technology.ts";
import { CONTROL_SIDE, portAt, portOf } from "./arch/topology.ts";
import type { Counters } from "./emulate.ts";
import type { Cfu } from "./isa/cfu.ts";
import { OPERATIONS, operation } from "./isa/operations.ts";
import type { Events } from "./tally.ts";

/** The energy of a run: its counted events, each at its price, and leakage. docs/energy.md explains it. */

export interface Energy {
  joules: number;
  parts: Parts;
  /** By tile: its CE, its router, the links that leave it, and their leakage. */
  tiles: number[];
  /** For each of the events: its CE's work, its results' way to other tiles, and its words in the banks. */
  events: number[];
}

const PICO = 1e-12;
const WORD = 32;

/** The part that an instruction's work belongs to, and the pJ of one. A load or store hands on an address. */
function workOf(technology: Technology, isa: InstructionSet, op: string): [part: string, picojoules: number] {
  const cfu = isa.get(op)?.cfu;
  if (cfu)
    return [
      `units.${cfu.unit}`,
      cfu.steps.reduce((sum, step) => sum + operationEnergy(technology, operation(step.op)), 0),
    ];
  const own = OPERATIONS.get(op);
  return own
    ? [`operations.${own.unit}`, operationEnergy(technology, own)]
    : ["operations.integer", unitEnergy(technology, "integer", WORD)];
}

/** The pJ of one word in a bank. */
export function bankEnergy(technology: Technology, arch: Pick<Architecture, "memory">): number {
  return sramEnergy(technology, bankBytes(technology, arch) / arch.memory.banks);
}

export function energyOf(
  arch: Architecture,
  custom: readonly Cfu[],
  area: Area,
  counters: Counters,
  events: readonly Events[],
): Energy {
  const technology = technologyOf(arch);
  const isa = new InstructionSet(arch, custom);
  const routes = routesOf(arch);
  const { topology } = routes;
  const { portWords, memory, dram, instances } = counters;
  const parts: Parts = {};
  const tiles = isa.tiles.map(() => 0);
  const spend = (part: string, picojoules: number, router = Infinity): number => {
    if (picojoules > 0) addTo(parts, part, picojoules * PICO);
    if (router < tiles.length) tiles[router] += picojoules * PICO;
    return picojoules;
  };

  const registerBit = technology["energy.registerBit"];
  const bits = packetWordBits(technology);
  const crossing = (outputs: number): number => (bits * technology["energy.crossbarBit"] * outputs) / 4;
  // A word is written to a FIFO and read from it, and crosses the router.
  const inRouter = Array.from(
    { length: topology.routers },
    (_, router) => 2 * bits * registerBit + crossing(radixOf(topology, router)),
  );
  const onLink = (port: number): number => bits * topology.span[port] * area.pitchMm * technology["energy.wireBitMm"];
  const inBank = bankEnergy(technology, arch) + crossing(arch.memory.banks);

  const own = events.map(({ tile, op, launches, executed, operandWords, scratchpadWords, memoryWords, sent }) => {
    const [part, each] = workOf(technology, isa, op);
    let picojoules =
      spend(part, executed * each, tile) +
      spend("instructions", launches * technology["chip.instructionBits"] * registerBit, tile) +
      spend("operands", operandWords * WORD * registerBit, tile) +
      spend("scratchpads", scratchpadWords * sramEnergy(technology, 4 * isa.tiles[tile].scratchpadWords), tile) +
      memoryWords * inBank;
    for (const [to, words] of sent)
      picojoules +=
        words *
        routes
          .path(tile, to)
          .reduce((sum, port) => sum + inRouter[port >> topology.sideBits] + onLink(port), inRouter[to]);
    return picojoules * PICO;
  });

  for (const [port, words] of portWords.entries()) {
    const router = port >> topology.sideBits;
    spend("routers", words * inRouter[router], router);
    spend("links", words * onLink(port), router);
  }
  const dramBytes = dram.readBytes + dram.writtenBytes;
  spend("banks", (memory.loads + memory.stores) * inBank + (dramBytes / 4) * bankEnergy(technology, arch));
  spend("dram", dramBytes * technology["energy.dramByte"]);
  const { configurationWords, launchWidth } = arch.support;
  spend(
    "configuration",
    counters.configurationWords * (sramEnergy(technology, (4 * configurationWords) / launchWidth) + bits * registerBit),
  );
  // An instance's entry, and each word that reaches the forwarder or the binder, are written and read.
  let controlWords = 4 * instances.launched;
  for (let access = topology.tiles; access < topology.routers; access++)
    controlWords += portWords[portAt(topology, portOf(access, CONTROL_SIDE))];
  spend("support", 2 * controlWords * WORD * registerBit);

  const seconds = counters.cycles.total / (arch.clockMHz * 1e6);
  addTo(parts, "leakage", leakageJoules(technology, area.mm2, seconds));
  for (const [tile, mm2] of area.tiles.entries()) tiles[tile] += leakageJoules(technology, mm2, seconds);
  return { joules: totalOf(parts), parts, tiles, events: own };
}
