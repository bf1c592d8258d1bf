import Papa from "papaparse";
import { InputError, type Place, plural, type SourceFile } from "../../compiler/diagnostic.ts";
import { complexParts, formatScalar, isNumeral, parseScalar } from "../../compiler/numerals.ts";
import { numeralAt, shapeInNumbers } from "./complex.ts";
import { type ArrayData, asMatrix, checkClaim, type Pieces, type Table } from "./table.ts";
import { FENCE, type Line, linesOf, quoted, Skipped } from "./text.ts";

interface Row {
  line: Line;
  fields: string[];
}

/** Where the numbers are: from the row `top` down, and from the field `first` to before `end`. */
interface Layout {
  top: Row;
  first: number;
  /** A last column of words. */
  end: number | undefined;
  labelled: boolean;
}

const SPACES = " ";
const FILLED = /[^\s,;|"]/;
const COMMENT = /^\s*"?(#(?![A-Z/0]{3,}[!?]?\s*([,;\t]|$))|%|\/\/)/;
/** Excel's way to name the separator. */
const DECLARATION = /^"?sep=(.)"?$/i;
const DECIMAL_COMMA = /^[+-]?\d*,\d+(e[+-]?\d+)?$/i;
/** 1,234 may be a thousand and more, or one and a bit. */
const GROUPED = /^[+-]?[1-9]\d{0,2},\d{3}$/;
/** A cell that stands for a number: a mark for a missing one, a spreadsheet's error, or digits without a word. */
const FAILED_VALUE = /^([Nn]\/[Aa]|NA|null|NULL|None|#[A-Z/0]{3,}[!?]?|[^\p{L}\p{Nd}]*\p{Nd}\P{L}*)$/u;
/** An empty file is more often a failed export than an empty array, so ours says which it is. */
const EMPTY = /^# empty array, (\d{1,20})x(\d{1,20})\s*$/;
/** The separator is chosen from the start of each of the last lines. */
const SAMPLE = { lines: 50, characters: 4000 };

function isContent({ text }: Line): boolean {
  return /^ *-?\d/.test(text) || (FILLED.test(text) && ![COMMENT, DECLARATION, FENCE].some((form) => form.test(text)));
}

function fieldsOf({ text }: Line, separator: string): string[] {
  // Most lines need none of the cleaning below.
  if (!/[^\w.,;|+-]/.test(text)) return text.includes(separator) ? text.split(separator) : [text];
  const line = text.replaceAll("\u2212", "-").replace(/\s#\s.*/, "");
  let fields: string[];
  if (separator === SPACES)
    fields = line.replace(/ ([+-]) (?=[\w.+-]+(?:[ij]|im)\b)/g, "$1").match(/"[^"]*"|\S+/g) ?? [];
  else if (!line.includes('"')) fields = line.split(separator);
  else fields = Papa.parse<string[]>(line.replace(/([,;|]) +"/g, '$1"'), { delimiter: separator }).data[0] ?? [];
  return fields.map((field) => {
    const bare = field.trim();
    return bare.length > 1 && bare[0] === '"' && bare.endsWith('"') ? bare.slice(1, -1).trim() : bare;
  });
}

function isValue(field: string): boolean {
  return isNumeral(field) || DECIMAL_COMMA.test(field) || partsOf(field) !== undefined;
}

/** Those of a complex number, whose decimal signs may be commas. */
function partsOf(field: string): string[] | undefined {
  return /[ijm)]$/i.test(field) ? complexParts(field.replace(/(?<=\d),(?=\d)/g, ".")) : undefined;
}

function isFailedValue(field: string): boolean {
  return field.length < 100 && FAILED_VALUE.test(field);
}

/** The separator under which the last lines have the most numbers and the least else. A comma may be a decimal sign. */
function separatorOf(lines: Line[]): string {
  const sample = lines.map((line) => ({ ...line, text: line.text.slice(0, SAMPLE.characters) }));
  const score = (separator: string): number => {
    const fields = sample.flatMap((line) => fieldsOf(line, separator));
    return fields.filter(isValue).length / Math.max(1, fields.filter((field) => field !== "").length);
  };
  const present = [";", "\t", "|", ","].filter((separator) =>
    sample.some(({ text }) => text.includes(separator) && /\d/.test(text)),
  );
  const best = present.reduce((a, b) => (score(b) > score(a) ? b : a), present[0] ?? SPACES);
  // Spaces in a title must not outvote a separator that leaves the rows whole.
  const splitsRows = sample.some((line) => fieldsOf(line, best).filter(isValue).length > 1);
  return splitsRows || score(best) >= score(SPACES) ? best : SPACES;
}

/** A file as rows of fields, which are split again on each pass. */
class Sheet {
  readonly file: SourceFile;
  readonly separator: string;
  /** The last lines that are not comments. */
  readonly tail: Line[] = [];
  /** A vector may be one very long row, which is then split only once. */
  private latest: Row | undefined;

  constructor(file: SourceFile) {
    this.file = file;
    let declared: string | undefined;
    for (const line of linesOf(file)) {
      if (this.tail.length === 0) declared ??= DECLARATION.exec(line.text)?.[1];
      if (isContent(line) && this.tail.push(line) > SAMPLE.lines) this.tail.shift();
    }
    this.separator = declared ?? separatorOf(this.tail);
  }

  row(line: Line): Row {
    if (this.latest?.line.number !== line.number) this.latest = { line, fields: fieldsOf(line, this.separator) };
    return this.latest;
  }

  /** The first row that passes a test. */
  find(test: (row: Row) => boolean, from?: Row): Row | undefined {
    for (const line of linesOf(this.file, from?.line)) {
      const row = isContent(line) ? this.row(line) : undefined;
      if (row && test(row)) return row;
    }
    return undefined;
  }

  placeOf({ line, fields }: Row, column: number): Place {
    let at = 0;
    for (const field of fields.slice(0, column)) {
      at = Math.max(at, line.text.indexOf(field, at)) + field.length;
      if (this.separator !== SPACES) at = line.text.indexOf(this.separator, at) + 1 || line.text.length;
    }
    return { file: this.file, offset: line.offset + at + Math.max(0, line.text.slice(at).search(/[^ ]/)) };
  }

  error(row: Row, column: number, problem: string): InputError {
    const field = row.fields[column];
    return new InputError(field ? `${quoted(field)} ${problem}` : "a value is missing", this.placeOf(row, column));
  }
}

function filledLength({ fields }: Row): number {
  return fields.findLastIndex((field) => field !== "") + 1;
}

/** The last column, if it holds a word in the first of several rows, and nothing like a number in any. */
function remarksOf(sheet: Sheet, top: Row, first: number): number | undefined {
  const column = filledLength(top) - 1;
  if (column <= first || top.line.number === sheet.tail.at(-1)?.number) return undefined;
  const isWord = (field: string): boolean => /^\p{L}/u.test(field) && !isValue(field) && !isFailedValue(field);
  const objects = (row: Row): boolean =>
    filledLength(row) > column + 1 || (filledLength(row) > column && !isWord(row.fields[column]));
  return sheet.find(objects, top) ? undefined : column;
}

function layoutOf(sheet: Sheet): Layout {
  const { file, tail } = sheet;
  const hasValue = ({ fields }: Row): boolean => fields.some(isValue);
  const lastLine = tail.findLast((line) => hasValue(sheet.row(line)));
  const last = lastLine ? sheet.row(lastLine) : sheet.find(hasValue);
  const head = sheet.find(() => true);
  if (!last || !head) throw new InputError(`'${file.name}' holds no numbers`, head && sheet.placeOf(head, 0));
  const named =
    tail.length > 1 &&
    last.fields.length > 1 &&
    last.fields[0] !== "" &&
    !isValue(last.fields[0]) &&
    !sheet.find(({ fields }) => isValue(fields[0]));
  // A first row with a mistyped number is no header: a header has no numbers, and a title starts with a word.
  const isHeading = ({ fields }: Row): boolean =>
    (fields.every((field) => !/^[+-]?\.?\d/.test(field) && !isValue(field)) &&
      !fields.every((field) => isFailedValue(field))) ||
    (!isValue(fields[0]) && fields.length !== last.fields.length && !named);
  let heading: Row | undefined;
  let top = sheet.find((row) => {
    if (!isHeading(row)) return true;
    heading = row;
    return false;
  });
  // Spreadsheets and data frames leave the corner above their row labels empty.
  const [corner, ...names] = (heading ?? head).fields;
  const indexed =
    tail.length > 1 &&
    corner === "" &&
    names.length + 1 === last.fields.length &&
    last.fields[0] !== "" &&
    (heading ? names.every(Boolean) : names.every((field, index) => field === String(index)));
  if (indexed && !heading) top = sheet.find(({ line }) => line.number > head.line.number);
  if (!top) throw new InputError(`'${file.name}' holds no row of numbers`, sheet.placeOf(last, 0));

  const labels = named || indexed ? 1 : 0;
  let first = Number.POSITIVE_INFINITY;
  sheet.find(({ fields }) => {
    const filled = fields.findIndex((field, column) => column >= labels && field !== "");
    first = Math.min(first, Math.max(labels, filled));
    return first === labels;
  }, top);
  return { top, first, end: remarksOf(sheet, top, first), labelled: labels > 0 };
}

/** CSV and its kin, as people save them. Titles, headers, comments and a column of labels are passed over. */
export function readDelimited(file: SourceFile): Table {
  const empty = EMPTY.exec(file.text)?.slice(1).map(Number);
  if (empty?.includes(0)) {
    checkClaim(file.name, empty, { file, offset: 0 });
    return { file: file.name, shape: empty, notes: [], read() {} };
  }
  const sheet = new Sheet(file);
  const { top, first, end, labelled } = layoutOf(sheet);
  const widthOf = (row: Row): number =>
    Math.max(0, Math.min(filledLength(row), end ?? Number.POSITIVE_INFINITY) - first);
  const width = widthOf(top);
  const skipped = new Skipped();
  let height = 0;
  let firstComma: [Row, number] | undefined;
  let [hasPoint, allGrouped, padded, complex] = [false, true, true, false];
  for (const line of linesOf(file)) {
    if (line.number < top.line.number || !isContent(line)) {
      // This is how pandas writes a missing value that is alone in its row.
      if (line.text === '""' && width === 1) throw sheet.error(sheet.row(line), 0, "");
      if (FILLED.test(line.text)) skipped.add(line.number);
      continue;
    }
    const row = sheet.row(line);
    const count = widthOf(row);
    for (let column = first; column < first + count; column++) {
      const field = row.fields[column];
      if (isNumeral(field)) hasPoint ||= field.includes(".");
      else if (DECIMAL_COMMA.test(field)) {
        firstComma ??= [row, column];
        allGrouped &&= GROUPED.test(field);
      } else if (partsOf(field)) {
        complex = true;
        hasPoint ||= field.includes(".");
        if (field.includes(",")) firstComma ??= [row, column];
        allGrouped &&= !/,(?!\d{3}(\D|$))/.test(field);
      } else throw sheet.error(row, column, "is not a number");
    }
    if (count !== width) {
      const message = `this row has ${plural(count, "value")}, but line ${top.line.number} has ${width}`;
      throw new InputError(message, sheet.placeOf(row, first + Math.min(width, count)));
    }
    padded &&= row.fields.length > first + width;
    height++;
  }
  if (firstComma && (hasPoint || (sheet.separator !== ";" && allGrouped)))
    throw sheet.error(...firstComma, "is ambiguous: its comma may be a decimal sign or may group thousands");

  return {
    file: file.name,
    shape: [height, width],
    complex,
    notes: [
      ...skipped.notes(),
      ...(labelled ? ["skipped the first column, which labels the rows"] : []),
      ...(end !== undefined ? ["skipped the last column, which holds words"] : []),
      ...(padded && end === undefined ? ["skipped an empty last column"] : []),
    ],
    read(element, put) {
      let index = 0;
      for (const line of linesOf(file, top.line)) {
        if (!isContent(line)) continue;
        const row = sheet.row(line);
        for (let column = first; column < first + width; column++) {
          const field = row.fields[column];
          const real = firstComma ? field.replace(",", ".") : field;
          for (const part of complex ? (partsOf(field) ?? [real, "0"]) : [real]) {
            const value = parseScalar(element, part);
            if (typeof value === "object") throw sheet.error(row, column, value.problem);
            put(index++, value);
          }
        }
      }
    },
  };
}

/** A row to a line. */
export function* writeDelimited(array: ArrayData, separator: string): Pieces {
  const [rows, columns] = asMatrix(shapeInNumbers(array));
  if (rows * columns === 0) yield `# empty array, ${rows}x${columns}\n`;
  for (let index = 0; index < rows * columns; index++)
    yield numeralAt(array, index, formatScalar) + ((index + 1) % columns === 0 ? "\n" : separator);
}
