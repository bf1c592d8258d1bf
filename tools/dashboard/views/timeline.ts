import { grouped } from "../../../compiler/diagnostic.ts";
import { tileName } from "../../../fabric/arch/topology.ts";
import { type Canvas, DIM, FAINT, NORMAL, STRONG } from "../canvas.ts";
import { sum } from "../frame.ts";
import { drawChart, horizon, rates, type Sight, scrolling } from "./widgets.ts";

const LABEL = 15;
const COUNT = 11;
const TICK = 16;

/** A track for each HyperOp and then each CE. Tracks of one kind share a scale. */
export function drawTimeline(canvas: Canvas, sight: Sight): void {
  const { controls, scene, frame } = sight;
  const columns = Math.max(1, canvas.width - 4 - LABEL - COUNT);
  const end = horizon(sight);
  const group = (tracks: Map<number, Uint32Array>, nameOf: (index: number) => string, hyperOp: boolean) => {
    const rows = [...tracks].map(([index, track]) => ({
      name: nameOf(index),
      launches: sum(track),
      values: rates(track, frame, columns, end),
    }));
    const peak = rows.reduce((most, { values }) => Math.max(most, ...values), 0);
    return rows.map((row) => ({ ...row, peak, hyperOp }));
  };
  const rows = [
    ...group(
      frame.timeline.hyperOps,
      (index) => `H${index} line ${scene.origins[scene.hyperOps[index]]?.line ?? "?"}`,
      true,
    ),
    ...group(frame.timeline.ces, (tile) => `CE ${tileName(scene.cols, tile)}`, false),
  ];
  const { inside, visible } = scrolling(canvas, controls, "launches over time, by HyperOp and by CE", {
    count: rows.length,
    fixed: 1,
  });
  inside.write(0, 0, ["cycle", DIM]);
  for (let x = 0; x + TICK / 2 <= columns; x += TICK)
    inside.put(LABEL + x, 0, `│${grouped(Math.round((x * end) / columns))}`, DIM);
  inside.writeRight(0, "launches", DIM);
  for (const [y, row] of visible) {
    const { name, launches, values, peak, hyperOp } = rows[row];
    inside.write(0, y, [name, hyperOp ? STRONG : NORMAL]);
    inside.put(LABEL, y, "·".repeat(values.length), FAINT);
    drawChart(inside.part(LABEL, y, columns, 1), values, peak);
    inside.writeRight(y, grouped(launches));
  }
}
