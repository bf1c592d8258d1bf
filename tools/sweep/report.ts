import Papa from "papaparse";
import { type Json, REPORT_SCHEMA } from "../report/json.ts";
import { aligned, plain } from "../report/text.ts";
import { type Axis, typed } from "./grid.ts";
import { plot } from "./plot.ts";
import { areaOf, isMeasured, type Measured, type Point } from "./point.ts";
import { COST_KEYS, COSTS, type Results } from "./results.ts";
import { axisChart, cellsOf, headings, tradeOffTable } from "./views.ts";

/** Spreadsheets take a cell for a formula by its first sign, which may follow blanks or be of full width. */
const FORMULA = /^\s*[=+\-@\uff1d\uff0b\uff0d\uff20]/;

/** The table, a plot along one axis, and the best trade-offs. */
export function sweepText(results: Results, along: Axis): string {
  const { points, measured } = results;
  const names = headings(results);
  const filled = (cells: string[]): string[] => names.map((_, column) => cells[column] ?? "");
  const [heading, ...rows] = aligned([names, ...points.map((point) => filled(cellsOf(results, point)))], "right");
  const table = points.map((point, at) => (isMeasured(point) ? rows[at] : `${rows[at]}  failed: ${point.error}`));
  const tradeOffs = results.costs
    .filter((cost) => results.best[cost].size > 0)
    .map((cost) => [
      `Best trade-offs of cycles against ${COSTS[cost].name}`,
      ...aligned(tradeOffTable(results, cost), "right"),
    ]);
  const blocks = [
    [results.title, results.summary],
    points.length > 0 ? [heading, ...table] : [],
    measured.length > 1 ? plot(axisChart(results, along)) : [],
    ...tradeOffs,
    results.areaNotes,
    results.warningNotes,
  ];
  return blocks.flatMap((lines) => (lines.length > 0 ? `${lines.map(plain).join("\n")}\n` : [])).join("\n");
}

export function pointJson(results: Results, point: Point): Record<string, Json | undefined> {
  const parameters = Object.fromEntries(
    results.valuesOf(point).map((value, at) => [results.axes[at].key, typed(value)]),
  );
  const { index } = point;
  if (!isMeasured(point)) return { index, parameters, verified: false, cycles: null, error: point.error };
  const {
    cycles,
    seconds,
    cesUsed,
    mapping,
    ceArea,
    fastMath,
    warnings = [],
    energy = null,
    area = null,
    kernels,
  } = point;
  const used = { areaMm2: areaOf(point) ?? null, noArea: typeof ceArea === "string" ? ceArea : undefined };
  const figures = { seconds, cesUsed, ...used, mapping, fastMath, warnings, energy, area, kernels };
  return { index, parameters, verified: true, cycles, error: null, ...figures };
}

/** docs/sweeps.md explains each field. */
export function sweepJson(results: Results): Json {
  const points = results.points.map((point) => pointJson(results, point));
  const tradeOffs = Object.fromEntries(
    (results.isPriced ? COST_KEYS : results.costs).map((cost) => [
      cost,
      [...results.best[cost]].map(({ index }) => index),
    ]),
  );
  const axes = results.axes.map(({ key, values }) => ({ key, values: values.map(typed) }));
  return { schema: REPORT_SCHEMA, title: results.title, axes, points, missing: results.missing, tradeOffs };
}

type Figures = Record<string, (point: Measured) => string | number | boolean | undefined>;

/** `marks` says which points are best. Columns that were added later follow `error`, so that the others keep their places. */
export function sweepCsv(results: Results, marks?: Figures): string {
  const later: Figures = {
    joules: ({ energy }) => energy?.joules,
    area: ({ area }) => area?.mm2,
    ...(marks ?? {
      bestForMachine: (point) => results.best.machine.has(point),
      bestForEnergy: (point) => results.best.energy.has(point),
    }),
  };
  const figures: Figures = {
    total: ({ cycles }) => cycles.total,
    configure: ({ cycles }) => cycles.configure,
    execute: ({ cycles }) => cycles.execute,
    seconds: ({ seconds }) => seconds,
    cesUsed: ({ cesUsed }) => cesUsed,
    areaMm2: areaOf,
    mapping: ({ mapping }) => mapping,
    bestForCes: (point) => results.best.ces.has(point),
    bestForArea: (point) => results.best.area.has(point),
    warnings: ({ warnings }) => warnings?.join(" | "),
    tolerance: ({ fastMath }) => fastMath?.tolerance,
    difference: ({ fastMath }) => fastMath?.difference,
  };
  const rows = results.points.map((point) => [
    ...results.valuesOf(point).map(typed),
    isMeasured(point),
    ...Object.values(figures).map((of) => (isMeasured(point) ? of(point) : undefined)),
    isMeasured(point) ? undefined : point.error,
    ...Object.values(later).map((of) => (isMeasured(point) ? of(point) : undefined)),
  ]);
  // Some spreadsheets split at semicolons and tabs, even within quotes, so a formula could also begin after one.
  const safe = (text: string): string => plain(text).replace(/([;\t])(?=[\s"]*[=+\-@])/g, "$1'");
  const table = [
    [...results.axes.map(({ key }) => key), "verified", ...Object.keys(figures), "error", ...Object.keys(later)],
    ...rows,
  ];
  const cells = table.map((row) => row.map((cell) => (typeof cell === "string" ? safe(cell) : cell)));
  return `${Papa.unparse(cells, { escapeFormulae: FORMULA, newline: "\n" })}\n`;
}
