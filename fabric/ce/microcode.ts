import type { DecodedMode, DecodedResident, Ring, Route } from "../decode-chain.ts";
import { NONE } from "../noc/packets.ts";

/**
 * The control store of a persistent pHyperOp: its buffers and instructions as records of 32-bit words. A launch reads
 * one short stretch of it, where the decoded objects would take it all over the host's memory. It names other
 * parts and transfers by numbers of its own, so the CEs of a regular array share one copy, which stays in the host's cache.
 */

/** A buffer. `readers` is a mask of the slots that read it, in a word for each 32 slots. */
export enum RingField {
  cell,
  words,
  kept,
  streamed,
  readers,
}

/** A mode. Its four lists follow it: the operands at once, and each other from the address in its field. */
export enum ModeField {
  /** Its place in `operations`. */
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

/** The value for iteration i is in the cell `cell` + i modulo `period`. */
export enum OperandField {
  cell,
  period,
  length,
}

/** Where a result goes. It begins as an operand does. `lead` is NONE where the value serves every iteration. */
export enum TargetField {
  cell,
  period,
  lead,
  result,
  words,
  /** The neighbour that gets it; or NONE, and then `cell` is the transfer of a stream. */
  neighbour,
  length,
}

export interface Microcode {
  words: Int32Array;
  /** The address of each mode, by slot; and of each cell's buffer. */
  modes: number[][];
  ringOf: Int32Array;
  operations: DecodedMode["code"][];
  /** The parts that it sends to. */
  neighbours: number[];
  /** Words in a mask of slots. */
  banks: number;
  mostOperands: number;
}

export function periodOf({ kept, size }: Ring): number {
  return kept ? 1 : size;
}

/** The control stores of one chain's parts, by their digests. */
export type ControlStores = Map<number, Int32Array>;

function shared(words: readonly number[], stores: ControlStores): Int32Array {
  const digest = words.reduce((sum, word) => Math.imul(sum ^ word, 0x01000193), words.length);
  const known = stores.get(digest);
  if (known?.length === words.length && words.every((word, at) => word === known[at])) return known;
  const store = new Int32Array(words);
  stores.set(digest, store);
  return store;
}

export function assemble(
  { rings, cells, modes, transfers: [firstTransfer] }: DecodedResident,
  stores: ControlStores,
): Microcode {
  const banks = (modes.length + 31) >> 5;
  const words: number[] = [];
  const ringOf = new Int32Array(cells);
  const operations: Microcode["operations"] = [];
  const busyUnits = new Set(modes.flat().flatMap(({ code }) => (code.interval > 1 ? code.unit : [])));
  const neighbours: number[] = [];
  const neighbourOf = (part: number): number =>
    neighbours.includes(part) ? neighbours.indexOf(part) : neighbours.push(part) - 1;
  let mostOperands = 3;

  for (const ring of rings) {
    ringOf.fill(words.length, ring.cell, ring.cell + ring.size);
    const readers = words.push(ring.cell, ring.words, Number(ring.kept), Number(ring.streamed));
    for (let bank = 0; bank < banks; bank++) words.push(0);
    for (const slot of ring.readers) words[readers + (slot >> 5)] |= 1 << slot;
  }

  function addTarget({ ring, lead }: Route, result: number, count: number, neighbour: number): void {
    words.push(ring.cell, periodOf(ring), ring.kept ? NONE : lead, result, count, neighbour);
  }

  function addMode({ code, launchCycles, transfer, operands, consumers, writes, sends }: DecodedMode): number {
    const at = words.length;
    if (!operations.includes(code)) operations.push(code);
    mostOperands = Math.max(mostOperands, operands.length);
    words.push(
      operations.indexOf(code),
      launchCycles,
      busyUnits.has(code.unit) ? code.unit : NONE,
      transfer ? transfer.id - firstTransfer : NONE,
      0,
      0,
      0,
      0,
    );
    for (const ring of operands) words.push(ring.cell, periodOf(ring));
    words[at + ModeField.consumers] = words.length;
    for (const consumer of consumers) words.push(neighbourOf(consumer));
    words[at + ModeField.writes] = words.length;
    for (const write of writes) addTarget(write, write.result, write.ring.words, NONE);
    words[at + ModeField.sends] = words.length;
    for (const send of sends) {
      if (send.route) addTarget(send.route, send.result, send.words, neighbourOf(send.part));
      else if (send.transfer) words.push(send.transfer.id - firstTransfer, 1, 0, send.result, send.words, NONE);
    }
    words[at + ModeField.end] = words.length;
    return at;
  }

  const addresses = modes.map((slot) => slot.map(addMode));
  return { words: shared(words, stores), modes: addresses, ringOf, operations, neighbours, banks, mostOperands };
}

/** The cell that an operand or a target at this address stands for in an iteration. */
export function cellAt(words: Int32Array, at: number, iteration: number): number {
  const period = words[at + OperandField.period];
  return words[at + OperandField.cell] + (period === 1 ? 0 : iteration % period);
}
