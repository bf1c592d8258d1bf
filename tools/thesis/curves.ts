import { grouped } from "../../compiler/diagnostic.ts";
import type { Chart, Series } from "../sweep/chart.ts";
import { type Column, type Finding, fixed, percent } from "./finding.ts";
import { measureCurve, measureRows } from "./measure.ts";
import { allRowsCycles, type CurveCase, curveCycles, oneRowCycles, ROW_CASES } from "./published.ts";

/** The experiments of the thesis's section 5.2.2, which are closed forms there and emulated here. */

/** The size of the thesis's curves, whose unfolded array would need thousands of CEs. */
const PUBLISHED_N = 512;
/** The sizes that we emulate: the curve over k needs the larger, to have blocks on both sides of its minimum. */
const [LARGE, SMALL] = [48, 24];
/** A doubling of the depth that saves less of the time than this gains nothing to speak of. */
const NEGLIGIBLE = 0.05;

const ENLARGED =
  "A rotation is four passes through a multiply-add unit of m2 stages; the thesis gives no m1, so we take m1 = m2. " +
  "The fabric has enough tiles, slots and scratchpad that nothing folds.";

type Sample = Record<"n" | "k" | "m2" | "pairs" | "published512" | "published" | "emulated" | "difference", number>;

function sample(n: number, k: number, m2: number, pairs = 1, allRows = false): Sample {
  const at = (size: number): CurveCase => ({ n: size, k, m1: m2, m2, pairs, rows: allRows ? size : 1 });
  const [published, emulated] = [curveCycles(at(n)), measureCurve(at(n))];
  return {
    n,
    k,
    m2,
    pairs,
    published512: curveCycles(at(PUBLISHED_N)),
    published,
    emulated,
    difference: emulated / published - 1,
  };
}

function figures(n: number, format?: Column[2]): Column[] {
  return [
    ["published512", `Published, n = ${PUBLISHED_N}`, format],
    ["published", `Published, n = ${n}`, format],
    ["emulated", "Emulated", format],
    ["difference", "Difference", percent],
  ];
}

/** The emulated and the published line of each group of samples. */
function chartOf(groups: Record<string, Sample[]>, along: keyof Sample, xLabel: string, unit: string): Chart {
  const series = Object.entries(groups).flatMap(([name, samples]) =>
    (["emulated", "published"] as const).map(
      (kind): Series => ({
        name: `${name}, ${kind}`,
        marks: samples.map((each) => ({ x: each[along], y: each[kind] })),
        line: "straight",
      }),
    ),
  );
  return { xLabel, yLabel: `${unit} at n = ${Object.values(groups)[0][0].n}`, series };
}

function fastest(samples: readonly Sample[]): Sample {
  return samples.reduce((best, each) => (each.emulated < best.emulated ? each : best));
}

export function closedForms(): Finding {
  const rows = ROW_CASES.map((each) => {
    const [published, emulated] = [oneRowCycles(each), measureRows(each, 1)];
    const [publishedAll, emulatedAll] = [allRowsCycles(each), measureRows(each, each.n)];
    const all = { publishedAll, emulatedAll, differenceAll: emulatedAll / publishedAll - 1 };
    return { ...each, published, emulated, difference: emulated / published - 1, ...all };
  });
  const columns: Column[] = [
    ...["n", "k", "m1", "m2"].map((field): Column => [field, field]),
    ["published", "Published, one row"],
    ["emulated", "Emulated"],
    ["difference", "Difference", percent],
    ["publishedAll", "Published, n rows"],
    ["emulatedAll", "Emulated"],
    ["differenceAll", "Difference", percent],
  ];
  return {
    title: "QRD, beside the thesis's closed forms",
    method:
      "An n x n array in k x k blocks, each on a pair of CEs (`--project 1,0,0 --block K`), with generation and rotation " +
      "units of m1 and m2 stages. Cycles run from the first generation's launch until the last one's c and s are usable. " +
      "One row is equations 5.8 and 5.9; n rows are 5.14 and 5.15, with 4 cycles for the acknowledgement that they leave open.",
    tables: [{ name: "rows", columns, rows }],
  };
}

export function blockSize(): Finding {
  const curves = [12, 24].map((m2) => [4, 6, 8, 12, 16, 24].map((k) => sample(LARGE, k, m2)));
  const outcomes = curves.map((curve) => ({
    best: fastest(curve),
    claimed: curve.filter(({ k, m2 }) => k === m2 / 2)[0],
  }));
  const evidence = outcomes.map(({ best, claimed }) => {
    const loss =
      best.k === claimed.k
        ? ""
        : `, and k = ${claimed.k} takes ${percent(claimed.emulated / best.emulated - 1)} longer`;
    return `at m2 = ${best.m2} the best k is ${best.k}${loss}`;
  });
  return {
    title: "The size of a block",
    method: `Figure 5.10: cycles of one row, each k x k block on a pair of CEs, beside equations 5.16 and 5.17. ${ENLARGED}`,
    tables: [{ name: "rows", columns: [["m2", "m2"], ["k", "k"], ...figures(LARGE)], rows: curves.flat() }],
    chart: chartOf(
      Object.fromEntries(curves.map((curve) => [`m2 = ${curve[0].m2}`, curve])),
      "k",
      "k",
      "cycles of one row",
    ),
    conclusion: {
      claim: "the best k is m2/2",
      agrees: outcomes.every(({ best, claimed }) => best.emulated === claimed.emulated),
      evidence: evidence.join("; "),
    },
  };
}

export function depth(): Finding {
  const perStage = ({ published512, published, emulated, ...rest }: Sample): Sample => {
    const { m2 } = rest;
    return { ...rest, published512: published512 / m2, published: published / m2, emulated: emulated / m2 };
  };
  const curves = [4, 12].map((k) => [4, 8, 12, 16, 20, 24, 32, 48].map((m2) => perStage(sample(SMALL, k, m2))));
  const gain = (curve: Sample[], from: number, to: number): number => {
    const [before, after] = [from, to].map((m2) => curve.filter((each) => each.m2 === m2)[0].emulated);
    return 1 - after / before;
  };
  const gains = (from: number, to: number): string =>
    curves.map((curve) => `${percent(gain(curve, from, to))} at k = ${curve[0].k}`).join(" and ");
  return {
    title: "The depth of the pipeline",
    method:
      "Figure 5.11: cycles of one row over m2, which is its time if the clock rises with the depth. The machine and the " +
      `forms are those of figure 5.10. We call a saving negligible if doubling the depth gives less than ${100 * NEGLIGIBLE}%.`,
    tables: [{ name: "rows", columns: [["k", "k"], ["m2", "m2"], ...figures(SMALL, fixed(1))], rows: curves.flat() }],
    chart: chartOf(
      Object.fromEntries(curves.map((curve) => [`k = ${curve[0].k}`, curve])),
      "m2",
      "m2",
      "cycles of one row / m2",
    ),
    conclusion: {
      claim: "depths past 20 to 24 gain next to nothing",
      agrees: curves.every((curve) => gain(curve, 24, 48) < NEGLIGIBLE),
      evidence: `going from 24 to 48 stages saves ${gains(24, 48)}, where going from 4 to 8 saves ${gains(4, 8)}`,
    },
  };
}

export function pairs(): Finding {
  const [k, m2] = [12, 20];
  const [one, all] = [false, true].map((allRows) => [1, 2, 3, 6].map((count) => sample(SMALL, k, m2, count, allRows)));
  const rows = [...one.map((each) => ({ ...each, rows: "1" })), ...all.map((each) => ({ ...each, rows: "n" }))];
  const [best, alone] = [fastest(all), fastest(one)];
  const spread = Math.max(...one.map(({ emulated }) => emulated)) / alone.emulated - 1;
  return {
    title: "The pairs of CEs for a block",
    method:
      `Figure 5.13: cycles with each ${k} x ${k} block on P pairs of CEs, at m2 = ${m2}, for one row (equation 5.18) and for ` +
      "all n (5.12 with 5.18 to 5.20, and 4 cycles for an acknowledgement). The fabric is enlarged as for figure 5.10.",
    tables: [{ name: "rows", columns: [["rows", "Rows"], ["pairs", "P"], ...figures(SMALL)], rows }],
    chart: chartOf({ "n rows": all }, "pairs", "P", "cycles"),
    conclusion: {
      claim: "P = k/2 is best",
      agrees: best.pairs === k / 2,
      evidence:
        `for n rows the best is P = ${best.pairs}, with ${grouped(best.emulated)} cycles against ${grouped(all[0].emulated)} at P = 1. ` +
        `For one row it is P = ${alone.pairs}, but all lie within ${percent(spread)}`,
    },
  };
}
