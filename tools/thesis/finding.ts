import { grouped } from "../../compiler/diagnostic.ts";
import { tableOf } from "../markdown.ts";
import type { Json } from "../report/json.ts";
import { aligned, wrapped } from "../report/text.ts";
import type { Chart } from "../sweep/chart.ts";
import { plot } from "../sweep/plot.ts";

export type Row = Record<string, number | string>;

/** A field of the rows, its heading, and how a number is written. */
export type Column = [field: string, heading: string, format?: (value: number) => string];

/** What one experiment found. */
export interface Finding {
  title: string;
  method: string;
  tables: { name: string; columns: Column[]; rows: Row[] }[];
  chart?: Chart;
  /** Of the thesis's cycles over ours. */
  geometricMean?: number;
  conclusion?: { claim: string; agrees: boolean; evidence: string };
}

export const fixed =
  (digits: number): ((value: number) => string) =>
  (value) =>
    value.toFixed(digits);

export function percent(share: number): string {
  return `${(100 * share).toFixed(1)}%`;
}

function cellsOf({ columns, rows }: Finding["tables"][number]): string[][] {
  const body = rows.map((row) =>
    columns.map(([field, , format = grouped]) => (typeof row[field] === "number" ? format(row[field]) : row[field])),
  );
  return [columns.map(([, heading]) => heading), ...body];
}

/** The paragraphs after the first table. */
function verdicts({ geometricMean, conclusion }: Finding): string[] {
  const mean = geometricMean === undefined ? [] : [`Geometric mean of the ratios: ${geometricMean.toFixed(2)}.`];
  if (!conclusion) return mean;
  const { claim, agrees, evidence } = conclusion;
  return [
    ...mean,
    `The thesis concludes that ${claim}. The emulator ${agrees ? "agrees" : "does not agree"}: ${evidence}.`,
  ];
}

function blocksOf(
  finding: Finding,
  width: number,
  layOut: (cells: string[][]) => string[],
  picture: string[][],
): string {
  const [first, ...others] = finding.tables.map((table) => layOut(cellsOf(table)));
  const paragraphs = verdicts(finding).map((text) => wrapped(text, width));
  const blocks = [wrapped(finding.method, width), first, ...picture, ...paragraphs, ...others];
  return blocks.map((lines) => `${lines.join("\n")}\n`).join("\n");
}

export function findingText(finding: Finding): string {
  const { title, chart } = finding;
  const bare = (markdown: string): string => markdown.replaceAll("`", "");
  const layOut = (cells: string[][]): string[] =>
    aligned(
      cells.map((row) => row.map(bare)),
      "right",
    );
  return bare(
    `${title}\n${"=".repeat(bare(title).length)}\n${blocksOf(finding, 80, layOut, chart ? [plot(chart)] : [])}`,
  );
}

/** Without its title. */
export function findingMarkdown(finding: Finding): string {
  return blocksOf(finding, 120, tableOf, []);
}

export function findingJson(name: string, { title, method, tables, geometricMean, conclusion }: Finding): Json {
  return {
    name,
    title,
    method,
    ...Object.fromEntries(tables.map((table) => [table.name, table.rows])),
    geometricMean,
    conclusion,
  };
}
