import { compose, parseDecimal } from "../../fabric/isa/exact.ts";
import { Fault } from "../../fabric/isa/fault.ts";
import type { FloatType } from "../../fabric/isa/values.ts";
import type { Arguments } from "./access.ts";
import { INTEGER_BITS } from "./format.ts";

/** scanf, strtol and strtod. */

/** Text being read. `ended` is set by trying to read past it. */
export interface Cursor {
  text: string;
  at: number;
  ended: boolean;
}

/** No numeral is read beyond this many bytes. */
const LONGEST = 2048;
const SPACE = /[ \t-\r]/;
const FLOAT =
  /^([+-]?)(?:(inf(?:inity)?|nan)|0x(?=\.?[\da-f])([\da-f]*)\.?([\da-f]*)(?:p([+-]?\d+))?|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)/i;
const DIRECTIVE = /([ \t-\r]+)|%(\*?)(\d*)(hh|h|ll|l|j|z|t|L)?(\[\^?\]?[^\]]*\]|.)|(.)/gs;

export function skipSpace(cursor: Cursor): void {
  while (SPACE.test(cursor.text.charAt(cursor.at))) cursor.at++;
}

/** Takes a whole number from the cursor. At base 0 its prefix decides. */
export function takeInteger(cursor: Cursor, base: number, most: number = LONGEST): bigint | undefined {
  const text = cursor.text.slice(cursor.at, cursor.at + most);
  const [start, sign, hex] = (base === 0 || base === 16 ? /^([+-]?)(0x(?=[\da-f]))?/i : /^([+-]?)/).exec(text) ?? [""];
  const radix = hex ? 16 : base || (text[start.length] === "0" ? 8 : 10);
  let [end, value] = [start.length, 0n];
  for (; Number.parseInt(text.charAt(end), 36) < radix; end++)
    value = value * BigInt(radix) + BigInt(Number.parseInt(text[end], 36));
  if (end === start.length) return undefined;
  cursor.at += end;
  return sign === "-" ? -value : value;
}

/** The nearest value that 64 bits hold, as strtol or strtoul has it. */
export function clamped(value: bigint, signed: boolean): bigint {
  if (!signed) return (value < 0n ? -value : value) >= 2n ** 64n ? 2n ** 64n - 1n : value;
  return value >= 2n ** 63n ? 2n ** 63n - 1n : value < -(2n ** 63n) ? -(2n ** 63n) : value;
}

export function takeFloat(cursor: Cursor, type: FloatType, most: number = LONGEST): number | undefined {
  const match = FLOAT.exec(cursor.text.slice(cursor.at, cursor.at + most));
  if (!match) return undefined;
  const [text, sign, word, whole, fraction, power = "0"] = match;
  cursor.at += text.length;
  if (!word && whole === undefined) return parseDecimal(type, text);
  const exponent = Math.max(-1e4, Math.min(1e4, Number(power)));
  const size = word
    ? /^n/i.test(word)
      ? Number.NaN
      : Infinity
    : compose(type, BigInt(`0x${whole}${fraction}`), exponent - 4 * fraction.length);
  return sign === "-" ? -size : size;
}

/** What `%[...]` takes. */
function memberOf(set: string): (character: string) => boolean {
  const negated = set[1] === "^";
  const ranges = [...set.slice(negated ? 2 : 1, -1).matchAll(/(.)(?:-(.))?/gs)];
  return (character) => ranges.some(([, low, high = low]) => low <= character && character <= high) !== negated;
}

/** One conversion. Says whether the text held what it wants. */
function convert(
  cursor: Cursor,
  conversion: string,
  width: number,
  length: string,
  args: Arguments,
  keep: boolean,
): boolean {
  const { memory } = args;
  if (/^[diouxX]$/.test(conversion)) {
    const value = takeInteger(cursor, { d: 10, i: 0, o: 8, u: 10 }[conversion] ?? 16, width || undefined);
    if (value !== undefined && keep)
      memory.putInteger(args.int(), INTEGER_BITS[length] / 8, clamped(value, /[di]/.test(conversion)));
    return value !== undefined;
  }
  if (/^[fega]$/i.test(conversion) && length !== "L") {
    const value = takeFloat(cursor, length === "l" ? "f64" : "f32", width || undefined);
    if (value !== undefined && keep) memory.putFloat(args.int(), length === "l" ? 8 : 4, value);
    return value !== undefined;
  }
  if (!/^[sc[]/.test(conversion) || length !== "")
    throw new Fault(`scanf has no conversion '%${length}${conversion}' here`);
  const takes =
    conversion[0] === "[" ? memberOf(conversion) : (character: string) => conversion === "c" || !SPACE.test(character);
  const start = cursor.at;
  const end = Math.min(cursor.text.length, start + (width || (conversion === "c" ? 1 : Infinity)));
  while (cursor.at < end && takes(cursor.text[cursor.at])) cursor.at++;
  if (cursor.at > start && keep)
    memory.write(args.int(), cursor.text.slice(start, cursor.at) + (conversion === "c" ? "" : "\0"));
  return cursor.at > start;
}

/** Returns how many values it stored, or -1 if the text ended before the first. */
export function scan(cursor: Cursor, template: string, args: Arguments): number {
  const start = cursor.at;
  let stored = 0;
  for (const [, space, skipped, width, length = "", conversion, literal] of template.matchAll(DIRECTIVE)) {
    if (conversion === "n") {
      if (!skipped) args.memory.putInteger(args.int(), INTEGER_BITS[length] / 8, cursor.at - start);
      continue;
    }
    if (space || (conversion && !/^[c[]/.test(conversion))) skipSpace(cursor);
    cursor.ended ||= cursor.at >= cursor.text.length;
    if (space) continue;
    if (cursor.at >= cursor.text.length) return stored || -1;
    if (literal || conversion === "%") {
      if (cursor.text[cursor.at] !== (literal ?? "%")) break;
      cursor.at++;
      continue;
    }
    if (!convert(cursor, conversion, Number(width), length, args, !skipped)) break;
    if (!skipped) stored++;
    // All but a character is known to be over only when the next byte has been looked at.
    cursor.ended ||= conversion !== "c" && cursor.at >= cursor.text.length;
  }
  return stored;
}
