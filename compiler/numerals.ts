import { parseDecimal, roundTo } from "../fabric/isa/exact.ts";
import { ELEMENTS, type ElementType, isFloat, type Scalar } from "../fabric/isa/values.ts";

const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[ed]([+-]?\d+))?$/i;
const NON_FINITE = /^[+-]?(nan|inf|infinity)$/i;

export function isNumeral(text: string): boolean {
  return DECIMAL.test(text) || NON_FINITE.test(text) || /^(true|false|0x[\da-f]+)$/i.test(text);
}

const SIZE = String.raw`(?:(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+)?|nan|inf|infinity)`;
const COMPLEX = new RegExp(
  String.raw`^(?:([+-]?${SIZE}) ?(?=[+-]))?(?:\+(?=-))?([+-]?) ?(${SIZE})? ?\*?(?:im|[ij])$`,
  "i",
);

/** The numerals of the two parts of `1+2i`, `(1-2j)`, `3i` or `1 + 2im`, as MATLAB, Python and Julia write them. */
export function complexParts(text: string): [real: string, imaginary: string] | undefined {
  const match = text.length <= 200 && COMPLEX.exec(text.replace(/^\((.*)\)$/, "$1").trim());
  if (!match) return undefined;
  const [, real, sign, size] = match;
  // A lone `i` is more likely the name of a column.
  return real || sign || size ? [real ?? "0", sign + (size ?? "1")] : undefined;
}

/** From the numerals of its parts. Python, NumPy and MATLAB all read this. */
export function formatComplex(real: string, imaginary: string): string {
  return `${real}${imaginary.startsWith("-") ? "" : "+"}${imaginary}j`;
}

function wholeNumber(text: string): bigint | undefined {
  if (/^(true|false)$/i.test(text)) return text.length === 4 ? 1n : 0n;
  if (/^([+-]?\d{1,30}|0x[\da-f]{1,30})$/i.test(text)) return BigInt(text);
  const [, sign, whole, fraction = "", power = "0"] = DECIMAL.exec(text) ?? [];
  const scale = Number(power) - fraction.length;
  if (whole === undefined || Math.abs(scale) > 400 || text.length > 400) return undefined;
  const [digits, unit] = [BigInt(sign + (whole + fraction)), 10n ** BigInt(Math.abs(scale))];
  return scale >= 0 ? digits * unit : digits % unit === 0n ? digits / unit : undefined;
}

/** The value of an integer in a type, or why it has none. */
export function fitInteger(element: ElementType, value: bigint): Scalar | { problem: string } {
  const { bytes, signed, cName } = ELEMENTS[element];
  const fitted = signed ? BigInt.asIntN(8 * bytes, value) : BigInt.asUintN(element === "bool" ? 1 : 8 * bytes, value);
  if (fitted !== value) return { problem: `does not fit in ${cName}` };
  return bytes === 8 ? value : Number(value);
}

/** The value that a numeral has in a type, rounded once, or why it has none. */
export function parseScalar(element: ElementType, text: string): Scalar | { problem: string } {
  const { cName } = ELEMENTS[element];
  if (!isNumeral(text) || text.length > 2000) return { problem: "is not a number" };
  if (!isFloat(element)) {
    const value = wholeNumber(text);
    return value === undefined ? { problem: `is not a whole number, as ${cName} must be` } : fitInteger(element, value);
  }
  if (NON_FINITE.test(text))
    return /nan/i.test(text) ? Number.NaN : (text[0] === "-" ? -1 : 1) * Number.POSITIVE_INFINITY;
  const value = parseDecimal(element, DECIMAL.test(text) ? text.replace(/d/i, "e") : String(wholeNumber(text)));
  return Number.isFinite(value) ? value : { problem: `is too large for ${cName}` };
}

/** The shortest numeral that reads back as the same value of the type. */
export function formatScalar(type: ElementType, value: Scalar): string {
  if (Object.is(value, -0)) return "-0";
  if (!isFloat(type) || type === "f64" || typeof value === "bigint" || !Number.isFinite(value)) return String(value);
  for (let digits = 1; digits < 17; digits++) {
    const numeral = String(Number(value.toPrecision(digits)));
    // Other programs read a double and then round it, so both ways must give the value.
    if (roundTo(type, Number(numeral)) === value && parseDecimal(type, numeral) === value) return numeral;
  }
  return String(value);
}
