import { compose, parseDecimal } from "../../fabric/isa/exact.ts";
import { ELEMENTS, type FloatType } from "../../fabric/isa/values.ts";
import { InputError } from "../diagnostic.ts";
import { convertScalar } from "./arithmetic.ts";
import type { Expression } from "./ast.ts";
import { integer } from "./check.ts";
import { complex } from "./check-complex.ts";
import type { Token } from "./tokenize.ts";
import {
  type ArithmeticType,
  BFLOAT16,
  CHAR,
  DOUBLE,
  FLOAT,
  FLOAT16,
  INT,
  isInteger,
  LLONG,
  LONG,
  UINT,
  ULLONG,
  ULONG,
  USHORT,
} from "./types.ts";

const INTEGER = /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)(u?(?:ll?)?|ll?u)$/;
const DECIMAL_FLOAT = /^((?:\d+\.\d*|\.\d+)(?:e[+-]?\d+)?|\d+e[+-]?\d+)(b?f16|[fl]?)$/;
const HEX_FLOAT = /^0x(?=\.?[\da-f])([\da-f]*)\.?([\da-f]*)p([+-]?\d+)(b?f16|[fl]?)$/;
const FLOAT_SUFFIXES: Record<string, [FloatType, ArithmeticType]> = {
  "": ["f64", DOUBLE],
  f: ["f32", FLOAT],
  f16: ["f16", FLOAT16],
  bf16: ["bf16", BFLOAT16],
};

function integerLiteral(token: Token, digits: string, suffix: string): Expression {
  const value = BigInt(/^0\d/.test(digits) ? `0o${digits}` : digits);
  const longs = suffix.replace("u", "").length;
  const candidates = [INT, UINT, LONG, ULONG, LLONG, ULLONG].slice(2 * longs).filter(({ element }) => {
    const { signed, bytes } = ELEMENTS[element];
    const allowed = suffix.includes("u") ? !signed : signed || digits.startsWith("0") || bytes === 8;
    return allowed && value < 1n << BigInt(8 * bytes - Number(signed));
  });
  if (candidates.length === 0) throw new InputError("this integer does not fit in 64 bits", token);
  return integer(value, candidates[0], token);
}

/** GNU C marks an imaginary number with `i` or `j`. */
export function numberLiteral(token: Token): Expression {
  const text = token.text.toLowerCase();
  const real = text.replace(/[ij](?=[fl]?$)/, "");
  const value = realLiteral(token, real);
  if (real === text) return value;
  if (isInteger(value.type)) throw new InputError("complex integers are not supported; write 2.0i for 2i", token);
  return complex(integer(0, value.type, token), value, token);
}

function realLiteral(token: Token, text: string): Expression {
  if (text.length > 4096) throw new InputError("this number is too long", token);
  const whole = INTEGER.exec(text);
  if (whole) return integerLiteral(token, whole[1], whole[2]);
  const [decimal, hex] = [DECIMAL_FLOAT.exec(text), HEX_FLOAT.exec(text)];
  const suffix = decimal?.[2] ?? hex?.[4];
  if (suffix === undefined) throw new InputError(`'${token.text}' is not a number`, token);
  if (suffix === "l") throw new InputError("long double is not supported: the fabric has float and double", token);
  const [format, type] = FLOAT_SUFFIXES[suffix];
  const value = hex
    ? compose(
        format,
        BigInt(`0x0${hex[1]}${hex[2]}`),
        Math.max(-1e5, Math.min(1e5, Number(hex[3]))) - 4 * hex[2].length,
      )
    : parseDecimal(format, text.slice(0, text.length - suffix.length));
  return { kind: "number", value, type, place: token };
}

const ESCAPES: Record<string, number> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, e: 27 };
const PIECE = /\\(?:([0-7]{1,3})|x([\da-fA-F]+)|u([\da-fA-F]{4})|U([\da-fA-F]{8})|(.))|(.)/gsu;

function unitTypeOf({ text }: Token): ArithmeticType {
  if (text.startsWith("L")) return INT;
  if (text.startsWith("U")) return UINT;
  return /^u["']/.test(text) ? USHORT : CHAR;
}

function codeUnits(token: Token, type: ArithmeticType): number[] {
  const body = token.text.slice(token.text.search(/["']/) + 1, -1);
  return [...body.matchAll(PIECE)].flatMap(([, octal, hex, short, long, escaped, plain]) => {
    if (octal || hex) return [octal ? Number.parseInt(octal, 8) : Number.parseInt(hex.slice(-8), 16)];
    if (escaped) return [ESCAPES[escaped] ?? escaped.charCodeAt(0)];
    const point = plain ? (plain.codePointAt(0) ?? 0) : Number.parseInt(short ?? long, 16);
    if (point > 0x10ffff) throw new InputError("this escape names no character", token);
    if (point < 0x80 || ELEMENTS[type.element].bytes === 4 || (plain && token.file.latin1)) return [point];
    const character = String.fromCodePoint(point);
    return type === CHAR ? [...Buffer.from(character)] : character.split("").map((half) => half.charCodeAt(0));
  });
}

export function characterLiteral(token: Token): Expression {
  const type = unitTypeOf(token);
  const units = codeUnits(token, type);
  if (units.length === 0) throw new InputError("this character constant is empty", token);
  if (type !== CHAR) return integer(units[0], type, token);
  const packed = units.reduce((value, unit) => (value << 8) | (unit & 0xff), 0);
  return integer(units.length === 1 ? convertScalar("i32", "i8", packed) : packed, INT, token);
}

/** Adjacent string literals as one, with its terminating zero. */
export function stringLiteral(tokens: readonly Token[]): { type: ArithmeticType; units: number[] } {
  const type = tokens.map(unitTypeOf).find((each) => each !== CHAR) ?? CHAR;
  return { type, units: [...tokens.flatMap((token) => codeUnits(token, type)), 0] };
}
