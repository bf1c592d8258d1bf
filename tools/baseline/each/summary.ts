import { grouped } from "../../../compiler/diagnostic.ts";
import { type Comparison, type Ratios, ratiosOf } from "../comparison.ts";
import { outcomeOf, rounded } from "../table.ts";

/** The comparisons of several kernels, as one table with geometric means. */

export interface Entry {
  name: string;
  /** Undefined if it did not run, or if the fabric's result was wrong. */
  comparison: Comparison | undefined;
}

export interface Mean extends Ratios {
  name: string;
  /** The kernels that it is over, and those of them on which the fabric takes longer. */
  kernels: number;
  losses: number;
}

export interface Column {
  baseline: string;
  ratio: keyof Ratios;
}

export const RATIO_NAMES: Record<keyof Ratios, string> = {
  speedup: "time",
  cycleRatio: "cycles",
  energyRatio: "energy",
  areaRatio: "area",
};

export const EACH_LEGEND = "Each ratio is the baseline's figure over the fabric's, so below 1 the fabric loses.";

export function geometricMean(values: readonly number[]): number | undefined {
  return values.length > 0
    ? Math.exp(values.reduce((sum, each) => sum + Math.log(each), 0) / values.length)
    : undefined;
}

/** Undefined unless the baseline ran, and its results are not known to be wrong. */
export function ratiosTo({ comparison }: Entry, name: string): Ratios | undefined {
  const baseline = comparison?.baselines.find((each) => each.name === name && each.verified !== false);
  return comparison && baseline && ratiosOf(comparison, baseline);
}

/** The strongest baseline comes first. */
export function meansOf(entries: readonly Entry[]): Mean[] {
  const names = new Set(entries.flatMap(({ comparison }) => comparison?.baselines.map(({ name }) => name) ?? []));
  const means = [...names].map((name): Mean => {
    const own = entries.flatMap((entry) => ratiosTo(entry, name) ?? []).filter(({ speedup }) => speedup);
    const mean = (ratio: keyof Ratios): number | undefined => geometricMean(own.flatMap((each) => each[ratio] ?? []));
    return {
      name,
      kernels: own.length,
      losses: own.filter(({ speedup = 1 }) => speedup < 1).length,
      speedup: mean("speedup"),
      cycleRatio: mean("cycleRatio"),
      energyRatio: mean("energyRatio"),
      areaRatio: mean("areaRatio"),
    };
  });
  return means.filter(({ kernels }) => kernels > 0).sort((a, b) => (a.speedup ?? 0) - (b.speedup ?? 0));
}

/** At the fabric's own clock, the ratio of the cycles is that of the times. */
export function columnsOf(means: readonly Mean[]): Column[] {
  return means.flatMap(({ name, speedup = 1, cycleRatio, energyRatio }) => [
    { baseline: name, ratio: "speedup" as const },
    ...(cycleRatio && Math.abs(cycleRatio / speedup - 1) > 1e-9
      ? [{ baseline: name, ratio: "cycleRatio" as const }]
      : []),
    ...(energyRatio ? [{ baseline: name, ratio: "energyRatio" as const }] : []),
  ]);
}

export function ratioText(ratio: number | undefined): string {
  return ratio === undefined ? "-" : rounded(ratio);
}

/** A row for each kernel, and then the means. Each begins with a name and the fabric's cycles. */
export function bodyOf(entries: readonly Entry[], means: readonly Mean[], columns: readonly Column[]): string[][] {
  const cells = (ratiosFor: (name: string) => Ratios | undefined): string[] =>
    columns.map(({ baseline, ratio }) => ratioText(ratiosFor(baseline)?.[ratio]));
  return [
    ...entries.map((entry) => [
      entry.name,
      entry.comparison ? grouped(entry.comparison.fabric.cycles) : "failed",
      ...cells((name) => ratiosTo(entry, name)),
    ]),
    ["geometric mean", "", ...cells((name) => means.find((each) => each.name === name))],
  ];
}

/** What should be known before a mean is quoted. */
export function cautionsOf(entries: readonly Entry[], means: readonly Mean[]): string[] {
  const kernels = new Map<string, string[]>();
  const note = (text: string, name: string): unknown => kernels.set(text, [...(kernels.get(text) ?? []), name]);
  for (const { name, comparison } of entries) {
    for (const each of comparison?.baselines ?? []) if (each.caveat) note(`${each.name}: ${each.caveat}`, name);
    for (const each of comparison?.skipped ?? []) note(`${each.name}: skipped: ${each.reason}`, name);
  }
  return [
    ...[...kernels].map(([text, names]) => `${text} (${names.join(", ")}).`),
    ...means.flatMap((each) =>
      each.kernels < entries.length
        ? `${each.name}: its means are over ${each.kernels} of the ${entries.length} kernels.`
        : [],
    ),
  ];
}

export function eachClosing(means: readonly Mean[]): string {
  const [strongest] = means;
  const modelled = means.find(({ energyRatio }) => energyRatio);
  const sentence = (subject: string, { name, losses, kernels, ...ratios }: Mean): string =>
    `The strongest ${subject} is ${name}, which is faster on ${losses} of ${kernels}, and in the mean ${outcomeOf(ratios)}.`;
  const first = modelled && modelled !== strongest ? `${sentence("modelled processor", modelled)} ` : "";
  return strongest ? first + sentence("baseline", strongest) : "";
}

/** Where a ratio lies on a logarithmic axis that has 1 and all of these on it, from 0 to 1; and the axis' ends. */
export function axisFor(ratios: readonly number[]): { place: (ratio: number) => number; ends: [number, number] } {
  const powers = ratios.map(Math.log10);
  const low = Math.floor(Math.min(0, ...powers));
  const high = Math.max(low + 1, Math.ceil(Math.max(0, ...powers)));
  return { place: (ratio) => (Math.log10(ratio) - low) / (high - low), ends: [10 ** low, 10 ** high] };
}
