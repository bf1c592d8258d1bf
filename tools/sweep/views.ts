import { grouped, plural } from "../../compiler/diagnostic.ts";
import { withPrefix } from "../report/energy.ts";
import { duration } from "../report/text.ts";
import { checkName } from "../run/tolerance.ts";
import type { Chart, Mark, Series } from "./chart.ts";
import { type Axis, isWorkload, typed } from "./grid.ts";
import { areaOf, isMeasured, type Measured, type Point } from "./point.ts";
import { COSTS, type Cost, type Results } from "./results.ts";

/** The tables and charts that the terminal and the HTML page share. */

export function headings({ axes, hasRivals, inexact, isPriced }: Results): string[] {
  const figures = [
    "cycles",
    "configure",
    "execute",
    "time",
    ...(isPriced ? ["energy"] : []),
    "CEs",
    "mm2",
    "mapping",
    ...(inexact > 0 ? ["checked"] : []),
  ];
  return [...axes.map(({ key }) => key), ...figures, ...(hasRivals ? ["best for"] : [])];
}

function areaText(point: Measured): string {
  return (point.area?.mm2 ?? areaOf(point))?.toFixed(2) ?? "-";
}

function energyText({ energy }: Measured): string {
  return withPrefix(energy?.joules ?? 0, "J");
}

const COST_COLUMNS: Record<Cost, [heading: string, textOf: (point: Measured) => string]> = {
  ces: ["CEs", ({ cesUsed }) => String(cesUsed)],
  area: ["mm2", areaText],
  machine: ["mm2", areaText],
  energy: ["energy", energyText],
};

/** A failed point has only its values. */
export function cellsOf(results: Results, point: Point): string[] {
  if (!isMeasured(point)) return results.valuesOf(point);
  const { cycles, seconds, cesUsed, mapping, fastMath } = point;
  const checked = results.inexact > 0 ? [checkName(fastMath?.tolerance)] : [];
  const counts = [cycles.total, cycles.configure, cycles.execute].map(grouped);
  const best = results.hasRivals
    ? [
        results
          .bestFor(point)
          .map((cost) => COSTS[cost].name)
          .join(", "),
      ]
    : [];
  return [
    ...results.valuesOf(point),
    ...counts,
    duration(seconds),
    ...(results.isPriced ? [energyText(point)] : []),
    String(cesUsed),
    areaText(point),
    mapping,
    ...checked,
    ...best,
  ];
}

/** A heading, and a row for each step of each problem's front. Points that tie share a row. */
export function tradeOffTable(results: Results, cost: Cost): string[][] {
  const steps = new Map<string, { point: Measured; ties: number }>();
  for (const point of results.best[cost]) {
    const key = `${point.cycles.total} ${results.nameOf(point, isWorkload)}`;
    const step = steps.get(key) ?? { point, ties: -1 };
    steps.set(key, { ...step, ties: step.ties + 1 });
  }
  const rows = [...steps.values()].map(({ point, ties }) => [
    ...results.valuesOf(point),
    COST_COLUMNS[cost][1](point),
    grouped(point.cycles.total),
    ties > 0 ? `and ${ties} as good` : "",
  ]);
  return [[...results.axes.map(({ key }) => key), COST_COLUMNS[cost][0], "cycles", ""], ...rows];
}

function markOf(results: Results, point: Measured, x: number): Mark {
  const { cycles, cesUsed } = point;
  return {
    x,
    y: cycles.total,
    note: `${results.nameOf(point)}: ${plural(cycles.total, "cycle")} on ${plural(cesUsed, "CE")}`,
  };
}

/** Cycles along one axis, with a line for each setting of the others. */
export function axisChart(results: Results, axis: Axis): Chart {
  const at = results.axes.indexOf(axis);
  const categories = axis.values.every((value) => typeof typed(value) === "number")
    ? undefined
    : [...new Set(axis.values)];
  const xOf = (value: string): number => categories?.indexOf(value) ?? Number(value);
  const series = [...results.grouped((other) => other !== axis && other.values.length > 1)].map(
    ([name, points]): Series => {
      const marks = points.map((point) => markOf(results, point, xOf(results.valuesOf(point)[at])));
      return { name, marks: marks.sort((a, b) => a.x - b.x), line: "straight" };
    },
  );
  return { xLabel: axis.key, yLabel: "total cycles", series, categories };
}

/** Each problem's front, over the points that are on none. */
export function tradeOffChart(results: Results, cost: Cost): Chart {
  const { of, label } = COSTS[cost];
  const marksOf = (points: Measured[]): Mark[] =>
    points
      .flatMap((point) => (of(point) === undefined ? [] : markOf(results, point, of(point) ?? 0)))
      .sort((a, b) => a.x - b.x);
  const best = results.best[cost];
  const series: Series[] = [
    { name: "beaten", marks: marksOf(results.measured.filter((point) => !best.has(point))), line: "none" },
    ...[...results.problems].map(
      ([name, points]): Series => ({
        name: name || "best",
        marks: marksOf(points.filter((point) => best.has(point))),
        line: "steps",
      }),
    ),
  ];
  return { xLabel: label, yLabel: "total cycles", series: series.filter(({ marks }) => marks.length > 0) };
}
