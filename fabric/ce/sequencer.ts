import type { Timed } from "../arch/instruction-set.ts";
import { lowestBit } from "../bit-set.ts";
import { FOREVER } from "../clock.ts";
import type { DecodedMode, DecodedResident, Route } from "../decode-chain.ts";
import { NONE } from "../noc/packets.ts";
import { Hindrance } from "../profile.ts";
import type { Buffers } from "./buffers.ts";
import { cellAt, type Microcode, ModeField, OperandField, RingField } from "./microcode.ts";

/** The iteration of a CE that has none left. */
export const ENDED = 0x7fffffff;

/** Masks of 32 slots. A slot that has yet to launch in this iteration is in one of the first three. */
enum Mask {
  /** It is worth a look. */
  candidate,
  lacksOperand,
  lacksAcknowledgement,
  /** This iteration is inside its window. */
  active,
  length,
}

/** What `examine` says of a slot that is in none of those. */
const READY = -1;

/** The Launch stage of a persistent pHyperOp: which slots have yet to launch in this iteration, and which can. */
export class Sequencer {
  iteration = -1;
  /** Slots that have not launched in this iteration. */
  pending = 0;
  /** Some slot lacks only an acknowledgement. */
  unacknowledged = false;
  /** When `takeReady` has found nothing: the cycles until the first result or unit that a slot waits for is there. */
  delay = FOREVER;
  /** The cells of the operands of the instruction that `takeReady` last returned. */
  readonly operands: Int32Array;
  /** The mode that each slot is in, and its address in the microcode. */
  readonly modes: DecodedMode[];
  readonly addresses: number[];

  private readonly words: Int32Array;
  private readonly operations: Timed[];
  private readonly buffers: Buffers;
  private readonly masks: number[];
  private readonly depth: number;
  /** By part: the last iteration that it has acknowledged. */
  private readonly acknowledged: number[];
  /** Before this iteration no window opens or closes, so that the same slots and receipts are due in each. */
  private steadyUntil = 0;
  private activeSlots = 0;
  private receipts: Route[] = [];
  /** The receipts of this iteration that are known to have arrived. */
  private received = 0;
  private readonly hasStreams: boolean;
  private readonly hasStreamedReceipts: boolean;
  private readonly part: DecodedResident;
  private readonly microcode: Microcode;

  constructor(part: DecodedResident, microcode: Microcode, buffers: Buffers, parts: number, depth: number) {
    this.operands = new Int32Array(microcode.mostOperands);
    this.modes = part.modes.map((modes) => modes[0]);
    this.addresses = microcode.modes.map((modes) => modes[0]);
    this.words = microcode.words;
    this.operations = microcode.operations;
    this.buffers = buffers;
    this.masks = new Array<number>(microcode.groups * Mask.length).fill(0);
    this.depth = depth;
    this.acknowledged = new Array<number>(parts).fill(-1);
    this.hasStreams = part.inputs.length > 0;
    this.hasStreamedReceipts = part.receipts.some(({ ring }) => ring.streamed);
    this.part = part;
    this.microcode = microcode;
  }

  /** A word has reached the buffer at this address. */
  wake(ring: number): void {
    const { masks, words } = this;
    for (let at = 0, readers = ring + RingField.readers; at < masks.length; at += Mask.length, readers++) {
      const woken = masks[at + Mask.lacksOperand] & words[readers];
      masks[at + Mask.lacksOperand] ^= woken;
      masks[at + Mask.candidate] |= woken;
    }
  }

  acknowledge(part: number, iteration: number): void {
    const { masks } = this;
    this.acknowledged[part] = iteration;
    this.unacknowledged = false;
    for (let at = 0; at < masks.length; at += Mask.length) {
      masks[at + Mask.candidate] |= masks[at + Mask.lacksAcknowledgement];
      masks[at + Mask.lacksAcknowledgement] = 0;
    }
  }

  /** Every value sent in this iteration has arrived. */
  hasReceipts(): boolean {
    const { receipts, buffers, iteration } = this;
    for (; this.received < receipts.length; this.received++) {
      const { ring, lead } = receipts[this.received];
      if (!buffers.has(ring, iteration + lead)) return false;
    }
    return true;
  }

  /** Goes to the next iteration in which anything happens here; the others take no time. */
  advance(): void {
    const { masks } = this;
    if (++this.iteration >= this.steadyUntil) this.openWindows();
    for (let at = 0; at < masks.length; at += Mask.length) masks[at + Mask.candidate] = masks[at + Mask.active];
    this.pending = this.activeSlots;
    this.received = 0;
  }

  /** The lowest slot that is ready, or NONE. `unitFreeAt` gives the cycle from which each CFU takes another. */
  takeReady(now: number, unitFreeAt: number[]): number {
    const { masks } = this;
    this.delay = FOREVER;
    for (let at = 0, first = 0; at < masks.length; at += Mask.length, first += 32) {
      for (let bits = masks[at + Mask.candidate]; bits !== 0; bits &= bits - 1) {
        const slot = first + lowestBit(bits);
        const verdict = this.examine(this.addresses[slot], now, unitFreeAt);
        masks[at + Mask.candidate] ^= bits & -bits;
        if (verdict === READY) {
          this.pending--;
          return slot;
        }
        masks[at + verdict] |= bits & -bits;
      }
    }
    return NONE;
  }

  /** Why nothing could launch. */
  hindrance(): Hindrance {
    const { masks, words, buffers, iteration } = this;
    let starved = NONE;
    for (let at = 0, first = 0; at < masks.length; at += Mask.length, first += 32) {
      if (masks[at + Mask.candidate] !== 0) return Hindrance.own;
      if (starved === NONE && masks[at + Mask.lacksOperand] !== 0)
        starved = first + lowestBit(masks[at + Mask.lacksOperand]);
    }
    if (this.pending === 0) return this.hasStreamedReceipts ? Hindrance.memory : Hindrance.others;
    if (starved === NONE || !this.hasStreams) return Hindrance.others;
    const mode = this.addresses[starved];
    for (let at = mode + ModeField.operands; at < words[mode + ModeField.consumers]; at += OperandField.length) {
      const cell = cellAt(words, at, iteration);
      if (buffers.isStreamed(cell) && !buffers.holds(cell, iteration)) return Hindrance.memory;
    }
    return Hindrance.others;
  }

  /** The instructions that have not launched, with the operands and the consumers that each waits for. */
  waiting(): { mode: DecodedMode; operands: number[]; consumers: number[] }[] {
    const { iteration, buffers, masks } = this;
    const isIn = (mask: Mask, slot: number): boolean => (masks[(slot >> 5) * Mask.length + mask] & (1 << slot)) !== 0;
    return this.modes
      .filter(({ slot }) => [Mask.candidate, Mask.lacksOperand, Mask.lacksAcknowledgement].some((m) => isIn(m, slot)))
      .map((mode) => ({
        mode,
        operands: [...mode.operands.keys()].filter((at) => !buffers.has(mode.operands[at], iteration)),
        consumers: mode.consumers.filter((part) => this.acknowledged[part] < iteration - this.depth),
      }));
  }

  /** Switches modes, skips the iterations in which nothing is due, and notes what is due from then on. */
  private openWindows(): void {
    const { part, microcode, modes, masks, iteration: from } = this;
    for (let slot = 0; slot < modes.length; slot++) {
      if (modes[slot].end > from) continue;
      const last = part.modes[slot].length - 1;
      modes[slot] = part.modes[slot][last];
      this.addresses[slot] = microcode.modes[slot][last];
    }
    let next = ENDED;
    for (const { first, end } of modes) if (end > from) next = Math.min(next, Math.max(first, from));
    for (const { first, end } of part.receipts) if (end > from) next = Math.min(next, Math.max(first, from));
    this.iteration = next;
    this.steadyUntil = ENDED;
    this.activeSlots = 0;
    masks.fill(0);
    for (const { slot, first, end } of modes) {
      if (!this.isOpen(first, end)) continue;
      masks[(slot >> 5) * Mask.length + Mask.active] |= 1 << slot;
      this.activeSlots++;
    }
    this.receipts = part.receipts.filter(({ first, end }) => this.isOpen(first, end));
  }

  /** Whether this iteration is inside a window. The window's next edge ends the steady stretch. */
  private isOpen(first: number, end: number): boolean {
    const { iteration } = this;
    if (end > iteration) this.steadyUntil = Math.min(this.steadyUntil, first > iteration ? first : end);
    return first <= iteration && iteration < end;
  }

  /** READY, or the mask that the mode's slot belongs in. */
  private examine(mode: number, now: number, unitFreeAt: number[]): number {
    const { iteration, buffers, words, operands } = this;
    const consumers = words[mode + ModeField.consumers];
    let usable = now;
    for (let at = mode + ModeField.operands, index = 0; at < consumers; at += OperandField.length) {
      const cell = cellAt(words, at, iteration);
      if (!buffers.holds(cell, iteration)) return Mask.lacksOperand;
      usable = Math.max(usable, buffers.usableAt[cell]);
      operands[index++] = cell;
    }
    const { unit } = this.operations[words[mode + ModeField.operation]];
    if (unit >= 0) usable = Math.max(usable, unitFreeAt[unit]);
    if (usable > now) {
      this.delay = Math.min(this.delay, usable - now);
      return Mask.candidate;
    }
    for (let at = consumers, end = words[mode + ModeField.writes]; at < end; at++) {
      if (this.acknowledged[words[at]] >= iteration - this.depth) continue;
      this.unacknowledged = true;
      return Mask.lacksAcknowledgement;
    }
    return READY;
  }
}
