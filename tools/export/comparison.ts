import type { Comparison } from "../baseline/comparison.ts";
import { closingOf, HEADINGS, LEGEND, MEASURES, remarksOf, rowsOf, verdictsOf } from "../baseline/table.ts";
import { type Content, markup } from "./markup.ts";

/** The HTML report's table and bars of the fabric beside processors. */
export function comparisonSection(comparison: Comparison): Content[] {
  const classOf = (column: number): string => (column < 2 ? "word" : "number");
  const rows = rowsOf(comparison);
  const headings = HEADINGS.map((heading, column) => markup`<th class="${classOf(column)}">${heading}</th>`);
  const figures = rows.map(
    ({ cells }) =>
      markup`<tr>${cells.map((cell, column) => markup`<td class="${classOf(column)}">${cell}</td>`)}</tr>\n`,
  );
  const bars = rows.map(({ name, kind, measures }, index) => {
    const cells = measures.map(({ text, share }) => {
      const bar =
        share === undefined
          ? ""
          : markup`<div class="time ${index === 0 ? "launch" : kind}" style="width:${100 * share}%"></div>`;
      return markup`<td class="number">${text}</td><td style="width:25%">${bar}</td>`;
    });
    return markup`<tr><td class="word">${name}</td>${cells}</tr>\n`;
  });
  const measures = MEASURES.map((measure) => markup`<th class="number">${measure}</th><th></th>`);
  const remarks = remarksOf(comparison).map(([name, text]) => markup`<br><b>${name}</b>: ${text}\n`);
  return [
    markup`<p>${verdictsOf(comparison).join(" ")}</p>\n`,
    markup`<div class="scroll"><table><tr>${headings}</tr>\n${figures}</table></div>\n`,
    markup`<div class="scroll"><table class="split" style="margin-top:16px"><tr><th></th>${measures}</tr>\n${bars}</table></div>\n`,
    markup`<p class="quiet">${LEGEND}\n${remarks}</p>\n`,
    markup`<p><b>${closingOf(comparison)}</b></p>`,
  ];
}
