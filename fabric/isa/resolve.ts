import type { Buffer, Chain, ChainDestination, InputStream, Mode, ResidentPart, Term, Window } from "./chain.ts";
import type { Span } from "./spans.ts";
import { evaluate, evaluateWord } from "./terms.ts";
import type { ElementType } from "./values.ts";

/** One launch of a chain: every term is a number, and what is empty or left out is gone. Parts, buffers and slots keep their numbers. */

/** Windows lie between 0 and this. */
export const MAX_ITERATIONS = 2 ** 30;

export interface ResolvedMode extends Span {
  source: Mode;
  slot: number;
  op: string;
  operands: readonly number[];
  /** By operand, if any has one. */
  delays: readonly number[] | undefined;
  writes: Readonly<Mode["writes"]>;
  destinations: readonly ChainDestination[];
  origin: number;
}

/** What one tap moves: the word for iteration `first` is at `address`, and each next one `stride` further. */
export interface AddressRun extends Span {
  /** Its place among the part's input streams, or among its output streams. */
  stream: number;
  element: ElementType;
  address: number;
  stride: number;
}

/** Its span is the iterations that the values are for. Each is sent `lead` earlier. */
export interface InputRun extends AddressRun {
  buffer: number;
  lead: number;
  burst: number;
}

export interface OutputRun extends AddressRun {
  port: number;
}

export interface ResolvedDrain {
  stream: number;
  element: ElementType;
  address: number;
  buffer: number;
}

export interface InitialValue {
  buffer: number;
  iteration: number;
  feed: Exclude<NonNullable<Buffer["initial"]>["feed"], { from: "term" }>;
}

export interface ResolvedPart {
  source: ResidentPart;
  /** The template's. What their `initial` comes to is in `initials`. */
  buffers: readonly Buffer[];
  initials: InitialValue[];
  /** By slot: its modes, of which it may have none. */
  slots: ResolvedMode[][];
  inputs: InputRun[];
  outputs: OutputRun[];
  drains: ResolvedDrain[];
}

export interface ResolvedChain {
  source: Chain;
  depth: number;
  parts: ResolvedPart[];
}

type Inputs = readonly number[];
type Descriptor = Pick<InputStream, "base" | "stride" | "block">;

export function holds(when: readonly Term[] | undefined, inputs: Inputs): boolean {
  if (when) for (const term of when) if (evaluate(term, inputs) < 0) return false;
  return true;
}

/** Undefined if it has no iterations. */
export function resolveWindow(window: Window, inputs: Inputs): Span | undefined {
  if (!holds(window.when, inputs)) return undefined;
  let first = evaluate(window.first[0], inputs);
  let end = evaluate(window.end[0], inputs);
  for (let at = 1; at < window.first.length; at++) first = Math.max(first, evaluate(window.first[at], inputs));
  for (let at = 1; at < window.end.length; at++) end = Math.min(end, evaluate(window.end[at], inputs));
  return first < end ? { first, end } : undefined;
}

/** The list itself, where nothing is left out. */
function surviving<T extends { when?: Term[] }>(list: readonly T[], inputs: Inputs): readonly T[] {
  for (const { when } of list) if (!holds(when, inputs)) return list.filter((each) => holds(each.when, inputs));
  return list;
}

export function addressAt(
  { base, stride, block }: Descriptor,
  place: number,
  iteration: number,
  inputs: Inputs,
): number {
  let address = evaluateWord(base, inputs) + Math.imul(iteration, evaluateWord(stride, inputs));
  let rest = place;
  for (const dimension of block) {
    address += Math.imul(rest % dimension.count, evaluateWord(dimension.stride, inputs));
    rest = Math.floor(rest / dimension.count);
  }
  return address | 0;
}

function resolveSlot(modes: readonly Mode[], slot: number, inputs: Inputs): ResolvedMode[] {
  const resolved: ResolvedMode[] = [];
  for (const source of modes) {
    const span = resolveWindow(source.window, inputs);
    if (!span) continue;
    const { op, operands, delays, origin } = source;
    const writes = surviving(source.writes, inputs);
    const destinations = surviving(source.destinations, inputs);
    resolved.push({
      first: span.first,
      end: span.end,
      source,
      slot,
      op,
      operands,
      delays,
      writes,
      destinations,
      origin,
    });
  }
  return resolved;
}

export function resolvePart(source: ResidentPart, inputs: Inputs): ResolvedPart {
  const { buffers } = source;
  const slots = source.slots.map(({ modes }, slot) => resolveSlot(modes, slot, inputs));
  const part: ResolvedPart = { source, buffers, initials: [], slots, inputs: [], outputs: [], drains: [] };
  for (let buffer = 0; buffer < buffers.length; buffer++) {
    const { initial } = buffers[buffer];
    if (!initial || !holds(initial.when, inputs)) continue;
    let iteration = evaluate(initial.iteration, inputs);
    for (const feed of [initial.feed, ...(initial.following ?? [])]) {
      part.initials.push({
        buffer,
        iteration: iteration++,
        feed: feed.from === "term" ? { from: "constant", words: [evaluateWord(feed.term, inputs)] } : feed,
      });
    }
  }
  for (let stream = 0; stream < source.inputs.length; stream++) {
    const descriptor = source.inputs[stream];
    const { element, burst = 1 } = descriptor;
    const stride = evaluateWord(descriptor.stride, inputs);
    for (const { place, window, buffer, lead } of descriptor.taps) {
      const span = resolveWindow(window, inputs);
      if (!span) continue;
      const address = addressAt(descriptor, place, span.first, inputs);
      part.inputs.push({ first: span.first, end: span.end, stream, element, address, stride, buffer, lead, burst });
    }
  }
  for (let stream = 0; stream < source.outputs.length; stream++) {
    const descriptor = source.outputs[stream];
    const { element } = descriptor;
    const stride = evaluateWord(descriptor.stride, inputs);
    for (const { place, window, port } of descriptor.taps) {
      const span = resolveWindow(window, inputs);
      if (!span) continue;
      const address = addressAt(descriptor, place, span.first, inputs);
      part.outputs.push({ first: span.first, end: span.end, stream, element, address, stride, port });
    }
    for (const { place, buffer, when } of descriptor.drains) {
      if (holds(when, inputs))
        part.drains.push({ stream, element, address: addressAt(descriptor, place, 0, inputs), buffer });
    }
  }
  return part;
}

/** `inputs` are the HyperOp's, as signed 32-bit numbers. Only those that a term names are read. */
export function resolveChain(source: Chain, inputs: Inputs): ResolvedChain {
  return { source, depth: source.depth, parts: source.parts.map((part) => resolvePart(part, inputs)) };
}

/** The iterations in which a tap's words are sent. All of a table goes in one. */
export function sendingSpanOf({ buffers }: ResolvedPart, { first, end, buffer, lead }: InputRun): Span {
  return { first: first - lead, end: (buffers[buffer].kept ? first + 1 : end) - lead };
}

/** Whether the iteration counter can reach all that a part does. */
export function isCountable(part: ResolvedPart): boolean {
  const fits = ({ first, end }: Span): boolean => first >= 0 && end <= MAX_ITERATIONS;
  return (
    part.slots.every((modes) => modes.every(fits)) &&
    part.inputs.every((run) => fits(sendingSpanOf(part, run))) &&
    part.outputs.every(fits) &&
    part.initials.every(
      ({ buffer, iteration }) => part.buffers[buffer].kept || fits({ first: iteration, end: iteration }),
    )
  );
}
