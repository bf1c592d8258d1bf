import { decodeHalf, encodeHalf } from "./half.ts";
import type { FloatType } from "./values.ts";

/** Correctly rounded results that JavaScript's own arithmetic would round twice. */

const FORMATS = {
  f32: { precision: 24, minExponent: -149 },
  f64: { precision: 53, minExponent: -1074 },
  f16: { precision: 11, minExponent: -24 },
  bf16: { precision: 8, minExponent: -133 },
};
const view = new DataView(new ArrayBuffer(8));

export function isNegative(x: number): boolean {
  view.setFloat64(0, x);
  return view.getInt8(0) < 0;
}

/** The nearest value of the type, ties to even. */
export function roundTo(type: FloatType, x: number): number {
  return type === "f64" ? x : type === "f32" ? Math.fround(x) : decodeHalf(type, encodeHalf(type, x));
}

/** The bits of a type's significand, the hidden one included. */
export function precisionOf(type: FloatType): number {
  return FORMATS[type].precision;
}

/** A finite double as mantissa x 2^exponent. */
export function decompose(x: number): [mantissa: bigint, exponent: number] {
  view.setFloat64(0, x);
  const bits = view.getBigUint64(0);
  const field = Number((bits >> 52n) & 0x7ffn);
  const mantissa = BigInt.asUintN(52, bits) | (field === 0 ? 0n : 1n << 52n);
  return [bits >> 63n ? -mantissa : mantissa, Math.max(field, 1) - 1075];
}

function bitLength(n: bigint): number {
  return n.toString(2).length;
}

function powerOfTwo(exponent: number): number {
  if (exponent > 1023) return Number.POSITIVE_INFINITY;
  view.setBigUint64(0, exponent < -1022 ? 1n << BigInt(exponent + 1074) : BigInt(exponent + 1023) << 52n);
  return view.getFloat64(0);
}

/** Rounds mantissa x 2^exponent to the nearest value of the type, ties to even. */
export function compose(type: FloatType, mantissa: bigint, exponent: number): number {
  if (mantissa === 0n) return 0;
  if (mantissa < 0n) return -compose(type, -mantissa, exponent);
  const { precision, minExponent } = FORMATS[type];
  const length = bitLength(mantissa);
  const dropped = Math.max(length - precision, minExponent - exponent, 0);
  if (dropped > length) return 0;
  let kept = mantissa >> BigInt(dropped);
  const twiceRest = (mantissa - (kept << BigInt(dropped))) << 1n;
  const unit = 1n << BigInt(dropped);
  if (twiceRest > unit || (twiceRest === unit && (kept & 1n) === 1n)) kept++;
  if (kept === 0n) return 0;
  return roundTo(type, Number(kept) * powerOfTwo(exponent + dropped));
}

/** A well-formed decimal numeral, rounded once, as `strtof` and `strtod` do. */
export function parseDecimal(type: FloatType, text: string): number {
  const double = Number(text);
  if (type === "f64") return double;
  if (!Number.isFinite(double) || double === 0) return double;
  // Rounding twice goes wrong only from a double halfway between two values of the type, whose low bits are all zero.
  view.setFloat64(0, double);
  if ((view.getUint32(4) & 0x0fffffff) !== 0) return roundTo(type, double);
  const [digits, power = "0"] = text.toLowerCase().replace(/^[+-]/, "").split("e");
  const [whole, fraction = ""] = digits.split(".");
  const scale = Number(power) - fraction.length;
  const denominator = 10n ** BigInt(Math.max(-scale, 0));
  const shift = bitLength(denominator) + 64;
  const numerator = (BigInt(whole + fraction) * 10n ** BigInt(Math.max(scale, 0))) << BigInt(shift);
  const sticky = numerator % denominator === 0n ? 0n : 1n;
  return Math.sign(double) * compose(type, ((numerator / denominator) << 1n) | sticky, -shift - 1);
}

export function fusedMultiplyAdd(type: FloatType, a: number, b: number, c: number): number {
  if (!Number.isFinite(a) || !Number.isFinite(b) || a === 0 || b === 0) return a * b + c;
  if (!Number.isFinite(c)) return c;
  const [[ma, ea], [mb, eb], [mc, ec]] = [decompose(a), decompose(b), decompose(c)];
  const exponent = Math.min(ea + eb, ec);
  return compose(type, ((ma * mb) << BigInt(ea + eb - exponent)) + (mc << BigInt(ec - exponent)), exponent);
}

export function scaleByPowerOfTwo(type: FloatType, x: number, power: number): number {
  if (!Number.isFinite(x) || x === 0) return x;
  const [mantissa, exponent] = decompose(x);
  return compose(type, mantissa, exponent + power);
}
