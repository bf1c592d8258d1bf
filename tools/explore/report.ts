import { grouped, plural } from "../../compiler/diagnostic.ts";
import { markup } from "../export/markup.ts";
import { pageOf } from "../export/page.ts";
import { withPrefix } from "../report/energy.ts";
import { type Json, REPORT_SCHEMA } from "../report/json.ts";
import { aligned, duration, plain } from "../report/text.ts";
import type { Chart, Mark } from "../sweep/chart.ts";
import { sizeOf, typed } from "../sweep/grid.ts";
import { cells, table } from "../sweep/page.ts";
import { plot } from "../sweep/plot.ts";
import { isMeasured, type Measured } from "../sweep/point.ts";
import { pointJson, sweepCsv } from "../sweep/report.ts";
import type { Results } from "../sweep/results.ts";
import { chartFigure } from "../sweep/svg.ts";
import { type Costs, frontOf, GOALS, type Goal, goalOf } from "./search.ts";

export function costsOf({ seconds, energy, area }: Measured): Costs {
  return [seconds, energy?.joules ?? 0, area?.mm2 ?? 0];
}

/** The points that a search ran, and the best of them. */
export class Exploration {
  readonly results: Results;
  readonly goal: Goal;
  readonly runs: number;
  /** Within the limit on power, the fastest first. */
  readonly front: Measured[];
  readonly best: Measured | undefined;
  readonly allowed: Measured[];

  constructor(results: Results, goal: Goal, maxWatts: number, kernels: number) {
    this.results = results;
    this.goal = goal;
    this.runs = kernels * results.points.length;
    this.allowed = results.measured.filter(
      ({ seconds, energy }) => (energy?.joules ?? 0) <= maxWatts * seconds || seconds === 0,
    );
    this.front = frontOf(this.allowed, costsOf).sort((a, b) => a.seconds - b.seconds || a.index - b.index);
    [this.best] = this.front.toSorted((a, b) => goalOf(costsOf(a), goal) - goalOf(costsOf(b), goal));
  }

  get summary(): string[] {
    const { results, best, goal, allowed, runs } = this;
    const over = results.measured.length - allowed.length;
    const failed = results.points.find((point) => !isMeasured(point));
    return [
      `${plural(runs, "run")}, in a space of ${plural(sizeOf(results.axes), "point")}; ${results.summary}` +
        `${over > 0 ? `, ${over} of them over the limit on power` : ""}`,
      ...(failed && !isMeasured(failed) ? [`The first failure, at ${results.nameOf(failed)}: ${failed.error}`] : []),
      best ? `Least ${GOALS[goal].name}: ${results.nameOf(best)}` : "No point is verified and within the limits.",
    ];
  }

  get frontTable(): string[][] {
    const rows = this.front.map((point) => {
      const [seconds, joules, mm2] = costsOf(point);
      const figures = [
        grouped(point.cycles.total),
        duration(seconds),
        withPrefix(joules, "J"),
        withPrefix(joules / (seconds || 1), "W"),
        mm2.toFixed(2),
      ];
      return [...this.results.valuesOf(point), ...figures];
    });
    return [[...this.results.axes.map(({ key }) => key), "cycles", "time", "energy", "power", "mm2"], ...rows];
  }

  /** Time against energy, and against area. */
  get charts(): Chart[] {
    const { results, front } = this;
    const chartOf = (xLabel: string, xOf: (costs: Costs) => number): Chart => {
      const markOf = (point: Measured): Mark => ({
        x: xOf(costsOf(point)),
        y: 1e6 * point.seconds,
        note: results.nameOf(point),
      });
      const beaten = results.measured.filter((point) => !front.includes(point));
      const series: Chart["series"] = [
        { name: "on the front", marks: front.map(markOf), line: "marks" },
        { name: "others", marks: beaten.map(markOf), line: "none" },
      ];
      return { xLabel, yLabel: "time, us", series: series.filter(({ marks }) => marks.length > 0) };
    };
    if (results.measured.length < 2) return [];
    return [chartOf("energy, nJ", ([, joules]) => 1e9 * joules), chartOf("area, mm2", ([, , mm2]) => mm2)];
  }
}

export function explorationText({ results, summary, front, frontTable, charts }: Exploration): string {
  const table = front.length > 0 ? ["The front of time, energy and area", ...aligned(frontTable, "right")] : [];
  const blocks = [[results.title, ...summary], table, ...charts.map(plot), results.warningNotes];
  return blocks.flatMap((lines) => (lines.length > 0 ? `${lines.map(plain).join("\n")}\n` : [])).join("\n");
}

/** docs/explore.md explains each field. */
export function explorationJson({ results, goal, runs, front, best, allowed }: Exploration): Json {
  const { title, axes, points } = results;
  return {
    schema: REPORT_SCHEMA,
    title,
    axes: axes.map(({ key, values }) => ({ key, values: values.map(typed) })),
    space: sizeOf(axes),
    runs,
    goal,
    points: points.map((point) => ({
      ...pointJson(results, point),
      withinLimits: isMeasured(point) && allowed.includes(point),
    })),
    front: front.map((point) => points.indexOf(point)),
    best: best ? points.indexOf(best) : null,
  };
}

export function explorationCsv({ results, front, allowed }: Exploration): string {
  return sweepCsv(results, {
    withinLimits: (point) => allowed.includes(point),
    front: (point) => front.includes(point),
  });
}

export function explorationPage({ results, summary, frontTable, charts }: Exploration): string {
  const [heading, ...rows] = frontTable;
  const body = markup`${summary.map((line) => markup`<p>${line}</p>\n`)}<h2>The front of time, energy and area</h2>
${charts.map(chartFigure)}
${table(heading, rows.map(cells))}`;
  return pageOf(`Exploration of ${results.title}`, body);
}
