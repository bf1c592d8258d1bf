import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import {
  type Chain,
  MAX_MODES,
  type Mode,
  modesOf,
  type OutputStream,
  type ResidentPart,
} from "../../fabric/isa/chain.ts";
import { type MemoryObject, STACK } from "../../fabric/isa/memory.ts";
import { type HyperOp, MAX_DESTINATIONS, MAX_OPERANDS } from "../../fabric/isa/program.ts";
import { ELEMENTS, type ValueType, wordsOf } from "../../fabric/isa/values.ts";
import { insist } from "./insist.ts";

interface Context {
  name: string;
  inputs: HyperOp["inputs"];
  arch: Architecture;
  isa: InstructionSet;
  objects: readonly MemoryObject[];
}

/** The iterations that some values are for, or in which a buffer is read. */
interface Span {
  first: number;
  end: number;
}

/** `part` is the sender's, or -1 for memory and the launcher; `slot` is the sender's there. */
type Arrival = Span & { part: number; slot: number; lead: number };
type Read = Span & { slot: number };

/** The independent check of a chain. It knows the machine's rules, and nothing of how the compiler meets them. */
class ChainCheck {
  private readonly chain: Chain;
  private readonly context: Context;
  /** By part and buffer. */
  private readonly arrivals: Arrival[][][];
  private readonly reads: Read[][][];

  constructor(chain: Chain, context: Context) {
    this.chain = chain;
    this.context = context;
    this.arrivals = chain.parts.map(({ buffers }) => buffers.map(() => []));
    this.reads = chain.parts.map(({ buffers }) => buffers.map(() => []));
  }

  check(): void {
    const { arch, name } = this.context;
    insist(arch.extensions.persistence, `${name} is persistent, and the architecture has no such HyperOps`);
    insist(this.chain.depth === arch.ce.operandDepth, `${name} was built for an operand depth of ${this.chain.depth}`);
    for (const [index, part] of this.chain.parts.entries()) this.checkPart(index, part, `${name} part ${index}`);
    for (const [index, { buffers }] of this.chain.parts.entries()) {
      for (const buffer of buffers.keys()) this.checkBuffer(index, buffer, `${name} part ${index} buffer ${buffer}`);
    }
  }

  private arrive(part: number, buffer: number, type: ValueType | undefined, arrival: Arrival, where: string): void {
    insist(type && this.chain.parts[part]?.buffers[buffer]?.type === type, `${where} fills a buffer of the wrong type`);
    const { first, end, lead } = arrival;
    this.arrivals[part][buffer].push({ ...arrival, first: first + lead, end: end + lead });
  }

  private checkAddresses({ element, runs }: OutputStream, where: string): void {
    insist(this.context.arch.extensions.streams, `${where} has a stream, and the architecture has none`);
    for (const { address, stride, count } of runs) {
      const within = (first: number, last: number): boolean =>
        [STACK, ...this.context.objects].some(
          ({ address: start, bytes }) =>
            Math.min(first, last) >= start && Math.max(first, last) + ELEMENTS[element].bytes <= start + bytes,
        );
      let step = within(address, address + stride * (count - 1)) ? count : 0;
      // A run may lead from one array into another.
      while (step < count && within(address + stride * step, address + stride * step)) step++;
      insist(step === count, `${where} has a stream that leaves its arrays`);
    }
  }

  private checkPart(index: number, part: ResidentPart, where: string): void {
    const { arch, inputs } = this.context;
    const { buffers, slots, outputs } = part;
    const words = buffers.reduce(
      (sum, buffer) => sum + (buffer.in === "scratchpad" ? buffer.size * wordsOf(buffer.type) : 0),
      0,
    );
    insist(
      words <= (arch.extensions.scratchpad ? arch.ce.scratchpadWords : 0),
      `${where} needs ${words} words of scratchpad`,
    );
    for (const [buffer, { initial, type }] of buffers.entries()) {
      if (!initial) continue;
      const { feed, iteration } = initial;
      const given =
        feed.from === "input" ? inputs[feed.input]?.type : feed.words.length === wordsOf(type) ? type : undefined;
      this.arrive(index, buffer, given, { first: iteration, end: iteration + 1, part: -1, slot: 0, lead: 0 }, where);
    }
    for (const stream of part.inputs) {
      this.checkAddresses(stream, where);
      for (const [at, { first, count }] of stream.runs.entries()) {
        insist(
          at === 0 || first >= stream.runs[at - 1].first + stream.runs[at - 1].count,
          `${where} has a stream out of order`,
        );
        this.arrive(
          index,
          stream.buffer,
          ELEMENTS[stream.element].value,
          { first, end: first + count, part: -1, slot: 0, lead: stream.lead },
          where,
        );
      }
    }
    for (const { modes } of slots) {
      insist(modes.length <= (arch.extensions.modes ? MAX_MODES : 1), `${where} has a slot with too many modes`);
      const ports = new Set(
        modes.flatMap(({ operands }) => operands.filter((buffer) => buffers[buffer]?.in === "operand")),
      );
      insist(ports.size <= MAX_OPERANDS, `${where} has a slot with ${ports.size} operand buffers`);
    }
    const sent = outputs.map(({ drains = [] }) => drains.length);
    for (const { mode, slot, first } of modesOf(part))
      this.checkMode(index, slot, first, mode, sent, `${where} slot ${slot}`);
    for (const [at, stream] of outputs.entries()) {
      this.checkAddresses(stream, where);
      insist(
        sent[at] === stream.runs.reduce((sum, { count }) => sum + count, 0),
        `${where} sends a stream the wrong number of values`,
      );
      for (const buffer of (stream.drains ?? []).map((each) => buffers[each])) {
        insist(
          buffer?.in === "scratchpad" && buffer.size === 1 && buffer.type === ELEMENTS[stream.element].value,
          `${where} drains the wrong buffer`,
        );
      }
    }
  }

  private checkMode(part: number, slot: number, first: number, mode: Mode, sent: number[], where: string): void {
    const { arch, isa } = this.context;
    const { buffers, outputs } = this.chain.parts[part];
    const { end, operands, writes, destinations } = mode;
    const code = isa.get(mode.op);
    insist(code, `${where} holds '${mode.op}', which the architecture lacks`);
    insist(first < end && end < 2 ** 30, `${where} has an empty or endless window`);
    insist(
      operands.length >= code.operands.length && operands.length <= 2 * MAX_OPERANDS,
      `${where} has ${operands.length} operands`,
    );
    for (const [at, buffer] of operands.entries()) {
      insist(
        buffers[buffer] && buffers[buffer].type === (code.operands[at] ?? buffers[buffer].type),
        `${where} reads the wrong type`,
      );
      insist(
        Boolean(buffers[buffer].table) === (code.kind === "lookup" && at === 1),
        `${where} mistakes a table for a value`,
      );
      this.reads[part][buffer].push({ first, end, slot });
    }
    insist(
      new Set(operands.filter((buffer) => buffers[buffer].in === "scratchpad")).size <= MAX_OPERANDS,
      `${where} reads too much of the scratchpad`,
    );
    insist(destinations.length <= MAX_DESTINATIONS, `${where} has too many destinations`);
    insist(new Set(writes.map(({ result }) => result)).size === writes.length, `${where} writes a result twice`);
    if (code.kind === "load" || code.kind === "store") {
      const answers = destinations.filter((to) => to.to === "buffer" && to.part === part && to.lead === 0).length;
      insist(
        writes.length === 0 && answers === destinations.length && answers === Number(code.kind === "load"),
        `${where} has the wrong destinations for a ${code.kind}`,
      );
    }
    for (const { result, buffer, lead } of writes) {
      insist(buffers[buffer]?.in === "scratchpad", `${where} writes outside the scratchpad`);
      this.arrive(part, buffer, code.results[result], { first, end, part, slot, lead }, where);
    }
    for (const to of destinations) {
      if (to.to === "buffer") {
        insist(
          to.part === part || arch.extensions.chaining,
          `${where} sends to another CE, and the architecture has no chaining`,
        );
        this.arrive(to.part, to.buffer, code.results[to.result], { first, end, part, slot, lead: to.lead }, where);
      } else {
        const stream = outputs[to.stream];
        insist(
          stream && !stream.drains && ELEMENTS[stream.element].value === code.results[to.result],
          `${where} sends to the wrong stream`,
        );
        sent[to.stream] += end - first;
      }
    }
  }

  /** Whether a slot cannot launch in these iterations before another of its CE has. */
  private waitsFor(part: number, slot: number, other: number, span: Span): boolean {
    const covers = (spans: Span[]): boolean => covered(span, spans);
    return this.reads[part].some(
      (reads, buffer) =>
        covers(reads.filter((read) => read.slot === slot)) &&
        covers(
          this.arrivals[part][buffer].filter((each) => each.part === part && each.slot === other && each.lead === 0),
        ),
    );
  }

  /** Each value that is read comes exactly once, and none can arrive before its place is free. */
  private checkBuffer(part: number, buffer: number, where: string): void {
    const { size, kept, table, in: store } = this.chain.parts[part].buffers[buffer];
    const arrivals = this.arrivals[part][buffer].sort((a, b) => a.first - b.first);
    const reads = this.reads[part][buffer];
    insist(
      store === "scratchpad" || (size <= this.chain.depth && reads.every(({ slot }) => slot === reads[0].slot)),
      `${where} is too large or too shared for an operand`,
    );
    insist(arrivals.length > 0, `${where} is never filled`);
    insist(!table || (kept && store === "scratchpad"), `${where} is a table outside the scratchpad`);
    if (kept) {
      const [{ first, end }] = arrivals;
      insist(
        (size === 1 || table) && arrivals.length === 1 && end === first + size && (!table || arrivals[0].part < 0),
        `${where} is kept, and is filled more than once`,
      );
      insist(
        reads.every((read) => read.first >= first) || arrivals[0].part < 0,
        `${where} is read before it is filled`,
      );
      return;
    }
    insist(
      arrivals.every(({ first }, at) => at === 0 || first >= arrivals[at - 1].end),
      `${where} is filled twice for one iteration`,
    );
    insist(
      reads.every((read) => covered(read, arrivals)),
      `${where} is read in an iteration for which nothing fills it`,
    );
    for (const [at, arrival] of arrivals.entries()) {
      const { first, end, lead, slot } = arrival;
      const local = arrival.part === part;
      if ((at === 0 && end === first + 1) || lead + (local ? 1 : this.chain.depth) <= size) continue;
      // The value that it replaces is for the very iteration that makes it, so every reader of that must go first.
      const goesFirst = (read: Read): boolean => {
        const shared = { first: Math.max(read.first, first - lead), end: Math.min(read.end, end - lead) };
        return shared.first >= shared.end || read.slot === slot || this.waitsFor(part, slot, read.slot, shared);
      };
      insist(local && lead === size && reads.every(goesFirst), `${where} can be overwritten before it is read`);
    }
  }
}

function covered({ first, end }: Span, spans: readonly Span[]): boolean {
  let reached = first;
  for (const span of spans.toSorted((a, b) => a.first - b.first))
    if (span.first <= reached) reached = Math.max(reached, span.end);
  return reached >= end;
}

/** Throws unless the chain can run on the architecture. */
export function checkChain(chain: Chain, context: Context): void {
  new ChainCheck(chain, context).check();
}
