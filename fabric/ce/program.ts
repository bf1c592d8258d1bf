import type { InstructionSet, Timed } from "../arch/instruction-set.ts";
import {
  ARRAY,
  BUFFER,
  DRAIN,
  EXTRA,
  Fill,
  HEADER,
  INDEX,
  MODE,
  PRODUCER,
  type Predicate,
  RECEIPT,
  RELEASE,
  RESULT,
  ROUTE,
  ROUTES_PER_MODE,
  readWindow,
  To,
  WIDE,
} from "../isa/encoding.ts";
import { Fault } from "../isa/fault.ts";
import type { Words } from "../isa/records.ts";
import type { Span } from "../isa/spans.ts";
import { wordsOf } from "../isa/values.ts";

/** What a CE makes of the words in its configuration memory. Other tiles go by their numbers exclusive-or its own. */

export interface Buffer {
  cell: number;
  /** The cells that it takes, and those of them that its values rotate through. */
  cells: number;
  period: number;
  words: number;
  fill: Fill;
  array: ArrayCopy | undefined;
}

/** An array in the scratchpad. Elements have 2 ^ `shift` bytes, and narrow ones are packed. */
export interface ArrayCopy {
  buffer: Buffer;
  address: number;
  shift: number;
  elements: number;
}

export interface Read {
  buffer: Buffer;
  delay: number;
}

/** `cell` is the number of a port or an output, where it goes to one. */
export interface Route {
  to: To;
  result: number;
  words: number;
  tile: number;
  cell: number;
  period: number;
  lead: number;
}

export interface Instruction extends Span {
  /** Twice its slot, plus its mode. */
  number: number;
  code: Timed;
  operands: Read[];
  predicate: Predicate;
  index: { shift: number; offset: number };
  launchCycles: number;
  writes: Route[];
  sends: Route[];
}

/** A value that the iterations of a window do not end without. */
export interface Receipt extends Span {
  buffer: Buffer;
  lead: number;
  shift: number;
}

export interface StopRule extends Read {
  first: number;
  on: boolean;
  results: { buffer: Buffer; from: number; output: number }[];
}

export interface Program {
  depth: number;
  /** Memory will say when all its stores are done. */
  storing: boolean;
  buffers: Buffer[];
  arrays: ArrayCopy[];
  cells: number;
  /** The slots that have a mode, in order. A slot's place here is its rank. */
  slots: Instruction[][];
  /** The tiles that it sends to, perhaps with itself. */
  neighbours: number[];
  ports: number;
  /** Tile 0 is memory, which has the `releases` for a window. */
  producers: (Span & { tile: number })[];
  releases: (Span & { burst: number })[];
  receipts: Receipt[];
  drains: Buffer[];
  stop: StopRule | undefined;
}

/** The cells that so many elements of 2 ^ `shift` bytes take. */
export function cellsFor(elements: number, shift: number): number {
  return shift >= 2 ? elements : ((elements << shift) + 3) >> 2;
}

class ProgramReader {
  private readonly words: Words;
  private readonly isa: InstructionSet;
  private readonly reads: Read[] = [];
  private readonly buffers = new Map<number, Buffer>();

  constructor(words: Words, isa: InstructionSet) {
    this.words = words;
    this.isa = isa;
    for (const { cell, size, wide, fill, delay } of BUFFER.readAll(words)) {
      if (size === 0) break;
      // The first record for a cell is its buffer's own, and any other is for a delay.
      const buffer = this.buffers.get(cell) ?? {
        cell,
        cells: size,
        period: size,
        words: wide + 1,
        fill,
        array: undefined,
      };
      this.buffers.set(cell, buffer);
      this.reads.push({ buffer, delay });
    }
  }

  read(): Program {
    const { words } = this;
    const { depth, storing, stopWindow, stopBuffer, stopOn } = HEADER.read(words, 0);
    const arrays = ARRAY.readAll(words).map(({ buffer: number, ...rest }) => {
      const { buffer } = this.readOf(number);
      buffer.array = { buffer, ...rest };
      buffer.cells = cellsFor(rest.elements, rest.shift);
      return buffer.array;
    });
    const slots = this.readSlots();
    const sends = slots.flat().flatMap((instruction) => instruction.sends);
    const receipts = RECEIPT.readAll(words).flatMap(({ buffer, window, lead }) =>
      buffer === 0 ? [] : { ...readWindow(words, window), buffer: this.readOf(buffer).buffer, lead },
    );
    const stop = stopWindow === 0 ? undefined : this.readStop(stopWindow, stopBuffer, stopOn === 1);
    if (stop) receipts.push({ ...readWindow(words, stopWindow), buffer: stop.buffer, lead: -stop.delay });
    const buffers = [...this.buffers.values()];
    return {
      depth,
      storing: storing === 1,
      buffers,
      arrays,
      cells: buffers.reduce((most, { cell, cells }) => Math.max(most, cell + cells), 0),
      slots,
      neighbours: [...new Set(sends.flatMap(({ to, tile }) => (to === To.ring || to === To.kept ? tile : [])))],
      ports: sends.reduce((most, { to, cell }) => (to === To.port ? Math.max(most, cell + 1) : most), 0),
      producers: PRODUCER.readAll(words).flatMap(({ valid, tile, window }) =>
        valid === 0 ? [] : { tile, ...(tile === 0 ? { first: 0, end: 0 } : readWindow(words, window)) },
      ),
      releases: RELEASE.readAll(words).flatMap(({ window, last }) =>
        window === 0 ? [] : { ...readWindow(words, window), burst: last + 1 },
      ),
      receipts,
      drains: DRAIN.readAll(words).flatMap(({ buffer }) => (buffer === 0 ? [] : this.readOf(buffer).buffer)),
      stop,
    };
  }

  private readOf(number: number): Read {
    if (number < 1 || number > this.reads.length) throw new Fault(`a CE has no buffer ${number}`);
    return this.reads[number - 1];
  }

  private readStop(window: number, buffer: number, on: boolean): StopRule {
    const results = RESULT.readAll(this.words).flatMap(({ buffer: number, from, output }) =>
      number === 0 ? [] : { buffer: this.readOf(number).buffer, from, output },
    );
    return { ...this.readOf(buffer), first: readWindow(this.words, window).first, on, results };
  }

  private readSlots(): Instruction[][] {
    const slots: Instruction[][] = [];
    for (let number = 0, end = MODE.lengthIn(this.words); number < end; number += 2) {
      const modes = [number, number + 1].flatMap((each) => this.readMode(each) ?? []);
      if (modes.length > 0) slots.push(modes);
    }
    return slots;
  }

  private readMode(number: number): Instruction | undefined {
    const { words } = this;
    const { op, window, operand0, operand1, operand2 } = MODE.read(words, number);
    if (window === 0) return undefined;
    const code = this.isa.numbered(op);
    const { operand3, operand4, operand5, predicate, hold } = EXTRA.read(words, number);
    const more = Object.values(WIDE.read(words, number));
    const operands = [operand0, operand1, operand2, operand3, operand4, operand5, ...more];
    const { first, end } = readWindow(words, window);
    const instruction: Instruction = {
      number,
      first,
      end,
      code,
      operands: operands.filter(Boolean).map((buffer) => this.readOf(buffer)),
      predicate,
      index: INDEX.read(words, number),
      launchCycles: hold + 1,
      writes: [],
      sends: [],
    };
    for (let at = 0; at < ROUTES_PER_MODE; at++) if (!this.readRoute(instruction, number * ROUTES_PER_MODE + at)) break;
    return instruction;
  }

  /** Says whether the record holds anything. */
  private readRoute({ code, sends, writes }: Instruction, index: number): boolean {
    const { to, result, tile, cell, last, lead, write, writeResult, writeLead } = ROUTE.read(this.words, index);
    if (Math.max(result, writeResult) >= code.results.length) throw new Fault(`'${code.name}' has too few results`);
    if (to !== To.none)
      sends.push({ to, result, words: wordsOf(code.results[result]), tile, cell, period: last + 1, lead });
    if (write !== 0) {
      const { cell: first, period, words, fill } = this.readOf(write).buffer;
      const kind = fill >= Fill.kept ? To.kept : To.ring;
      writes.push({ to: kind, result: writeResult, words, tile: 0, cell: first, period, lead: writeLead });
    }
    return to !== To.none || write !== 0;
  }
}

export function readProgram(words: Words, isa: InstructionSet): Program {
  return new ProgramReader(words, isa).read();
}
