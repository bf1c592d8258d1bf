import { grouped, plural } from "../../compiler/diagnostic.ts";
import { areaText, withPrefix } from "../report/energy.ts";
import { duration } from "../report/text.ts";
import { closenessText } from "../run/tolerance.ts";
import { type Baseline, breakEvenMHz, type Comparison, type Ratios, ratiosOf, strongestOf } from "./comparison.ts";

/** A comparison in words, for whatever draws it. */

export const HEADINGS = ["", "", "cycles", "time", "speed-up", "break-even"];
export const MEASURES = ["time", "energy", "area"];
export const LEGEND =
  "Speed-up is the fabric's over that machine; break-even is the fabric's clock at which the two take the same time.";

export interface Row {
  name: string;
  kind: Baseline["kind"];
  /** Under the headings. */
  cells: string[];
  /** Its time, energy and area; each in words, and as a share of the largest. One that is not known has no share. */
  measures: { text: string; share: number | undefined }[];
  remarks: string[];
}

export function rounded(value: number): string {
  return value.toLocaleString("en-US", { maximumSignificantDigits: 3 });
}

function clock(megahertz: number): string {
  return megahertz >= 1000 ? `${rounded(megahertz / 1000)} GHz` : `${rounded(megahertz)} MHz`;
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
  const amountsOf = ({ seconds, energy, area }: Baseline): (number | undefined)[] => [
    seconds,
    energy?.joules,
    area?.mm2,
  ];
  const all = [own, ...baselines];
  const largest = MEASURES.map((_, at) => Math.max(...all.map((each) => amountsOf(each)[at] ?? 0)));
  const words = [duration, (joules: number): string => withPrefix(joules, "J"), areaText];
  return all.map((each) => {
    const { name, kind, cycles, seconds, remarks } = each;
    const { speedup } = ratiosOf(comparison, each);
    const ratios =
      each === own || !speedup ? ["", ""] : [`${rounded(speedup)}x`, clock(breakEvenMHz(comparison, each))];
    const cells = [name, kind, cycles === null ? "-" : grouped(cycles), duration(seconds), ...ratios];
    const measures = amountsOf(each).map((amount, at) =>
      amount === undefined
        ? { text: "-", share: undefined }
        : { text: words[at](amount), share: amount / (largest[at] || 1) },
    );
    return { name, kind, cells, measures, remarks };
  });
}

/** One sentence for each baseline, which says who wins. */
export function verdictsOf(comparison: Comparison): string[] {
  return comparison.baselines.map((each) => {
    const { name, caveat } = each;
    const ratio = ratiosOf(comparison, each).speedup;
    if (!ratio) return `There is too little work to compare the fabric with ${name}.`;
    const end = caveat ? `${name}, but ${caveat}.` : `${name}.`;
    if (rounded(ratio) === "1") return `The fabric takes as long as ${end}`;
    return ratio > 1
      ? `The fabric is ${rounded(ratio)}x as fast as ${end}`
      : `The fabric takes ${rounded(1 / ratio)}x as long as ${end}`;
  });
}

/** Who wins in time, and at what cost. */
export function outcomeOf({ speedup = 1, energyRatio, areaRatio }: Ratios): string {
  const time =
    rounded(speedup) === "1"
      ? "the fabric only draws with it"
      : speedup > 1
        ? `the fabric beats it: it is ${rounded(speedup)}x as fast`
        : `the fabric loses to it: it takes ${rounded(1 / speedup)}x as long`;
  if (!energyRatio || !areaRatio) return time;
  const energy = `${rounded(1 / energyRatio)}x the energy`;
  const area = `${rounded(1 / areaRatio)}x the area`;
  return speedup > 1 && energyRatio < 1
    ? `${time}, but it loses in energy, with ${energy} and ${area}`
    : `${time}, with ${energy} and ${area}`;
}

/** The last words: the strongest baseline; and before it, if that has no energy or area, the strongest that has. */
export function closingOf(comparison: Comparison): string {
  const comparable = comparison.baselines.filter((each) => ratiosOf(comparison, each).speedup);
  const [strongest, modelled] = [comparable, comparable.filter(({ kind }) => kind === "modelled")].map(strongestOf);
  const sentence = (subject: string, each: Baseline): string =>
    `The strongest ${subject} is ${each.name}, and ${outcomeOf(ratiosOf(comparison, each))}${each.caveat ? `, but ${each.caveat}` : ""}.`;
  const first = modelled && modelled !== strongest ? `${sentence("modelled processor", modelled)} ` : "";
  return strongest ? first + sentence("baseline", strongest) : "";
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
