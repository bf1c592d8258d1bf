import { runName } from "../export/labels.ts";
import { diagnosticJson, type Json, REPORT_SCHEMA } from "../report/json.ts";
import { plain, wrapped } from "../report/text.ts";
import type { Run } from "../run/execute.ts";
import { breakEvenMHz, type Comparison, speedup } from "./comparison.ts";
import { LEGEND, remarksOf, rowsOf, tableLines, verdictsOf } from "./table.ts";

const COLUMNS = 80;
const EIGHTHS = "▏▎▍▌▋▊▉";

/** Even the shortest shows. */
function bar(share: number, width: number): string {
  const eighths = Math.max(1, Math.round(8 * width * share));
  return "█".repeat(eighths >> 3) + (EIGHTHS[(eighths & 7) - 1] ?? "");
}

export function comparisonText(run: Run, comparison: Comparison): string {
  const rows = rowsOf(comparison);
  const remarks = remarksOf(comparison);
  const label = Math.max(...remarks.map(([name]) => name.length)) + 2;
  const lines = [
    runName(run),
    "",
    ...tableLines(rows),
    "",
    ...rows.map(
      ({ name, share, cells }) => `${name.padEnd(label)}${bar(share, Math.max(20, COLUMNS - label - 10))} ${cells[3]}`,
    ),
    "",
    ...wrapped([...verdictsOf(comparison), LEGEND].join(" "), COLUMNS),
    "",
    ...remarks.flatMap(([name, text], index) =>
      wrapped(text, Math.max(40, COLUMNS - label)).map(
        (line, at) => (at === 0 && name !== remarks[index - 1]?.[0] ? name : "").padEnd(label) + line,
      ),
    ),
  ];
  return lines.map((line) => `${plain(line).trimEnd()}\n`).join("");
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
    baselines: baselines.map((baseline) => {
      const { details, ...figures } = baseline;
      return {
        ...figures,
        speedup: speedup(comparison, baseline),
        breakEvenMHz: breakEvenMHz(comparison, baseline),
        ...details,
      };
    }),
    skipped,
    warnings: run.warnings.map(diagnosticJson),
  };
}
