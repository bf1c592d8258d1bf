import { closingOf, LEGEND, MEASURES, remarksOf, rowsOf, tableLines, verdictsOf } from "../../baseline/table.ts";
import { wrapped } from "../../report/text.ts";
import { ACCENT, BAD, type Canvas, DIM, type Span, STRONG, type Style } from "../canvas.ts";
import type { Controls } from "../controls.ts";
import type { Answer } from "../processors.ts";
import { bar, scrolling } from "./widgets.ts";

const OTHERS: Style = { colour: 214 };
const LABEL = 14;
/** The room for a figure beside its bar. */
const FIGURE = 11;

function linesOf(answer: Answer | undefined, width: number): Span[][] {
  if (!answer) return [[["Running it on the modelled processors, and timing it on this machine.", DIM]]];
  if ("failure" in answer) return wrapped(answer.failure, width).map((line) => [[line, BAD]]);
  const rows = rowsOf(answer);
  const [headings, ...figures] = tableLines(rows);
  const room = Math.max(1, Math.floor((width - LABEL) / MEASURES.length) - FIGURE);
  return [
    [[headings, DIM]],
    ...figures.map((line): Span[] => [line]),
    [],
    [["".padEnd(LABEL) + MEASURES.map((measure) => measure.padEnd(room + FIGURE)).join(""), DIM]],
    ...rows.map(({ name, measures }, index): Span[] => [
      name.padEnd(LABEL),
      ...measures.flatMap(({ text, share }): Span[] =>
        // Even the shortest shows.
        share === undefined
          ? [text.padEnd(room + FIGURE)]
          : [...bar(Math.max(share, 1 / room), room, index === 0 ? ACCENT : OTHERS), ` ${text}`.padEnd(FIGURE)],
      ),
    ]),
    [],
    ...wrapped(closingOf(answer), width).map((line): Span[] => [[line, STRONG]]),
    [],
    ...wrapped(verdictsOf(answer).join(" "), width).map((line): Span[] => [line]),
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
