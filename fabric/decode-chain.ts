import type { InstructionSet, Timed } from "./arch/instruction-set.ts";
import type { Architecture } from "./arch/schema.ts";
import { KEPT } from "./ce/iterations.ts";
import type { Microcode } from "./ce/microcode.ts";
import { later, sooner } from "./clock.ts";
import { type Mode, UNTIL_STOPPED } from "./isa/chain.ts";
import { blame, Fault } from "./isa/fault.ts";
import { type Operation, operation } from "./isa/operations.ts";
import {
  type AddressRun,
  isCountable,
  MAX_ITERATIONS,
  type ResolvedChain,
  type ResolvedMode,
  type ResolvedPart,
  sendingSpanOf,
} from "./isa/resolve.ts";
import { byFirst, merged, type Span, uncovered } from "./isa/spans.ts";

import { ELEMENTS, type ElementType, wordsOf } from "./isa/values.ts";
import { NONE } from "./none.ts";

export const NO_TAP = "a value is sent to a stream that has no address for it";

/** A buffer, as cells of its CE. */
export interface Ring {
  cell: number;
  size: number;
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

/** Words that move between memory and a CE: for the taps of a buffer or a port, for drains, or for a load or store that repeats. */
export interface Transfer {
  id: number;
  part: number;
  bytes: number;
  signed: boolean;
  words: number;
  /** For what a stream sends. */
  route: Route | undefined;
  /** For a load. */
  replies: Send[];
  /** Its CE checks its addresses. */
  checked: boolean;
  /** For a store that its bank combines with what is there. */
  fold: Operation | undefined;
  /** Of taps, in order. Without any, the CE gives each address. */
  runs: AddressRun[];
  /** Where those are among the part's resolved inputs, or its outputs. */
  taps: number[];
  burst: number;
  origin: number;
}

export interface Send {
  result: number;
  words: number;
  /** The part and ring that get it; or else the port's transfer; or else the HyperOp's output. */
  part: number;
  route: Route | undefined;
  transfer: Transfer | undefined;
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
  transfer: Transfer | undefined;
}

/** Its iterations are those of the sender's window, `shift` later. */
export interface Receipt extends Span, Route {
  shift: number;
}

export interface DecodedResident {
  source: ResolvedPart;
  rings: Ring[];
  cells: number;
  /** By rank. */
  modes: DecodedMode[][];
  /** The parts that it sends to, perhaps with itself. */
  neighbours: number[];
  /** When each other part, or memory (NONE), sends to it. */
  producers: (Span & { part: number })[];
  /** When memory sends to it, for each size of burst. */
  releases: (Span & { burst: number })[];
  /** Values that no instruction waits for in time: these iterations do not end without them. */
  receipts: Receipt[];
  inputs: Transfer[];
  drains: { ring: Ring; transfer: Transfer; address: number }[];
  /** Without those of a part that runs until it is stopped, as they are not known beforehand. */
  launches: number;
  /** Those in which an instruction launches. */
  iterations: number;
  storedWords: number;
  /** Its range in the chain's table of transfers. */
  transfers: [start: number, end: number];
  /** Assembled when it first reaches a CE. */
  microcode: Microcode | undefined;
}

export interface DecodedChain {
  source: ResolvedChain;
  depth: number;
  parts: DecodedResident[];
  /** The table that packets to and from memory index. */
  transfers: Transfer[];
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

function emptyResident(source: ResolvedPart): DecodedResident {
  let cells = 0;
  const rings = source.buffers.map(({ size, type, kept = false }): Ring => {
    cells += size;
    return { cell: cells - size, size, words: wordsOf(type), kept, streamed: false, readers: [] };
  });
  return {
    source,
    rings,
    cells,
    modes: [],
    neighbours: [],
    producers: [],
    releases: [],
    receipts: [],
    inputs: [],
    drains: [],
    launches: 0,
    iterations: 0,
    storedWords: 0,
    transfers: [0, 0],
    microcode: undefined,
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

function orderTaps(transfer: Transfer, runs: readonly AddressRun[]): void {
  transfer.taps.sort((a, b) => byFirst(runs[a], runs[b]));
  transfer.runs = transfer.taps.map((tap) => runs[tap]);
}

export class ChainDecoder {
  private readonly chain: ResolvedChain;
  private readonly arch: Architecture;
  private readonly isa: InstructionSet;
  private readonly parts: DecodedResident[];
  private readonly transfers: Transfer[] = [];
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
    const { chain, parts, transfers } = this;
    for (const [part, source] of chain.parts.entries()) {
      if (!isCountable(source))
        throw blame(new Fault(`a resident loop has iterations outside 0 to ${MAX_ITERATIONS}`), this.originOf(part));
      const firstTransfer = transfers.length;
      this.addInputs(part);
      const ports = this.addOutputs(part);
      for (const modes of source.slots) {
        const rank = parts[part].modes.length;
        if (modes.length > 0) parts[part].modes.push(modes.map((mode) => this.decodeMode(part, rank, mode, ports)));
      }
      for (const { first, end } of source.source.stop ? [] : merged(source.slots.flat()))
        parts[part].iterations += end - first;
      parts[part].transfers = [firstTransfer, transfers.length];
    }
    for (const [part, own] of parts.entries())
      for (const [buffer, ring] of own.rings.entries()) addReceipts(own, ring, part, this.traffic[part][buffer]);
    let owed = 0;
    for (const { source, rings, receipts, launches, storedWords } of parts) {
      const { stop } = source.source;
      if (stop)
        receipts.push({
          ring: rings[stop.buffer],
          lead: -stop.delay,
          first: stop.first,
          end: stop.first + UNTIL_STOPPED,
          shift: 0,
        });
      owed += stop ? 1 : launches + storedWords;
    }
    return { source: chain, depth: chain.depth, parts, transfers, owed };
  }

  /** Of an instruction of the part that `uses` something, or else of its first. */
  private originOf(part: number, uses: (mode: ResolvedMode) => boolean = () => false): number {
    const { slots, source } = this.chain.parts[part];
    for (const modes of slots) for (const mode of modes) if (uses(mode)) return mode.origin;
    return source.slots[0].modes[0].origin;
  }

  private addTransfer(part: number, element: ElementType, origin: number, route?: Route, burst = 1): Transfer {
    const { bytes, signed, value } = ELEMENTS[element];
    const id = this.transfers.length;
    const checked = this.chain.parts[part].source.stop !== undefined && route === undefined;
    this.transfers.push({
      id,
      part,
      bytes,
      signed,
      words: wordsOf(value),
      route,
      replies: [],
      checked,
      fold: undefined,
      runs: [],
      taps: [],
      burst,
      origin,
    });
    return this.transfers[id];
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

  /** Taps that fill a buffer alike share a transfer, so that a request visits only the one that is due. */
  private addInputs(part: number): void {
    const own = this.parts[part];
    const sending = new Map<number, Span[]>();
    for (const [tap, run] of own.source.inputs.entries()) {
      const { element, buffer, lead, burst } = run;
      const ring = own.rings[buffer];
      let transfer = own.inputs.find(
        (each) =>
          each.route?.ring === ring &&
          each.route.lead === lead &&
          each.burst === burst &&
          own.source.inputs[each.taps[0]].element === element,
      );
      if (!transfer) {
        const origin = this.originOf(part, ({ operands }) => operands.includes(buffer));
        transfer = this.addTransfer(part, element, origin, { ring, lead }, burst);
        own.inputs.push(transfer);
      }
      transfer.taps.push(tap);
      const sent = sendingSpanOf(own.source, run);
      ring.streamed ||= sent.end > sent.first + 1;
      this.arrive(part, buffer, sent, NONE, lead, "stream");
      if (!sending.get(burst)?.push(sent)) sending.set(burst, [sent]);
    }
    for (const transfer of own.inputs) orderTaps(transfer, own.source.inputs);
    for (const [burst, spans] of sending)
      for (const { first, end } of merged(spans)) own.releases.push({ first, end, burst });
  }

  /** Returns the transfer of each port. */
  private addOutputs(part: number): Map<number, Transfer> {
    const own = this.parts[part];
    const ports = new Map<number, Transfer>();
    for (const [tap, run] of own.source.outputs.entries()) {
      const sends = ({ destinations }: ResolvedMode): boolean =>
        destinations.some((to) => to.to === "stream" && to.port === run.port);
      const transfer = ports.get(run.port) ?? this.addTransfer(part, run.element, this.originOf(part, sends));
      ports.set(run.port, transfer);
      transfer.taps.push(tap);
      own.storedWords += (run.end - run.first) * transfer.words;
    }
    for (const transfer of ports.values()) orderTaps(transfer, own.source.outputs);
    const drained = new Map<ElementType, Transfer>();
    for (const { element, address, buffer } of own.source.drains) {
      const writes = (mode: ResolvedMode): boolean => mode.writes.some((write) => write.buffer === buffer);
      const transfer = drained.get(element) ?? this.addTransfer(part, element, this.originOf(part, writes));
      drained.set(element, transfer);
      own.drains.push({ ring: own.rings[buffer], transfer, address });
      own.storedWords += own.rings[buffer].size * transfer.words;
    }
    return ports;
  }

  private decodeSends(part: number, mode: ResolvedMode, code: Timed, ports: Map<number, Transfer>): Send[] {
    const { neighbours } = this.parts[part];
    return mode.destinations.map((to): Send => {
      const { result } = to;
      const words = wordsOf(code.results[result]);
      if (to.to === "output") return { result, words, part, route: undefined, transfer: undefined, output: to.output };
      if (to.to === "stream") {
        const transfer = ports.get(to.port);
        if (!transfer) throw blame(new Fault(NO_TAP), mode.origin);
        return { result, words, part, route: undefined, transfer, output: NONE };
      }
      if (!neighbours.includes(to.part)) neighbours.push(to.part);
      this.arrive(to.part, to.buffer, mode, part, to.lead, code.kind === "load" ? "load" : "packet");
      const route = { ring: this.parts[to.part].rings[to.buffer], lead: to.lead };
      return { result, words, part: to.part, route, transfer: undefined, output: NONE };
    });
  }

  private decodeMode(part: number, rank: number, mode: ResolvedMode, ports: Map<number, Transfer>): DecodedMode {
    const own = this.parts[part];
    const { source, slot, first, end, origin } = mode;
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
    const sends = this.decodeSends(part, mode, code, ports);
    const launches = own.source.source.stop ? 0 : end - first;
    own.launches += launches;
    if (code.kind === "store") own.storedWords += launches * wordsOf(code.results[0]);
    const isAccess = code.kind === "load" || code.kind === "store";
    const transfer = isAccess && code.element ? this.addTransfer(part, code.element, origin) : undefined;
    if (transfer) transfer.replies = sends;
    if (transfer && source.fold) transfer.fold = operation(source.fold);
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
      transfer,
    };
  }
}
