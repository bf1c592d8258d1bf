import { InputError } from "../compiler/diagnostic.ts";
import { readText } from "../compiler/files.ts";
import { LIMITS } from "../compiler/limits.ts";
import { checkWritable, writeWhole } from "./data/files.ts";

/** The generated parts of Markdown pages. Each lies between the lines `<!-- NAME -->` and `<!-- end -->`. */

/** The first row is the heading. A short row, such as a subheading, is left as it is. */
export function tableOf(rows: readonly string[][], isWord: (column: number) => boolean = () => false): string[] {
  const [heading, ...body] = rows;
  const widths = heading.map((_, column) => Math.max(3, ...rows.map((row) => row[column]?.length ?? 0)));
  const pad = (cell: string, column: number, fill = " "): string =>
    isWord(column) ? cell.padEnd(widths[column], fill) : cell.padStart(widths[column], fill);
  const rule = heading.map((_, column) => pad(":", column, "-"));
  return [heading, rule, ...body].map((row) => `| ${row.map((cell, column) => pad(cell, column)).join(" | ")} |`);
}

function regionOf(name: string): RegExp {
  return new RegExp(`(?<=^<!-- ${name} -->\\r?\\n)(?:(?!<!-- ).*\\r?\\n)*?(?=<!-- end -->$)`, "m");
}

/** Checks the page before any work is done, and returns what writes a text for each name into it. */
export function updaterOf(path: string, names: readonly string[]): (texts: readonly string[]) => void {
  const read = (): string => {
    const { text } = readText(path, LIMITS.sourceBytes);
    const lost = names.find((name) => !regionOf(name).test(text));
    if (lost) throw new InputError(`'${path}' has no lines '<!-- ${lost} -->' and '<!-- end -->' to write between`);
    return text;
  };
  read();
  checkWritable(path);
  return (texts) =>
    writeWhole(
      path,
      names.reduce((page, name, at) => page.replace(regionOf(name), () => `\n${texts[at].trimEnd()}\n\n`), read()),
    );
}
