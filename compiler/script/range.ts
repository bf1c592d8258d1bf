import { ELEMENTS, type ElementType, isFloat } from "../../fabric/isa/values.ts";

/** What is known of a number. Rounding never changes the order of two values, so bounds can be worked out in doubles. */
export interface Range {
  /** Of the values other than NaN. */
  low: number;
  high: number;
  /** It never has a fraction. */
  whole: boolean;
  nan: boolean;
  minusZero: boolean;
}

export const ANY: Range = { low: -Infinity, high: Infinity, whole: false, nan: true, minusZero: true };

export function integers(low: number, high: number): Range {
  return { low, high, whole: true, nan: false, minusZero: false };
}

export const INT32 = integers(-(2 ** 31), 2 ** 31 - 1);
export const UINT32 = integers(0, 2 ** 32 - 1);
/** Sums and products that end up in here were not rounded. */
export const EXACT = integers(Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);

export function exactly(x: number): Range {
  if (Number.isNaN(x)) return { ...integers(0, 0), nan: true };
  return { low: x, high: x, whole: Math.trunc(x) === x, nan: false, minusZero: Object.is(x, -0) };
}

export function rangeOfElement(element: ElementType): Range {
  if (isFloat(element)) return ANY;
  const { bytes, signed } = ELEMENTS[element];
  const count = 2 ** (8 * bytes);
  return bytes >= 4 ? INT32 : signed ? integers(-count / 2, count / 2 - 1) : integers(0, count - 1);
}

/** Whether it is always an integer between those bounds, if -0 passes for 0. */
export function fits(range: Range, { low, high }: Range): boolean {
  return range.whole && !range.nan && range.low >= low && range.high <= high;
}

export function same(a: Range, b: Range): boolean {
  return a.low === b.low && a.high === b.high && a.whole === b.whole && a.nan === b.nan && a.minusZero === b.minusZero;
}

export function union(a: Range, b: Range): Range {
  return {
    low: Math.min(a.low, b.low),
    high: Math.max(a.high, b.high),
    whole: a.whole && b.whole,
    nan: a.nan || b.nan,
    minusZero: a.minusZero || b.minusZero,
  };
}

/** Undefined if they share no value. */
export function intersection(a: Range, b: Range): Range | undefined {
  const [low, high, nan] = [Math.max(a.low, b.low), Math.min(a.high, b.high), a.nan && b.nan];
  if (low > high) return nan ? a : undefined;
  return { low, high, whole: a.whole || b.whole, nan, minusZero: a.minusZero && b.minusZero && low <= 0 && high >= 0 };
}

const holdsZero = ({ low, high }: Range): boolean => low <= 0 && high >= 0;
const isUnbounded = ({ low, high }: Range): boolean => !Number.isFinite(low) || !Number.isFinite(high);
const mayBeNegative = ({ low, minusZero }: Range): boolean => low < 0 || minusZero;

/** Of a function that is monotonic in each operand. Zero times infinity counts as zero. */
function corners(a: Range, b: Range, f: (x: number, y: number) => number): Pick<Range, "low" | "high"> {
  const values = [f(a.low, b.low), f(a.low, b.high), f(a.high, b.low), f(a.high, b.high)].map((value) => value || 0);
  return { low: Math.min(...values), high: Math.max(...values) };
}

export function negated(a: Range): Range {
  return { ...a, low: -a.high, high: -a.low, minusZero: holdsZero(a) };
}

export function sum(a: Range, b: Range): Range {
  const [low, high] = [a.low + b.low, a.high + b.high];
  return {
    low: Number.isNaN(low) ? -Infinity : low,
    high: Number.isNaN(high) ? Infinity : high,
    whole: a.whole && b.whole,
    nan: a.nan || b.nan || Number.isNaN(a.low + b.high) || Number.isNaN(a.high + b.low),
    minusZero: a.minusZero && b.minusZero,
  };
}

export function product(a: Range, b: Range): Range {
  const whole = a.whole && b.whole;
  const zeroMeets = (test: (other: Range) => boolean): boolean =>
    (holdsZero(a) && test(b)) || (holdsZero(b) && test(a));
  return {
    ...corners(a, b, (x, y) => x * y),
    whole,
    nan: a.nan || b.nan || zeroMeets(isUnbounded),
    // Fractions can underflow.
    minusZero: whole ? a.minusZero || b.minusZero || zeroMeets(mayBeNegative) : mayBeNegative(a) || mayBeNegative(b),
  };
}

function quotient(a: Range, b: Range): Range {
  if (holdsZero(b) || isUnbounded(b)) return ANY;
  const minusZero = mayBeNegative(a) || mayBeNegative(b);
  return { ...corners(a, b, (x, y) => x / y), whole: false, nan: a.nan || b.nan, minusZero };
}

function remainder(a: Range, b: Range): Range {
  const whole = a.whole && b.whole;
  const most = Math.max(0, Math.max(-b.low, b.high) - Number(whole));
  return {
    low: Math.max(Math.min(a.low, 0), -most),
    high: Math.min(Math.max(a.high, 0), most),
    whole,
    nan: a.nan || b.nan || isUnbounded(a) || holdsZero(b),
    minusZero: mayBeNegative(a),
  };
}

function rounded(f: (x: number) => number): (a: Range) => Range {
  return (a) => ({
    ...a,
    low: f(a.low),
    high: f(a.high),
    whole: true,
    minusZero: a.whole ? a.minusZero : mayBeNegative(a),
  });
}

function extreme(pick: (x: number, y: number) => number): (a: Range, b: Range) => Range {
  return (a, b) => ({ ...union(a, b), low: pick(a.low, b.low), high: pick(a.high, b.high) });
}

/** An integer result, which wraps around unless it fits. */
function wrapped({ low, high }: Pick<Range, "low" | "high">): Range {
  return fits(integers(low, high), INT32) ? integers(low, high) : INT32;
}

function someBits(a: Range, b: Range): Range {
  return a.low < 0 || b.low < 0 ? INT32 : integers(0, 2 ** (32 - Math.clz32(a.high | b.high)) - 1);
}

const SHIFTS = integers(0, 31);
const countOf = (b: Range): Range => (fits(b, SHIFTS) ? b : SHIFTS);
const shiftedRight = (a: Range, b: Range): Range => wrapped(corners(a, countOf(b), (x, y) => Math.floor(x / 2 ** y)));
const unsigned = (a: Range): Range => (a.low < 0 ? UINT32 : a);

/** The range of an operation's result, from those of its operands. */
export const RESULTS: Record<string, ((...operands: Range[]) => Range) | undefined> = {
  "add.f64": sum,
  "sub.f64": (a, b) => sum(a, negated(b)),
  "mul.f64": product,
  "div.f64": quotient,
  "fmod.f64": remainder,
  "neg.f64": negated,
  "fabs.f64": (a) => ({ ...a, low: Math.max(0, a.low, -a.high), high: Math.max(-a.low, a.high), minusZero: false }),
  "floor.f64": rounded(Math.floor),
  "ceil.f64": rounded(Math.ceil),
  "trunc.f64": rounded(Math.trunc),
  "round.js": rounded(Math.round),
  "rint.f64": (a) => union(rounded(Math.floor)(a), rounded(Math.ceil)(a)),
  "min.js": extreme(Math.min),
  "max.js": extreme(Math.max),
  "select.f64": (_, a, b) => union(a, b),
  "to_f64.i32": (a) => a,
  "to_f64.u32": unsigned,
  "int32.js": (a) => wrapped(rounded(Math.trunc)(a.nan ? union(a, exactly(0)) : a)),
  "mul.i32": (a, b) => wrapped(product(a, b)),
  "and.i32": (a, b) => (a.low < 0 && b.low < 0 ? INT32 : integers(0, Math.min(unsigned(a).high, unsigned(b).high))),
  "or.i32": someBits,
  "xor.i32": someBits,
  "shl.i32": (a, b) => wrapped(corners(a, countOf(b), (x, y) => x * 2 ** y)),
  "shr.i32": shiftedRight,
  "ushr.i32": (a, b) => shiftedRight(unsigned(a), b),
};
