import { tileName } from "../../fabric/arch/topology.ts";
import { ENDED } from "../../fabric/ce/iterations.ts";
import { modesOf, waitsOf } from "../../fabric/ce/observe.ts";
import type { Resident } from "../../fabric/ce/resident.ts";
import type { Slots } from "../../fabric/ce/slots.ts";
import type { Decoded } from "../../fabric/decode.ts";
import type { DecodedChain, Ring } from "../../fabric/decode-chain.ts";
import { feedsOf, PREDICATE_PORT } from "../../fabric/isa/program.ts";
import { fromWords } from "../../fabric/isa/values.ts";
import type { Machine } from "../../fabric/machine.ts";
import { NONE } from "../../fabric/none.ts";
import type { Holding, SlotState } from "./frame.ts";

/** Reads what a CE's slots wait for, and from whom. */

interface Supplier {
  /** Undefined for memory. */
  from: { part: number; slot: number; origin: number } | undefined;
  /** The iterations that it supplies. */
  first: number;
  end: number;
}

/** The variable of an origin, where it is known. */
export type Namer = (origin: number) => string | undefined;

const suppliers = new WeakMap<DecodedChain, Map<Ring, Supplier[]>>();

function suppliersOf(chain: DecodedChain): Map<Ring, Supplier[]> {
  const known = suppliers.get(chain);
  if (known) return known;
  const byRing = new Map(chain.parts.flatMap(({ rings }) => rings.map((ring): [Ring, Supplier[]] => [ring, []])));
  for (const { modes, rings, source: resolved } of chain.parts) {
    for (const { part, slot, rank, first, end, source, code, writes, sends } of modes.flat()) {
      for (const route of [...writes, ...sends.flatMap(({ route }) => route ?? [])]) {
        // Of several results, the instruction's variable is the one that it keeps for its next iteration.
        const named = code.results.length === 1 || (route.lead > 0 && route.ring.readers.includes(rank));
        const from = { part, slot, origin: named ? source.origin : NONE };
        byRing.get(route.ring)?.push({ from, first: first + route.lead, end: end + route.lead });
      }
    }
    for (const { buffer, first, end } of resolved.inputs)
      byRing.get(rings[buffer])?.push({ from: undefined, first, end });
  }
  suppliers.set(chain, byRing);
  return byRing;
}

function sender({ wiring }: Machine, tile: number, own: number, slot: number, variable: string | undefined): string {
  const where = tile === own ? `slot ${slot}` : `${tileName(wiring.arch.cols, tile)} slot ${slot}`;
  return `${variable ? `'${variable}' ` : ""}from ${where}`;
}

export function inspectResident(machine: Machine, resident: Resident, hyperOp: number, nameOf: Namer): Holding {
  const { tiles, index, chain } = resident.tenancy;
  const { iteration } = resident;
  const part = chain.parts[index];
  const supplierOf = (ring: Ring): Supplier | undefined => {
    const all = suppliersOf(chain).get(ring) ?? [];
    return all.find(({ first, end }) => first <= iteration && iteration < end) ?? all[0];
  };
  const sourceOf = (ring: Ring): string => {
    const supplier = supplierOf(ring);
    if (!supplier?.from) return supplier ? "from memory" : "from the launcher";
    const { part, slot, origin } = supplier.from;
    return sender(machine, tiles[part], tiles[index], slot, nameOf(origin));
  };
  const waiting = new Map(waitsOf(resident).map((wait) => [wait.mode, wait]));
  const present = new Map(modesOf(resident).map((mode) => [mode.slot, mode]));
  const slots = part.source.source.slots.map(({ modes }, slot): SlotState => {
    const mode = present.get(slot);
    const { op, origin } = mode?.source ?? modes[0];
    if (!mode) return { op, origin, state: "rests", waits: [] };
    const wait = waiting.get(mode);
    if (!wait)
      return {
        op,
        origin,
        state: iteration < mode.first || (iteration >= mode.end && iteration !== ENDED) ? "rests" : "done",
        waits: [],
      };
    const waits = [
      ...wait.operands.map((at) => `#${at} ${sourceOf(mode.operands[at])}`),
      ...wait.consumers.map((other) => `ack from ${tileName(machine.wiring.arch.cols, tiles[other])}`),
    ];
    return { op, origin, state: waits.length > 0 ? "waits" : "ready", waits };
  });
  const scratchpad = part.source.buffers.flatMap(({ in: place, type, table }, at) => {
    if (place !== "scratchpad") return [];
    const ring = part.rings[at];
    const from = supplierOf(ring)?.from;
    const variable = table?.name ?? (from && nameOf(from.origin));
    const values = Array.from({ length: ring.size }, (_, place) => {
      const words = resident.peek(ring.cell, place);
      return words && fromWords(type, words);
    });
    return { name: variable ? `s${at} ${variable}` : `s${at}`, type, values };
  });
  const held = machine.ces[tiles[index]].resident === resident;
  return { hyperOp, held, iteration: iteration < 0 || iteration === ENDED ? undefined : iteration, slots, scratchpad };
}

/** `member` is any instruction of the pHyperOp. `live` is the CE's slots, and how many of them have been filled. */
export function inspectSlots(
  machine: Machine,
  member: Decoded,
  placement: number,
  live: { slots: Slots; configured: number } | undefined,
  nameOf: Namer,
): Holding {
  const { parts, source: hyperOp } = machine.wiring.metadata.hyperOps[member.hyperOp];
  const tiles = hyperOp.placements[placement];
  const producerOf = (slot: number, port: number): Decoded | undefined =>
    parts
      .flat()
      .find(({ source }) =>
        source.destinations.some(
          (to) => to.to === "slot" && to.part === member.part && to.slot === slot && to.port === port,
        ),
      );
  const slots = parts[member.part].map(({ source, slot }): SlotState => {
    const { op, origin } = source;
    if (!live?.slots.instructions[slot])
      return { op, origin, state: live && slot >= live.configured ? "absent" : "done", waits: [] };
    const unheard = feedsOf(source).filter(([port]) => !(live.slots.heard[slot] & (1 << port)));
    const waits = unheard.map(([port, feed]) => {
      const what = port === PREDICATE_PORT ? "predicate" : `#${port}`;
      const producer = feed.from === "instruction" ? producerOf(slot, port) : undefined;
      if (producer)
        return `${what} ${sender(machine, tiles[producer.part], tiles[member.part], producer.slot, nameOf(producer.source.origin))}`;
      const input = feed.from === "input" && hyperOp.inputs[feed.input].name;
      return `${what} ${input ? `'${input}' ` : ""}from the launcher`;
    });
    if (waits.length === 0 && live.slots.missing[slot] > 0) waits.push("the second word of an operand");
    return { op, origin, state: waits.length > 0 ? "waits" : "ready", waits };
  });
  return { hyperOp: member.hyperOp, held: live !== undefined, iteration: undefined, slots, scratchpad: [] };
}
