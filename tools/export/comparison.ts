import type { Comparison } from "../baseline/comparison.ts";
import { HEADINGS, LEGEND, remarksOf, rowsOf, verdictsOf } from "../baseline/table.ts";
import { type Content, markup } from "./markup.ts";

/** The HTML report's table and bars of the fabric beside processors. */
export function comparisonSection(comparison: Comparison): Content[] {
  const classOf = (column: number): string => (column < 2 ? "word" : "number");
  const headings = HEADINGS.map((heading, column) => markup`<th class="${classOf(column)}">${heading}</th>`);
  const rows = rowsOf(comparison).map(({ cells, share, kind }, index) => {
    const figures = cells.map((cell, column) => markup`<td class="${classOf(column)}">${cell}</td>`);
    const bar = markup`<div class="time ${index === 0 ? "launch" : kind}" style="width:${100 * share}%"></div>`;
    return markup`<tr>${figures}<td>${bar}</td></tr>\n`;
  });
  const remarks = remarksOf(comparison).map(([name, text]) => markup`<br><b>${name}</b>: ${text}\n`);
  return [
    markup`<p>${verdictsOf(comparison).join(" ")}</p>\n`,
    markup`<div class="scroll"><table class="split"><tr>${headings}<th>time, to scale</th></tr>\n${rows}</table></div>\n`,
    markup`<p class="quiet">${LEGEND}\n${remarks}</p>`,
  ];
}
