import { type Content, type Markup, markup } from "../export/markup.ts";
import { pageOf } from "../export/page.ts";
import { isMeasured } from "./point.ts";
import { COSTS, type Results } from "./results.ts";
import { chartFigure } from "./svg.ts";
import { axisChart, cellsOf, headings, tradeOffChart, tradeOffTable } from "./views.ts";

export function cells(texts: readonly string[]): Content {
  return texts.map((text) => markup`<td class="number">${text}</td>`);
}

export function table(heading: readonly string[], rows: readonly Content[]): Markup {
  const names = heading.map((name) => markup`<th class="number">${name}</th>`);
  return markup`<div class="scroll"><table><tr>${names}</tr>\n${rows.map((row) => markup`<tr>${row}</tr>\n`)}</table></div>`;
}

/** One page with no script, whose policy forbids it to load anything. */
export function sweepPage(results: Results): string {
  const { title, axes, points, measured, missing } = results;
  const curves = axes
    .filter(({ values }) => values.length > 1 && measured.length > 0)
    .map((axis) => markup`<h2>Cycles by ${axis.key}</h2>\n${chartFigure(axisChart(results, axis))}\n`);
  const tradeOffs = results.costs
    .filter((cost) => results.best[cost].size > 0)
    .map((cost) => {
      const [heading, ...rows] = tradeOffTable(results, cost);
      const figure = chartFigure(tradeOffChart(results, cost));
      return markup`<h2>Best trade-offs of cycles against ${COSTS[cost].name}</h2>\n${figure}\n${table(heading, rows.map(cells))}\n`;
    });
  const heading = headings(results);
  const rows = points.map((point) => [
    cells(cellsOf(results, point)),
    isMeasured(point) ? "" : markup`<td colspan="${heading.length - axes.length}"><b>failed:</b> ${point.error}</td>`,
  ]);
  const body = markup`<p class="verdict${measured.length < points.length + missing ? " wrong" : ""}">${results.summary}</p>
${results.warningNotes.map((note) => markup`<p>${note}</p>\n`)}${curves}${tradeOffs}<h2>Points</h2>
${table(heading, rows)}
${results.areaNotes.map((note) => markup`<p class="quiet">${note}</p>\n`)}`;
  return pageOf(`Sweep of ${title}`, body);
}
