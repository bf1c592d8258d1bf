import { energyTables } from "../report/energy.ts";
import type { Run } from "../run/execute.ts";
import { type Content, markup } from "./markup.ts";

/** The report's tables of energy and area. */
export function energySection(run: Run): Content[] {
  return energyTables(run).map(([heading, ...rows]) => {
    const names = heading.map((name, column) =>
      column === 0 ? markup`<th>${name}</th>` : markup`<th class="number">${name}</th>`,
    );
    const cellsOf = (row: string[]): Content =>
      row.map((cell, column) => markup`<td class="${column === 0 ? "word" : "number"}">${cell}</td>`);
    return markup`<div class="scroll"><table><tr>${names}</tr>\n${rows.map((row) => markup`<tr>${cellsOf(row)}</tr>\n`)}</table></div>\n`;
  });
}
