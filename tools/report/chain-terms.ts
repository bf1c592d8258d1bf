import type { InputStream, OutputStream, Term, Window } from "../../fabric/isa/chain.ts";
import { UNTIL_STOPPED } from "../../fabric/isa/chain.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import type { HyperOp } from "../../fabric/isa/program.ts";
import { type InputTerm, offsetOf } from "../../fabric/isa/terms.ts";

export function objectAt(address: number, objects: readonly MemoryObject[]): MemoryObject | undefined {
  return objects.find((each) => each.address <= address && address < each.address + each.bytes);
}

/** `a` + `b` x `times`, modulo 2^32. */
function plus(a: Term, b: Term, times: number): Term {
  const scales = new Map<number, number>();
  for (const [term, factor] of [
    [a, 1],
    [b, times],
  ] as const) {
    for (const { input, scale } of productsOf(term))
      scales.set(input, ((scales.get(input) ?? 0) + Math.imul(scale, factor)) | 0);
  }
  const offset = (offsetOf(a) + Math.imul(offsetOf(b), times)) | 0;
  const products = [...scales].flatMap(([input, scale]) => (scale === 0 ? [] : { input, scale }));
  return products.length > 0 ? { offset, products } : offset;
}

function productsOf(term: Term): InputTerm["products"] {
  return typeof term === "number" ? [] : term.products;
}

/** The address at a place in an iteration. Where both that and the stride have inputs, the iteration's are left out. */
export function addressOf({ base, stride, block }: InputStream | OutputStream, place: number, iteration: Term): Term {
  let address = typeof stride === "number" ? plus(base, iteration, stride) : plus(base, stride, offsetOf(iteration));
  let rest = place;
  for (const dimension of block) {
    address = plus(address, dimension.stride, rest % dimension.count);
    rest = Math.floor(rest / dimension.count);
  }
  return address;
}

/** A tap, or a drain. */
export interface Port {
  place: number;
  window?: Window;
  when?: Term[];
}

/** The first iteration of its window, or the likeliest. A drain's address is that for iteration 0. */
export function firstOf({ window }: Port): Term {
  return window?.first.reduce((a, b) => (offsetOf(b) > offsetOf(a) ? b : a)) ?? 0;
}

/**
 * The image does not say which array a stream is for. This is the one that holds its first word when each input that
 * adds to the address is 1, or the least that its conditions allow.
 */
export function arrayOf(
  stream: InputStream | OutputStream,
  port: Port,
  objects: readonly MemoryObject[],
): MemoryObject | undefined {
  const address = addressOf(stream, port.place, firstOf(port));
  const guards = port.window?.when ?? port.when ?? [];
  const least = (input: number): number =>
    guards.reduce<number>((most, guard) => {
      const [only, other] = productsOf(guard);
      const bounds = only?.input === input && only.scale > 0 && !other;
      return bounds ? Math.max(most, Math.ceil(-offsetOf(guard) / only.scale)) : most;
    }, 1);
  const added = productsOf(address).reduce((sum, { input, scale }) => sum + Math.max(0, scale) * least(input), 0);
  return objectAt(offsetOf(address) + added, objects) ?? objectAt(offsetOf(address), objects);
}

function sumText(addends: readonly string[]): string {
  return addends.join(" + ").replaceAll("+ -", "- ") || "0";
}

/** A chain's terms as text, such as `480*i + 64`. */
export class Terms {
  private readonly inputs: HyperOp["inputs"];

  constructor(inputs: HyperOp["inputs"]) {
    this.inputs = inputs;
  }

  /** Its variable, with its token where that alone would not tell it from another. */
  input(index: number): string {
    const { name, token } = this.inputs[index];
    if (!name) return `t${token}`;
    return this.inputs.filter((other) => other.name === name).length > 1 ? `t${token}.${name}` : name;
  }

  text(term: Term, plus = 0): string {
    const offset = offsetOf(term) + plus;
    return sumText([...this.products(term), ...(offset === 0 ? [] : [String(offset)])]);
  }

  /** As a factor, or a word in a list. */
  factor(term: Term, plus = 0): string {
    const text = this.text(term, plus);
    return text.includes(" ") ? `(${text})` : text;
  }

  /** Counted from its array, where that is known. */
  address(term: Term, object: MemoryObject | undefined): string {
    const offset = offsetOf(term) | 0;
    if (!object && typeof term !== "number" && offset < 0x1000) return this.text(term);
    const start = object
      ? `${object.name}${offset < object.address ? "" : "+"}${offset - object.address}`
      : `0x${(offset >>> 0).toString(16)}`;
    return sumText([start, ...this.products(term)]);
  }

  /** Empty, or with a space before it. */
  when(guards: readonly Term[] | undefined): string {
    return guards?.length ? ` if ${guards.map((guard) => this.condition(guard)).join(" and ")}` : "";
  }

  /** Its first iteration and its last. */
  window({ first, end, when }: Window): string {
    const bound = (pick: string, terms: Term[], plus: number): string =>
      terms.length > 1
        ? `${pick}(${terms.map((term) => this.text(term, plus)).join(", ")})`
        : this.text(terms[0], plus);
    const [from, to] = [bound("max", first, 0), bound("min", end, -1)];
    if (typeof first[0] === "number" && end[0] === first[0] + UNTIL_STOPPED) return `${from} on`;
    const dash = /^\d+$/.test(from + to) ? "-" : " to ";
    return (from === to ? from : from + dash + to) + this.when(when);
  }

  /** That a term is not below zero, as `n >= 2` or `i <= 23`. */
  private condition(term: Term): string {
    if (typeof term === "number") return `${term} >= 0`;
    const side = (sign: number, offset: number): string => {
      const products = term.products.flatMap(({ input, scale }) =>
        sign * scale > 0 ? { input, scale: sign * scale } : [],
      );
      return this.text({ offset, products });
    };
    return term.products.some(({ scale }) => scale > 0)
      ? `${side(1, 0)} >= ${side(-1, -term.offset)}`
      : `${side(-1, 0)} <= ${term.offset}`;
  }

  private products(term: Term): string[] {
    return productsOf(term).map(
      ({ input, scale }) => `${scale === 1 ? "" : scale === -1 ? "-" : `${scale}*`}${this.input(input)}`,
    );
  }
}
