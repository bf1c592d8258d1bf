import { lowestBit } from "../bit-set.ts";
import { filled, later, sooner } from "../clock.ts";
import type { DecodedMode, DecodedResident } from "../decode-chain.ts";
import { NONE } from "../noc/packets.ts";
import { Hindrance } from "../profile.ts";
import type { Buffers } from "./buffers.ts";
import { ENDED } from "./iterations.ts";
import { cellAt, type Microcode, ModeField, OperandField, periodOf, RingField, TargetField } from "./microcode.ts";

/**
 * The states of 32 slots, a bit for each. A slot that has yet to launch in this iteration is in one of the first four
 * masks. A larger CE has a cascade of banks.
 */
class Bank {
  /** It is worth a look. */
  candidate = 0;
  lacksOperand = 0;
  /** It has its operands, but one is still in Execute, or its CFU is busy. */
  early = 0;
  lacksAcknowledgement = 0;
  /** This iteration is inside its window. */
  active = 0;
  readonly number: number;
  readonly next: Bank | undefined;

  constructor(number: number, banks: number) {
    this.number = number;
    this.next = number + 1 < banks ? new Bank(number + 1, banks) : undefined;
  }
}

/** What is kept for each slot. */
enum SlotField {
  /** The address of its mode in the microcode. */
  mode,
  /** That of its first operand that is not known to have arrived, and the cycle from which those before can be used. */
  operand,
  usableAt,
  length,
}

const RECEIPT = TargetField.lead + 1;

/** The Launch stage of a persistent pHyperOp: which slots have yet to launch in this iteration, and which can. */
export class Sequencer {
  iteration = -1;
  /** Slots that have not launched in this iteration. */
  pending = 0;
  /** Slots that lack only an acknowledgement. */
  unacknowledged = 0;
  /** The cycle at which the first of the early slots may be ready, or NONE. */
  retryAt = NONE;
  /** The cells of the operands of the instruction that `takeReady` last returned. */
  readonly operands: Int32Array;
  /** The mode that each slot is in. */
  readonly modes: DecodedMode[];

  private readonly words: Int32Array;
  private readonly buffers: Buffers;
  private readonly bank: Bank;
  private readonly slots: number[] = [];
  private readonly depth: number;
  /** The parts that it sends to, and the last iteration that each has acknowledged. */
  private readonly neighbours: number[];
  private readonly acknowledged: number[];
  /** Before this iteration no window opens or closes, so that the same slots and receipts are due in each. */
  private steadyUntil = 0;
  private activeSlots = 0;
  /** The receipts that are due, each as the start of a target. Those before `received` have arrived. */
  private readonly receipts: Int32Array;
  private receiptsEnd = 0;
  private received = 0;
  private readonly streams: number;
  private readonly hasStreamedReceipts: boolean;
  private readonly part: DecodedResident;
  private readonly microcode: Microcode;

  constructor(part: DecodedResident, microcode: Microcode, buffers: Buffers, depth: number) {
    this.operands = new Int32Array(microcode.mostOperands);
    this.modes = part.modes.map((modes) => modes[0]);
    for (const [mode] of microcode.modes) this.slots.push(mode, mode + ModeField.operands, 0);
    this.words = microcode.words;
    this.buffers = buffers;
    this.bank = new Bank(0, microcode.banks);
    this.depth = depth;
    this.acknowledged = filled(microcode.neighbours.length, -1);
    this.neighbours = microcode.neighbours;
    this.receipts = new Int32Array(RECEIPT * part.receipts.length);
    this.streams = part.inputs.length;
    this.hasStreamedReceipts = part.receipts.some(({ ring }) => ring.streamed);
    this.part = part;
    this.microcode = microcode;
  }

  /** The address of the mode that a slot is in. */
  modeOf(slot: number): number {
    return this.slots[slot * SlotField.length + SlotField.mode];
  }

  /** A word has reached the buffer at this address. Says whether anything may have waited for it. */
  wake(ring: number): boolean {
    let any = 0;
    for (let bank: Bank | undefined = this.bank; bank !== undefined; bank = bank.next) {
      const woken = bank.lacksOperand & this.words[ring + RingField.readers + bank.number];
      bank.lacksOperand ^= woken;
      bank.candidate |= woken;
      any |= woken;
    }
    return any !== 0 || this.pending === 0;
  }

  /** Says whether anything may have waited for it. */
  acknowledge(part: number, iteration: number): boolean {
    this.acknowledged[this.neighbours.indexOf(part)] = iteration;
    if (this.unacknowledged === 0) return false;
    this.unacknowledged = 0;
    for (let bank: Bank | undefined = this.bank; bank !== undefined; bank = bank.next) {
      bank.candidate |= bank.lacksAcknowledgement;
      bank.lacksAcknowledgement = 0;
    }
    return true;
  }

  /** Every value sent in this iteration has arrived. */
  hasReceipts(): boolean {
    const { receipts, buffers, iteration } = this;
    for (; this.received < this.receiptsEnd; this.received += RECEIPT) {
      const stamp = iteration + receipts[this.received + TargetField.lead];
      if (!buffers.holds(cellAt(receipts, this.received, stamp), stamp)) return false;
    }
    return true;
  }

  /** Goes to the next iteration in which anything happens here; the others take no time. */
  advance(): void {
    if (++this.iteration >= this.steadyUntil) this.openWindows();
    for (let bank: Bank | undefined = this.bank; bank !== undefined; bank = bank.next) bank.candidate = bank.active;
    this.pending = this.activeSlots;
    this.received = 0;
  }

  /** The lowest slot that is ready, or NONE. `unitFreeAt` gives the cycle from which each CFU takes another. */
  takeReady(now: number, unitFreeAt: number[]): number {
    if (this.retryAt !== NONE && now >= this.retryAt) this.retry();
    for (let bank: Bank | undefined = this.bank; bank !== undefined; bank = bank.next) {
      while (bank.candidate !== 0) {
        const bit = bank.candidate & -bank.candidate;
        const slot = 32 * bank.number + lowestBit(bit);
        const at = slot * SlotField.length;
        bank.candidate ^= bit;
        if (!this.hasOperands(at)) bank.lacksOperand |= bit;
        else if (this.isEarly(at, now, unitFreeAt)) bank.early |= bit;
        else if (!this.isAcknowledged(at)) bank.lacksAcknowledgement |= bit;
        else {
          this.take(at);
          return slot;
        }
      }
    }
    return NONE;
  }

  /** Why nothing could launch. */
  hindrance(): Hindrance {
    if (this.retryAt !== NONE) return Hindrance.own;
    if (this.pending === 0) return this.hasStreamedReceipts ? Hindrance.memory : Hindrance.others;
    let starved = NONE;
    for (let bank: Bank | undefined = this.bank; bank !== undefined; bank = bank.next) {
      if (bank.candidate !== 0) return Hindrance.own;
      if (starved === NONE && bank.lacksOperand !== 0) starved = 32 * bank.number + lowestBit(bank.lacksOperand);
    }
    return starved !== NONE && this.streams > 0 && this.lacksStream(starved) ? Hindrance.memory : Hindrance.others;
  }

  private lacksStream(starved: number): boolean {
    const { words, buffers, iteration } = this;
    const mode = this.modeOf(starved);
    const missing = this.slots[starved * SlotField.length + SlotField.operand];
    for (let at = missing; at < words[mode + ModeField.consumers]; at += OperandField.length) {
      const cell = cellAt(words, at, iteration);
      if (buffers.isStreamed(cell) && !buffers.holds(cell, iteration)) return true;
    }
    return false;
  }

  /** The instructions that have not launched, with the operands and the consumers that each waits for. */
  waiting(): { mode: DecodedMode; operands: number[]; consumers: number[] }[] {
    const { iteration, buffers } = this;
    return this.modes
      .filter(({ slot }) => {
        const { candidate, lacksOperand, early, lacksAcknowledgement } = this.bankOf(slot);
        return ((candidate | lacksOperand | early | lacksAcknowledgement) & (1 << slot)) !== 0;
      })
      .map((mode) => ({
        mode,
        operands: [...mode.operands.keys()].filter((at) => !buffers.has(mode.operands[at], iteration)),
        consumers: mode.consumers.filter(
          (part) => this.acknowledged[this.neighbours.indexOf(part)] < iteration - this.depth,
        ),
      }));
  }

  /** Switches modes, skips the iterations in which nothing is due, and notes what is due from then on. */
  private openWindows(): void {
    const { part, microcode, modes, iteration: from } = this;
    for (let slot = 0; slot < modes.length; slot++) {
      if (modes[slot].end > from) continue;
      const last = part.modes[slot].length - 1;
      modes[slot] = part.modes[slot][last];
      this.slots[slot * SlotField.length + SlotField.mode] = microcode.modes[slot][last];
      this.rewind(slot * SlotField.length);
    }
    let next = ENDED;
    for (const { first, end } of modes) if (end > from) next = sooner(next, later(first, from));
    for (const { first, end } of part.receipts) if (end > from) next = sooner(next, later(first, from));
    this.iteration = next;
    this.steadyUntil = ENDED;
    this.activeSlots = 0;
    for (const { slot, first, end } of modes) {
      const bank = this.bankOf(slot);
      bank.active &= ~(1 << slot);
      if (!this.isOpen(first, end)) continue;
      bank.active |= 1 << slot;
      this.activeSlots++;
    }
    this.receiptsEnd = 0;
    for (const { first, end, ring, lead } of part.receipts) {
      if (!this.isOpen(first, end)) continue;
      this.receipts.set([ring.cell, periodOf(ring), lead], this.receiptsEnd);
      this.receiptsEnd += RECEIPT;
    }
  }

  /** Whether this iteration is inside a window. The window's next edge ends the steady stretch. */
  private isOpen(first: number, end: number): boolean {
    const { iteration } = this;
    if (end > iteration) this.steadyUntil = sooner(this.steadyUntil, first > iteration ? first : end);
    return first <= iteration && iteration < end;
  }

  private bankOf(slot: number): Bank {
    let { bank } = this;
    while (bank.next !== undefined && bank.number < slot >> 5) bank = bank.next;
    return bank;
  }

  private retry(): void {
    this.retryAt = NONE;
    for (let bank: Bank | undefined = this.bank; bank !== undefined; bank = bank.next) {
      bank.candidate |= bank.early;
      bank.early = 0;
    }
  }

  // In the methods below, `slot` is where a slot's record starts in `slots`.

  /** Goes on from the operand at which it last stopped. */
  private hasOperands(slot: number): boolean {
    const { iteration, buffers, words, slots } = this;
    const end = words[slots[slot + SlotField.mode] + ModeField.consumers];
    let at = slots[slot + SlotField.operand];
    let usableAt = slots[slot + SlotField.usableAt];
    for (; at < end; at += OperandField.length) {
      const cell = cellAt(words, at, iteration);
      if (!buffers.holds(cell, iteration)) break;
      usableAt = later(usableAt, buffers.usableAt[cell]);
    }
    slots[slot + SlotField.operand] = at;
    slots[slot + SlotField.usableAt] = usableAt;
    return at === end;
  }

  private isEarly(slot: number, now: number, unitFreeAt: number[]): boolean {
    const { slots } = this;
    const unit = this.words[slots[slot + SlotField.mode] + ModeField.busyUnit];
    const from = later(slots[slot + SlotField.usableAt], unit === NONE ? 0 : unitFreeAt[unit]);
    if (from <= now) return false;
    this.retryAt = this.retryAt === NONE ? from : sooner(this.retryAt, from);
    return true;
  }

  private isAcknowledged(slot: number): boolean {
    const { words } = this;
    const mode = this.slots[slot + SlotField.mode];
    for (let at = words[mode + ModeField.consumers], end = words[mode + ModeField.writes]; at < end; at++) {
      if (this.acknowledged[words[at]] >= this.iteration - this.depth) continue;
      this.unacknowledged++;
      return false;
    }
    return true;
  }

  private take(slot: number): void {
    const { words, operands, iteration } = this;
    const mode = this.slots[slot + SlotField.mode];
    const end = words[mode + ModeField.consumers];
    for (let at = mode + ModeField.operands, index = 0; at < end; at += OperandField.length) {
      operands[index++] = cellAt(words, at, iteration);
    }
    this.rewind(slot);
    this.pending--;
  }

  private rewind(slot: number): void {
    this.slots[slot + SlotField.operand] = this.slots[slot + SlotField.mode] + ModeField.operands;
  }
}
