import type { InputStream, OutputStream, Term, Window } from "../../fabric/isa/chain.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import type { HyperOp } from "../../fabric/isa/program.ts";
import { offsetOf } from "../../fabric/isa/terms.ts";

export function objectAt(address: number, objects: readonly MemoryObject[]): MemoryObject | undefined {
  return objects.find((each) => each.address <= address && address < each.address + each.bytes);
}

/** The address at a place in the first iteration of a window, leaving out what inputs add to the strides and the window. */
export function firstAddressOf(
  { base, stride, block }: InputStream | OutputStream,
  place: number,
  window?: Window,
): Term {
  const first = window ? Math.max(...window.first.map(offsetOf)) : 0;
  let offset = offsetOf(base) + Math.imul(first, offsetOf(stride));
  let rest = place;
  for (const dimension of block) {
    offset += Math.imul(rest % dimension.count, offsetOf(dimension.stride));
    rest = Math.floor(rest / dimension.count);
  }
  return typeof base === "number" ? offset | 0 : { ...base, offset: offset | 0 };
}

function sumText(addends: readonly string[]): string {
  return addends.join(" + ").replaceAll("+ -", "- ") || "0";
}

/** A chain's terms as text, such as `480*i + 64`. */
export class Terms {
  private readonly inputs: HyperOp["inputs"];
  private readonly objects: readonly MemoryObject[];

  constructor(inputs: HyperOp["inputs"], objects: readonly MemoryObject[]) {
    this.inputs = inputs;
    this.objects = objects;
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

  /** Counted from the array that holds the address `inside`. */
  address(term: Term, inside: number): string {
    const offset = offsetOf(term) | 0;
    const object = objectAt(inside, this.objects);
    if (!object && typeof term !== "number" && offset < 0x1000) return this.text(term);
    const start = object
      ? `${object.name}${offset < object.address ? "" : "+"}${offset - object.address}`
      : `0x${(offset >>> 0).toString(16)}`;
    return sumText([start, ...this.products(term)]);
  }

  /** Empty, or with a space before it. */
  when(guards: readonly Term[] | undefined): string {
    return guards?.length ? ` if ${guards.map((guard) => `${this.text(guard)} >= 0`).join(" and ")}` : "";
  }

  /** Its first iteration and its last. */
  window({ first, end, when }: Window): string {
    const bound = (pick: string, terms: Term[], plus: number): string =>
      terms.length > 1
        ? `${pick}(${terms.map((term) => this.text(term, plus)).join(", ")})`
        : this.text(terms[0], plus);
    const [from, to] = [bound("max", first, 0), bound("min", end, -1)];
    const dash = /^\d+$/.test(from + to) ? "-" : " to ";
    return (from === to ? from : from + dash + to) + this.when(when);
  }

  private products(term: Term): string[] {
    if (typeof term === "number") return [];
    return term.products.map(
      ({ input, scale }) => `${scale === 1 ? "" : scale === -1 ? "-" : `${scale}*`}${this.input(input)}`,
    );
  }
}
