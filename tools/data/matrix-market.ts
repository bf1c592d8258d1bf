import { grouped, InputError, plural, type SourceFile } from "../../compiler/diagnostic.ts";
import { fitInteger, formatScalar, isNumeral, parseScalar } from "../../compiler/numerals.ts";
import { roundTo } from "../../fabric/isa/exact.ts";
import { ELEMENTS, type ElementType, isFloat, type Scalar } from "../../fabric/isa/values.ts";
import { shapeInNumbers } from "./complex.ts";
import { type ArrayData, asMatrix, checkClaim, type Pieces, type Table } from "./table.ts";
import { FENCE, type Line, linesOf, quoted, Skipped } from "./text.ts";

/** Some writers leave out one of the percent signs. */
const BANNER = /^\s*%%?MatrixMarket\s+\S/i;
const EXAMPLE = "%%MatrixMarket matrix coordinate real general";
const QUALIFIERS = [
  ["matrix"],
  ["coordinate", "array"],
  ["real", "integer", "complex", "pattern", "double", "unsigned-integer"],
  ["general", "symmetric", "skew-symmetric", "hermitian"],
];

interface Header {
  sparse: boolean;
  pattern: boolean;
  /** An entry also stands for the one across the diagonal; if `skew`, negated. */
  mirrored: boolean;
  skew: boolean;
  /** The entry across the diagonal is the conjugate. */
  hermitian: boolean;
  /** The numbers in each value. */
  parts: number;
  rows: number;
  columns: number;
  entries: number;
  sizeLine: Line;
}

/** Rows and columns count from 0 here. `part` is 1 for an imaginary part. */
type Visit = (row: number, column: number, part: number, numeral: string, line: Line) => void;

function wordsOf({ text }: Line): string[] {
  return text.match(/\S+/g) ?? [];
}

/** At a word of a line, or at the line's end if it has too few. */
function errorAt(file: SourceFile, line: Line, word: number, message: string): InputError {
  const words = line.text.matchAll(/\S+/g);
  for (let index = 0; index < word; index++) words.next();
  return new InputError(message, { file, offset: line.offset + (words.next().value?.index ?? line.text.length) });
}

function isContent({ text }: Line): boolean {
  return /^\s*[^\s%]/.test(text) && !FENCE.test(text);
}

/** The banner, if only comments come before it. */
function bannerOf(file: SourceFile): Line | undefined {
  for (const line of linesOf(file)) {
    if (BANNER.test(line.text)) return line;
    if (isContent(line)) break;
  }
  return undefined;
}

/** Only the start is looked at, since other formats may have longer lines. */
export function looksLikeMatrixMarket({ name, text }: SourceFile): boolean {
  return bannerOf({ name, text: text.slice(0, 1 << 16) }) !== undefined;
}

function qualifiersOf(file: SourceFile, banner: Line): string[] {
  const words = wordsOf(banner).slice(1);
  const qualifiers = QUALIFIERS.map((known, index) => {
    const word = words[index]?.toLowerCase();
    if (known.includes(word)) return word;
    const message = `expected ${known.slice(0, 4).map(quoted).join(" or ")}${word ? `, not ${quoted(words[index])}` : ""}`;
    throw errorAt(file, banner, index + 1, message);
  });
  if (qualifiers[1] === "array" && qualifiers[2] === "pattern")
    throw errorAt(file, banner, 3, "a pattern needs the coordinate format");
  return qualifiers;
}

function headerOf(file: SourceFile): Header {
  const banner = bannerOf(file);
  if (!banner) throw new InputError(`a Matrix Market file begins with a line like '${EXAMPLE}'`, { file, offset: 0 });
  const [, format, field, symmetry] = qualifiersOf(file, banner);
  const [sparse, mirrored, skew] = [format === "coordinate", symmetry !== "general", symmetry === "skew-symmetric"];
  const wanted = `the numbers of ${sparse ? "rows, columns and entries" : "rows and columns"}`;
  for (const sizeLine of linesOf(file, banner)) {
    if (!isContent(sizeLine)) continue;
    const words = wordsOf(sizeLine);
    const count = sparse ? 3 : 2;
    const bad = words.findIndex((word, index) => index >= count || !/^\+?\d{1,20}$/.test(word));
    if (bad >= 0 || words.length < count) throw errorAt(file, sizeLine, bad < 0 ? count : bad, `expected ${wanted}`);
    const [rows, columns, listed] = words.map(Number);
    checkClaim(file.name, [rows, columns], { file, offset: sizeLine.offset });
    if (mirrored && rows !== columns)
      throw errorAt(file, sizeLine, 0, `a ${symmetry} matrix must be square, but this is ${rows}x${columns}`);
    const entries = sparse ? listed : mirrored ? (rows * (rows + (skew ? -1 : 1))) / 2 : rows * columns;
    const kind = {
      pattern: field === "pattern",
      hermitian: symmetry === "hermitian",
      parts: field === "complex" ? 2 : 1,
    };
    return { sparse, ...kind, mirrored, skew, rows, columns, entries, sizeLine };
  }
  throw new InputError(`the file ends before ${wanted}`, { file, offset: file.text.trimEnd().length });
}

/** Checks the entries and visits them, as the file gives them. */
function scan(file: SourceFile, header: Header, visit: Visit): void {
  const { sparse, pattern, parts, mirrored, skew, rows, columns, entries, sizeLine } = header;
  const value = parts > 1 ? "real and an imaginary part" : "value";
  const [width, form] = sparse
    ? pattern
      ? [2, "a row and a column"]
      : [2 + parts, `a row, a column and a ${value}`]
    : [parts, `one ${value} to a line, column by column`];
  const indexOf = (line: Line, words: string[], axis: number, length: number): number => {
    const index = Number(words[axis]);
    if (Number.isInteger(index) && index >= 1 && index <= length) return index - 1;
    throw errorAt(file, line, axis, `${quoted(words[axis])} is not a ${axis ? "column" : "row"} from 1 to ${length}`);
  };
  let count = 0;
  let [row, column] = [skew ? 0 : -1, 0];
  for (const line of linesOf(file, sizeLine)) {
    if (line.number === sizeLine.number || !isContent(line)) continue;
    const words = wordsOf(line);
    if (words.length !== width && words[width]?.[0] !== "%") throw errorAt(file, line, width, `expected ${form}`);
    if (++count > entries)
      throw errorAt(file, line, 0, `this is one entry more than the ${grouped(entries)} of line ${sizeLine.number}`);
    if (sparse) {
      row = indexOf(line, words, 0, rows);
      column = indexOf(line, words, 1, columns);
    } else if (++row === rows) {
      column++;
      row = mirrored ? column + Number(skew) : 0;
    }
    for (let part = 0; part < parts; part++)
      visit(row, column, part, pattern ? "1" : words[width - parts + part], line);
  }
  if (count < entries) {
    const message = `the file ends after ${grouped(count)} of the ${grouped(entries)} entries that this line promises`;
    throw errorAt(file, sizeLine, sparse ? 2 : 0, message);
  }
}

class BitSet {
  private readonly bytes: Uint8Array;

  constructor(size: number) {
    this.bytes = new Uint8Array(Math.ceil(size / 8));
  }

  has(index: number): boolean {
    return (this.bytes[index >> 3] & (1 << (index & 7))) !== 0;
  }

  add(index: number): void {
    this.bytes[index >> 3] |= 1 << (index & 7);
  }
}

/** a + b or a - b in the type, or why it has no value there. */
function combine(element: ElementType, a: Scalar, sign: 1 | -1, b: Scalar): Scalar | { problem: string } {
  if (!isFloat(element)) return fitInteger(element, BigInt(a) + BigInt(sign) * BigInt(b));
  const exact = Number(a) + sign * Number(b);
  const value = roundTo(element, exact);
  const overflows = !Number.isFinite(value) && Number.isFinite(a) && Number.isFinite(b);
  return overflows ? { problem: `is too large for ${ELEMENTS[element].cName}` } : value;
}

/** Entries for the same place add up, as they do when finite elements are assembled. */
export function readMatrixMarket(file: SourceFile): Table {
  const header = headerOf(file);
  const { sparse, mirrored, skew, hermitian, parts, rows, columns } = header;
  const valueWord = sparse ? 2 : 0;
  const [seen, repeated] = [0, 0].map(() => new BitSet(sparse ? rows * columns : 0));
  let repeats = 0;
  scan(file, header, (row, column, part, numeral, line) => {
    if (!isNumeral(numeral)) throw errorAt(file, line, valueWord + part, `${quoted(numeral)} is not a number`);
    if (hermitian && part === 1 && row === column && parseScalar("i32", numeral) !== 0)
      throw errorAt(file, line, valueWord + part, "a Hermitian matrix has only real numbers on its diagonal");
    if (!sparse) return;
    if (skew && row === column && parseScalar("i32", numeral) !== 0)
      throw errorAt(file, line, 0, "a skew-symmetric matrix has only zeros on its diagonal");
    if (part === 1) return;
    // Adding the two would silently double a matrix that was written out in full.
    if (mirrored && row !== column && seen.has(column * columns + row)) {
      const both = `(${column + 1}, ${row + 1}) and (${row + 1}, ${column + 1})`;
      throw errorAt(file, line, 0, `both ${both} are given; keep one triangle, or declare the matrix 'general'`);
    }
    const index = row * columns + column;
    if (seen.has(index)) {
      repeated.add(index);
      repeats++;
    } else seen.add(index);
  });

  const skipped = new Skipped();
  if (/```|~~~/.test(file.text))
    for (const { number, text } of linesOf(file)) if (FENCE.test(text)) skipped.add(number);
  return {
    file: file.name,
    shape: [rows, columns],
    complex: parts > 1,
    notes: [...skipped.notes(), ...(repeats > 0 ? [`added ${plural(repeats, "value")} to an earlier entry`] : [])],
    read(element, put) {
      // The array may be a global that starts with other values.
      const zero = ELEMENTS[element].value === "i64" ? 0n : 0;
      if (sparse || skew) for (let index = 0; index < parts * rows * columns; index++) put(index, zero);
      const sums = new Map<number, Scalar>();
      scan(file, header, (row, column, part, numeral, line) => {
        const checked = (value: Scalar | { problem: string }, what: string): Scalar => {
          if (typeof value !== "object") return value;
          throw errorAt(file, line, valueWord + part, `${what}${quoted(numeral)} ${value.problem}`);
        };
        const index = parts * (row * columns + column) + part;
        let value = checked(parseScalar(element, numeral), "");
        if (repeats > 0 && repeated.has(row * columns + column)) {
          const before = sums.get(index);
          if (before !== undefined) value = checked(combine(element, before, 1, value), "the entry's sum with ");
          sums.set(index, value);
        }
        put(index, value);
        if (mirrored && row !== column)
          put(
            parts * (column * columns + row) + part,
            skew || (hermitian && part === 1) ? checked(combine(element, 0, -1, value), "the negative of ") : value,
          );
      });
    },
  };
}

/** The array format, which keeps -0 where a list of the nonzero entries would not. */
export function* writeMatrixMarket(array: ArrayData): Pieces {
  const { element, complex, at } = array;
  const [rows, columns] = asMatrix(shapeInNumbers(array));
  const valueAt = (index: number): string =>
    (complex ? [2 * index, 2 * index + 1] : [index]).map((each) => formatScalar(element, at(each))).join(" ");
  // SciPy reads 'integer' as signed, and has this word for the rest.
  const field = complex ? "complex" : isFloat(element) ? "real" : element === "u64" ? "unsigned-integer" : "integer";
  yield `%%MatrixMarket matrix array ${field} general\n${rows} ${columns}\n`;
  for (let column = 0; column < columns; column++)
    for (let row = 0; row < rows; row++) yield `${valueAt(row * columns + column)}\n`;
}
