import { routesOf } from "../../fabric/arch/routing.ts";
import { ELEMENTS, wordsOf } from "../../fabric/isa/values.ts";
import type { Buffer, ChainDestination, InputStream, Mode, ResidentPart } from "../image/chain-1.ts";
import { type Drain, drainsOf } from "../mapping/drains.ts";
import type { Placed } from "../systolic/search.ts";
import { isKept } from "./arrange.ts";
import type { Node } from "./body.ts";
import type { Costs } from "./costs.ts";
import type { Lane, LaneBuffer, LaneSlot } from "./lane.ts";
import { advanced, type Operand, type Space, type Strip } from "./strip.ts";
import type { Load, Packed } from "./waves.ts";

export interface LowerSite {
  costs: Costs;
  originOf: (node: Node) => number;
}

function addressOf({ space, at }: Operand): number {
  return space ? space.address + at * space.bytes : 0;
}

function iterationsOf({ length }: Strip, { unroll }: Lane, copy: number): number {
  return Math.ceil((length - copy) / unroll);
}

/** Fills one CE. Iteration 0 only fetches; an instruction of stage s begins in iteration s + 1. */
class PartWriter {
  readonly part: ResidentPart;
  private readonly site: LowerSite;
  private readonly drains: Drain[] = [];
  private readonly shared: InputStream[] = [];
  private readonly tables = new Map<Space, number>();

  constructor(subarray: number, site: LowerSite) {
    this.part = { subarray, buffers: [], slots: [], inputs: [], outputs: [] };
    this.site = site;
  }

  addBuffer(own: LaneBuffer, lane: Lane, strip: Strip): number {
    const { type, size, input, from, distance, stage } = own;
    const { buffers, inputs } = this.part;
    const buffer: Buffer = { in: own.private ? "operand" : "scratchpad", type, size };
    const kept = isKept(own);
    if (kept) buffer.kept = true;
    if (!input) return buffers.push(buffer) - 1;

    const given = strip.operands[input.port.slot];
    const { space, kind, stride } = given;
    if (!space) {
      const { at, high } =
        input.as === "step"
          ? { at: stride * lane.unroll, high: stride < 0 ? -1 : 0 }
          : input.as === "before"
            ? { at: given.at + stride * (input.copy - lane.unroll), high: 0 }
            : given;
      const words = input.as === "before" ? [at | 0, Math.floor(at / 2 ** 32)] : [at | 0, high];
      words.length = wordsOf(type);
      const feed = kind === "input" ? ({ from: "input", input: at } as const) : ({ from: "constant", words } as const);
      buffer.initial = { feed, iteration: kept ? 0 : stage + 1 };
      return buffers.push(buffer) - 1;
    }
    const all = iterationsOf(strip, lane, input.copy);
    const run = {
      first: kept ? 0 : stage,
      address: addressOf(given) + (kept ? 0 : input.copy * stride * space.bytes),
      stride: all > 1 ? stride * lane.unroll * space.bytes : 0,
      count: kept ? 1 : from ? Math.min(distance, all) : all,
    };
    const flows = !kept && !from;
    for (const {
      runs: [other],
      buffer: index,
      element,
    } of flows ? this.shared : []) {
      if (
        other.address !== run.address ||
        other.stride !== run.stride ||
        other.first !== run.first ||
        element !== space.element
      )
        continue;
      other.count = Math.max(other.count, run.count);
      return index;
    }
    inputs.push({ element: space.element, buffer: buffers.length, lead: kept ? 0 : 1, runs: [run] });
    if (flows) this.shared.push(inputs[inputs.length - 1]);
    return buffers.push(buffer) - 1;
  }

  /** `places` has the lane's buffers by part, and `firstPart` is its first part's number in the chain. */
  addSlot(slot: LaneSlot, lane: Lane, strip: Strip, places: readonly number[][], firstPart: number): void {
    const { node, outputs } = slot;
    const own = places[node.part];
    const count = iterationsOf(strip, lane, node.copy);
    const first = node.stage + 1;
    const mode: Mode = {
      end: first + count,
      op: node.op,
      operands: slot.operands.map(({ index }) => own[index]),
      writes: slot.writes.map(({ result, index, lead }) => ({ result, buffer: own[index], lead })),
      destinations: slot.sends.map(({ result, part, index, lead }) => ({
        to: "buffer",
        result,
        part: firstPart + part,
        buffer: places[part][index],
        lead,
      })),
      origin: this.site.originOf(node),
    };
    if (node.table) mode.operands.push(this.tableOf(node.table));
    const atLast: ChainDestination[] = [];
    for (const { port, result, last, holder } of outputs) {
      const given = advanced(strip.operands[port.slot], node.copy);
      const element = given.space?.element ?? port.type;
      const address = addressOf(given);
      if (holder) {
        this.drains.push({ element, address, buffer: own[holder.index] });
        continue;
      }
      const once = last && count > 1 && this.site.costs.arch.extensions.modes;
      const stride = count > 1 ? given.stride * lane.unroll * ELEMENTS[element].bytes : 0;
      const stream = this.part.outputs.push({ element, runs: [{ address, stride, count: once ? 1 : count }] }) - 1;
      (once ? atLast : mode.destinations).push({ to: "stream", result, stream });
    }
    const modes =
      atLast.length > 0
        ? [
            { ...mode, end: mode.end - 1 },
            { ...mode, destinations: [...mode.destinations, ...atLast] },
          ]
        : [mode];
    this.part.slots.push({ first, modes });
  }

  finish(): ResidentPart {
    if (this.drains.length > 0) this.part.outputs.push(...drainsOf(this.drains));
    return this.part;
  }

  private tableOf(space: Space): number {
    const { buffers, inputs } = this.part;
    const { element, address, bytes, length, object } = space;
    if (!this.tables.has(space)) {
      this.tables.set(space, buffers.length);
      inputs.push({
        element,
        buffer: buffers.length,
        lead: 0,
        runs: [{ first: 0, address, stride: bytes, count: length }],
      });
      buffers.push({ in: "scratchpad", type: ELEMENTS[element].value, size: length, kept: true, table: object });
    }
    return this.tables.get(space) ?? 0;
  }
}

/** The lanes' slots are dealt in turn, so that each lane's most urgent instructions come first. */
function partsOf({ lanes }: Load, subarray: number, firstPart: number, site: LowerSite): ResidentPart[] {
  const writers = lanes[0].lane.parts.map(() => new PartWriter(subarray, site));
  const places = lanes.map(({ lane, strip }) =>
    lane.parts.map(({ buffers }, part) => buffers.map((buffer) => writers[part].addBuffer(buffer, lane, strip))),
  );
  return writers.map((writer, part) => {
    for (let rank = 0, more = true; more; rank++) {
      more = false;
      for (let at = 0; at < lanes.length; at++) {
        const { lane, strip } = lanes[at];
        const slot = lane.parts[part].slots[rank];
        if (slot) writer.addSlot(slot, lane, strip, places[at], firstPart);
        more ||= slot !== undefined;
      }
    }
    return writer.finish();
  });
}

/** The slowest loads get the tiles nearest to memory, and the later parts of a lane those nearest to the part before. */
export function lowerWave({ loads }: Packed, site: LowerSite): Placed {
  const { arch, tiles: all } = site.costs;
  const routes = routesOf(arch);
  const free = [...all];
  const parts: ResidentPart[] = [];
  const tiles: number[] = [];
  for (const [subarray, load] of loads.entries()) {
    for (const [at, part] of partsOf(load, subarray, parts.length, site).entries()) {
      const last = tiles[tiles.length - 1];
      const distances = at === 0 ? [0] : free.map((tile) => routes.hops(last, tile) + routes.hops(tile, last));
      tiles.push(...free.splice(distances.indexOf(Math.min(...distances)), 1));
      parts.push(part);
    }
  }
  return { chain: { depth: arch.ce.operandDepth, parts }, tiles };
}
