import type { InstructionSet, Timed } from "./arch/instruction-set.ts";
import type { Architecture } from "./arch/schema.ts";
import { KEPT } from "./ce/iterations.ts";
import { cellsFor } from "./ce/program.ts";
import { later, sooner } from "./clock.ts";
import type { Mode } from "./isa/chain.ts";
import { blame, Fault } from "./isa/fault.ts";
import {
  isCountable,
  MAX_ITERATIONS,
  type ResolvedChain,
  type ResolvedMode,
  type ResolvedPart,
  sendingSpanOf,
} from "./isa/resolve.ts";
import { merged, type Span, uncovered } from "./isa/spans.ts";

import { ELEMENTS, wordsOf } from "./isa/values.ts";
import { NONE } from "./none.ts";

/** What the launcher works out about one launch of a chain. It encodes this for the CEs; and reports read it. */

export const NO_TAP = "a value is sent to a stream that has no address for it";

/** A buffer, as cells of its CE. */
export interface Ring {
  buffer: number;
  cell: number;
  size: number;
  /** For the copy of an array, whose elements have 2 ^ `shift` bytes; else NONE. */
  shift: number;
  words: number;
  kept: boolean;
  /** Memory sends it a value in every iteration of some stretch. */
  streamed: boolean;
  /** The ranks of the slots that wait for it. A delayed operand waits for nothing. */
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

/** What a tap moves in a launch, and an instruction to blame for it. */
export interface Movement {
  stream: number;
  ring: Ring | undefined;
  words: number;
  origin: number;
}

export interface Send {
  result: number;
  words: number;
  /** The part and ring that get it; or else the port; or else the HyperOp's output. */
  part: number;
  route: Route | undefined;
  port: number;
  output: number;
}

export interface DecodedMode {
  source: Mode;
  part: number;
  slot: number;
  /** The place of its slot among those that have a mode in this launch. */
  rank: number;
  first: number;
  end: number;
  code: Timed;
  operands: Ring[];
  delays: number[];
  /** Cycles that reading the scratchpad holds the Launch stage. */
  launchCycles: number;
  writes: (Route & { result: number })[];
  sends: Send[];
  /** The other parts that it sends to, whose acknowledgements it needs. */
  consumers: number[];
  /** It is a load or a store. */
  accesses: boolean;
}

/** Its iterations are those of the sender's window, `shift` later. */
export interface Receipt extends Span, Route {
  shift: number;
}

export interface DecodedResident {
  source: ResolvedPart;
  rings: Ring[];
  /** By rank. */
  modes: DecodedMode[][];
  /** When each other part, or memory (NONE), sends to it. */
  producers: (Span & { part: number })[];
  /** When memory sends to it, for each size of burst. */
  releases: (Span & { burst: number })[];
  /** Values that no instruction waits for in time: these iterations do not end without them. */
  receipts: Receipt[];
  inputs: Movement[];
  /** Of its taps, and of its drains. */
  outputs: Movement[];
  drains: (Movement & { ring: Ring })[];
  /** Without those of a part that runs until it is stopped, as they are not known beforehand. */
  launches: number;
  /** Those in which an instruction launches. */
  iterations: number;
  storedWords: number;
}

export interface DecodedChain {
  source: ResolvedChain;
  depth: number;
  parts: DecodedResident[];
  /** The launches and stored words of one instance, and one for each part that must be stopped. */
  owed: number;
}

/** The iterations that some values are for, and the part that sends them: its own for a load, and NONE for a stream. */
interface Arrival extends Span {
  from: number;
  lead: number;
  by: "stream" | "packet" | "load" | "write";
}

/** What fills and reads a ring in one launch. */
interface Traffic {
  arrivals: Arrival[];
  /** Without a delay. */
  reads: Span[];
  delayed: boolean;
}

/** Rings of two words come first: the hardware keeps their high words at the other end of its store. */
function ringsOf({ buffers }: ResolvedPart): Ring[] {
  const rings = buffers.map(({ size, type, table, kept = false }, buffer): Ring => {
    const shift = table ? 31 - Math.clz32(table.bytes / size) : NONE;
    return { buffer, cell: 0, size, shift, words: wordsOf(type), kept, streamed: false, readers: [] };
  });
  let cells = 0;
  for (const ring of rings.toSorted((a, b) => b.words - a.words)) {
    ring.cell = cells;
    cells += ring.shift === NONE ? ring.size : cellsFor(ring.size, ring.shift);
  }
  return rings;
}

function emptyResident(source: ResolvedPart): DecodedResident {
  return {
    source,
    rings: ringsOf(source),
    modes: [],
    producers: [],
    releases: [],
    receipts: [],
    inputs: [],
    outputs: [],
    drains: [],
    launches: 0,
    iterations: 0,
    storedWords: 0,
  };
}

/** Where a CE has to wait for values, although no instruction of that iteration does. */
function addReceipts(
  { receipts, source }: DecodedResident,
  ring: Ring,
  part: number,
  { arrivals, reads, delayed }: Traffic,
): void {
  const add = ({ first, end }: Span, lead: number): number =>
    receipts.push({ ring, lead, first: first - lead, end: end - lead, shift: 0 });
  for (const arrival of arrivals) {
    const { from, lead, by, first, end } = arrival;
    if (source.source.stop) {
      // Nothing may be on its way when the CE leaves, although the last values may have no reader.
      if (by === "load") receipts.push({ ring, lead: 0, first, end, shift: lead });
      else if (by !== "write") add(arrival, lead);
    } else if (from !== part) {
      if (lead > 0 || ring.kept) add(arrival, lead);
      else for (const gap of uncovered(arrival, reads)) add(gap, 0);
    } else if (ring.kept) {
      if (by === "load" && reads.length === 0) add(arrival, lead);
    } else if (by === "load" || (by === "packet" && (delayed || arrivals.some(({ first }) => first >= end)))) {
      // A packet on the bypass matters only to a delayed reader, or if another's later value could overtake it.
      // In a ring with no place to spare, the next value may replace this one before its own iteration ends.
      for (const gap of uncovered(arrival, reads)) add(gap, lead < ring.size ? 0 : lead);
    }
  }
}

export class ChainDecoder {
  private readonly chain: ResolvedChain;
  private readonly arch: Architecture;
  private readonly isa: InstructionSet;
  private readonly parts: DecodedResident[];
  /** By part and buffer. */
  private readonly traffic: Traffic[][];

  constructor(chain: ResolvedChain, arch: Architecture, isa: InstructionSet) {
    this.chain = chain;
    this.arch = arch;
    this.isa = isa;
    this.parts = chain.parts.map(emptyResident);
    this.traffic = chain.parts.map(({ buffers }) => buffers.map(() => ({ arrivals: [], reads: [], delayed: false })));
  }

  decode(): DecodedChain {
    const { chain, parts } = this;
    for (const [part, source] of chain.parts.entries()) {
      if (!isCountable(source))
        throw blame(new Fault(`a resident loop has iterations outside 0 to ${MAX_ITERATIONS}`), this.originOf(part));
      this.addInputs(part);
      this.addOutputs(part);
      for (const modes of source.slots) {
        const rank = parts[part].modes.length;
        if (modes.length > 0) parts[part].modes.push(modes.map((mode) => this.decodeMode(part, rank, mode)));
      }
      for (const { first, end } of source.source.stop ? [] : merged(source.slots.flat()))
        parts[part].iterations += end - first;
    }
    for (const [part, own] of parts.entries())
      for (const [buffer, ring] of own.rings.entries()) addReceipts(own, ring, part, this.traffic[part][buffer]);
    let owed = 0;
    for (const { source, launches, storedWords } of parts) owed += source.source.stop ? 1 : launches + storedWords;
    return { source: chain, depth: chain.depth, parts, owed };
  }

  /** Of an instruction of the part that `uses` something, or else of its first. */
  private originOf(part: number, uses: (mode: ResolvedMode) => boolean = () => false): number {
    const { slots, source } = this.chain.parts[part];
    for (const modes of slots) for (const mode of modes) if (uses(mode)) return mode.origin;
    return source.slots[0].modes[0].origin;
  }

  private arrive(part: number, buffer: number, sent: Span, from: number, lead: number, by: Arrival["by"]): void {
    const { first, end } = sent;
    this.traffic[part][buffer].arrivals.push({ first: first + lead, end: end + lead, from, lead, by });
    if (from === part) return;
    const { producers } = this.parts[part];
    const known = producers.find((producer) => producer.part === from);
    if (known) {
      known.first = sooner(known.first, first);
      known.end = later(known.end, end);
    } else producers.push({ part: from, first, end });
  }

  private addInputs(part: number): void {
    const own = this.parts[part];
    const sending = new Map<number, Span[]>();
    for (const run of own.source.inputs) {
      const { stream, first, end, buffer, lead, burst } = run;
      const ring = own.rings[buffer];
      const origin = this.originOf(part, ({ operands }) => operands.includes(buffer));
      own.inputs.push({ stream, ring, words: ring.words * (end - first), origin });
      const sent = sendingSpanOf(own.source, run);
      ring.streamed ||= sent.end > sent.first + 1;
      this.arrive(part, buffer, sent, NONE, lead, "stream");
      if (!sending.get(burst)?.push(sent)) sending.set(burst, [sent]);
    }
    for (const [burst, spans] of sending)
      for (const { first, end } of merged(spans)) own.releases.push({ first, end, burst });
  }

  private addOutputs(part: number): void {
    const own = this.parts[part];
    for (const { stream, element, first, end, port } of own.source.outputs) {
      const sends = ({ destinations }: ResolvedMode): boolean =>
        destinations.some((to) => to.to === "stream" && to.port === port);
      const words = (end - first) * wordsOf(ELEMENTS[element].value);
      own.outputs.push({ stream, ring: undefined, words, origin: this.originOf(part, sends) });
    }
    for (const { stream, buffer } of own.source.drains) {
      const writes = (mode: ResolvedMode): boolean => mode.writes.some((write) => write.buffer === buffer);
      const ring = own.rings[buffer];
      own.drains.push({ stream, ring, words: ring.size * ring.words, origin: this.originOf(part, writes) });
    }
    own.outputs.push(...own.drains);
    for (const { words } of own.outputs) own.storedWords += words;
  }

  private decodeSends(part: number, mode: ResolvedMode, code: Timed): Send[] {
    return mode.destinations.map((to): Send => {
      const { result } = to;
      const words = wordsOf(code.results[result]);
      if (to.to === "output") return { result, words, part, route: undefined, port: NONE, output: to.output };
      if (to.to === "stream") {
        if (!this.chain.parts[part].outputs.some(({ port }) => port === to.port))
          throw blame(new Fault(NO_TAP), mode.origin);
        return { result, words, part, route: undefined, port: to.port, output: NONE };
      }
      this.arrive(to.part, to.buffer, mode, part, to.lead, code.kind === "load" ? "load" : "packet");
      const route = { ring: this.parts[to.part].rings[to.buffer], lead: to.lead };
      return { result, words, part: to.part, route, port: NONE, output: NONE };
    });
  }

  private decodeMode(part: number, rank: number, mode: ResolvedMode): DecodedMode {
    const own = this.parts[part];
    const { source, slot, first, end } = mode;
    const code = this.isa.of(mode.op);
    const delays = mode.operands.map((_, at) => mode.delays?.[at] ?? 0);
    let readWords = 0;
    for (const [at, buffer] of mode.operands.entries()) {
      const { readers, words } = own.rings[buffer];
      const traffic = this.traffic[part][buffer];
      if (delays[at] > 0) traffic.delayed = true;
      else {
        traffic.reads.push(mode);
        if (!readers.includes(rank)) readers.push(rank);
      }
      const isNew = mode.operands.findIndex((other, index) => other === buffer && delays[index] === delays[at]) === at;
      const isWritten = code.kind === "update" && at === 1;
      if (isNew && !isWritten && own.source.buffers[buffer].in === "scratchpad") readWords += words;
    }
    for (const { buffer, lead } of mode.writes) this.arrive(part, buffer, mode, part, lead, "write");
    const sends = this.decodeSends(part, mode, code);
    const launches = own.source.source.stop ? 0 : end - first;
    own.launches += launches;
    if (code.kind === "store") own.storedWords += launches * wordsOf(code.results[0]);
    return {
      source,
      part,
      slot,
      rank,
      first,
      end,
      code,
      operands: mode.operands.map((buffer) => own.rings[buffer]),
      delays,
      launchCycles: Math.max(1, Math.ceil(readWords / this.arch.ce.scratchpadReads)),
      writes: mode.writes.map(({ result, buffer, lead }) => ({ ring: own.rings[buffer], lead, result })),
      sends,
      consumers: [...new Set(sends.map((send) => send.part))].filter((other) => other !== part),
      accesses: code.kind === "load" || code.kind === "store",
    };
  }
}
