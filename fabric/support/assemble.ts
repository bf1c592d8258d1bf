import type { Decoded } from "../decode.ts";
import type { DecodedMode, DecodedResident, Ring, Send as Sent } from "../decode-chain.ts";
import { UNTIL_STOPPED } from "../isa/chain.ts";
import { isKeptConstant } from "../isa/configuration.ts";
import {
  ARRAY,
  BUFFER,
  DRAIN,
  EXTRA,
  Fill,
  HEADER,
  INDEX,
  INSTRUCTION,
  INSTRUCTION_WORDS,
  MODE,
  PORTS_PER_SLOT,
  PRODUCER,
  Predicate,
  RECEIPT,
  RELEASE,
  RESULT,
  ROUTE,
  ROUTES_PER_MODE,
  Send,
  To,
  WIDE,
  WindowWriter,
} from "../isa/encoding.ts";
import { sendsItself } from "../isa/program.ts";
import { Words } from "../isa/records.ts";
import { merged } from "../isa/spans.ts";
import { NONE } from "../none.ts";

/** The launcher's encoder: the words that configure a CE, once its tile and its launch's numbers are known. */

function predicateOf(when: boolean | undefined): Predicate {
  return when === undefined ? Predicate.none : when ? Predicate.whenTrue : Predicate.whenFalse;
}

/** The record of an instruction that runs once, in the order of INSTRUCTION_WORDS. */
export function assembleInstruction(instruction: Decoded, tiles: readonly number[]): number[] {
  const { source, code, needs, part, slot, partSize } = instruction;
  const words = new Words();
  const [first, second, third] = (sendsItself(source) ? source.destinations : []).map((to) =>
    to.to === "slot"
      ? { to: Send.operand, tile: tiles[to.part] ^ tiles[part], target: to.slot * PORTS_PER_SLOT + to.port }
      : { to: Send.output, tile: 0, target: to.output },
  );
  INSTRUCTION.write(words, 0, {
    op: code.number,
    needs,
    predicate: predicateOf(source.predicate?.when),
    last: Number(slot === partSize - 1),
    awaitsStore: Number(code.kind === "store" && source.destinations.length === 0),
    ...(first && { to0: first.to, tile0: first.tile, target0: first.target }),
    ...(second && { to1: second.to, tile1: second.tile, target1: second.target }),
    ...(third && { to2: third.to, tile2: third.tile, target2: third.target }),
  });
  return INSTRUCTION_WORDS.map((address) => words.get(address));
}

/** Its number among the modes of its CE, which does not change from one launch to another. */
export function modeNumberOf({ source }: DecodedResident, mode: DecodedMode): number {
  return 2 * mode.slot + source.source.slots[mode.slot].modes.indexOf(mode.source);
}

/** A CE counts its ports from 0, whatever the image calls them. */
export function portsOf({ source }: DecodedResident): number[] {
  return [...new Set(source.source.outputs.flatMap(({ taps }) => taps.map(({ port }) => port)))];
}

/** The fields that say where in another CE a value goes. */
export function placeIn(ring: Ring, lead: number): { to: To; cell: number; last: number; lead: number } {
  const { kept, cell, size } = ring;
  return kept ? { to: To.kept, cell, last: 0, lead: 0 } : { to: To.ring, cell, last: size - 1, lead };
}

class PartAssembler {
  readonly words = new Words();
  private readonly windows = new WindowWriter(this.words);
  private readonly part: DecodedResident;
  /** By part: its tile, exclusive-or this one's. */
  private readonly tiles: number[];
  private readonly ports: number[];
  private readonly presets: Set<number>;
  /** The buffers that are read with a delay. Their records follow the others. */
  private readonly delayed: { ring: Ring; delay: number }[] = [];

  constructor(part: DecodedResident, tiles: readonly number[], index: number) {
    const { buffers, initials } = part.source;
    this.part = part;
    this.tiles = tiles.map((tile) => tile ^ tiles[index]);
    this.ports = portsOf(part);
    this.presets = new Set(initials.flatMap(({ buffer }) => (isKeptConstant(buffers[buffer]) ? buffer : [])));
  }

  assemble(depth: number): Words {
    const { part, words, windows } = this;
    const { rings, source } = part;
    const { stop } = source.source;
    for (const [index, ring] of rings.entries()) this.writeBuffer(index, ring, 0);
    for (const [index, ring] of rings.filter(({ shift }) => shift !== NONE).entries()) {
      const address = source.buffers[ring.buffer].table?.address;
      ARRAY.write(words, index, { address, buffer: ring.buffer + 1, shift: ring.shift, elements: ring.size });
    }
    for (const modes of part.modes) for (const mode of modes) this.writeMode(mode);
    HEADER.write(words, 0, {
      depth,
      storing: Number(part.storedWords > 0 && !stop),
      ...(stop && {
        stopWindow: windows.numberOf({ first: stop.first, end: stop.first + UNTIL_STOPPED }),
        stopBuffer: this.bufferOf(rings[stop.buffer], stop.delay),
        stopOn: Number(stop.on),
      }),
    });
    this.writePacing();
    for (const [index, ring] of part.drains.map((drain) => drain.ring).entries())
      DRAIN.write(words, index, { buffer: ring.buffer + 1 });
    for (const [index, { buffer, output, from }] of stop?.results.entries() ?? [])
      RESULT.write(words, index, { buffer: buffer + 1, output, from });
    return words;
  }

  /** Whom the CE acknowledges, when it asks memory, and what it waits for. */
  private writePacing(): void {
    const { part, words, windows } = this;
    for (const [index, producer] of part.producers.entries()) {
      const fields = producer.part !== NONE && { tile: this.tiles[producer.part], window: windows.numberOf(producer) };
      PRODUCER.write(words, index, { valid: 1, ...fields });
    }
    let index = 0;
    for (const burst of new Set(part.releases.map((release) => release.burst))) {
      const spans = part.releases.filter((release) => release.burst === burst);
      for (const span of merged(spans.map(({ first, end }) => ({ first: first - (first % burst), end }))))
        RELEASE.write(words, index++, { window: windows.numberOf(span), last: burst - 1 });
    }
    for (const [at, receipt] of part.receipts.entries()) {
      const { ring, lead, shift } = receipt;
      const window = windows.numberOf(receipt, shift);
      RECEIPT.write(words, at, { buffer: ring.buffer + 1, window, lead: ring.kept ? 0 : lead });
    }
  }

  private writeBuffer(index: number, { buffer, cell, size, words, kept, streamed }: Ring, delay: number): void {
    const fill = this.presets.has(buffer) ? Fill.preset : kept ? Fill.kept : streamed ? Fill.streamed : Fill.ring;
    BUFFER.write(this.words, index, { cell, size: kept ? 1 : size, wide: words - 1, fill, delay });
  }

  private bufferOf(ring: Ring, delay: number): number {
    if (delay === 0) return ring.buffer + 1;
    const { delayed, part } = this;
    let at = delayed.findIndex((each) => each.ring === ring && each.delay === delay);
    if (at < 0) {
      at = delayed.push({ ring, delay }) - 1;
      this.writeBuffer(part.rings.length + at, ring, delay);
    }
    return part.rings.length + at + 1;
  }

  private writeMode(mode: DecodedMode): void {
    const { words } = this;
    const { source, code, operands, delays, launchCycles, sends, writes } = mode;
    const number = modeNumberOf(this.part, mode);
    const buffers = operands.map((ring, at) => this.bufferOf(ring, delays[at]));
    const [operand0, operand1, operand2, operand3, operand4, operand5, ...more] = buffers;
    const [operand6, operand7, operand8, operand9, operand10, operand11] = more;
    const predicate = predicateOf(source.predicate);
    MODE.write(words, number, { op: code.number, window: this.windows.numberOf(mode), operand0, operand1, operand2 });
    EXTRA.write(words, number, { operand3, operand4, operand5, predicate, hold: launchCycles - 1 });
    if (more.length > 0) WIDE.write(words, number, { operand6, operand7, operand8, operand9, operand10, operand11 });
    if (source.indexed) INDEX.write(words, number, source.indexed);
    for (const [at, send] of sends.entries()) this.writeSend(number * ROUTES_PER_MODE + at, send);
    for (const [at, { ring, lead, result }] of writes.entries()) {
      const fields = { write: ring.buffer + 1, writeResult: result, writeLead: ring.kept ? 0 : lead };
      ROUTE.write(words, number * ROUTES_PER_MODE + at, fields);
    }
  }

  private writeSend(index: number, { result, part, route, port, output }: Sent): void {
    const fields = route
      ? { tile: this.tiles[part], ...placeIn(route.ring, route.lead) }
      : port === NONE
        ? { to: To.output, cell: output }
        : { to: To.port, cell: this.ports.indexOf(port) };
    ROUTE.write(this.words, index, { result, ...fields });
  }
}

/** The tables of the CE that takes part `index` of a chain. */
export function assemblePart(part: DecodedResident, depth: number, tiles: readonly number[], index: number): Words {
  return new PartAssembler(part, tiles, index).assemble(depth);
}
