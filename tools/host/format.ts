import { decompose, isNegative } from "../../fabric/isa/exact.ts";
import { Fault } from "../../fabric/isa/fault.ts";
import type { Arguments } from "./access.ts";

/** printf, as glibc has it. Text is a string of bytes. Decimal digits come from exact arithmetic, with ties to even. */

const DIRECTIVE =
  /%(?:([1-9]\d*)\$)?([-+ #0']*)(\*(?:\d+\$)?|\d+)?(?:\.(\*(?:\d+\$)?|\d*))?(hh|h|ll|l|j|z|t|L|q)?(.|$)/gs;
/** Of a width or a precision. */
const MAX_FIELD = 1 << 20;

export const INTEGER_BITS: Record<string, number> = {
  hh: 8,
  h: 16,
  "": 32,
  l: 64,
  ll: 64,
  j: 64,
  z: 64,
  t: 64,
  q: 64,
  L: 64,
};

function roundedQuotient(numerator: bigint, denominator: bigint): bigint {
  const [quotient, twiceRest] = [numerator / denominator, 2n * (numerator % denominator)];
  return twiceRest > denominator || (twiceRest === denominator && quotient % 2n === 1n) ? quotient + 1n : quotient;
}

/** x times 10^power, as a whole number. */
function scaled(x: number, power: number): string {
  const [mantissa, exponent] = decompose(x);
  const side = (sign: number): bigint =>
    (10n ** BigInt(Math.max(0, sign * power))) << BigInt(Math.max(0, sign * exponent));
  return String(roundedQuotient(mantissa * side(1), side(-1)));
}

function withPoint(digits: string, decimals: number, always: boolean): string {
  const padded = digits.padStart(decimals + 1, "0");
  return `${padded.slice(0, padded.length - decimals)}${decimals > 0 || always ? "." : ""}${padded.slice(padded.length - decimals)}`;
}

/** x to `count` significant digits, and its decimal exponent. */
function significant(x: number, count: number): [digits: string, exponent: number] {
  if (x === 0) return ["0".repeat(count), 0];
  for (let exponent = Math.floor(Math.log10(x)) - 1; ; exponent++) {
    const digits = scaled(x, count - 1 - exponent);
    if (digits.length <= count) return [digits, exponent];
  }
}

function signed(exponent: number, digits: number): string {
  return `${exponent < 0 ? "-" : "+"}${String(Math.abs(exponent)).padStart(digits, "0")}`;
}

function hexadecimal(x: number, precision: number | undefined, alternate: boolean): string {
  const [mantissa, exponent] = decompose(x);
  const decimals = precision ?? 13;
  const digits = roundedQuotient(mantissa << BigInt(4 * decimals), 1n << 52n).toString(16);
  const text = withPoint(digits, decimals, alternate);
  return `${precision === undefined ? text.replace(alternate ? /0*$/ : /\.?0*$/, "") : text}p${signed(x === 0 ? 0 : exponent + 52, 1)}`;
}

/** A finite x that is not negative. */
function floatDigits(x: number, style: string, precision: number | undefined, alternate: boolean): string {
  if (style === "a") return hexadecimal(x, precision, alternate);
  const decimals = precision ?? 6;
  if (style === "f") return withPoint(scaled(x, decimals), decimals, alternate);
  const count = style === "e" ? decimals + 1 : Math.max(1, decimals);
  const [digits, exponent] = significant(x, count);
  const fixed = style === "g" && exponent >= -4 && exponent < count;
  // Where only the rounding calls for an exponent, glibc keeps no zeros, in spite of '#'.
  if (style === "g" && alternate && exponent === count && x < 10 ** count) return `1.e${signed(exponent, 2)}`;
  const text = withPoint(digits, count - 1 - (fixed ? exponent : 0), alternate);
  const trimmed = style === "g" && !alternate && text.includes(".") ? text.replace(/\.?0*$/, "") : text;
  return fixed ? trimmed : `${trimmed}e${signed(exponent, 2)}`;
}

interface Field {
  /** The sign and the base, which zeros follow. */
  prefix: string;
  body: string;
  zeroPadded: boolean;
}

function convert(
  conversion: string,
  flags: string,
  precision: number | undefined,
  length: string,
  args: Arguments,
): Field {
  const signOf = (negative: boolean): string =>
    negative ? "-" : flags.includes("+") ? "+" : flags.includes(" ") ? " " : "";
  const plain = (body: string): Field => ({ prefix: "", body, zeroPadded: false });
  const alternate = flags.includes("#");
  const lower = conversion.toLowerCase();
  if (/^[diouxX]$/.test(conversion)) {
    const bits = INTEGER_BITS[length];
    const raw = bits === 64 ? args.long() : BigInt(args.int());
    const value = /[di]/.test(conversion) ? BigInt.asIntN(bits, raw) : BigInt.asUintN(bits, raw);
    const digits = (value < 0n ? -value : value).toString(lower === "x" ? 16 : lower === "o" ? 8 : 10);
    let body = value === 0n && precision === 0 ? "" : digits.padStart(precision ?? 0, "0");
    if (alternate && lower === "o" && body[0] !== "0") body = `0${body}`;
    const prefix = /[di]/.test(conversion)
      ? signOf(value < 0n)
      : alternate && lower === "x" && value !== 0n
        ? "0x"
        : "";
    return { prefix, body, zeroPadded: precision === undefined };
  }
  if (/^[fega]$/.test(lower) && length !== "L") {
    const x = args.double();
    const prefix = signOf(isNegative(x));
    if (!Number.isFinite(x)) return { prefix, body: Number.isNaN(x) ? "nan" : "inf", zeroPadded: false };
    return {
      prefix: prefix + (lower === "a" ? "0x" : ""),
      body: floatDigits(Math.abs(x), lower, precision, alternate),
      zeroPadded: true,
    };
  }
  if (conversion === "c" && length === "") return plain(String.fromCharCode(args.int() & 0xff));
  if (!/^[sp]$/.test(conversion) || length !== "")
    throw new Fault(`printf has no conversion '%${length}${conversion}' here`);
  const address = args.int();
  if (conversion === "p") return plain(address === 0 ? "(nil)" : `0x${(address >>> 0).toString(16)}`);
  if (address === 0) return plain((precision ?? 6) < 6 ? "" : "(null)");
  return plain(args.memory.string(address, precision));
}

export function format(template: string, args: Arguments): string {
  const numberIn = (text: string): number => (text[0] === "*" ? args.at(text.slice(1, -1)).int() : Number(text));
  return template.replace(
    DIRECTIVE,
    (
      _,
      position: string | undefined,
      flags: string,
      widthText?: string,
      precisionText?: string,
      length = "",
      conversion = "",
    ) => {
      if (conversion === "%") return "%";
      const width = numberIn(widthText ?? "0");
      const asked = numberIn(precisionText ?? "-1");
      if (Math.max(Math.abs(width), conversion === "s" ? 0 : asked) > MAX_FIELD)
        throw new Fault("a field of printf is too wide");
      const { prefix, body, zeroPadded } = convert(
        conversion,
        flags,
        asked < 0 ? undefined : asked,
        length,
        args.at(position),
      );
      let text = (prefix + body).padStart(width);
      if (flags.includes("-") || width < 0) text = (prefix + body).padEnd(Math.abs(width));
      else if (zeroPadded && flags.includes("0")) text = prefix + body.padStart(width - prefix.length, "0");
      return /[XFEGA]/.test(conversion) ? text.toUpperCase() : text;
    },
  );
}
