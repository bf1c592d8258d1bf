import type { DecodedMode, DecodedResident, Ring } from "../decode-chain.ts";
import type { Buffers } from "./buffers.ts";

/** The iteration of a CE that has none left. */
export const ENDED = 2 ** 31 - 1;

/** A slot has launched or is outside its window; lacks an operand; lacks an acknowledgement; or is worth a look. */
const State = { done: 0, operand: 1, acknowledgement: 2, candidate: 3 } as const;

/** The Launch stage of a persistent pHyperOp: which slots have yet to launch in this iteration, and which can. */
export class Sequencer {
  iteration = -1;
  /** Slots that have not launched in this iteration, and those of them that lack only an acknowledgement. */
  pending = 0;
  unacknowledged = 0;
  /** The cells of the operands of the instruction that `takeReady` last returned. */
  readonly operands: Int32Array;
  /** The mode that each slot is in. */
  readonly modes: DecodedMode[];

  private readonly part: DecodedResident;
  private readonly buffers: Buffers;
  private readonly depth: number;
  private readonly states: Uint8Array;
  private candidates = 0;
  /** By part: the last iteration that it has acknowledged. */
  private readonly acknowledged: Int32Array;

  constructor(part: DecodedResident, buffers: Buffers, parts: number, depth: number) {
    this.part = part;
    this.buffers = buffers;
    this.depth = depth;
    this.states = new Uint8Array(part.modes.length);
    this.modes = part.modes.map(([first]) => first);
    this.operands = new Int32Array(Math.max(3, ...part.modes.flat().map(({ operands }) => operands.length)));
    this.acknowledged = new Int32Array(parts).fill(-1);
  }

  wake({ readers }: Ring): void {
    for (let index = 0; index < readers.length; index++) {
      if (this.states[readers[index]] !== State.operand) continue;
      this.states[readers[index]] = State.candidate;
      this.candidates++;
    }
  }

  acknowledge(part: number, iteration: number): void {
    this.acknowledged[part] = iteration;
    for (let slot = 0; this.unacknowledged > 0; slot++) {
      if (this.states[slot] !== State.acknowledgement) continue;
      this.states[slot] = State.candidate;
      this.candidates++;
      this.unacknowledged--;
    }
  }

  /** Every slot has launched, and every value sent in this iteration has arrived. */
  get complete(): boolean {
    const { iteration } = this;
    if (this.pending > 0) return false;
    for (const { ring, lead, first, end } of this.part.receipts) {
      if (first <= iteration && iteration < end && this.buffers.find(ring, iteration + lead) < 0) return false;
    }
    return true;
  }

  /** Goes to the next iteration in which anything happens here; the others take no time. */
  advance(): void {
    const { modes, receipts } = this.part;
    const after = this.iteration + 1;
    let next = ENDED;
    for (const { first, end } of receipts) if (end > after) next = Math.min(next, Math.max(first, after));
    for (let slot = 0; slot < modes.length; slot++) {
      if (this.modes[slot].end <= after) this.modes[slot] = modes[slot][modes[slot].length - 1];
      const { first, end } = this.modes[slot];
      if (end > after) next = Math.min(next, Math.max(first, after));
    }
    this.iteration = next;
    for (let slot = 0; slot < modes.length; slot++) {
      if (this.modes[slot].first > next || this.modes[slot].end <= next) continue;
      this.states[slot] = State.candidate;
      this.candidates++;
      this.pending++;
    }
  }

  /** The ready instruction in the lowest slot. `unitFreeAt` gives the cycle from which each CFU takes another. */
  takeReady(now: number, unitFreeAt: Float64Array): DecodedMode | undefined {
    const { states } = this;
    for (let slot = 0; this.candidates > 0 && slot < states.length; slot++) {
      if (states[slot] !== State.candidate) continue;
      const mode = this.modes[slot];
      const state = this.examine(mode, now, unitFreeAt);
      if (state === State.candidate) continue;
      states[slot] = state;
      this.candidates--;
      if (state === State.acknowledgement) this.unacknowledged++;
      if (state !== State.done) continue;
      this.pending--;
      return mode;
    }
    return undefined;
  }

  /** Why nothing could launch, where the cause is not another CE. */
  get obstacle(): "own" | "memory" | undefined {
    const { states, modes, buffers, iteration } = this;
    if (this.candidates > 0) return "own";
    if (this.pending === 0) return this.part.receipts.some(({ ring }) => ring.streamed) ? "memory" : undefined;
    for (let slot = 0; this.part.inputs.length > 0 && slot < states.length; slot++) {
      if (states[slot] !== State.operand) continue;
      for (const ring of modes[slot].operands) if (ring.streamed && buffers.find(ring, iteration) < 0) return "memory";
      break;
    }
    return undefined;
  }

  /** The instructions that have not launched, with the operands and the consumers that each waits for. */
  waiting(): { mode: DecodedMode; operands: number[]; consumers: number[] }[] {
    const { iteration, buffers } = this;
    return this.modes
      .filter(({ slot }) => this.states[slot] !== State.done)
      .map((mode) => ({
        mode,
        operands: [...mode.operands.keys()].filter((at) => buffers.find(mode.operands[at], iteration) < 0),
        consumers: mode.consumers.filter((part) => this.acknowledged[part] < iteration - this.depth),
      }));
  }

  private examine({ operands, consumers, code }: DecodedMode, now: number, unitFreeAt: Float64Array): number {
    const { iteration, buffers } = this;
    let early = code.unit >= 0 && unitFreeAt[code.unit] > now;
    for (let index = 0; index < operands.length; index++) {
      const cell = buffers.find(operands[index], iteration);
      if (cell < 0) return State.operand;
      if (buffers.usableAt[cell] > now) early = true;
      this.operands[index] = cell;
    }
    if (early) return State.candidate;
    for (let index = 0; index < consumers.length; index++) {
      if (this.acknowledged[consumers[index]] < iteration - this.depth) return State.acknowledgement;
    }
    return State.done;
  }
}
