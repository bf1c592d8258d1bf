import type { DecodedResident } from "../decode-chain.ts";
import { BANK_OPERATIONS, type InputStream, type OutputStream } from "../isa/chain.ts";
import {
  ACCESS,
  DIMENSION,
  REPLIES_PER_ACCESS,
  STREAM,
  signLast,
  TAP,
  Tap,
  TOTALS,
  WindowWriter,
} from "../isa/encoding.ts";
import { Words } from "../isa/records.ts";
import { holds, resolveWindow } from "../isa/resolve.ts";
import { evaluateWord } from "../isa/terms.ts";
import { ELEMENT_TYPES } from "../isa/values.ts";
import { NONE } from "../none.ts";
import { modeNumberOf, placeIn, portsOf } from "./assemble.ts";

/** The launcher's encoder for the load/store unit: one CE's streams, and its loads and stores. */

function describeStreams(words: Words, part: DecodedResident, inputs: readonly number[]): void {
  const { source } = part.source;
  const windows = new WindowWriter(words);
  const arrays = part.rings.filter(({ shift }) => shift !== NONE);
  const ports = portsOf(part);
  let [streams, dimensions, taps, drains] = [0, 0, 0, 0];
  const describe = ({ element, base, stride, block }: InputStream | OutputStream, count: number, burst = 1): void => {
    STREAM.write(words, streams++, {
      base: evaluateWord(base, inputs),
      stride: signLast(evaluateWord(stride, inputs)),
      element: ELEMENT_TYPES.indexOf(element),
      last: burst - 1,
      dimensions: block.length,
      taps: count,
    });
    for (const each of block)
      DIMENSION.write(words, dimensions++, {
        stride: signLast(evaluateWord(each.stride, inputs)),
        last: each.count - 1,
      });
  };
  for (const stream of source.inputs) {
    describe(stream, stream.taps.length, stream.burst);
    for (const { place, window, buffer, lead } of stream.taps) {
      const [span, ring, tap] = [resolveWindow(window, inputs), part.rings[buffer], taps++];
      if (!span) continue;
      const array = arrays.indexOf(ring);
      const fields =
        array >= 0
          ? { serves: Tap.array, cell: array }
          : { serves: ring.kept ? Tap.kept : Tap.ring, cell: ring.cell, last: ring.size - 1 };
      TAP.write(words, tap, { place, window: windows.numberOf(span), lead, ...fields });
    }
  }
  for (const stream of source.outputs) {
    describe(stream, stream.taps.length + stream.drains.length);
    for (const { place, window, port } of stream.taps) {
      const [span, tap] = [resolveWindow(window, inputs), taps++];
      if (span)
        TAP.write(words, tap, { serves: Tap.port, place, window: windows.numberOf(span), cell: ports.indexOf(port) });
    }
    for (const { place, when } of stream.drains) {
      const tap = taps++;
      if (holds(when, inputs)) TAP.write(words, tap, { serves: Tap.drain, place, cell: drains++ });
    }
  }
}

/** `inputs` are the HyperOp's, and `own` is the part's tile. */
export function describePart(
  part: DecodedResident,
  depth: number,
  inputs: readonly number[],
  tiles: readonly number[],
  own: number,
): Words {
  const words = new Words();
  describeStreams(words, part, inputs);
  for (const modes of part.modes) {
    for (const mode of modes) {
      const { code, sends, source } = mode;
      if (!mode.accesses || !code.element) continue;
      const first = modeNumberOf(part, mode) * REPLIES_PER_ACCESS;
      const fold = source.fold ? BANK_OPERATIONS.indexOf(source.fold) + 1 : 0;
      ACCESS.write(words, first, { element: ELEMENT_TYPES.indexOf(code.element) + 1, fold });
      for (const [at, { part: to, route }] of sends.entries())
        if (route) ACCESS.write(words, first + at, { tile: tiles[to] ^ own, ...placeIn(route.ring, route.lead) });
    }
  }
  const stops = part.source.source.stop !== undefined;
  if (words.byAddress.size > 0)
    TOTALS.write(words, 0, { depth, stops: Number(stops), stored: stops ? 0 : part.storedWords | 0 });
  return words;
}
