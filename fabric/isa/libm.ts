import { isNegative } from "./exact.ts";

/** The functions of `<math.h>`, in double precision, with C's corner cases where JavaScript's differ. */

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

export const UNARY_FUNCTIONS: Record<string, (x: number) => number> = {
  acos: Math.acos,
  acosh: Math.acosh,
  asin: Math.asin,
  asinh: Math.asinh,
  atan: Math.atan,
  atanh: Math.atanh,
  cbrt: Math.cbrt,
  ceil: Math.ceil,
  cos: Math.cos,
  cosh: Math.cosh,
  exp: Math.exp,
  exp2: (x) => 2 ** x,
  expm1: Math.expm1,
  floor: Math.floor,
  log: Math.log,
  log10: Math.log10,
  log1p: Math.log1p,
  log2: Math.log2,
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
  hypot: Math.hypot,
  pow,
  remainder,
};
