import type { InstructionSet, Timed } from "./arch/instruction-set.ts";
import type { Architecture } from "./arch/schema.ts";
import { KEPT } from "./ce/iterations.ts";
import type { Microcode } from "./ce/microcode.ts";
import {
  type Chain,
  descriptorPackets,
  type InputStream,
  instructionPackets,
  type Mode,
  modesOf,
  type OutputStream,
  type ResidentPart,
} from "./isa/chain.ts";
import { ELEMENTS, type ElementType, wordsOf } from "./isa/values.ts";
import { NONE } from "./none.ts";

/** A buffer, as cells of its CE. */
export interface Ring {
  cell: number;
  size: number;
  words: number;
  kept: boolean;
  /** Memory sends it a value in every iteration of some stretch. */
  streamed: boolean;
  /** The slots that read it. */
  readers: number[];
}

/** A way into a ring: what is sent in iteration i is for iteration i + `lead`. */
export interface Route {
  ring: Ring;
  lead: number;
}

export function stampOf({ ring, lead }: Route, iteration: number): number {
  return ring.kept ? KEPT : iteration + lead;
}

export function cellOf({ ring, lead }: Route, iteration: number): number {
  return ring.size === 1 || ring.kept ? ring.cell : ring.cell + ((iteration + lead) % ring.size);
}

/** Words that move between memory and a CE: a stream, or a load or store that repeats. */
export interface Transfer {
  id: number;
  part: number;
  bytes: number;
  signed: boolean;
  words: number;
  /** For what comes from memory. */
  route: Route | undefined;
  runs: InputStream["runs"];
  origin: number;
}

export interface Send {
  result: number;
  words: number;
  /** The part and ring that get it, or else the stream. */
  part: number;
  route: Route | undefined;
  transfer: Transfer | undefined;
}

export interface DecodedMode {
  source: Mode;
  part: number;
  slot: number;
  first: number;
  end: number;
  code: Timed;
  operands: Ring[];
  /** Cycles that reading the scratchpad holds the Launch stage. */
  launchCycles: number;
  writes: (Route & { result: number })[];
  sends: Send[];
  /** The other parts that it sends to, whose acknowledgements it needs. */
  consumers: number[];
  transfer: Transfer | undefined;
}

/** The iterations from `first` to before `end`. */
export interface Span {
  first: number;
  end: number;
}

export interface DecodedResident {
  source: ResidentPart;
  rings: Ring[];
  cells: number;
  /** By slot. */
  modes: DecodedMode[][];
  /** The parts that it sends to, perhaps with itself. */
  neighbours: number[];
  /** When each other part, or memory (NONE), sends to it. */
  producers: (Span & { part: number })[];
  /** Values for later iterations: the iteration that sent one does not end without it. */
  receipts: (Span & Route)[];
  inputs: Transfer[];
  drains: { ring: Ring; transfer: Transfer }[];
  instructionPackets: number;
  descriptorPackets: number;
  launches: number;
  storedWords: number;
  /** Its range in the chain's table of transfers. */
  transfers: [start: number, end: number];
  /** Assembled when it first reaches a CE. */
  microcode: Microcode | undefined;
}

export interface DecodedChain {
  depth: number;
  parts: DecodedResident[];
  /** The table that packets to and from memory index. */
  transfers: Transfer[];
  /** The launches and stored words of one instance. */
  owed: number;
}

function emptyResident(source: ResidentPart): DecodedResident {
  let cells = 0;
  const rings = source.buffers.map(({ size, type, kept = false }): Ring => {
    cells += size;
    return { cell: cells - size, size, words: wordsOf(type), kept, streamed: false, readers: [] };
  });
  return {
    source,
    rings,
    cells,
    modes: source.slots.map(() => []),
    neighbours: [],
    producers: [],
    receipts: [],
    inputs: [],
    drains: [],
    instructionPackets: instructionPackets(source),
    descriptorPackets: descriptorPackets(source),
    launches: 0,
    storedWords: 0,
    transfers: [0, 0],
    microcode: undefined,
  };
}

/** All get one shape, whatever made the image. */
function runOf(first: number, { address, stride, count }: OutputStream["runs"][number]): Transfer["runs"][number] {
  return { first, address, stride, count };
}

function expect(consumer: DecodedResident, part: number, route: Route, first: number, end: number): void {
  route.ring.streamed ||= part === NONE && end > first + 1;
  const known = consumer.producers.find((producer) => producer.part === part);
  if (known) Object.assign(known, { first: Math.min(known.first, first), end: Math.max(known.end, end) });
  else consumer.producers.push({ part, first, end });
  if (route.lead > 0 || route.ring.kept) consumer.receipts.push({ ring: route.ring, lead: route.lead, first, end });
}

function decodeChain(chain: Chain, arch: Architecture, isa: InstructionSet): DecodedChain {
  const parts = chain.parts.map(emptyResident);
  const transfers: Transfer[] = [];

  function addTransfer(part: number, element: ElementType, fields: Partial<Transfer>): Transfer {
    const { bytes, signed, value } = ELEMENTS[element];
    const { route, runs = [], origin = chain.parts[part].slots[0].modes[0].origin } = fields;
    transfers.push({ id: transfers.length, part, bytes, signed, words: wordsOf(value), route, runs, origin });
    return transfers[transfers.length - 1];
  }

  function addInput(part: number, { element, buffer, lead, runs }: InputStream): void {
    const route = { ring: parts[part].rings[buffer], lead };
    parts[part].inputs.push(addTransfer(part, element, { route, runs: runs.map((run) => runOf(run.first, run)) }));
    for (const { first, count } of runs) expect(parts[part], NONE, route, first, first + (route.ring.kept ? 1 : count));
  }

  function addOutput(part: number, { element, runs, drains = [] }: OutputStream): Transfer {
    const own = parts[part];
    const transfer = addTransfer(part, element, { runs: runs.map((run) => runOf(0, run)) });
    for (const { count } of runs) own.storedWords += count * transfer.words;
    for (const buffer of drains) own.drains.push({ ring: own.rings[buffer], transfer });
    return transfer;
  }

  function addMode(part: number, slot: number, first: number, source: Mode, outputs: Transfer[]): void {
    const own = parts[part];
    const { end, origin } = source;
    const code = isa.of(source.op);
    const operands = source.operands.map((buffer) => own.rings[buffer]);
    for (const { readers } of operands) if (!readers.includes(slot)) readers.push(slot);
    const sends = source.destinations.map((to): Send => {
      const { result } = to;
      const words = wordsOf(code.results[result]);
      if (to.to === "stream") return { result, words, part, route: undefined, transfer: outputs[to.stream] };
      const route = { ring: parts[to.part].rings[to.buffer], lead: to.lead };
      if (!own.neighbours.includes(to.part)) own.neighbours.push(to.part);
      if (to.part !== part) expect(parts[to.part], part, route, first, end);
      return { result, words, part: to.part, route, transfer: undefined };
    });
    const transfer =
      code.kind === "lookup"
        ? undefined
        : code.element && addTransfer(part, code.element, { route: sends[0]?.route, origin });
    const read = [...new Set(source.operands)].filter((buffer) => own.source.buffers[buffer].in === "scratchpad");
    const readWords = read.reduce((sum, buffer) => sum + own.rings[buffer].words, 0);
    own.modes[slot].push({
      source,
      part,
      slot,
      first,
      end,
      code,
      operands,
      launchCycles: Math.max(1, Math.ceil(readWords / arch.ce.scratchpadReads)),
      writes: source.writes.map(({ result, buffer, lead }) => ({ ring: own.rings[buffer], lead, result })),
      sends,
      consumers: [...new Set(sends.map((send) => send.part))].filter((other) => other !== part),
      transfer,
    });
    own.launches += end - first;
    if (code.kind === "store") own.storedWords += (end - first) * wordsOf(code.results[0]);
  }

  for (const [part, source] of chain.parts.entries()) {
    const firstTransfer = transfers.length;
    for (const stream of source.inputs) addInput(part, stream);
    const outputs = source.outputs.map((stream) => addOutput(part, stream));
    for (const { mode, slot, first } of modesOf(source)) addMode(part, slot, first, mode, outputs);
    parts[part].transfers = [firstTransfer, transfers.length];
  }
  const owed = parts.reduce((sum, { launches, storedWords }) => sum + launches + storedWords, 0);
  return { depth: chain.depth, parts, transfers, owed };
}

/** Decodes a chain when it is needed, and keeps only those that come again: a folded array has hundreds that run once. */
export class ChainStore {
  private readonly arch: Architecture;
  private readonly isa: InstructionSet;
  private readonly kept = new Map<Chain, DecodedChain>();
  private readonly seen = new Set<Chain>();

  constructor(arch: Architecture, isa: InstructionSet) {
    this.arch = arch;
    this.isa = isa;
  }

  fetch(chain: Chain): DecodedChain {
    const decoded = this.kept.get(chain) ?? decodeChain(chain, this.arch, this.isa);
    if (this.seen.has(chain)) this.kept.set(chain, decoded);
    this.seen.add(chain);
    return decoded;
  }
}
