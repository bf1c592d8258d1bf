import { product } from "../../compiler/arguments.ts";
import { InputError, locate, plural, type SourceFile } from "../../compiler/diagnostic.ts";
import { formatScalar, isNumeral, parseScalar } from "../../compiler/numerals.ts";
import type { ElementType, Scalar } from "../../fabric/isa/values.ts";
import { type ArrayData, MAX_RANK, type Pieces, type Table } from "./table.ts";
import { quoted } from "./text.ts";

const SPACES = /\s+/y;
/** A comment or a Markdown fence. */
const ASIDE = /(\/\/|#).*|\/\*[\s\S]*?\*\/|(`{3,}|~{3,}) ?\w*/y;
const WORD = /"[^"\n]*"|[^\s,[\]/#]+|\S/y;

type Visit = (numeral: string, offset: number) => void;

/** JSON.parse would round 64-bit integers, round floats twice, and give no places. */
class Scanner {
  /** A length is missing until the first array of its depth has ended. */
  readonly shape: number[] = [];
  hasAsides = false;
  private readonly file: SourceFile;
  private readonly visit: Visit;
  /** Where the first array of each depth begins. */
  private readonly firsts: number[] = [];
  private rank: number | undefined;
  private at = 0;

  constructor(file: SourceFile, visit: Visit) {
    this.file = file;
    this.visit = visit;
  }

  scan(): this {
    if (this.peek() === "") throw new InputError(`'${this.file.name}' holds no numbers`);
    this.value(0);
    if (this.peek() !== "") throw this.error("expected the end of the file; put all rows inside one pair of brackets");
    return this;
  }

  private error(message: string, offset = this.at): InputError {
    return new InputError(message, { file: this.file, offset });
  }

  private take(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    if (!pattern.test(this.file.text)) return false;
    this.at = pattern.lastIndex;
    return true;
  }

  /** The next character that counts, or "" at the end. */
  private peek(): string {
    for (;;) {
      const next = this.file.text.charAt(this.at);
      if (next > "/" && next < "`") return next;
      if (next === " ") this.at++;
      else if (next === "," || next === "-") return next;
      else if (this.take(ASIDE)) this.hasAsides = true;
      else if (!this.take(SPACES)) return next;
    }
  }

  private value(depth: number): void {
    const next = this.peek();
    if (next === "{") throw this.error('expected a number or an array, not an object; save [1, 2], not {"x": [1, 2]}');
    if (next === ",") throw this.error("a value is missing");
    if (next === "[") this.array(depth);
    else this.number(depth);
  }

  private number(depth: number): void {
    const start = this.at;
    this.take(WORD);
    const word = this.file.text.slice(start, this.at);
    this.rank ??= depth;
    if (depth !== this.rank) throw this.error(`expected an array like those before it, not ${quoted(word)}`, start);
    this.visit(word[0] === '"' && word.endsWith('"') ? word.slice(1, -1) : word, start);
  }

  private array(depth: number): void {
    const start = this.at++;
    if (depth === this.rank) throw this.error("expected a number like those before it, not an array", start);
    if (depth === MAX_RANK) throw this.error(`arrays are nested more than ${MAX_RANK} deep`, start);
    let length = 0;
    for (let next = this.peek(); next !== "]"; next = this.peek()) {
      if (next === "") throw this.error("the file ends before this array does", start);
      this.value(depth + 1);
      length++;
      next = this.peek();
      if (next === ",") this.at++;
      else if (next !== "]" && next !== "") throw this.error("expected ',' or ']'");
    }
    this.at++;
    this.rank ??= depth + 1;
    this.shape[depth] ??= length;
    this.firsts[depth] ??= start;
    if (length !== this.shape[depth]) {
      const { line, column } = locate({ file: this.file, offset: this.firsts[depth] });
      const first = `the one at ${line}:${column} has ${this.shape[depth]}`;
      throw this.error(`this array has ${plural(length, "item")}, but ${first}`, start);
    }
  }
}

/** Brackets around numbers, which no delimited file begins with. */
export function looksLikeJson({ text }: SourceFile): boolean {
  return /^[\s[]*\[\s*-?\d[\d.e+-]*\s*,/i.test(text.slice(0, 1000)) && text.trimEnd().endsWith("]");
}

/** Nested arrays of numbers, or one number. A number may be in quotes, as "NaN" must be. */
export function readJson(file: SourceFile): Table {
  const refusal = (numeral: string, offset: number, problem: string): InputError =>
    new InputError(`${quoted(numeral)} ${problem}`, { file, offset });
  const { shape, hasAsides } = new Scanner(file, (numeral, offset) => {
    if (!isNumeral(numeral)) throw refusal(numeral, offset, "is not a number");
    // JSON forbids these, and they are the only sign that [1,050] was meant as one number.
    if (/^0\d/.test(numeral)) throw refusal(numeral, offset, "begins with a zero; a comma cannot be part of a number");
  }).scan();
  return {
    file: file.name,
    shape: shape.length > 0 ? shape : [1],
    notes: hasAsides ? ["skipped comments or code fences"] : [],
    read(element, put) {
      let index = 0;
      new Scanner(file, (numeral, offset) => {
        const value = parseScalar(element, numeral);
        if (typeof value === "object") throw refusal(numeral, offset, value.problem);
        put(index++, value);
      }).scan();
    },
  };
}

function jsonNumber(element: ElementType, value: Scalar): string {
  if (typeof value === "number" && !Number.isFinite(value)) return `"${value}"`;
  // Python reads -0 as an integer, which has no sign.
  return Object.is(value, -0) ? "-0.0" : formatScalar(element, value);
}

/** A row to a line. */
export function* writeJson({ element, shape, at }: ArrayData): Pieces {
  function* part(axis: number, start: number): Pieces {
    const step = product(shape.slice(axis + 1));
    yield "[";
    for (let index = 0; index < shape[axis]; index++) {
      if (axis === shape.length - 1) yield `${index > 0 ? ", " : ""}${jsonNumber(element, at(start + index))}`;
      else {
        if (index > 0) yield `,\n${" ".repeat(axis + 1)}`;
        yield* part(axis + 1, start + index * step);
      }
    }
    yield "]";
  }
  if (shape.length > 0) yield* part(0, 0);
  else yield jsonNumber(element, at(0));
  yield "\n";
}
