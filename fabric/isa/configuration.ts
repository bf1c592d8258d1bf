import type { Buffer, ResidentPart, Term, Window } from "./chain.ts";
import { feedsOf, type HyperOp } from "./program.ts";
import { type InputTerm, inputTermsOf, neverExceeds, offsetOf, productsKey } from "./terms.ts";
import { wordsOf } from "./values.ts";

/** What it takes to configure a persistent pHyperOp. docs/machine.md has the table. */

/** From the launcher. */
export interface Packets {
  ce: number;
  memory: number;
}

export interface Configuration {
  first: Packets;
  /** Where the CE still holds the part, and the load/store unit its descriptors. */
  again: Packets;
}

/** Whether every iteration of `inner` is one of `outer`, whatever the inputs. */
function contains(outer: Window, inner: Window): boolean {
  const implied = (guard: Term): boolean =>
    neverExceeds(0, guard) || (inner.when ?? []).some((each) => neverExceeds(each, guard));
  return (
    outer.first.every((bound) => inner.first.some((each) => neverExceeds(bound, each))) &&
    outer.end.every((bound) => inner.end.some((each) => neverExceeds(each, bound))) &&
    (outer.when ?? []).every(implied)
  );
}

/** The slots that switch, or whose window may be narrower than the CE's. */
function windowWords({ slots }: ResidentPart): number {
  const windows = slots.flatMap(({ modes }) => modes.map(({ window }) => window));
  if (windows.length === 0) return 0;
  const widest = windows.reduce((best, window) => (contains(best, window) ? best : window));
  if (!windows.every((window) => contains(widest, window))) return slots.length;
  return slots.filter(({ modes }) => modes.length > 1 || !contains(modes[0].window, widest)).length;
}

/** It stays in its CE from one launch to the next. */
export function isKeptConstant({ kept, initial }: Buffer): boolean {
  const feed = kept ? initial?.feed : undefined;
  return feed?.from === "constant" || (feed?.from === "term" && typeof feed.term === "number");
}

/** A packet for each product of each distinct term. One that the CE and a stream share counts for the CE. */
function termPackets(part: ResidentPart): Packets {
  const seen = new Set<string>();
  const count = (terms: readonly InputTerm[]): number => {
    let packets = 0;
    for (const term of terms) {
      const key = `${offsetOf(term)}+${productsKey(term)}`;
      if (!seen.has(key)) packets += term.products.length;
      seen.add(key);
    }
    return packets;
  };
  const { ce, memory } = inputTermsOf(part);
  return { ce: count(ce), memory: count(memory) };
}

/** The words of a HyperOp in the metadata store: one for each packet of a first launch. */
export function configurationWordsOf({ inputs, parts, chain, launchPackets }: HyperOp): number {
  const packets = launchPackets ?? chain?.parts.map((part) => configurationOf(part).first) ?? [];
  let words = packets.reduce((sum, { ce, memory }) => sum + ce + memory, 0);
  for (const instruction of parts.flat()) {
    words++;
    for (const [, feed] of feedsOf(instruction)) {
      if (feed.from !== "instruction")
        words += feed.from === "constant" ? feed.words.length : wordsOf(inputs[feed.input].type);
    }
  }
  return words;
}

export function configurationOf(part: ResidentPart): Configuration {
  const terms = termPackets(part);
  // The iteration count is the one packet that every launch sends.
  const again = { ce: terms.ce + 1, memory: terms.memory };
  let ce = windowWords(part);
  let memory = 0;
  if (part.stop) ce += 1 + part.stop.results.length;
  for (const { modes } of part.slots) for (const { indexed } of modes) ce += indexed ? 2 : 1;
  for (const buffer of part.buffers) {
    if (isKeptConstant(buffer)) ce += wordsOf(buffer.type);
    else if (buffer.initial) again.ce += wordsOf(buffer.type) * (1 + (buffer.initial.following?.length ?? 0));
  }
  for (const { block, taps, burst = 1 } of part.inputs) memory += 2 + block.length + Number(burst > 1) + taps.length;
  for (const { block, taps, drains } of part.outputs) {
    memory += 2 + block.length + taps.length;
    ce += drains.length;
  }
  return { first: { ce: ce + again.ce, memory: memory + again.memory }, again };
}
