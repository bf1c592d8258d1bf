import { UNTIL_STOPPED } from "../../fabric/isa/chain.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import {
  type AddressRun,
  isCountable,
  type ResolvedChain,
  type ResolvedMode,
  type ResolvedPart,
} from "../../fabric/isa/resolve.ts";
import { byFirst, type Span, uncovered } from "../../fabric/isa/spans.ts";
import { ELEMENTS } from "../../fabric/isa/values.ts";
import { insist } from "./insist.ts";

interface Context {
  name: string;
  /** How many the HyperOp has. */
  outputs: number;
  objects: readonly MemoryObject[];
}

const MEMORY = -1;
const LAUNCHER = -2;
/** In place of a slot: the look at the stop, which comes after them all. */
const STOP = -1;

/** The iterations that some values are for. `part` is the sender's, or MEMORY or LAUNCHER; `slot` is the sender's there. */
type Arrival = Span & { part: number; slot: number; lead: number; burst: number };
/** The iterations in which a buffer is read. */
type Read = Span & { slot: number; delay: number };

function covered(span: Span, spans: readonly Span[]): boolean {
  return uncovered(span, spans).length === 0;
}

function areDisjoint(spans: readonly Span[]): boolean {
  return spans.toSorted(byFirst).every(({ first }, at, sorted) => at === 0 || first >= sorted[at - 1].end);
}

/** The independent check of the dataflow in one launch of a chain that has passed `checkChain`. */
class LaunchCheck {
  private readonly chain: ResolvedChain;
  private readonly context: Context;
  /** By part and buffer. */
  private readonly arrivals: Arrival[][][];
  private readonly reads: Read[][][];
  /** By output: how often it is sent. */
  private readonly returned: number[];

  constructor(chain: ResolvedChain, context: Context) {
    this.chain = chain;
    this.context = context;
    this.arrivals = chain.parts.map(({ buffers }) => buffers.map(() => []));
    this.reads = chain.parts.map(({ buffers }) => buffers.map(() => []));
    this.returned = Array<number>(context.outputs).fill(0);
  }

  check(): void {
    const { name } = this.context;
    for (const [index, part] of this.chain.parts.entries()) this.checkPart(index, part, `${name} part ${index}`);
    for (const [index, { buffers }] of this.chain.parts.entries()) {
      for (const buffer of buffers.keys()) this.checkBuffer(index, buffer, `${name} part ${index} buffer ${buffer}`);
    }
    for (const [output, times] of this.returned.entries())
      insist(times === 1, `${name} sends output ${output} ${times} times`);
  }

  private checkAddresses({ element, address, stride, first, end }: Omit<AddressRun, "stream">, where: string): void {
    const { bytes } = ELEMENTS[element];
    // A run may lead from one array into another.
    for (let step = 0; step < end - first; ) {
      const at = address + stride * step;
      const object = this.context.objects.find((each) => at >= each.address && at + bytes <= each.address + each.bytes);
      insist(object, `${where} has a stream that leaves its arrays`);
      if (stride === 0) return;
      const room = stride > 0 ? object.address + object.bytes - bytes - at : at - object.address;
      step += 1 + Math.floor(room / Math.abs(stride));
    }
  }

  private checkPart(index: number, part: ResolvedPart, where: string): void {
    const arrivals = this.arrivals[index];
    insist(isCountable(part), `${where} has a window that begins before iteration 0, or is endless`);
    for (const { buffer, iteration: first } of part.initials)
      arrivals[buffer].push({ first, end: first + 1, part: LAUNCHER, slot: 0, lead: 0, burst: 1 });
    for (const { first, end, buffer, lead, burst } of part.inputs)
      arrivals[buffer].push({ first, end, part: MEMORY, slot: 0, lead, burst });
    for (const run of [...part.inputs, ...part.outputs]) this.checkAddresses(run, where);
    for (const { element, address, buffer } of part.drains)
      this.checkAddresses(
        { element, address, stride: ELEMENTS[element].bytes, first: 0, end: part.buffers[buffer].size },
        where,
      );
    const { stop } = part.source;
    if (stop)
      this.reads[index][stop.buffer].push({
        first: stop.first,
        end: stop.first + UNTIL_STOPPED,
        slot: STOP,
        delay: stop.delay,
      });
    for (const { output } of stop?.results ?? []) this.returned[output]++;

    const sent: (Span & { port: number })[] = [];
    for (const [slot, modes] of part.slots.entries()) {
      insist(
        modes.every(({ first }, at) => at === 0 || first === modes[at - 1].end),
        `${where} slot ${slot} has a mode that does not begin as the one before it ends`,
      );
      for (const mode of modes) {
        this.noteMode(index, mode);
        for (const to of mode.destinations)
          if (to.to === "stream") sent.push({ first: mode.first, end: mode.end, port: to.port });
      }
    }
    for (const port of new Set([...sent, ...part.outputs].map((each) => each.port))) {
      const [values, taps] = [sent, part.outputs].map((spans) => spans.filter((each) => each.port === port));
      insist(
        areDisjoint(values) &&
          areDisjoint(taps) &&
          values.every((span) => covered(span, taps)) &&
          taps.every((span) => covered(span, values)),
        `${where} does not send port ${port} one value for each iteration of its taps`,
      );
    }
  }

  private noteMode(part: number, { first, end, slot, operands, delays, writes, destinations }: ResolvedMode): void {
    const arrive = (to: number, buffer: number, lead: number): number =>
      this.arrivals[to][buffer].push({ first: first + lead, end: end + lead, part, slot, lead, burst: 1 });
    for (const [at, buffer] of operands.entries())
      this.reads[part][buffer].push({ first, end, slot, delay: delays?.[at] ?? 0 });
    for (const { buffer, lead } of writes) arrive(part, buffer, lead);
    for (const to of destinations) {
      if (to.to === "buffer") arrive(to.part, to.buffer, to.lead);
      else if (to.to === "output") this.returned[to.output] += end - first;
    }
  }

  /** Whether a slot cannot launch in these iterations before another of its CE has. */
  private waitsFor(part: number, slot: number, other: number, span: Span): boolean {
    const covers = (spans: Span[]): boolean => covered(span, spans);
    return this.reads[part].some(
      (reads, buffer) =>
        covers(reads.filter((read) => read.slot === slot && read.delay === 0)) &&
        covers(
          this.arrivals[part][buffer].filter((each) => each.part === part && each.slot === other && each.lead === 0),
        ),
    );
  }

  /** Each value that is read comes exactly once, and none can arrive before its place is free. */
  private checkBuffer(part: number, buffer: number, where: string): void {
    const { buffers, drains, source } = this.chain.parts[part];
    const { size, kept, table } = buffers[buffer];
    const arrivals = this.arrivals[part][buffer].sort(byFirst);
    const reads = this.reads[part][buffer];
    for (const { from } of source.stop?.results.filter((each) => each.buffer === buffer) ?? []) {
      // The last value to arrive is made in the iteration of the stop, or in the last of its own window.
      const newest = Math.max(
        ...arrivals.map(({ end, lead }) => Math.max(end - UNTIL_STOPPED, (source.stop?.first ?? 0) + lead)),
      );
      insist(
        arrivals.some(({ end }) => end >= from + UNTIL_STOPPED) && newest - from < size,
        `${where} does not keep a result`,
      );
    }
    if (arrivals.length === 0) {
      insist(reads.length === 0 && !drains.some((drain) => drain.buffer === buffer), `${where} is never filled`);
      return;
    }
    if (kept) {
      const [{ first, end, lead, part: from }] = arrivals;
      insist(
        arrivals.length === 1 && end === first + size && (!table || from < 0),
        `${where} is kept, and is not filled exactly once`,
      );
      insist(
        from === LAUNCHER ||
          reads.every((read) => read.first >= first - (from === MEMORY ? lead + this.chain.depth - 1 : 0)),
        `${where} is read before it is filled`,
      );
      return;
    }
    insist(areDisjoint(arrivals), `${where} is filled twice for one iteration`);
    insist(
      reads.every(({ first, end, delay }) => covered({ first: first - delay, end: end - delay }, arrivals)),
      `${where} is read in an iteration for which nothing fills it`,
    );
    for (const arrival of arrivals) {
      const replacesNothing = arrival.end - arrivals[0].first <= size;
      insist(replacesNothing || this.findsRoom(part, buffer, arrival), `${where} can be overwritten before it is read`);
    }
  }

  /** Whether the values that these replace have been read by the time they can arrive. */
  private findsRoom(part: number, buffer: number, { first, end, part: from, slot, lead, burst }: Arrival): boolean {
    const { size } = this.chain.parts[part].buffers[buffer];
    const reads = this.reads[part][buffer];
    const longest = reads.reduce((most, { delay }) => Math.max(most, delay), 0);
    if (from === LAUNCHER) return false;
    if (lead + (from === part ? 1 : this.chain.depth) + burst - 1 + longest <= size) return true;
    if (from !== part || lead === 0 || lead + longest !== size) return false;
    // The value that it replaces is last read in the very iteration that makes it, so every such reader must go first.
    const during = (span: Span): Span => ({
      first: Math.max(span.first, first - lead),
      end: Math.min(span.end, end - lead),
    });
    const goesFirst = (read: Read): boolean => {
      const shared = during(read);
      return shared.first >= shared.end || read.slot === slot || this.waitsFor(part, slot, read.slot, shared);
    };
    // One that comes from elsewhere in that iteration, and that nothing reads, could arrive after it.
    const isAwaited = (other: Arrival): boolean =>
      longest > 0 || other.lead > 0 || other.part === LAUNCHER || covered(during(other), reads);
    return (
      reads.every((read) => read.delay < longest || goesFirst(read)) && this.arrivals[part][buffer].every(isAwaited)
    );
  }
}

/** Throws unless every value of this launch is made once, and kept until it is read. */
export function checkLaunch(chain: ResolvedChain, context: Context): void {
  new LaunchCheck(chain, context).check();
}
