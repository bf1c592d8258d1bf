import { LEGEND, remarksOf, rowsOf, tableLines, verdictsOf } from "../../baseline/table.ts";
import { wrapped } from "../../report/text.ts";
import { ACCENT, BAD, type Canvas, DIM, type Span, STRONG, type Style } from "../canvas.ts";
import type { Controls } from "../controls.ts";
import type { Answer } from "../processors.ts";
import { bar, scrolling } from "./widgets.ts";

const OTHERS: Style = { colour: 214 };
const LABEL = 9;

function linesOf(answer: Answer | undefined, width: number): Span[][] {
  if (!answer) return [[["Running it on the in-order core, and timing it on this machine.", DIM]]];
  if ("failure" in answer) return wrapped(answer.failure, width).map((line) => [[line, BAD]]);
  const rows = rowsOf(answer);
  const [headings, ...figures] = tableLines(rows);
  const room = width - LABEL - 10;
  return [
    [[headings, DIM]],
    ...figures.map((line): Span[] => [line]),
    [],
    ...rows.map(({ name, share, cells }, index): Span[] => [
      name.padEnd(LABEL),
      // Even the shortest shows.
      ...bar(Math.max(share, 1 / room), room, index === 0 ? ACCENT : OTHERS),
      cells[3].padStart(10),
    ]),
    [],
    ...wrapped(verdictsOf(answer).join(" "), width).map((line): Span[] => [[line, STRONG]]),
    ...wrapped(LEGEND, width).map((line): Span[] => [[line, DIM]]),
    [],
    ...remarksOf(answer).flatMap(([name, text]) =>
      wrapped(text, width - LABEL).map((line, at): Span[] => [(at === 0 ? name : "").padEnd(LABEL), [line, DIM]]),
    ),
  ];
}

export function drawProcessors(canvas: Canvas, controls: Controls): void {
  const lines = linesOf(controls.session.comparison, canvas.width - 4);
  const { inside, visible } = scrolling(canvas, controls, "beside processors", { count: lines.length });
  for (const [y, row] of visible) inside.write(0, y, ...lines[row]);
}
