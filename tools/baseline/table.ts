import { grouped, plural } from "../../compiler/diagnostic.ts";
import { duration } from "../report/text.ts";
import { closenessText } from "../run/tolerance.ts";
import { type Baseline, breakEvenMHz, type Comparison, speedup } from "./comparison.ts";

/** A comparison in words, for whatever draws it. */

export const HEADINGS = ["", "", "cycles", "time", "speed-up", "break-even"];
export const LEGEND =
  "Speed-up is the fabric's over that machine; break-even is the fabric's clock at which the two take the same time.";

export interface Row {
  name: string;
  kind: Baseline["kind"];
  /** Under the headings. */
  cells: string[];
  /** Its time over the longest. */
  share: number;
  remarks: string[];
}

function rounded(value: number): string {
  return value.toLocaleString("en-US", { maximumSignificantDigits: 3 });
}

function clock(megahertz: number): string {
  return megahertz >= 1000 ? `${rounded(megahertz / 1000)} GHz` : `${rounded(megahertz)} MHz`;
}

function isComparable({ fabric }: Comparison, { seconds }: Baseline): boolean {
  return fabric.seconds > 0 && seconds > 0;
}

export function rowsOf(comparison: Comparison): Row[] {
  const { fabric, baselines } = comparison;
  const { mapping, cesUsed, clockMHz, configure, verified, fastMath } = fabric;
  const own: Baseline = {
    ...fabric,
    name: "fabric",
    kind: "modelled",
    remarks: [
      `${mapping} on ${plural(cesUsed, "CE")} at ${clockMHz} MHz; its cycles include ${grouped(configure)} of configuration`,
      verified ? `its results equal the interpreter's, ${closenessText(fastMath)}` : "ITS RESULTS ARE WRONG",
    ],
  };
  const longest = Math.max(...[own, ...baselines].map(({ seconds }) => seconds));
  return [own, ...baselines].map((each) => {
    const { name, kind, cycles, seconds, remarks } = each;
    const ratios =
      each === own || !isComparable(comparison, each)
        ? ["", ""]
        : [`${rounded(speedup(comparison, each))}x`, clock(breakEvenMHz(comparison, each))];
    const cells = [name, kind, cycles === null ? "-" : grouped(cycles), duration(seconds), ...ratios];
    return { name, kind, cells, share: longest > 0 ? seconds / longest : 0, remarks };
  });
}

/** One sentence for each baseline, which says who wins. */
export function verdictsOf(comparison: Comparison): string[] {
  return comparison.baselines.map((each) => {
    const { name, caveat } = each;
    if (!isComparable(comparison, each)) return `There is too little work to compare the fabric with ${name}.`;
    const ratio = speedup(comparison, each);
    const end = caveat ? `${name}, but ${caveat}.` : `${name}.`;
    if (rounded(ratio) === "1") return `The fabric takes as long as ${end}`;
    return ratio > 1
      ? `The fabric is ${rounded(ratio)}x as fast as ${end}`
      : `The fabric takes ${rounded(1 / ratio)}x as long as ${end}`;
  });
}

/** Every remark, with the name of its machine. */
export function remarksOf(comparison: Comparison): [name: string, text: string][] {
  return [
    ...rowsOf(comparison).flatMap(({ name, remarks }) => remarks.map((text): [string, string] => [name, text])),
    ...comparison.skipped.map(({ name, reason }): [string, string] => [name, `skipped: ${reason}`]),
  ];
}

/** The headings and the rows, in columns: words to the left and figures to the right. */
export function tableLines(rows: readonly Row[]): string[] {
  const table = [HEADINGS, ...rows.map(({ cells }) => cells)];
  const widths = HEADINGS.map((_, column) => Math.max(...table.map((cells) => cells[column].length)));
  return table.map((cells) =>
    cells.map((cell, column) => (column < 2 ? cell.padEnd(widths[column]) : cell.padStart(widths[column]))).join("  "),
  );
}
