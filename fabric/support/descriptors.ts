import { BANK_OPERATIONS } from "../isa/chain.ts";
import {
  ACCESS,
  Channel,
  DIMENSION,
  REPLIES_PER_ACCESS,
  readWindow,
  STREAM,
  signed,
  TAP,
  Tap,
  TOTALS,
  To,
} from "../isa/encoding.ts";
import { Fault } from "../isa/fault.ts";
import { type Operation, operation } from "../isa/operations.ts";
import type { Words } from "../isa/records.ts";
import { byFirst, type Span } from "../isa/spans.ts";
import { ELEMENT_TYPES, ELEMENTS, wordsOf } from "../isa/values.ts";

/** What the load/store unit makes of the descriptors that it has been sent for one CE. */

/** A ring in a CE: what is sent in iteration i is for iteration i + `lead`. A kept buffer has one place. */
export interface Place {
  tile: number;
  cell: number;
  period: number;
  lead: number;
  kept: boolean;
}

/** The word for iteration `first` is at `address`, and each next one `stride` further. */
interface Run extends Span {
  address: number;
  stride: number;
}

/** Words that move between memory and a CE: for the taps of a buffer or a port, for a drain, or for a load or store. */
export interface Transfer {
  id: number;
  serves: Tap;
  /** Its first tap's stream, or its mode. */
  stream: number;
  element: number;
  bytes: number;
  signed: boolean;
  words: number;
  /** Where a stream's words go, or a load's. An array's `cell` is its number. */
  places: Place[];
  /** For a store that its bank combines with what is there. */
  fold: Operation | undefined;
  /** Of taps, in order. */
  runs: Run[];
  burst: number;
}

export interface Descriptors {
  depth: number;
  /** The CE runs until it is stopped. It then says how many words it has stored; else they are `stored`. */
  stops: boolean;
  stored: number;
  transfers: Transfer[];
  inputs: Transfer[];
  /** By the channel of a packet's source. */
  channels: (Transfer | undefined)[];
}

function addTransfer({ transfers }: Descriptors, serves: Tap, stream: number, element: number, burst = 1): Transfer {
  if (element >= ELEMENT_TYPES.length) throw new Fault(`a descriptor has the element type ${element}, which is none`);
  const { bytes, signed, value } = ELEMENTS[ELEMENT_TYPES[element]];
  const [id, words] = [transfers.length, wordsOf(value)];
  transfers.push({ id, serves, stream, element, bytes, signed, words, places: [], fold: undefined, runs: [], burst });
  return transfers[id];
}

function readStreams(words: Words, tile: number, described: Descriptors): void {
  const { inputs, channels } = described;
  let [nextDimension, nextTap] = [0, 0];
  for (const [index, stream] of STREAM.readAll(words).entries()) {
    const { element, base } = stream;
    const [stride, burst] = [signed(stream.stride), stream.last + 1];
    const block = Array.from({ length: stream.dimensions }, () => DIMENSION.read(words, nextDimension++));
    for (let left = stream.taps; left > 0; left--) {
      const { serves, place, window, cell, last, lead } = TAP.read(words, nextTap++);
      if (serves === Tap.none) continue;
      const { first, end } = window === 0 ? { first: 0, end: 0 } : readWindow(words, window);
      let address = base + Math.imul(first, stride);
      let rest = place;
      for (const dimension of block) {
        address += Math.imul(rest % (dimension.last + 1), signed(dimension.stride));
        rest = Math.floor(rest / (dimension.last + 1));
      }
      const run = { first, end, address: address | 0, stride };
      if (serves === Tap.port || serves === Tap.drain) {
        const channel = (cell << 2) | (serves === Tap.port ? Channel.port : Channel.drain);
        const transfer = channels[channel] ?? addTransfer(described, serves, index, element);
        channels[channel] = transfer;
        transfer.runs.push(run);
        continue;
      }
      // Taps that fill a buffer alike share a transfer, so that a request visits only the one that is due.
      let transfer = inputs.find(
        (each) =>
          each.places[0].cell === cell &&
          each.places[0].lead === lead &&
          each.serves === serves &&
          each.burst === burst &&
          each.element === element,
      );
      if (!transfer) {
        transfer = addTransfer(described, serves, index, element, burst);
        transfer.places.push({ tile, cell, period: last + 1, lead, kept: serves !== Tap.ring });
        inputs.push(transfer);
      }
      transfer.runs.push(run);
    }
  }
  for (const { runs } of described.transfers) runs.sort(byFirst);
}

export function readDescriptors(words: Words, tile: number): Descriptors {
  const { depth, stops, stored } = TOTALS.read(words, 0);
  const described: Descriptors = { depth, stops: stops === 1, stored, transfers: [], inputs: [], channels: [] };
  readStreams(words, tile, described);
  for (let mode = 0, end = ACCESS.lengthIn(words); mode * REPLIES_PER_ACCESS < end; mode++) {
    const { element, fold } = ACCESS.read(words, mode * REPLIES_PER_ACCESS);
    if (element === 0) continue;
    const transfer = addTransfer(described, Tap.none, mode, element - 1);
    described.channels[(mode << 2) | Channel.access] = transfer;
    if (fold > 0) transfer.fold = operation(BANK_OPERATIONS[fold - 1]);
    for (let at = 0; at < REPLIES_PER_ACCESS; at++) {
      const { to, tile: other, cell, last, lead } = ACCESS.read(words, mode * REPLIES_PER_ACCESS + at);
      if (to !== To.none)
        transfer.places.push({ tile: other ^ tile, cell, period: last + 1, lead, kept: to === To.kept });
    }
  }
  return described;
}
