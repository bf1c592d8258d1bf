import { type Diagnostic, locate, placeName } from "../../compiler/diagnostic.ts";

/** Users' text with its control characters made visible, so that none can steer a terminal. */
export function plain(text: string): string {
  return text.replace(/(?!\t)[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, "\ufffd");
}

export function duration(seconds: number): string {
  const [scale, unit] = (
    [
      [1, "s"],
      [1e-3, "ms"],
      [1e-6, "us"],
    ] as const
  ).find(([least]) => seconds >= least) ?? [1e-9, "ns"];
  return `${Number((seconds / scale).toPrecision(4))} ${unit}`;
}

/** Rows as columns of equal width. */
export function aligned(rows: readonly string[][], side: "left" | "right"): string[] {
  const widths = rows.reduce(
    (most, row) => row.map((cell, column) => Math.max(cell.length, most[column] ?? 0)),
    [] as number[],
  );
  const pad = (cell: string, column: number): string =>
    side === "left" ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return rows.map((row) => row.map(pad).join("  ").trimEnd());
}

/** Text broken at spaces, though not beside an equals sign. */
export function wrapped(text: string, width: number): string[] {
  return text.match(new RegExp(`[^ ].{0,${Math.max(1, width) - 1}}(?:(?<! =)(?= [^=])|$)|[^ ]+`, "gs")) ?? [];
}

/** Of a long line, this much is shown on each side of the caret. */
const CONTEXT = 60;

/** `file:line:column: error: ...`, then the line and a caret. */
export function formatDiagnostic(severity: "error" | "warning" | "note", { message, place }: Diagnostic): string {
  const heading = plain(`${place ? placeName(place) : "fabric"}: ${severity}: ${message}`);
  if (!place || severity === "note") return `${heading}\n`;
  const { column, text } = locate(place);
  const start = text.length > 2 * CONTEXT ? Math.max(0, column - 1 - CONTEXT) : 0;
  const before = plain(`${start > 0 ? "..." : ""}${text.slice(start, column - 1)}`);
  const after = plain(text.slice(column - 1, start + 2 * CONTEXT)) + (text.length > start + 2 * CONTEXT ? "..." : "");
  return `${heading}\n  ${before}${after}\n  ${before.replace(/[^\t]/gu, " ")}^\n`;
}
