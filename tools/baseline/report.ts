import { runName } from "../export/labels.ts";
import { diagnosticJson, type Json, REPORT_SCHEMA } from "../report/json.ts";
import { plain, wrapped } from "../report/text.ts";
import type { Run } from "../run/execute.ts";
import { type Baseline, breakEvenMHz, type Comparison, ratiosOf, strongestOf } from "./comparison.ts";
import { closingOf, LEGEND, MEASURES, remarksOf, rowsOf, tableLines, verdictsOf } from "./table.ts";

export const COLUMNS = 80;
/** The room for a figure after its bar. */
const FIGURE = 11;
const EIGHTHS = "▏▎▍▌▋▊▉";

/** Even the shortest shows. */
export function bar(share: number, width: number): string {
  const eighths = Math.max(1, Math.round(8 * width * share));
  return "█".repeat(eighths >> 3) + (EIGHTHS[(eighths & 7) - 1] ?? "");
}

export function comparisonText(run: Run, comparison: Comparison): string {
  const rows = rowsOf(comparison);
  const remarks = remarksOf(comparison);
  const label = Math.max(...remarks.map(([name]) => name.length)) + 2;
  const room = Math.max(5, Math.floor((COLUMNS - label) / MEASURES.length) - FIGURE);
  const beside = (cells: readonly string[]): string => cells.map((cell) => cell.padEnd(room + FIGURE)).join("");
  const closing = wrapped(closingOf(comparison), COLUMNS);
  const lines = [
    runName(run),
    "",
    ...tableLines(rows),
    "",
    "".padEnd(label) + beside(MEASURES),
    ...rows.map(
      ({ name, measures }) =>
        name.padEnd(label) +
        beside(measures.map(({ text, share }) => (share === undefined ? text : `${bar(share, room)} ${text}`))),
    ),
    "",
    ...wrapped([...verdictsOf(comparison), LEGEND].join(" "), COLUMNS),
    "",
    ...remarks.flatMap(([name, text], index) =>
      wrapped(text, Math.max(40, COLUMNS - label)).map(
        (line, at) => (at === 0 && name !== remarks[index - 1]?.[0] ? name : "").padEnd(label) + line,
      ),
    ),
    ...(closing.length > 0 ? ["", ...closing] : []),
  ];
  return textOf(lines);
}

export function textOf(lines: readonly string[]): string {
  return lines.map((line) => `${plain(line).trimEnd()}\n`).join("");
}

/** Scripts may count on the places of `inorder`, `host` and the published times, so the other processors come last. */
function inJsonOrder(baselines: readonly Baseline[]): Baseline[] {
  const isLater = ({ kind, name }: Baseline): number => Number(kind === "modelled" && name !== "inorder");
  return baselines.toSorted((a, b) => isLater(a) - isLater(b));
}

/** docs/compare.md explains each field. */
export function comparisonJson(run: Run, comparison: Comparison): Record<string, Json | undefined> {
  const { fabric, baselines, skipped } = comparison;
  return {
    schema: REPORT_SCHEMA,
    kernel: run.image.kernel,
    arguments: Object.fromEntries(run.scalars),
    architecture: { name: run.image.architectureName, ...run.image.architecture },
    calls: run.calls,
    verified: fabric.verified && baselines.every(({ kind, verified }) => kind !== "modelled" || verified),
    fabric: {
      ...fabric,
      kind: "modelled",
      fastMath: fabric.fastMath && { ...fabric.fastMath },
      mismatch: run.mismatch,
    },
    baselines: inJsonOrder(baselines).map((baseline) => {
      const { details, ...figures } = baseline;
      return {
        ...figures,
        ...ratiosOf(comparison, baseline),
        speedup: baseline.seconds / fabric.seconds,
        breakEvenMHz: breakEvenMHz(comparison, baseline),
        ...details,
      };
    }),
    strongest: strongestOf(baselines)?.name,
    skipped,
    warnings: run.warnings.map(diagnosticJson),
  };
}
