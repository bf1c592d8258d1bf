import type { Timed } from "../arch/instruction-set.ts";
import type { DecodedMode, DecodedResident, Ring, Route } from "../decode-chain.ts";
import { Datapath } from "../isa/datapath.ts";
import { NONE } from "../none.ts";
import type { Ram } from "../ram.ts";

/**
 * The control store of a persistent pHyperOp: its buffers and instructions as records of words. It names other parts and
 * transfers by numbers of its own, so the CEs of a regular array share one copy, which stays in the host's cache.
 */

/** What a cell belongs to. The masks of its readers follow: for each 32 slots, in their first modes and in their last. */
export enum Owner {
  kind,
  firstCell,
  /** 1 if memory sends to it, and an instruction reads it. */
  streamed,
  readers,
}

export enum BufferKind {
  /** Its values have one word, or two. */
  narrow,
  wide,
  kept,
}

/** An instruction in one mode. Its four lists follow it: the operands at once, and each other as far on as its field says. */
export enum Mode {
  /** Its place in the store's `operations`. */
  operation,
  launchCycles,
  /** Its CFU, if that is ever too busy to take an instruction; else NONE. */
  busyUnit,
  /** The transfer of a load or store, counted from the part's first; or NONE. */
  transfer,
  /** A word for each neighbour whose acknowledgement it needs. */
  consumers,
  writes,
  sends,
  end,
  operands,
}

/** The value for iteration i is in the cell `cell` + i modulo `period`. Iteration i reads the one for i - `delay`. */
export enum Operand {
  cell,
  period,
  streamed,
  delay,
  length,
}

/** Where a result goes. It begins as an operand does. */
export enum Target {
  cell,
  period,
  /** NONE where the value serves every iteration. */
  lead,
  /** The result's first word in the datapath, and its words. */
  from,
  words,
  /** The neighbour that gets it, or an Outside. */
  neighbour,
  length,
}

/** Where a send leaves the chain. Its `cell` is then the transfer of a port, or the number of an output. */
export enum Outside {
  stream = -1,
  forwarder = -2,
}

/** The addresses of a part's tables. */
export interface Microcode {
  /** An Owner for each cell, and the words that each takes. */
  owners: number;
  ownerLength: number;
  /** An Operand for each buffer that is read. */
  buffers: number;
  /** For each slot, how far on from here its first mode is, and its last. This ends the table before. */
  slots: number;
  banks: number;
}

export interface Operation {
  code: Timed;
  datapath: Datapath;
}

export function periodOf({ kept, size }: Ring): number {
  return kept ? 1 : size;
}

/** The cell that an operand or a target at this address stands for in an iteration. */
export function cellAt(words: Int32Array, at: number, iteration: number): number {
  const period = words[(at + Operand.period) | 0];
  return period === 1 ? words[at] : (words[at] + (iteration % period)) | 0;
}

function operandOf(ring: Ring, delay: number): number[] {
  return [ring.cell, periodOf(ring), Number(ring.streamed && delay === 0), delay];
}

function waitsFor({ operands, delays }: DecodedMode, ring: Ring): boolean {
  return operands.some((operand, at) => operand === ring && delays[at] === 0);
}

function ownerOf(ring: Ring, { modes }: DecodedResident, banks: number): number[] {
  const kind = ring.kept ? BufferKind.kept : ring.words === 2 ? BufferKind.wide : BufferKind.narrow;
  const owner = [kind, ring.cell, Number(ring.streamed && ring.readers.length > 0)];
  for (let bank = 0; bank < banks; bank++) owner.push(0, 0);
  for (const slot of ring.readers) {
    const at = Owner.readers + 2 * (slot >> 5);
    if (waitsFor(modes[slot][0], ring)) owner[at] |= 1 << slot;
    if (waitsFor(modes[slot][modes[slot].length - 1], ring)) owner[at + 1] |= 1 << slot;
  }
  return owner;
}

/** The microcode of all the parts that have reached a CE. */
export class ControlStore {
  readonly operations: Operation[] = [];
  private readonly ram: Ram;
  private readonly numbers = new Map<Timed, number>();
  private readonly byDigest = new Map<number, Microcode>();

  constructor(ram: Ram) {
    this.ram = ram;
  }

  load(part: DecodedResident): Microcode {
    const { rings, modes } = part;
    const banks = Math.max(1, (modes.length + 31) >> 5);
    const words: number[] = [];
    for (const ring of rings) {
      const owner = ownerOf(ring, part, banks);
      for (let place = 0; place < ring.size; place++) words.push(...owner);
    }
    const buffers = words.length;
    for (const ring of rings) if (ring.readers.length > 0) words.push(...operandOf(ring, 0));
    const slots = words.length;
    for (const _ of modes) words.push(0, 0);
    const busyUnits = new Set(modes.flat().flatMap(({ code }) => (code.interval > 1 ? code.unit : [])));
    for (const [slot, own] of modes.entries()) {
      words[slots + 2 * slot] = words.length - slots;
      for (const mode of own) {
        words[slots + 2 * slot + 1] = words.length - slots;
        this.assemble(words, mode, part, busyUnits.has(mode.code.unit));
      }
    }
    return this.shared(words, { owners: 0, ownerLength: Owner.readers + 2 * banks, buffers, slots, banks });
  }

  /** `tables` counts from the first word. */
  private shared(words: readonly number[], tables: Microcode): Microcode {
    const { ram } = this;
    const digest = words.reduce((sum, word) => Math.imul(sum ^ word, 0x01000193), words.length);
    const at = (owners: number): Microcode => ({
      ...tables,
      owners,
      buffers: owners + tables.buffers,
      slots: owners + tables.slots,
    });
    const known = this.byDigest.get(digest);
    if (known?.banks === tables.banks && words.every((word, index) => word === ram.words[known.owners + index]))
      return at(known.owners);
    const microcode = at(ram.allocate(words.length));
    ram.words.set(words, microcode.owners);
    this.byDigest.set(digest, microcode);
    return microcode;
  }

  private operationOf(code: Timed): number {
    let number = this.numbers.get(code);
    if (number === undefined) {
      const datapath = code.cfu ? Datapath.ofCfu(code.cfu) : Datapath.ofOperation(code.evaluate);
      number = this.operations.push({ code, datapath }) - 1;
      this.numbers.set(code, number);
    }
    return number;
  }

  private assemble(words: number[], mode: DecodedMode, part: DecodedResident, mayBeBusy: boolean): void {
    const { code, launchCycles, transfer, operands, consumers, writes, sends } = mode;
    const { neighbours, transfers } = part;
    const at = words.length;
    const operation = this.operationOf(code);
    const { results } = this.operations[operation].datapath;
    const addTarget = ({ ring, lead }: Route, result: number, count: number, neighbour: number): number =>
      words.push(ring.cell, periodOf(ring), ring.kept ? NONE : lead, 2 * results[result], count, neighbour);

    words.push(operation, launchCycles, mayBeBusy ? code.unit : NONE, transfer ? transfer.id - transfers[0] : NONE);
    words.push(0, 0, 0, 0);
    for (const [index, ring] of operands.entries()) words.push(...operandOf(ring, mode.delays[index]));
    words[at + Mode.consumers] = words.length - at;
    for (const consumer of consumers) words.push(neighbours.indexOf(consumer));
    words[at + Mode.writes] = words.length - at;
    for (const write of writes) addTarget(write, write.result, write.ring.words, NONE);
    words[at + Mode.sends] = words.length - at;
    for (const { route, transfer: stream, result, words: count, part: to, output } of sends) {
      if (route) addTarget(route, result, count, neighbours.indexOf(to));
      else if (stream) words.push(stream.id - transfers[0], 1, 0, 2 * results[result], count, Outside.stream);
      else words.push(output, 1, 0, 2 * results[result], count, Outside.forwarder);
    }
    words[at + Mode.end] = words.length - at;
  }
}
