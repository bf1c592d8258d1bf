import type { Buffer, Mode, ResidentPart, Term, Window } from "./chain.ts";
import { BUFFER, DRAIN, PRODUCER, RECEIPT, RESULT, WINDOW } from "./encoding.ts";
import { feedsOf, type HyperOp, type SlotInstruction, sendsItself } from "./program.ts";
import { type InputTerm, inputTermsOf, offsetOf, productsKey } from "./terms.ts";
import { wordsOf } from "./values.ts";

/**
 * The size of a configuration, from its template alone: for the metadata store, and for the compiler's estimates.
 * What a launch sends is what its encoding comes to, once its tiles and numbers are known.
 */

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

/** It stays in its CE from one launch to the next. */
export function isKeptConstant({ kept, initial }: Buffer): boolean {
  const feed = kept ? initial?.feed : undefined;
  return feed?.from === "constant" || (feed?.from === "term" && typeof feed.term === "number");
}

function keyOf(term: Term): string {
  return `${offsetOf(term)}+${productsKey(term)}`;
}

function varies(terms: readonly Term[]): boolean {
  return terms.some((term) => typeof term !== "number");
}

/** The words of the distinct windows, and of those that depend on inputs. */
function windowWords(windows: readonly Window[]): [all: number, varying: number] {
  const distinct = new Map<string, boolean>();
  for (const { first, end, when = [] } of windows)
    distinct.set(`${first.map(keyOf)} ${end.map(keyOf)} ${when.map(keyOf)}`, varies([...first, ...end, ...when]));
  return [WINDOW.wordsFor(distinct.size), WINDOW.wordsFor([...distinct.values()].filter(Boolean).length)];
}

function modeWords({ operands, predicate, indexed, writes, destinations }: Mode): number {
  const extra = Number(operands.length > 3 || predicate !== undefined) + 2 * Number(operands.length > 6);
  return 1 + extra + Number(indexed !== undefined) + Math.max(writes.length, destinations.length);
}

/** An ordinary instruction has a second word for its second and third destinations. */
function instructionWords(instruction: SlotInstruction): number {
  return sendsItself(instruction) && instruction.destinations.length > 1 ? 2 : 1;
}

/** A word for each product of each distinct term. */
function termWords(part: ResidentPart): number {
  const { ce, memory } = inputTermsOf(part);
  const distinct = new Map([...ce, ...memory].map((term): [string, InputTerm] => [keyOf(term), term]));
  return [...distinct.values()].reduce((sum, { products }) => sum + products.length, 0);
}

/** The words of a HyperOp in the metadata store. */
export function configurationWordsOf({ inputs, parts, chain }: HyperOp): number {
  let words = 0;
  for (const part of chain?.parts ?? []) {
    const { ce, memory } = configurationOf(part).first;
    words += ce + memory + termWords(part);
  }
  for (const instruction of parts.flat()) {
    words += instructionWords(instruction);
    for (const [, feed] of feedsOf(instruction)) {
      if (feed.from !== "instruction")
        words += feed.from === "constant" ? feed.words.length : wordsOf(inputs[feed.input].type);
    }
  }
  return words;
}

function tableWords({ slots, buffers, inputs, outputs, stop }: ResidentPart): [first: number, again: number] {
  const modes = slots.flatMap((slot) => slot.modes);
  const sent = modes.flatMap(({ destinations }) => destinations.filter((to) => to.to === "buffer"));
  const delayed = modes.flatMap(
    ({ operands, delays }) => delays?.flatMap((d, at) => (d ? `${operands[at]} ${d}` : [])) ?? [],
  );
  const [windows, varying] = windowWords(modes.map(({ window }) => window));
  // A part does not say who sends to it, so it is taken to receive as it sends.
  const producers = new Set(sent.map(({ part }) => part)).size + Number(inputs.length > 0);
  const receipts = sent.filter(({ lead }) => stop || lead > 0).length;
  let first = 1 + windows + BUFFER.wordsFor(buffers.length + new Set(delayed).size);
  first += PRODUCER.wordsFor(producers) + Number(inputs.length > 0) + RECEIPT.wordsFor(receipts);
  first += DRAIN.wordsFor(outputs.reduce((sum, { drains }) => sum + drains.length, 0));
  first += RESULT.wordsFor(stop?.results.length ?? 0) + 2 * buffers.filter(({ table }) => table).length;
  for (const mode of modes) first += modeWords(mode);
  // The iteration count is the one packet that every launch sends.
  let again = 1;
  for (const buffer of buffers) {
    if (isKeptConstant(buffer)) first += wordsOf(buffer.type);
    else if (buffer.initial) again += wordsOf(buffer.type) * (1 + (buffer.initial.following?.length ?? 0));
  }
  return [first + again, again + varying];
}

function descriptorWords({ slots, inputs, outputs }: ResidentPart): [first: number, again: number] {
  const streams = [...inputs, ...outputs];
  let [first, again] = windowWords(streams.flatMap(({ taps }) => taps.map(({ window }) => window)));
  for (const { base, stride, block, taps } of streams) {
    first += 2 + block.length + taps.length;
    for (const term of [base, stride, ...block.map((dimension) => dimension.stride)]) again += Number(varies([term]));
  }
  for (const { drains } of outputs) first += drains.length;
  for (const { modes } of slots)
    for (const { op, destinations } of modes) if (/^(load|store)\./.test(op)) first += Math.max(1, destinations.length);
  return [first + Number(first > 0), again];
}

export function configurationOf(part: ResidentPart): Configuration {
  const [ce, memory] = [tableWords(part), descriptorWords(part)];
  return { first: { ce: ce[0], memory: memory[0] }, again: { ce: ce[1], memory: memory[1] } };
}
