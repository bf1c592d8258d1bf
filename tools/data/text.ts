import { grouped, InputError, type SourceFile } from "../../compiler/diagnostic.ts";

/** What the readers of text share. They keep nothing for each line, so a file costs little more than its text. */

export interface Line {
  number: number;
  offset: number;
  text: string;
}

/** Text copied from a README or a chat comes between two of these. */
export const FENCE = /^\s*(`{3,}|~{3,}) ?[\w.+-]*\s*$/;

/** A line's fields make one array, as do the starts of the lines when a place is shown, and arrays have a limit. */
const MAX_LINE = 16 << 20;
const MAX_LINES = 50_000_000;
const LINES_SHOWN = 8;

export function checkLineCount({ name, text }: SourceFile): void {
  if (text.length <= MAX_LINES) return;
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1))
    if (++count > MAX_LINES) throw new InputError(`'${name}' is past the limit of ${grouped(MAX_LINES)} lines`);
}

/** The lines that are not empty, from the start or from a given line. */
export function* linesOf(file: SourceFile, from?: Line): Generator<Line, undefined> {
  const { text } = file;
  for (let offset = from?.offset ?? 0, number = from?.number ?? 1; offset < text.length; number++) {
    let end = text.indexOf("\n", offset);
    if (end < 0) end = text.length;
    if (end - offset > MAX_LINE)
      throw new InputError(`this line is past the limit of ${MAX_LINE >> 20} MB; write a vector as a column`, {
        file,
        offset,
      });
    if (end > offset) yield { number, offset, text: text.slice(offset, end) };
    offset = end + 1;
  }
}

/** The lines that a reader passed over, for the report. */
export class Skipped {
  private readonly shown: number[] = [];
  private count = 0;

  add(line: number): void {
    if (this.count++ < LINES_SHOWN) this.shown.push(line);
  }

  notes(): string[] {
    const { shown, count } = this;
    const more = count > shown.length ? ` and ${grouped(count - shown.length)} more` : "";
    return count > 0 ? [`skipped line${count > 1 ? "s" : ""} ${shown.join(", ")}${more}`] : [];
  }
}

/** A piece of a file, short enough for a message. */
export function quoted(text: string): string {
  return `'${text.slice(0, 40)}${text.length > 40 ? "..." : ""}'`;
}
