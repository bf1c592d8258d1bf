import { tileName } from "./arch/topology.ts";
import type { ComputeElement } from "./ce/compute-element.ts";
import { waitsOf } from "./ce/observe.ts";
import type { Resident } from "./ce/resident.ts";
import type { Decoded } from "./decode.ts";
import { feedsOf, PREDICATE_PORT } from "./isa/program.ts";
import type { Machine } from "./machine.ts";
import type { Instance } from "./support/instance.ts";
import { tilesOf } from "./wiring.ts";

/** One party to a stall, and the origin of its instruction or HyperOp. */
export interface Wait {
  text: string;
  origin: number;
}

/** Nothing in the machine can move any more. */
export class Stall extends Error {
  readonly waits: Wait[];

  constructor(cycle: number, waits: Wait[]) {
    super(`the fabric stalled: nothing has moved since cycle ${cycle}`);
    this.waits = waits;
  }
}

function slotWaits(machine: Machine, ce: ComputeElement, waiter: Decoded): Wait[] {
  const { wiring } = machine;
  const tiles = tilesOf(wiring, waiter, ce.placement);
  const name = ({ part, slot, source }: Decoded): string =>
    `CE ${tileName(wiring.arch.cols, tiles[part])} slot ${slot} (${source.op})`;
  const unheard = feedsOf(waiter.source).filter(([port]) => !(ce.slots.heard[waiter.slot] & (1 << port)));
  return unheard.map(([port, feed]) => {
    const producer = wiring.metadata.hyperOps[waiter.hyperOp].parts
      .flat()
      .find(({ source }) =>
        source.destinations.some(
          (to) => to.to === "slot" && to.part === waiter.part && to.slot === waiter.slot && to.port === port,
        ),
      );
    const what = port === PREDICATE_PORT ? "its predicate" : `operand ${port}`;
    const unknown = feed.from === "instruction" ? "which no instruction sends" : "from the launcher";
    const text = `${name(waiter)} waits for ${what} ${producer ? `from ${name(producer)}` : unknown}`;
    return { text, origin: waiter.source.origin };
  });
}

function residentWaits({ wiring }: Machine, resident: Resident): Wait[] {
  const { tiles, index } = resident.tenancy;
  const name = (part: number): string => `CE ${tileName(wiring.arch.cols, tiles[part])}`;
  return waitsOf(resident).flatMap(({ mode: { slot, source }, operands, consumers }) => {
    const needs = [
      ...operands.map((operand) => `operand ${operand}`),
      ...consumers.map((part) => `an acknowledgement from ${name(part)}`),
    ];
    const waiter = `${name(index)} slot ${slot} (${source.op}), in iteration ${resident.iteration},`;
    return needs.map((need) => ({ text: `${waiter} waits for ${need}`, origin: source.origin }));
  });
}

function instanceWaits({ waitMatch }: Machine, instance: Instance): Wait[] {
  const { forwarder, entries } = waitMatch;
  const { inputs, outputs, origin } = instance.hyperOp.source;
  const name = ({ hyperOpIndex, entry }: Instance): string => `HyperOp ${hyperOpIndex} in entry ${entry}`;
  const needs: string[] = [];
  if (instance.state === "selected") needs.push("idle CEs");
  if (instance.state === "running") {
    const due = [...outputs.keys()].filter((output) => !forwarder.has(forwarder.outputCell(instance.entry, output)));
    needs.push(due.length > 0 ? `its CEs to send output ${due.join(", ")}` : "its CEs to finish");
  }
  if (instance.state === "waiting") {
    for (const [index, input] of inputs.entries()) {
      const cell = forwarder.inputCell(instance.entry, index);
      if (forwarder.has(cell)) continue;
      needs.push(`input ${input.name ? `'${input.name}'` : index} from ${name(entries[forwarder.producerOf(cell)])}`);
    }
    for (const older of entries) {
      if (older.blocks[instance.entry]) needs.push(`the memory accesses of ${name(older)}`);
    }
  }
  return needs.map((need) => ({ text: `${name(instance)} waits for ${need}`, origin }));
}

/** Who waits for whom, in a machine of which no part has anything left to do. */
export function stallOf(machine: Machine): Stall {
  const { waitMatch } = machine;
  const slots = machine.ces.flatMap((ce) =>
    ce.resident
      ? residentWaits(machine, ce.resident)
      : ce.slots.instructions.flatMap((waiter) => (waiter ? slotWaits(machine, ce, waiter) : [])),
  );
  const instances = Array.from({ length: waitMatch.count }, (_, age) => instanceWaits(machine, waitMatch.at(age)));
  return new Stall(machine.now, [...slots, ...instances.flat()]);
}
