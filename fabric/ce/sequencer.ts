import { lowestBit } from "../bit-set.ts";
import { later, sooner } from "../clock.ts";
import { Fill } from "../isa/encoding.ts";
import { Fault } from "../isa/fault.ts";
import { NONE, NULL } from "../none.ts";
import { Hindrance } from "../profile.ts";
import type { Ram } from "../ram.ts";
import type { Wiring } from "../wiring.ts";
import { Bank } from "./bank.ts";
import { Cell, clear, emptyTag, fill, holds, pair, recordOf } from "./buffers.ts";
import { ENDED } from "./iterations.ts";
import {
  BufferKind,
  cellAt,
  consumersOf,
  type Microcode,
  Mode,
  Operand,
  type Operation,
  Owner,
  Target,
} from "./microcode.ts";
import type { Instruction, Program } from "./program.ts";
import { readElement, writeElement } from "./tables.ts";

/** What is kept for each CE that this one sends to. */
export enum Neighbour {
  port,
  /** The last iteration that it has acknowledged. */
  acknowledged,
  length,
}

/** A value that this iteration does not end without is noted as the start of a Target. */
enum Receipt {
  length = 3,
}

/** The words of host memory that a part's state takes. */
export function wordsFor({ cells, neighbours, receipts }: Program): number {
  return cells * Cell.length + neighbours.length * Neighbour.length + receipts.length * Receipt.length;
}

/** The slots of a bank that read a cell in their present modes. */
function readersIn({ switched, number }: Bank, words: Int32Array, owner: number): number {
  const at = (owner + Owner.readers + (number << 1)) | 0;
  return switched === 0 ? words[at] : (words[at] & ~switched) | (words[(at + 1) | 0] & switched);
}

/**
 * The Launch stage of a persistent pHyperOp: which slots have yet to launch in this iteration, and which can. It is its
 * own first bank, and the rest of the CE extends it, so that a cycle touches one object.
 */
export class Sequencer extends Bank {
  iteration = -1;
  /** Slots that have not launched in this iteration. */
  protected pending = 0;
  /** Slots that lack only an acknowledgement. */
  protected unacknowledged = 0;
  /** The cycle at which the first of the early slots may be ready, or NONE. */
  protected retryAt = NONE;
  /** The slot of the instruction that `takeReady` last returned. */
  protected slot = 0;
  /** The cycle from which the cells count their times. */
  protected epoch = 0;
  /** Set once it has been stopped: the iterations that each window then has, and the first at which it looked for that. */
  protected trips = ENDED;
  private stopFirst = 0;
  protected readonly ram: Ram;
  protected readonly operations: Operation[];
  /** The addresses of its state, and of its microcode's tables. */
  protected readonly cells: number;
  protected readonly neighbours: number;
  private readonly owners: number;
  private readonly ownerLength: number;
  private readonly slots: number;
  protected readonly depth: number;
  /** The values that memory has yet to send for this iteration. */
  private unstreamed = 0;

  private readonly buffers: number;
  /** Before this iteration no window opens or closes, so that the same slots and receipts are due in each. */
  private steadyUntil = 0;
  private activeSlots = 0;
  /** The receipts that are due. Those before `received` have arrived. */
  private readonly receipts: number;
  private receiptsEnd: number;
  private received: number;
  private readonly hasStreamedReceipts: boolean;
  /** The mode that each slot is in. Here slots go by their ranks. */
  readonly modes: Instruction[];
  readonly program: Program;

  constructor({ ram, controlStore }: Wiring, address: number, microcode: Microcode) {
    const { program } = microcode;
    super(0, microcode.banks);
    this.ram = ram;
    this.operations = controlStore.operations;
    this.cells = address;
    this.neighbours = address + program.cells * Cell.length;
    this.owners = microcode.owners;
    this.ownerLength = microcode.ownerLength;
    this.slots = microcode.slots;
    this.depth = program.depth;
    this.buffers = microcode.buffers;
    this.receipts = this.neighbours + program.neighbours.length * Neighbour.length;
    this.receiptsEnd = this.receipts;
    this.received = this.receipts;
    this.hasStreamedReceipts = program.receipts.some(({ buffer }) => buffer.fill === Fill.streamed);
    this.modes = program.slots.map((modes) => modes[0]);
    this.program = program;
    clear(ram.words, address, program.buffers);
    ram.words.fill(-1, this.neighbours, this.receipts);
  }

  /** The slots that have not launched, with the operands and the consumers that each waits for. */
  waiting(): { rank: number; operands: number[]; consumers: number[] }[] {
    const { iteration, program } = this;
    return this.modes.flatMap((mode, rank) => {
      if ((this.bankOf(rank).unlaunched & (1 << rank)) === 0) return [];
      const operands = mode.operands.flatMap(({ buffer: { cell, period }, delay }, at) =>
        delay > 0 || holds(this.ram.words, recordOf(this.cells, cell + (iteration % period)), iteration) ? [] : at,
      );
      const consumers = consumersOf(mode).filter((tile) => this.isBehind(program.neighbours.indexOf(tile)));
      return { rank, operands, consumers };
    });
  }

  /** The words at a place in the buffer that begins at a cell, unless nothing has been written there. */
  peek(cell: number, place: number): number[] | undefined {
    const { words } = this.ram;
    const buffer = this.program.buffers.find((each) => each.cell === cell);
    const array = buffer?.array;
    const record = recordOf(this.cells, array ? cell : cell + place);
    if (!buffer || (buffer.fill !== Fill.preset && words[record | Cell.tag] === emptyTag(buffer))) return undefined;
    return [Cell.low, Cell.high].map((word) =>
      array ? readElement(words, this.cells, array, place, word) : words[record | word],
    );
  }

  protected neighbourAt(neighbour: number): number {
    return (this.neighbours + (neighbour << 1)) | 0;
  }

  /** Writes a word to the buffers. Says whether anything may have waited for it. */
  protected put(word: number, data: number, stamp: number): boolean {
    const { words } = this.ram;
    const record = recordOf(this.cells, word >> 1);
    if (record >= this.neighbours) throw new Fault("a value is sent to a word that no buffer has");
    const owner = this.ownerOf(word >> 1);
    const kind = words[owner];
    let isDue = stamp === this.iteration;
    words[record | (word & 1)] = data;
    if (kind === BufferKind.narrow) words[record | Cell.tag] = stamp;
    else if (kind === BufferKind.wide) isDue = pair(words, record, stamp) && isDue;
    else isDue = kind === BufferKind.kept && fill(words, record);
    return this.announce(owner, isDue);
  }

  /** The same for a word of an array's element. */
  protected putElement(target: number, data: number, element: number): boolean {
    const { words } = this.ram;
    const array = this.program.arrays[target >> 1];
    if (!array || element >= array.elements) throw new Fault("an element is sent that no array has");
    writeElement(words, this.cells, array, element, target & 1, data);
    return this.announce(this.ownerOf(array.buffer.cell), fill(words, recordOf(this.cells, array.buffer.cell)));
  }

  /** Tells a buffer's readers that a word has come, and whether it completes the value that they need. */
  private announce(owner: number, isDue: boolean): boolean {
    const { words } = this.ram;
    if (isDue) this.unstreamed -= words[owner + Owner.streamed];

    let any = 0;
    let bank: Bank | undefined = this;
    do {
      const readers = readersIn(bank, words, owner);
      if (isDue) bank.countDown(readers);
      any |= bank.wake(readers);
      bank = bank.next;
    } while (bank !== undefined);
    return any !== 0 || this.pending === 0;
  }

  /** Says whether anything may have waited for it. */
  protected acknowledge(tile: number, iteration: number): boolean {
    const neighbour = this.program.neighbours.indexOf(tile);
    if (neighbour >= 0) this.ram.words[this.neighbourAt(neighbour) | Neighbour.acknowledged] = iteration;
    if (this.unacknowledged === 0) return this.iteration === ENDED;
    this.unacknowledged = 0;
    for (let bank: Bank | undefined = this; bank !== undefined; bank = bank.next) {
      bank.candidate |= bank.lacksAcknowledgement;
      bank.lacksAcknowledgement = 0;
    }
    return true;
  }

  /** Every value sent in this iteration has arrived. */
  protected hasReceipts(): boolean {
    const { words } = this.ram;
    for (; this.received < this.receiptsEnd; this.received += Receipt.length) {
      const stamp = this.iteration + words[this.received + Target.lead];
      if (!holds(words, recordOf(this.cells, cellAt(words, this.received, stamp)), stamp)) return false;
    }
    return true;
  }

  /** This iteration is the last for the windows that began no later than `first`. */
  protected stop(first: number): void {
    this.trips = this.iteration - first + 1;
    this.stopFirst = first;
    this.steadyUntil = 0;
  }

  /** Goes to the next iteration in which anything happens here, however far on that is. */
  protected advance(): void {
    if (++this.iteration >= this.steadyUntil) this.openWindows();
    const { iteration, cells, slots } = this;
    const { words } = this.ram;
    this.unstreamed = 0;
    for (let bank: Bank | undefined = this; bank !== undefined; bank = bank.next) bank.beginIteration();
    for (let at = this.buffers; at < slots; at = (at + Operand.length) | 0) {
      const cell = cellAt(words, at, iteration);
      if (holds(words, recordOf(cells, cell), iteration)) continue;
      const owner = this.ownerOf(cell);
      this.unstreamed += words[owner + Owner.streamed];
      for (let bank: Bank | undefined = this; bank !== undefined; bank = bank.next)
        bank.countUp(readersIn(bank, words, owner));
    }
    this.pending = this.activeSlots;
    this.received = this.receipts;
  }

  /** The mode of the lowest slot that is ready, or NULL. `unitFreeAt` gives the cycle from which each CFU takes another. */
  protected takeReady(now: number, unitFreeAt: number[]): number {
    if (this.retryAt !== NONE && now >= this.retryAt) this.retry();
    let bank: Bank | undefined = this;
    do {
      for (let bit = bank.nextSupplied(); bit !== 0; bit = bank.nextSupplied()) {
        const slot = (bank.number << 5) | lowestBit(bit);
        const mode = this.modeOf(slot, bank.switched & bit);
        if (this.isEarly(mode, now, unitFreeAt)) bank.early |= bit;
        else if (!this.isAcknowledged(mode)) bank.lacksAcknowledgement |= bit;
        else {
          this.pending--;
          this.slot = slot;
          return mode;
        }
      }
      bank = bank.next;
    } while (bank !== undefined);
    return NULL;
  }

  /** Why nothing could launch. */
  protected hindrance(): Hindrance {
    if (this.retryAt !== NONE) return Hindrance.own;
    if (this.pending === 0) return this.hasStreamedReceipts ? Hindrance.memory : Hindrance.others;
    let starved: Bank | undefined;
    for (let bank: Bank | undefined = this; bank !== undefined; bank = bank.next) {
      if (bank.candidate !== 0) return Hindrance.own;
      if (starved === undefined && bank.lacksOperand !== 0) starved = bank;
    }
    return starved !== undefined && this.unstreamed > 0 && this.lacksStream(starved)
      ? Hindrance.memory
      : Hindrance.others;
  }

  private ownerOf(cell: number): number {
    return (this.owners + Math.imul(cell, this.ownerLength)) | 0;
  }

  private modeOf(slot: number, switched: number): number {
    const { words } = this.ram;
    return (this.slots + words[(this.slots + (slot << 1) + (switched === 0 ? 0 : 1)) | 0]) | 0;
  }

  /** Whether the lowest slot that lacks an operand lacks one from memory. */
  private lacksStream({ lacksOperand, switched, number }: Bank): boolean {
    const { iteration, cells } = this;
    const { words } = this.ram;
    const mode = this.modeOf((number << 5) | lowestBit(lacksOperand), switched & lacksOperand & -lacksOperand);
    const end = (mode + words[mode + Mode.consumers]) | 0;
    for (let at = (mode + Mode.operands) | 0; at < end; at = (at + Operand.length) | 0) {
      if (words[at + Operand.streamed] === 0) continue;
      if (!holds(words, recordOf(cells, cellAt(words, at, iteration)), iteration)) return true;
    }
    return false;
  }

  /** Switches modes, skips the iterations in which nothing is due, and notes what is due from then on. */
  private openWindows(): void {
    const { program, modes, iteration: from } = this;
    for (let slot = 0; slot < modes.length; slot++) {
      if (modes[slot].end > from) continue;
      modes[slot] = program.slots[slot][program.slots[slot].length - 1];
      this.bankOf(slot).switched |= 1 << slot;
    }
    let next = ENDED;
    for (const { first, end } of modes) if (this.endOf(first, end, 0) > from) next = sooner(next, later(first, from));
    for (const { first, end, shift } of program.receipts)
      if (this.endOf(first, end, shift) > from) next = sooner(next, later(first, from));
    this.iteration = next;
    this.steadyUntil = ENDED;
    this.activeSlots = 0;
    for (const [slot, { first, end }] of modes.entries()) {
      const bank = this.bankOf(slot);
      bank.active &= ~(1 << slot);
      if (!this.isOpen(first, this.endOf(first, end, 0))) continue;
      bank.active |= 1 << slot;
      this.activeSlots++;
    }
    this.receiptsEnd = this.receipts;
    for (const { first, end, buffer, lead, shift } of program.receipts) {
      if (!this.isOpen(first, this.endOf(first, end, shift))) continue;
      this.ram.words.set([buffer.cell, buffer.period, lead], this.receiptsEnd);
      this.receiptsEnd += Receipt.length;
    }
  }

  private endOf(first: number, end: number, shift: number): number {
    return this.trips === ENDED ? end : sooner(end, later(first, this.stopFirst + shift) + this.trips);
  }

  /** Whether this iteration is inside a window. The window's next edge ends the steady stretch. */
  private isOpen(first: number, end: number): boolean {
    const { iteration } = this;
    if (end > iteration) this.steadyUntil = sooner(this.steadyUntil, first > iteration ? first : end);
    return first <= iteration && iteration < end;
  }

  private bankOf(slot: number): Bank {
    let bank: Bank = this;
    while (bank.next !== undefined && bank.number < slot >> 5) bank = bank.next;
    return bank;
  }

  private retry(): void {
    this.retryAt = NONE;
    for (let bank: Bank | undefined = this; bank !== undefined; bank = bank.next) {
      bank.candidate |= bank.early;
      bank.early = 0;
    }
  }

  /** Latches the operands in the instruction's datapath, and so finds when they can be used. */
  private isEarly(mode: number, now: number, unitFreeAt: number[]): boolean {
    const { words } = this.ram;
    const { iteration, cells } = this;
    const unit = words[mode + Mode.busyUnit];
    const end = (mode + words[mode + Mode.consumers]) | 0;
    const latches = this.operations[words[mode]].datapath.words;
    let usableAt = 0;
    for (let at = (mode + Mode.operands) | 0, latch = 0; at < end; at = (at + Operand.length) | 0) {
      const record = recordOf(cells, cellAt(words, at, (iteration - words[(at + Operand.delay) | 0]) | 0));
      latches[latch] = words[record | Cell.low];
      latches[latch | 1] = words[record | Cell.high];
      latch = (latch + 2) | 0;
      usableAt = later(usableAt, words[record | Cell.usableAt]);
    }
    const from = later(this.epoch + usableAt, unit === NONE ? 0 : unitFreeAt[unit]);
    if (from <= now) return false;
    this.retryAt = this.retryAt === NONE ? from : sooner(this.retryAt, from);
    return true;
  }

  private isAcknowledged(mode: number): boolean {
    const { words } = this.ram;
    const end = (mode + words[mode + Mode.writes]) | 0;
    for (let at = (mode + words[mode + Mode.consumers]) | 0; at < end; at++) {
      if (!this.isBehind(words[at])) continue;
      this.unacknowledged++;
      return false;
    }
    return true;
  }

  private isBehind(neighbour: number): boolean {
    const { words } = this.ram;
    return words[this.neighbourAt(neighbour) | Neighbour.acknowledged] < this.iteration - this.depth;
  }
}
