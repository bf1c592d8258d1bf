import type { InstructionSet, Timed } from "../arch/instruction-set.ts";
import { Datapath } from "../isa/datapath.ts";
import { Fill, To } from "../isa/encoding.ts";
import type { Words } from "../isa/records.ts";
import { NONE } from "../none.ts";
import type { Ram } from "../ram.ts";
import { type Buffer, type Instruction, type Program, type Read, type Route, readProgram } from "./program.ts";
import { SlotDecoder } from "./slots.ts";

/**
 * A Program laid out for the host: its buffers and instructions as records of words. It names other tiles by numbers of
 * its own, so the CEs of a regular array share one copy, which stays in the host's cache.
 */

/** What a cell belongs to. The masks of its readers follow: for each 32 slots, in their first modes and in their last. */
export enum Owner {
  kind,
  /** 1 if memory sends to it, and an instruction reads it. */
  streamed,
  readers,
}

export enum BufferKind {
  /** Its values have one word, or two. */
  narrow,
  wide,
  kept,
  preset,
}

/** An instruction in one mode. Its four lists follow it: the operands at once, and each other as far on as its field says. */
export enum Mode {
  /** Its place in the store's `operations`. */
  operation,
  launchCycles,
  /** Its CFU, if that is ever too busy to take an instruction; else NONE. */
  busyUnit,
  /** Its number, if it is a load or a store; else NONE. */
  access,
  /** 1 if it sends to a port. */
  hasPort,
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

/** Where a send leaves the chain. Its `cell` is then the number of a port or of an output. */
export enum Outside {
  stream = -1,
  forwarder = -2,
}

/** A Program, and the addresses of its tables. */
export interface Microcode {
  program: Program;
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

/** The cell that an operand or a target at this address stands for in an iteration. */
export function cellAt(words: Int32Array, at: number, iteration: number): number {
  const period = words[(at + Operand.period) | 0];
  return period === 1 ? words[at] : (words[at] + (iteration % period)) | 0;
}

function operandOf({ buffer, delay }: Read): number[] {
  return [buffer.cell, buffer.period, Number(buffer.fill === Fill.streamed && delay === 0), delay];
}

/** A delayed operand waits for nothing. */
function waitsFor({ operands }: Instruction, wanted: Buffer): boolean {
  return operands.some(({ buffer, delay }) => buffer === wanted && delay === 0);
}

function kindOf({ fill, words }: Buffer): BufferKind {
  if (fill >= Fill.kept) return fill === Fill.kept ? BufferKind.kept : BufferKind.preset;
  return words === 2 ? BufferKind.wide : BufferKind.narrow;
}

/** The masks of a buffer's readers. */
function readersOf(buffer: Buffer, { slots }: Program, banks: number): number[] {
  const masks = new Array<number>(2 * banks).fill(0);
  for (const [rank, modes] of slots.entries()) {
    if (waitsFor(modes[0], buffer)) masks[2 * (rank >> 5)] |= 1 << rank;
    if (waitsFor(modes[modes.length - 1], buffer)) masks[2 * (rank >> 5) + 1] |= 1 << rank;
  }
  return masks;
}

/** So many configurations are remembered, so that one that comes again need not be read again. */
const REMEMBERED = 1 << 14;

/** The microcode of the configurations that have reached a CE. */
export class ControlStore {
  readonly operations: Operation[] = [];
  readonly slotDecoder: SlotDecoder;
  private readonly ram: Ram;
  private readonly isa: InstructionSet;
  private readonly numbers = new Map<Timed, number>();
  /** By digest: configurations, and the addresses of microcode. */
  private readonly loaded = new Map<number, { words: Words; microcode: Microcode }>();
  private readonly addresses = new Map<number, number>();

  constructor(ram: Ram, isa: InstructionSet) {
    this.ram = ram;
    this.isa = isa;
    this.slotDecoder = new SlotDecoder(isa);
  }

  load(words: Words): Microcode {
    const digest = words.digest();
    const known = this.loaded.get(digest);
    if (known && words.changesFrom(known.words).length === 0) return known.microcode;
    const microcode = this.layOut(readProgram(words, this.isa));
    if (this.loaded.size === REMEMBERED) this.loaded.clear();
    this.loaded.set(digest, { words: words.copy(), microcode });
    return microcode;
  }

  private layOut(program: Program): Microcode {
    const banks = Math.max(1, (program.slots.length + 31) >> 5);
    const ownerLength = Owner.readers + 2 * banks;
    const words = new Array<number>(program.cells * ownerLength).fill(0);
    const buffers = words.length;
    for (const buffer of program.buffers) {
      const readers = readersOf(buffer, program, banks);
      const isRead = readers.some(Boolean);
      const owner = [kindOf(buffer), Number(buffer.fill === Fill.streamed && isRead), ...readers];
      for (let at = 0; at < buffer.period * ownerLength; at++)
        words[buffer.cell * ownerLength + at] = owner[at % ownerLength];
      if (isRead) words.push(...operandOf({ buffer, delay: 0 }));
    }
    const slots = words.length;
    for (const _ of program.slots) words.push(0, 0);
    const busyUnits = new Set(program.slots.flat().flatMap(({ code }) => (code.interval > 1 ? code.unit : [])));
    for (const [slot, own] of program.slots.entries()) {
      words[slots + 2 * slot] = words.length - slots;
      for (const mode of own) {
        words[slots + 2 * slot + 1] = words.length - slots;
        this.assemble(words, mode, program, busyUnits.has(mode.code.unit));
      }
    }
    const owners = this.shared(words);
    return { program, owners, ownerLength, buffers: owners + buffers, slots: owners + slots, banks };
  }

  private shared(words: readonly number[]): number {
    const { ram } = this;
    const digest = words.reduce((sum, word) => Math.imul(sum ^ word, 0x01000193), words.length);
    const known = this.addresses.get(digest);
    if (known !== undefined && words.every((word, index) => word === ram.words[known + index])) return known;
    const address = ram.allocate(words.length);
    ram.words.set(words, address);
    this.addresses.set(digest, address);
    return address;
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

  private assemble(words: number[], mode: Instruction, { neighbours }: Program, mayBeBusy: boolean): void {
    const { number, code, launchCycles, operands, writes, sends } = mode;
    const at = words.length;
    const operation = this.operationOf(code);
    const { results } = this.operations[operation].datapath;
    const addTarget = ({ to, cell, period, lead, result, words: count }: Route, neighbour: number): number =>
      words.push(cell, period, to === To.kept ? NONE : lead, 2 * results[result], count, neighbour);

    const accesses = code.kind === "load" || code.kind === "store";
    words.push(operation, launchCycles, mayBeBusy ? code.unit : NONE, accesses ? number : NONE);
    words.push(Number(sends.some(({ to }) => to === To.port)), 0, 0, 0, 0);
    for (const operand of operands) words.push(...operandOf(operand));
    words[at + Mode.consumers] = words.length - at;
    for (const tile of consumersOf(mode)) words.push(neighbours.indexOf(tile));
    words[at + Mode.writes] = words.length - at;
    for (const write of writes) addTarget(write, NONE);
    words[at + Mode.sends] = words.length - at;
    for (const send of sends) {
      const { to, tile } = send;
      addTarget(
        send,
        to === To.port ? Outside.stream : to === To.output ? Outside.forwarder : neighbours.indexOf(tile),
      );
    }
    words[at + Mode.end] = words.length - at;
  }
}

/** The other tiles that an instruction sends to, whose acknowledgements it needs. */
export function consumersOf({ sends }: Instruction): number[] {
  return [...new Set(sends.flatMap(({ to, tile }) => ((to === To.ring || to === To.kept) && tile !== 0 ? tile : [])))];
}
