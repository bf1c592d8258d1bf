import Papa from "papaparse";
import { product } from "../../compiler/arguments.ts";
import { InputError, type Place, plural, type SourceFile } from "../../compiler/diagnostic.ts";
import { formatScalar, isNumeral, parseScalar } from "../../compiler/numerals.ts";
import type { ArrayData, Table } from "./table.ts";

interface Line {
  number: number;
  offset: number;
  text: string;
}

const SPACES = " ";
const COMMENT = /^\s*"?(#(?![A-Z/0]{3,}[!?]?\s*([,;\t]|$))|%|\/\/)/;
const DECIMAL_COMMA = /^[+-]?\d*,\d+(e[+-]?\d+)?$/i;
/** 1,234 may be a thousand and more, or one and a bit. */
const GROUPED = /^[+-]?[1-9]\d{0,2},\d{3}$/;

function linesOf({ text }: SourceFile): Line[] {
  let offset = 0;
  return text.split("\n").map((line, index) => {
    offset += line.length + 1;
    return { number: index + 1, offset: offset - line.length - 1, text: line };
  });
}

function fieldsOf({ text }: Line, separator: string): string[] {
  const line = text.replaceAll("\u2212", "-").replace(/\s#\s.*/, "");
  let fields: string[];
  if (separator === SPACES) fields = line.match(/"[^"]*"|\S+/g) ?? [];
  else if (!line.includes('"')) fields = line.split(separator);
  else fields = Papa.parse<string[]>(line.replace(/([,;|]) +"/g, '$1"'), { delimiter: separator }).data[0] ?? [];
  return fields.map((field) =>
    field
      .trim()
      .replace(/^"(.*)"$/, "$1")
      .trim(),
  );
}

function isValue(field: string): boolean {
  return isNumeral(field) || DECIMAL_COMMA.test(field);
}

/** The separator under which the last lines have the most numbers and the least else. A comma may be a decimal sign. */
function separatorOf(lines: Line[]): string {
  const sample = lines.slice(-50);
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

function lineList(numbers: number[]): string {
  const shown = numbers.slice(0, 8).join(", ");
  return `line${numbers.length > 1 ? "s" : ""} ${shown}${numbers.length > 8 ? ` and ${numbers.length - 8} more` : ""}`;
}

/** CSV and its kin, as people save them. Titles, headers, comments and a column of row names are passed over. */
export function readDelimited(file: SourceFile): Table {
  const all = linesOf(file).filter(({ text }) => /[^\s,;|"]/.test(text));
  const declared = /^"?sep=(.)"?$/i.exec(all[0]?.text ?? "")?.[1];
  const lines = all.filter((line, index) => !COMMENT.test(line.text) && !(declared && index === 0));
  const separator = declared ?? separatorOf(lines);
  const placeOf = (line: Line, column: number): Place => {
    let at = 0;
    for (const field of fieldsOf(line, separator).slice(0, column)) {
      at = Math.max(at, line.text.indexOf(field, at)) + field.length;
      if (separator !== SPACES) at = line.text.indexOf(separator, at) + 1 || line.text.length;
    }
    return { file, offset: line.offset + at + Math.max(0, line.text.slice(at).search(/[^ ]/)) };
  };

  let rows = lines.map((line) => ({ line, fields: fieldsOf(line, separator) }));
  const last = rows.findLast(({ fields }) => fields.some(isValue));
  if (!last) throw new InputError(`'${file.name}' holds no numbers`, rows[0] && placeOf(rows[0].line, 0));
  const named =
    rows.length > 1 &&
    last.fields.length > 1 &&
    !isValue(last.fields[0]) &&
    rows.every(({ fields }) => !isValue(fields[0]));
  // A first row with a mistyped number is no header: a header has no numbers, and a title starts with a word.
  const isHeading = ({ fields }: (typeof rows)[number]): boolean =>
    fields.every((field) => !/^[+-]?\.?\d/.test(field) && !isValue(field)) ||
    (!isValue(fields[0]) && fields.length !== last.fields.length && !named);
  let start = rows.findIndex((row) => !isHeading(row));
  // Spreadsheets and data frames leave the corner above their row labels empty.
  const corner = rows[Math.max(0, start - 1)].fields;
  const indexed =
    rows.length > 1 &&
    corner[0] === "" &&
    corner.length === last.fields.length &&
    last.fields[0] !== "" &&
    (start > 0 ? corner.slice(1).every(Boolean) : corner.slice(1).every((field, index) => field === String(index)));
  if (indexed && start === 0) start++;
  if (start < 0) throw new InputError(`'${file.name}' holds no row of numbers`, placeOf(last.line, 0));
  rows = rows.slice(start);

  let first = named || indexed ? 1 : 0;
  while (rows.every(({ fields }) => fields[first] === "")) first++;
  const widthOf = ({ fields }: (typeof rows)[number]): number =>
    fields.findLastIndex((field) => field !== "") + 1 - first;
  const width = widthOf(rows[0]);
  for (const row of rows) {
    const bad = row.fields.slice(first, first + widthOf(row)).findIndex((field) => !isValue(field));
    if (bad >= 0) {
      const field = row.fields[first + bad];
      throw new InputError(
        field ? `'${field.slice(0, 40)}' is not a number` : "a value is missing",
        placeOf(row.line, first + bad),
      );
    }
    if (widthOf(row) !== width) {
      const message = `this row has ${plural(widthOf(row), "value")}, but line ${rows[0].line.number} has ${width}`;
      throw new InputError(message, placeOf(row.line, first + Math.min(width, widthOf(row))));
    }
  }

  const cells = rows.flatMap(({ fields }) => fields.slice(first, first + width));
  const cellError = (index: number, problem: string): InputError =>
    new InputError(
      `'${cells[index].slice(0, 40)}' ${problem}`,
      placeOf(rows[Math.floor(index / width)].line, first + (index % width)),
    );
  const commas = cells.filter((cell) => cell.includes(","));
  if (
    commas.length > 0 &&
    (cells.some((cell) => cell.includes(".")) || (separator !== ";" && commas.every((cell) => GROUPED.test(cell))))
  ) {
    throw cellError(cells.indexOf(commas[0]), "is ambiguous: its comma may be a decimal sign or may group thousands");
  }

  const used = new Set(rows.map(({ line }) => line));
  const skipped = all.filter((line) => !used.has(line)).map(({ number }) => number);
  return {
    file: file.name,
    shape: [rows.length, width],
    notes: [
      ...(skipped.length > 0 ? [`skipped ${lineList(skipped)}`] : []),
      ...(named || indexed ? ["skipped the first column, which labels the rows"] : []),
      ...(rows.every(({ fields }) => fields.length > first + width) ? ["skipped an empty last column"] : []),
    ],
    read(element, put) {
      for (const [index, cell] of cells.entries()) {
        const value = parseScalar(element, cell.replace(",", "."));
        if (typeof value === "object") throw cellError(index, value.problem);
        put(index, value);
      }
    },
  };
}

/** A row to a line; a vector is a column. */
export function writeDelimited({ element, shape, at }: ArrayData, separator: string): string {
  const width = shape.length > 1 ? shape[shape.length - 1] : 1;
  const line = (_: unknown, row: number): string =>
    `${Array.from({ length: width }, (_, column) => formatScalar(element, at(row * width + column))).join(separator)}\n`;
  return Array.from({ length: width && product(shape) / width }, line).join("");
}
