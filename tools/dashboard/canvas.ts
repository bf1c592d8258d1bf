import { plain } from "../report/text.ts";

/** Colours are numbers of the 256-colour palette. */
export interface Style {
  colour?: number;
  background?: number;
  bold?: boolean;
  inverse?: boolean;
}

export interface Appearance {
  colour: boolean;
  ascii: boolean;
}

export type Span = string | [text: string, style: Style];

export const NORMAL: Style = {};
export const STRONG: Style = { bold: true };
export const DIM: Style = { colour: 245 };
export const FAINT: Style = { colour: 240 };
export const ACCENT: Style = { colour: 38, bold: true };
export const SELECTED: Style = { inverse: true, bold: true };
export const GOOD: Style = { colour: 41, bold: true };
export const BAD: Style = { colour: 203, bold: true };

const GLYPHS = "─━│┃╭╮╰╯╱╲┬┴◆·…█■▁▂▃▄▅▆▇←→↑↓▸";
const ASCII = "-=|H++++/\\v^o.~##__--==*<>^v>";
const OWN = new RegExp(`^[ -~${GLYPHS}]*$`);
const WIDE =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\uffe0-\uffe6\u{20000}-\u{3ffff}\p{Emoji_Presentation}]/u;

/** One string for each column; the second column of a wide character is empty. */
function columnsOf(text: string): string[] {
  if (OWN.test(text)) return text.split("");
  const visible = plain(text.normalize())
    .replaceAll("\t", "  ")
    .replace(/[\p{M}\p{Cf}\p{Zl}\p{Zp}]/gu, "");
  return [...visible].flatMap((character) => (WIDE.test(character) ? [character, ""] : character));
}

export function widthOf(text: string): number {
  return columnsOf(text).length;
}

function escapeOf({ colour, background, bold, inverse }: Style, coloured: boolean): string {
  const codes = [
    bold && "1",
    inverse && "7",
    coloured && colour !== undefined && `38;5;${colour}`,
    coloured && background !== undefined && `48;5;${background}`,
  ];
  return codes.map((code) => (code ? `\x1b[${code}m` : "")).join("");
}

interface Row {
  characters: string[];
  styles: Style[];
}

/** A rectangle of character cells. All text passes through here, so none can leave its rectangle or steer the terminal. */
export class Canvas {
  readonly width: number;
  readonly height: number;
  private readonly rows: Row[];
  private readonly left: number;

  private constructor(rows: Row[], left: number, width: number) {
    this.rows = rows;
    this.left = left;
    this.width = width;
    this.height = rows.length;
  }

  static blank(width: number, height: number): Canvas {
    const row = (): Row => ({ characters: Array(width).fill(" "), styles: Array(width).fill(NORMAL) });
    return new Canvas(Array.from({ length: height }, row), 0, width);
  }

  /** A part that shares its cells with the whole. */
  part(x: number, y: number, width = this.width - x, height = this.height - y): Canvas {
    return new Canvas(
      this.rows.slice(y, y + Math.max(0, height)),
      this.left + x,
      Math.max(0, Math.min(width, this.width - x)),
    );
  }

  /** Draws what falls inside, and returns the column after the text. */
  put(x: number, y: number, text: string, style = NORMAL): number {
    const columns = columnsOf(text);
    const row = this.rows[y];
    for (let at = Math.max(0, -x); row && at < columns.length && x + at < this.width; at++) {
      const column = this.left + x + at;
      // Half of a wide character cannot stay.
      if (row.characters[column] === "" && columns[at] !== "") row.characters[column - 1] = " ";
      if (row.characters[column + 1] === "") row.characters[column + 1] = " ";
      row.characters[column] = columns[at + 1] === "" && x + at + 1 === this.width ? " " : columns[at];
      row.styles[column] = style;
    }
    return x + columns.length;
  }

  /** As `put`, but text that is too long ends in an ellipsis. */
  write(x: number, y: number, ...spans: Span[]): number {
    const end = spans.reduce(
      (at, span) => (typeof span === "string" ? this.put(at, y, span) : this.put(at, y, ...span)),
      x,
    );
    if (end > this.width) this.put(this.width - 1, y, "…", DIM);
    return end;
  }

  writeRight(y: number, text: string, style = NORMAL): void {
    this.put(this.width - widthOf(text), y, text, style);
  }

  /** Draws a border with a title above and a note below, and returns the inside. */
  panel(title: string, note = ""): Canvas {
    const { width, height } = this;
    const rule = "─".repeat(Math.max(0, width - 2));
    this.put(0, 0, `╭${rule}╮`, FAINT);
    this.put(0, height - 1, `╰${rule}╯`, FAINT);
    for (let y = 1; y < height - 1; y++) for (const x of [0, width - 1]) this.put(x, y, "│", FAINT);
    const edges = this.part(1, 0, width - 2);
    edges.write(0, 0, [` ${title} `, ACCENT]);
    if (note && widthOf(note) + 2 <= edges.width) edges.writeRight(height - 1, ` ${note} `, DIM);
    return this.part(2, 1, width - 4, height - 2);
  }

  /** Each row as stretches of one style. */
  stretches(): [text: string, style: Style][][] {
    return this.rows.map(({ characters, styles }) => {
      const stretches: [string, Style][] = [];
      for (const [at, character] of characters.entries()) {
        if (styles[at] === styles[at - 1]) stretches[stretches.length - 1][0] += character;
        else stretches.push([character, styles[at]]);
      }
      return stretches;
    });
  }

  lines({ colour, ascii }: Appearance): string[] {
    const fallback = (character: string): string => ASCII[GLYPHS.indexOf(character)] ?? "?".repeat(widthOf(character));
    return this.stretches().map((row) =>
      row
        .map(([text, style]) => {
          const shown = ascii ? text.replace(/[^ -~]/gu, fallback) : text;
          const start = escapeOf(style, colour);
          return start ? `${start}${shown}\x1b[0m` : shown;
        })
        .join(""),
    );
  }
}
