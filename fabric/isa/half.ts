/** The two formats of 16 bits: IEEE 754's binary16 (`_Float16`), and bfloat16 (`__bf16`), the top half of a float. */

export const HALF_TYPES = ["f16", "bf16"] as const;
export type HalfType = (typeof HALF_TYPES)[number];

export function isHalf(type: string): type is HalfType {
  return type === "f16" || type === "bf16";
}

/** How the keys of each format's stages begin. */
export const HALF_STAGES = { f16: "half", bf16: "bfloat" } as const;
export type HalfDepth = `${(typeof HALF_STAGES)[HalfType]}${"Add" | "Multiply" | "Divide" | "MultiplyAdd"}`;

const FRACTION_BITS = { f16: 10, bf16: 7 };

const single = new Float32Array(1);
const singleBits = new Int32Array(single.buffer);
const double = new Float64Array(1);
const doubleBits = new Int32Array(double.buffer);

/** The value of a word's low 16 bits. */
export function decodeHalf(type: HalfType, word: number): number {
  if (type === "bf16") singleBits[0] = word << 16;
  else {
    const field = (word >> 10) & 31;
    if (field === 0) return ((word & 0x8000) === 0 ? 1 : -1) * (word & 1023) * 2 ** -24;
    singleBits[0] = ((word & 0x8000) << 16) | ((field === 31 ? 255 : field + 112) << 23) | ((word & 1023) << 13);
  }
  return single[0];
}

/** The 16 bits of the nearest value, ties to even. A NaN keeps its sign and the top of its payload, and is quiet. */
export function encodeHalf(type: HalfType, x: number): number {
  double[0] = x;
  const high = doubleBits[1];
  const width = FRACTION_BITS[type];
  const sign = (high >>> 16) & 0x8000;
  const infinity = 0x8000 - (1 << width);
  if (Number.isNaN(x)) return sign | infinity | (1 << (width - 1)) | ((high & 0xfffff) >> (20 - width));
  const field = ((high >> 20) & 0x7ff) - 1023 + (infinity >> (width + 1));
  const dropped = 21 - width + Math.max(0, 1 - field);
  if (dropped > 22) return sign;
  // The last bit stands for all of the low word.
  const significand = (((high & 0xfffff) | 0x100000) << 1) | (doubleBits[0] === 0 ? 0 : 1);
  const rounded = (significand + (1 << (dropped - 1)) - 1 + ((significand >> dropped) & 1)) >> dropped;
  // The leading bit, and any carry of the rounding, add to the exponent.
  return sign | Math.min(infinity, (Math.max(0, field - 1) << width) + rounded);
}
