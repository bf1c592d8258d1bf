import { isNegative } from "./exact.ts";

/** The functions of `<math.h>`, in double precision, with C's corner cases where JavaScript's differ. */

const INVALID = new Float64Array(Uint32Array.of(0, 0xfff80000).buffer);

/** Where glibc on x86-64 makes a NaN by an invalid operation, its sign is set, and printf shows that. */
function signed(f: (x: number, y: number) => number): (x: number, y?: number) => number {
  return (x, y = 0) => {
    const result = f(x, y);
    return Number.isNaN(result) && !Number.isNaN(x) && !Number.isNaN(y) ? INVALID[0] : result;
  };
}

function roundHalfEven(x: number): number {
  const up = Math.round(x);
  const rounded = up - x === 0.5 && up % 2 !== 0 ? up - 1 : up;
  return rounded === 0 ? x * 0 : rounded;
}

function pow(x: number, y: number): number {
  if (x === 1 || (x === -1 && Math.abs(y) === Number.POSITIVE_INFINITY)) return 1;
  return x ** y;
}

function remainder(x: number, y: number): number {
  const modulus = Math.abs(y);
  let rest = Math.abs(x % (2 * modulus));
  if (2 * rest > modulus) {
    rest -= modulus;
    if (2 * rest >= modulus) rest -= modulus;
  }
  return isNegative(x) ? -rest : rest;
}

/** What rounding took from x * x, by Dekker's splitting. */
function errorOfSquare(x: number): number {
  const spread = x * (2 ** 27 + 1);
  const high = spread - (spread - x);
  return high * high - x * x + 2 * high * (x - high) + (x - high) * (x - high);
}

/** The root of the rounded sum, and one Newton step on the exact sum. An exact result comes out so. */
function hypot(x: number, y: number): number {
  const [large, small] = [Math.max(Math.abs(x), Math.abs(y)), Math.min(Math.abs(x), Math.abs(y))];
  if (Math.abs(x) === Infinity || Math.abs(y) === Infinity) return Infinity;
  if (!(small > large * 2 ** -54)) return large + small;
  const scale = large > 2 ** 400 ? 2 ** 600 : large < 2 ** -400 ? 2 ** -600 : 1;
  const [a, b] = [large / scale, small / scale];
  const sum = a * a + b * b;
  const root = Math.sqrt(sum);
  const lost = b * b - (sum - a * a) + errorOfSquare(a) + errorOfSquare(b);
  return (root + (sum - root * root - errorOfSquare(root) + lost) / (2 * root)) * scale;
}

export const UNARY_FUNCTIONS: Record<string, (x: number) => number> = {
  acos: Math.acos,
  acosh: signed(Math.acosh),
  asin: Math.asin,
  asinh: Math.asinh,
  atan: Math.atan,
  atanh: signed(Math.atanh),
  cbrt: Math.cbrt,
  ceil: Math.ceil,
  cos: Math.cos,
  cosh: Math.cosh,
  exp: Math.exp,
  exp2: (x) => 2 ** x,
  expm1: Math.expm1,
  floor: Math.floor,
  log: signed(Math.log),
  log10: Math.log10,
  log1p: signed(Math.log1p),
  log2: signed(Math.log2),
  rint: roundHalfEven,
  round: (x) => (x < 0 ? -Math.round(-x) : Math.round(x)),
  sin: Math.sin,
  sinh: Math.sinh,
  tan: Math.tan,
  tanh: Math.tanh,
  trunc: Math.trunc,
};

export const BINARY_FUNCTIONS: Record<string, (x: number, y: number) => number> = {
  atan2: Math.atan2,
  fdim: (x, y) => (x <= y ? 0 : x - y),
  fmax: (x, y) => (x > y || Number.isNaN(y) ? x : y),
  fmin: (x, y) => (x < y || Number.isNaN(y) ? x : y),
  fmod: (x, y) => x % y,
  hypot,
  // JavaScript's is less exact, and scripts must give what they give in Node.
  js_hypot: Math.hypot,
  pow: signed(pow),
  remainder: signed(remainder),
};
