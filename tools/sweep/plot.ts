import { plain } from "../report/text.ts";
import { axisTitle, type Chart, scalesOf } from "./chart.ts";

const [WIDTH, HEIGHT] = [64, 13];
const MARKERS = "ox+*sv^=";
const SHARED = "#";

/** A chart in 80 columns of ASCII. With more series than markers, all have the first. */
export function plot(chart: Chart): string[] {
  const { x, y } = scalesOf(chart);
  const named = chart.series.length > 1 && chart.series.length <= MARKERS.length;
  const columnOf = (value: number): number => 1 + Math.round(x.place(value) * (WIDTH - 2));
  const rowOf = (value: number): number => Math.round((1 - y.place(value)) * (HEIGHT - 1));
  const cells = Array.from({ length: HEIGHT }, () => Array<string>(WIDTH).fill(" "));
  for (const [at, { marks }] of chart.series.entries()) {
    const marker = MARKERS[named ? at : 0];
    for (const mark of marks) {
      const [row, column] = [cells[rowOf(mark.y)], columnOf(mark.x)];
      row[column] = [" ", marker].includes(row[column]) ? marker : SHARED;
    }
  }
  const labels = new Map(y.ticks.map(({ value, label }) => [rowOf(value), label]));
  const margin = Math.max(...[...labels.values()].map(({ length }) => length)) + 1;
  const rule = Array<string>(WIDTH).fill("-");
  let ticks = "";
  for (const { value, label } of x.ticks) {
    const start = Math.max(0, margin + 1 + columnOf(value) - (label.length >> 1));
    if (ticks && start <= ticks.length) continue;
    rule[columnOf(value)] = "+";
    ticks = ticks.padEnd(start) + label;
  }
  const indent = " ".repeat(margin);
  const legend = named ? chart.series.map(({ name }, at) => `${MARKERS[at]} ${name}`) : [];
  if (cells.some((row) => row.includes(SHARED))) legend.push(`${SHARED} several`);
  const oneLine = legend.join("   ");
  return [
    axisTitle(chart.yLabel, y),
    ...cells.map((row, at) => `${(labels.get(at) ?? "").padStart(margin - 1)} |${row.join("")}`.trimEnd()),
    `${indent}+${rule.join("")}`,
    ticks,
    `${indent} ${axisTitle(chart.xLabel, x)}`,
    ...(oneLine && oneLine.length <= WIDTH ? [oneLine] : legend).map((line) => `${indent} ${line}`),
  ].map(plain);
}
