import { grouped } from "../../../compiler/diagnostic.ts";
import { ACCENT, type Canvas, DIM, NORMAL } from "../canvas.ts";
import { sum } from "../frame.ts";
import { bar, heatInk, percent, ratio, type Sight, scrolling } from "./widgets.ts";

/** The source, with the cycles in which CEs launched each line's instructions, and the slots of it that wait now. */
export function drawSource(canvas: Canvas, { controls, scene, frame }: Sight): void {
  const files = scene.sources.map(({ name, lines }) =>
    lines.map((text, at) => ({ name, number: at + 1, text, launches: 0, waiting: 0, compiled: false })),
  );
  const lineOf = scene.origins.map(({ source, line }) => files[source][line - 1]);
  for (const [origin, line] of lineOf.entries()) {
    if (line) Object.assign(line, { launches: line.launches + frame.launches[origin], compiled: true });
  }
  for (const { origin, state } of frame.holdings.flatMap((holding) => holding?.slots ?? [])) {
    if (state === "waits" && lineOf[origin]) lineOf[origin].waiting++;
  }
  const rows = files.flatMap((lines) => (files.length > 1 && lines[0] ? [lines[0].name, ...lines] : lines));
  const total = sum(frame.launches);
  const most = files.flat().reduce((most, { launches }) => Math.max(most, launches), 0);
  const hottest = rows.findIndex((row) => typeof row !== "string" && row.compiled && row.launches === most);
  const title = files.length === 1 ? scene.sources[0].name : "source";
  const { inside, visible } = scrolling(canvas, controls, title, {
    count: rows.length,
    fixed: 1,
    start: hottest - (canvas.height >> 1) + 2,
  });
  const digits = Math.max(6, grouped(most).length);
  const barWidth = inside.width >= 110 ? 20 : 0;
  inside.write(0, 0, [`${"cycles".padStart(digits)} share${" ".repeat(barWidth && barWidth + 1)} wait line`, DIM]);
  for (const [y, index] of visible) {
    const row = rows[index];
    if (typeof row === "string") {
      inside.write(0, y, [row, ACCENT]);
      continue;
    }
    const { number, text, launches, waiting, compiled } = row;
    const style = heatInk(ratio(launches, most));
    if (launches > 0) {
      const figures = `${grouped(launches).padStart(digits)} ${percent(launches / total, 0).padStart(5)} `;
      inside.write(0, y, [figures, style], ...bar(launches / most, barWidth, style));
    }
    inside.write(
      digits + 7 + (barWidth && barWidth + 1),
      y,
      String(waiting || "").padStart(4),
      [`${String(number).padStart(5)} `, DIM],
      [text, compiled ? NORMAL : DIM],
    );
  }
}
