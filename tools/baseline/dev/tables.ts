import { grouped } from "../../../compiler/diagnostic.ts";
import { REDEFINE } from "../../../fabric/arch/presets.ts";
import { tableOf } from "../../markdown.ts";
import { geometricMean, ratioText } from "../each/summary.ts";
import { MODELLED, type ModelledName } from "../names.ts";
import type { Suite } from "./suites.ts";

/** The tables of docs/benchmarks.md and of the README, from the rows of docs/benchmarks.csv. */

export type Measure = "cycles" | "seconds" | "joules";
export type Row = { suite: Suite; kernel: string; mapping: string; bound?: string | null } & Record<
  `${"fabric" | ModelledName} ${Measure}`,
  number
>;

const HEADINGS: Record<Measure, string> = { cycles: "cycles", seconds: "time", joules: "energy" };

function ratiosOf(rows: readonly Row[], name: ModelledName, measure: Measure): number[] {
  return rows.map((row) => row[`${name} ${measure}`] / row[`fabric ${measure}`]);
}

function meanOf(rows: readonly Row[], name: ModelledName, measure: Measure): number {
  return geometricMean(ratiosOf(rows, name, measure)) ?? Number.NaN;
}

function strongestFirst(rows: readonly Row[]): ModelledName[] {
  return MODELLED.toSorted((a, b) => meanOf(rows, a, "seconds") - meanOf(rows, b, "seconds"));
}

function lossesOf(rows: readonly Row[], name: ModelledName, measure: Measure): number {
  return ratiosOf(rows, name, measure).filter((ratio) => ratio < 1).length;
}

export function suiteTable(rows: readonly Row[]): string {
  // At the fabric's clock, time goes as the cycles do.
  const columns = strongestFirst(rows).flatMap((name) =>
    (["cycles", "seconds", "joules"] as const)
      .filter((each) => each !== "seconds" || name === "superscalar")
      .map((measure) => ({ name, measure })),
  );
  const line = (first: string[], cell: (name: ModelledName, measure: Measure) => string): string[] => [
    ...first,
    ...columns.map(({ name, measure }) => cell(name, measure)),
  ];
  const table = [
    line(["Kernel", "Mapping", "Over its bound", "Fabric's cycles"], (name, measure) =>
      measure === "cycles" ? `\`${name}\` cycles` : HEADINGS[measure],
    ),
    ...rows.map((row) =>
      line([row.kernel, row.mapping, row.bound ?? "", grouped(row["fabric cycles"])], (name, measure) =>
        ratioText(meanOf([row], name, measure)),
      ),
    ),
    line(["**Geometric mean**", "", "", ""], (name, measure) => `**${ratioText(meanOf(rows, name, measure))}**`),
    line([`Losses, of ${rows.length}`, "", "", ""], (name, measure) => String(lossesOf(rows, name, measure))),
  ];
  return tableOf(table, (column) => column < 3).join("\n");
}

export function headline(all: readonly Row[]): string {
  const suites: [Suite, string][] = [
    ["polybench", "[PolyBench/C](docs/benchmarks.md#polybenchc)"],
    ["irregular", "[Loops that depend on data](docs/benchmarks.md#loops-that-depend-on-data)"],
  ];
  const rows = suites.flatMap(([suite, title]) => {
    const own = all.filter((row) => row.suite === suite);
    return strongestFirst(own).map((name, at) => [
      at === 0 ? `${title}, ${own.length}` : "",
      `\`${name}\``,
      ...(["cycles", "joules", "seconds"] as const).map(
        (measure) => `${ratioText(meanOf(own, name, measure))} (${lossesOf(own, name, measure)})`,
      ),
    ]);
  });
  return [
    "Each processor's figure over the fabric's, strongest first, as a geometric mean: below 1 the fabric loses, and in brackets are",
    `the kernels on which it does. The fabric and the in-order cores run at ${REDEFINE.clockMHz} MHz, ` +
      `and \`superscalar\` at ${grouped(REDEFINE.superscalar.clockMHz)} MHz.`,
    "",
    ...tableOf([["Kernels", "Processor", "Cycles", "Energy", "Time"], ...rows], (column) => column < 2),
  ].join("\n");
}
