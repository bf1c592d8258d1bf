import type { Chain, InputStream, OutputStream, ResidentPart, Term, Window } from "./chain.ts";

/** The numbers of a chain that the launcher sets. `inputs` are the HyperOp's, as signed 32-bit numbers. */

export type InputTerm = Exclude<Term, number>;

/** Exact, or rounded only where the result itself is beyond 2^53. */
export function evaluate(term: Term, inputs: readonly number[]): number {
  if (typeof term === "number") return term;
  let sum = term.offset;
  let reach = Math.abs(sum);
  for (const { input, scale } of term.products) {
    sum += scale * inputs[input];
    reach += Math.abs(scale * inputs[input]);
  }
  // A small integer stays one to V8, and so do the emulator's counters that are set from it.
  if (reach <= Number.MAX_SAFE_INTEGER) return sum === (sum | 0) ? sum | 0 : sum;
  return Number(
    term.products.reduce(
      (total, { input, scale }) => total + BigInt(scale) * BigInt(inputs[input]),
      BigInt(term.offset),
    ),
  );
}

/** Modulo 2^32, as a signed number. */
export function evaluateWord(term: Term, inputs: readonly number[]): number {
  if (typeof term === "number") return term | 0;
  let sum = term.offset | 0;
  for (const { input, scale } of term.products) sum = (sum + Math.imul(scale, inputs[input])) | 0;
  return sum;
}

/** Equal for two terms that differ only in their offsets. */
export function productsKey(term: Term): string {
  if (typeof term === "number") return "";
  return String(term.products.map(({ input, scale }) => `${input}*${scale}`).sort());
}

export function offsetOf(term: Term): number {
  return typeof term === "number" ? term : term.offset;
}

/** Whether `a` is no more than `b`, whatever the inputs. */
export function neverExceeds(a: Term, b: Term): boolean {
  return offsetOf(a) <= offsetOf(b) && (a === b || productsKey(a) === productsKey(b));
}

function gather(found: InputTerm[], terms: readonly Term[] | undefined): void {
  if (terms) for (const term of terms) if (typeof term !== "number") found.push(term);
}

function gatherWindow(found: InputTerm[], { first, end, when }: Window): void {
  gather(found, first);
  gather(found, end);
  gather(found, when);
}

function gatherDescriptor(found: InputTerm[], { base, stride, block, taps }: InputStream | OutputStream): void {
  gather(found, [base, stride]);
  for (const dimension of block) gather(found, [dimension.stride]);
  for (const { window } of taps) gatherWindow(found, window);
}

/** Each use of a term over inputs, by the CE and by its streams. */
export function inputTermsOf({ buffers, slots, inputs, outputs }: ResidentPart): {
  ce: InputTerm[];
  memory: InputTerm[];
} {
  const ce: InputTerm[] = [];
  const memory: InputTerm[] = [];
  for (const { initial } of buffers) {
    if (!initial) continue;
    gather(ce, [initial.iteration]);
    for (const feed of [initial.feed, ...(initial.following ?? [])]) if (feed.from === "term") gather(ce, [feed.term]);
    gather(ce, initial.when);
  }
  for (const { modes } of slots) {
    for (const { window, writes, destinations } of modes) {
      gatherWindow(ce, window);
      for (const { when } of writes) gather(ce, when);
      for (const { when } of destinations) gather(ce, when);
    }
  }
  for (const stream of inputs) gatherDescriptor(memory, stream);
  for (const stream of outputs) {
    gatherDescriptor(memory, stream);
    for (const { when } of stream.drains) gather(ce, when);
  }
  return { ce, memory };
}

/** The inputs that decide what happens in which iteration. The others only give addresses and values. */
export function inputsShaping({ parts }: Chain): number[] {
  const found: InputTerm[] = [];
  for (const { buffers, slots, inputs, outputs } of parts) {
    for (const { initial } of buffers) if (initial) gather(found, [initial.iteration, ...(initial.when ?? [])]);
    for (const { window, writes, destinations } of slots.flatMap(({ modes }) => modes)) {
      gatherWindow(found, window);
      for (const { when } of [...writes, ...destinations]) gather(found, when);
    }
    for (const { taps } of [...inputs, ...outputs]) for (const { window } of taps) gatherWindow(found, window);
    for (const { when } of outputs.flatMap(({ drains }) => drains)) gather(found, when);
  }
  return [...new Set(found.flatMap(({ products }) => products.map(({ input }) => input)))];
}

/** The inputs that a chain's terms name. With none, all its launches are alike. */
export function inputsNamedBy({ parts }: Chain): number[] {
  const named = new Set<number>();
  for (const part of parts) {
    const { ce, memory } = inputTermsOf(part);
    for (const { products } of [...ce, ...memory]) for (const { input } of products) named.add(input);
  }
  return [...named];
}
