import { compose, decompose, parseDecimal } from "../../fabric/isa/exact.ts";
import { Fault } from "../../fabric/isa/fault.ts";
import type { Arguments, HostMemory } from "./access.ts";
import { INTEGER_BITS } from "./format.ts";
import type { Stream } from "./stream.ts";

/** scanf, strtol and strtod, as glibc has them. */

/** The number that a text begins with, and how many of its bytes that took. */
export interface Numeral<T> {
  value: T;
  length: number;
}

/** No numeral is read beyond this many bytes. */
const LONGEST = 2048;
const SPACE = /[ \t-\r]/;
const FLOAT =
  /^([+-]?)(?:(inf(?:inity)?|nan(?:\(\w*\))?)|0x(?=\.?[\da-f])([\da-f]*)\.?([\da-f]*)(?:p([+-]?\d+))?|(\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)/i;
const DIRECTIVE = /([ \t-\r]+)|%(?:(\d+)\$)?([*']*)(\d*)(hh|h|ll|l|j|z|t|L|q)?(\[\^?\]?[^\]]*\]|.)|(.)/gs;

/** scanf can give back only one byte, so it takes all that might have become a numeral, such as `1e+` or `0x`. */
const BEGINNINGS = {
  float:
    /^[+-]?(?:nan?|n|infinity?|infini?|infi?|in?|0x(?:(?:[\da-f]+\.?[\da-f]*|\.[\da-f]+)(?:p[+-]?\d*)?|\.)?|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d*)?|\.)?/i,
  0: /^[+-]?(?:0x[\da-f]*|0[0-7]*|\d*)/i,
  8: /^[+-]?[0-7]*/,
  10: /^[+-]?\d*/,
  16: /^[+-]?(?:0x)?[\da-f]*/i,
};
const BASES: Record<string, 0 | 8 | 10 | 16 | undefined> = { d: 10, u: 10, i: 0, o: 8, x: 16, X: 16, p: 16 };
const SMALLEST_NORMAL = { f32: 2 ** -126, f64: 2 ** -1022 };

/** At base 0 the prefix decides. What 64 bits cannot hold becomes the nearest that they can. */
export function integerIn(
  whole: string,
  base: number,
  signed: boolean,
  memory: HostMemory,
): Numeral<bigint> | undefined {
  const text = whole.slice(0, LONGEST);
  const [start, sign, hex] = (base === 0 || base === 16 ? /^([+-]?)(0x(?=[\da-f]))?/i : /^([+-]?)/).exec(text) ?? [""];
  const radix = hex ? 16 : base || (text[start.length] === "0" ? 8 : 10);
  let [length, size] = [start.length, 0n];
  for (; Number.parseInt(text.charAt(length), 36) < radix; length++)
    size = size * BigInt(radix) + BigInt(Number.parseInt(text[length], 36));
  if (length === start.length) return undefined;
  const most = signed ? 2n ** 63n - (sign === "-" ? 0n : 1n) : 2n ** 64n - 1n;
  if (size <= most) return { value: sign === "-" ? -size : size, length };
  memory.setErrno("ERANGE");
  return { value: signed && sign === "-" ? -most : most, length };
}

export function floatIn(whole: string, type: "f32" | "f64", memory: HostMemory): Numeral<number> | undefined {
  const match = FLOAT.exec(whole.slice(0, LONGEST));
  if (!match) return undefined;
  const [text, sign, word, hex, fraction, power = "0", decimal] = match;
  let size = /^n/i.test(word ?? "") ? Number.NaN : Infinity;
  let isExact = true;
  if (decimal) {
    size = Math.abs(parseDecimal(type, text));
    isExact = !/[1-9]/.test(decimal);
  } else if (!word) {
    const [digits, exponent] = [
      BigInt(`0x${hex}${fraction}`),
      Math.max(-1e4, Math.min(1e4, Number(power))) - 4 * fraction.length,
    ];
    size = compose(type, digits, exponent);
    const [kept, scale] = decompose(size);
    isExact = kept << BigInt(Math.max(0, scale - exponent)) === digits << BigInt(Math.max(0, exponent - scale));
  }
  if (!word && (size === Infinity || (size < SMALLEST_NORMAL[type] && !isExact))) memory.setErrno("ERANGE");
  return { value: sign === "-" ? -size : size, length: text.length };
}

/** What `%[...]` takes. A dash between two bytes that are not in order is itself. */
function memberOf(set: string): (character: string) => boolean {
  const negated = set[1] === "^";
  const members = set.slice(negated ? 2 : 1, -1);
  const takes = (character: string): boolean =>
    [...members].some((member, at) => {
      const [low, high] = [members[at - 1], members[at + 1]];
      return member === "-" && low <= high ? low <= character && character <= high : member === character;
    });
  return (character) => takes(character) !== negated;
}

class Scanner {
  /** How many bytes it has read. */
  taken = 0;
  private readonly stream: Stream;
  private readonly memory: HostMemory;

  constructor(stream: Stream, memory: HostMemory) {
    this.stream = stream;
    this.memory = memory;
  }

  /** The next byte, or "" at the end, which the stream then knows that it has met. */
  look(): string {
    const next = this.stream.peek(1);
    this.stream.ended ||= next === "";
    return next;
  }

  take(count: number): string {
    this.taken += count;
    return this.stream.read(count);
  }

  takeWhile(takes: (character: string) => boolean, most = Infinity): string {
    let text = "";
    while (text.length < most && this.look() !== "" && takes(this.look())) text += this.take(1);
    return text;
  }

  /** One conversion. Says whether the text held what it wants. `target` gives where it goes, if anywhere. */
  convert(conversion: string, width: number, length: string, target: (() => number) | undefined): boolean {
    const { memory } = this;
    const base = BASES[conversion];
    if (base !== undefined) {
      const numeral = integerIn(this.takeNumeral(BEGINNINGS[base], width), base, /[di]/.test(conversion), memory);
      if (numeral && target)
        memory.putInteger(target(), conversion === "p" ? 8 : INTEGER_BITS[length] / 8, numeral.value);
      return numeral !== undefined;
    }
    if (/^[fega]$/i.test(conversion) && /^l?$/.test(length)) {
      const text = this.takeNumeral(BEGINNINGS.float, width);
      // In a word, even the byte that does not belong is lost.
      const isCutWord = /^[+-]?[in]/i.test(text) && !/^[+-]?(nan|inf|infinity)$/i.test(text);
      if (isCutWord && text.length !== width && this.look() !== "") this.take(1);
      const numeral = isCutWord || /x$/i.test(text) ? undefined : floatIn(text, length ? "f64" : "f32", memory);
      if (numeral && target) memory.putFloat(target(), length ? 8 : 4, numeral.value);
      return numeral !== undefined;
    }
    if (!/^([sc]|\[.+)$/s.test(conversion) || length !== "")
      throw new Fault(`scanf has no conversion '%${length}${conversion}' here`);
    const takes =
      conversion[0] === "["
        ? memberOf(conversion)
        : (character: string) => conversion === "c" || !SPACE.test(character);
    const text = this.takeWhile(takes, width || (conversion === "c" ? 1 : Infinity));
    if (text && target) memory.write(target(), conversion === "c" ? text : `${text}\0`);
    return text !== "";
  }

  private takeNumeral(beginning: RegExp, width: number): string {
    const text = this.take(beginning.exec(this.stream.peek(Math.min(width || LONGEST, LONGEST)))?.[0].length ?? 0);
    // A numeral is known to be over only when the next byte has been looked at.
    if (text.length !== width && !/(nan|ty)$/i.test(text)) this.look();
    return text;
  }
}

/** Returns how many values it stored, or -1 if the text ended before the first. */
export function scan(stream: Stream, template: string, args: Arguments): number {
  const scanner = new Scanner(stream, args.memory);
  let stored = 0;
  for (const [, space, position, flags, width, length = "", conversion, literal] of template.matchAll(DIRECTIVE)) {
    const target = flags?.includes("*") ? undefined : (): number => args.at(position).int();
    if (conversion === "n") {
      if (target) args.memory.putInteger(target(), INTEGER_BITS[length] / 8, scanner.taken);
      continue;
    }
    if (space || (conversion && !/^[c[]/.test(conversion))) scanner.takeWhile((character) => SPACE.test(character));
    if (space) continue;
    if (scanner.look() === "") return stored || -1;
    if (literal || conversion === "%") {
      if (scanner.look() !== (literal ?? "%")) break;
      scanner.take(1);
    } else if (!scanner.convert(conversion, Number(width), length, target)) break;
    else if (target) stored++;
  }
  return stored;
}
