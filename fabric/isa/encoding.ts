import { UNTIL_STOPPED } from "./chain.ts";
import { Table, type Width, type Words } from "./records.ts";
import type { Span } from "./spans.ts";

/**
 * The bits of a configuration: the launcher writes them, and the emulator and the SystemVerilog read them.
 * docs/encoding.md explains each field. Windows and buffers are numbered from 1, so that 0 is none.
 */

const flag: Width = [1, 1];
const op: Width = [9, 12];
/** Another tile's number, exclusive-or the CE's own. */
const tile: Width = [6, 12];
const window: Width = [5, 20];
const buffer: Width = [6, 16];
const cell: Width = [9, 21];
const word: Width = [32, 32];

export enum Predicate {
  none,
  whenFalse,
  whenTrue,
}

/** Where an instruction that runs once sends its result. */
export enum Send {
  none,
  operand,
  output,
}

/** A slot has three operands and a predicate. */
export const PORTS_PER_SLOT = 4;
const send: Width = [2, 2];
/** A port among those of all slots, or an output. */
const target: Width = [7, 16];

/** An instruction that runs once. Its record is the same for every slot, which the packet names. */
export const INSTRUCTION = new Table("instruction", 0, {
  op,
  needs: [4, 4],
  predicate: [2, 2],
  last: flag,
  awaitsStore: flag,
  to0: send,
  tile0: tile,
  target0: target,
  to1: send,
  tile1: tile,
  target1: target,
  to2: send,
  tile2: tile,
  target2: target,
});

/** The words of such a record, as addresses. The first is sent last, and makes the slot live. */
export const INSTRUCTION_WORDS = [0, 64, 1, 2];

export enum Fill {
  /** The value for iteration i is at place i modulo its size. */
  ring,
  /** The same, from memory. Only the counters of stalls tell the two apart. */
  streamed,
  /** Once, for every iteration. */
  kept,
  /** By the launcher, with a constant that stays from one launch to the next. */
  preset,
}

/** Where a persistent instruction sends a result. */
export enum To {
  none,
  ring,
  kept,
  port,
  output,
}

/** Mode m of slot s is record 2s + m of its tables, and has so many routes. */
export const ROUTES_PER_MODE = 6;

/** The tables of a CE that repeats its instructions. Writing the word at address 0 first clears them all. */
export const HEADER = new Table("header", 0, {
  depth: [7, 7],
  storing: flag,
  stopWindow: window,
  stopBuffer: buffer,
  stopOn: flag,
});
/** A length of 0 means "until stopped". Streams have such a table too. */
export const WINDOW = new Table("window", 1, { first: [8, 31, 6], length: [8, 31, 6], shift: [0, 21] });
export const BUFFER = new Table("buffer", 2, { cell, size: [4, 21], wide: flag, fill: [2, 2], delay: [0, 21] });
const operand: Width = [6, 16, 2];
export const MODE = new Table("mode", 3, {
  op: [9, 12, 0],
  window: [5, 20, 2],
  operand0: operand,
  operand1: operand,
  operand2: operand,
});
export const EXTRA = new Table("extra", 4, {
  operand3: [8, 16, 0],
  operand4: [0, 16, 8],
  operand5: [0, 16, 8],
  predicate: [2, 2],
  hold: [5, 5],
});
export const ROUTE = new Table("route", 5, {
  to: [3, 3],
  result: [1, 3],
  tile,
  cell: [8, 21],
  last: [2, 21],
  lead: [2, 21],
  write: [7, 16],
  writeResult: [2, 3],
  writeLead: [1, 21],
});
export const PRODUCER = new Table("producer", 6, { tile, window: [9, 20], valid: flag });
export const RELEASE = new Table("release", 7, { window: [8, 20], last: [8, 16] });
export const RECEIPT = new Table("receipt", 8, { buffer: [7, 16], window: [6, 20], lead: [3, 21] });
export const DRAIN = new Table("drain", 9, { buffer: [8, 16] });
export const RESULT = new Table("result", 10, { buffer, output: [5, 16], from: [5, 31] });
export const ARRAY = new Table("array", 11, { address: word, buffer, shift: [2, 2], elements: [23, 23] });
/** The seventh operand of a wide unit, and those after it. */
export const WIDE = new Table("wide", 12, {
  operand6: buffer,
  operand7: buffer,
  operand8: buffer,
  operand9: buffer,
  operand10: buffer,
  operand11: buffer,
});
export const INDEX = new Table("index", 13, { shift: [5, 5], offset: [27, 32] });

/** What a tap of a stream serves. */
export enum Tap {
  none,
  ring,
  kept,
  array,
  port,
  drain,
}

/** The tables that the load/store unit has for each CE. Strides are signed, with the sign in the lowest bit. */
export const TOTALS = new Table("totals", 0, { depth: [2, 7], stops: flag, stored: [29, 32] });
export const STREAM = new Table("stream", 2, {
  base: word,
  stride: [16, 32],
  element: [4, 4],
  last: [5, 16],
  dimensions: [2, 4],
  taps: [5, 24],
});
export const DIMENSION = new Table("dimension", 3, { stride: [27, 32], last: [5, 16] });
export const TAP = new Table("tap", 4, { serves: [3, 3], place: [5, 16], window, cell, last: [5, 21], lead: [5, 21] });
/** A load or a store that repeats, by mode, and then by the destinations of a load. */
export const ACCESS = new Table("access", 5, {
  element: [4, 4],
  fold: [0, 3],
  to: [3, 3],
  tile,
  cell,
  last: [5, 21],
  lead: [5, 21],
});
export const REPLIES_PER_ACCESS = 3;

/** What a packet for memory comes from: a slot or a mode, a port, or a drain. */
export enum Channel {
  access,
  port,
  drain,
}

const TILE_BITS = tile[1];

/** How a packet for memory names its sender. */
export function sourceOf(from: number, channel: Channel, index: number): number {
  return (((index << 2) | channel) << TILE_BITS) | from;
}

export function tileOfSource(source: number): number {
  return source & ((1 << TILE_BITS) - 1);
}

/** Four times the index, plus the Channel. */
export function channelOfSource(source: number): number {
  return source >> TILE_BITS;
}

export function signLast(value: number): number {
  return (value << 1) ^ (value >> 31);
}

export function signed(field: number): number {
  return (field >>> 1) ^ -(field & 1);
}

/** Gives each distinct window one record. */
export class WindowWriter {
  private readonly words: Words;
  private readonly numbers = new Map<string, number>();

  constructor(words: Words) {
    this.words = words;
  }

  numberOf({ first, end }: Span, shift = 0): number {
    const key = `${first} ${end} ${shift}`;
    const known = this.numbers.get(key);
    if (known !== undefined) return known;
    const length = end - first === UNTIL_STOPPED ? 0 : end - first;
    WINDOW.write(this.words, this.numbers.size, { first, length, shift });
    return this.numbers.set(key, this.numbers.size + 1).size;
  }
}

export function readWindow(words: Words, number: number): Span & { shift: number } {
  const { first, length, shift } = WINDOW.read(words, number - 1);
  return { first, end: first + (length || UNTIL_STOPPED), shift };
}
