import { grouped } from "../../../compiler/diagnostic.ts";
import type { CycleSplit } from "../../../fabric/ce/activity.ts";
import { checkName } from "../../run/tolerance.ts";
import { ACCENT, BAD, type Canvas, DIM, GOOD, STRONG } from "../canvas.ts";
import { sum } from "../frame.ts";
import { bar, drawChart, horizon, percent, rates, ratio, type Sight, SPLIT, working } from "./widgets.ts";

/** The lines of the summary besides its chart. */
export const SUMMARY_LINES = 15;

function drawSplit(canvas: Canvas, ces: CycleSplit[], cycles: number): void {
  for (const [y, [key, name, style]] of SPLIT.entries()) {
    const share = ratio(sum(ces.map((ce) => ce[key])), cycles * ces.length);
    canvas.write(0, y, name.padEnd(10), ...bar(share, canvas.width - 16, style));
    canvas.writeRight(y, percent(share, share > 0.9995 ? 0 : 1));
  }
}

export function drawSummary(area: Canvas, sight: Sight): void {
  const { controls, scene, frame } = sight;
  const { outcome, ended } = controls.session;
  const canvas = area.panel("run", scene.mapping);
  const figure = (y: number, name: string, value: string): void => {
    canvas.write(0, y, [name, DIM]);
    canvas.writeRight(y, value, STRONG);
  };
  const launches = sum(frame.ces.map(({ launch }) => launch));
  const progress = outcome ? ratio(frame.cycle, outcome.total) : scene.launches && launches / scene.launches;
  figure(0, "cycle", grouped(frame.cycle));
  if (outcome && ended) {
    const { verdict, configure, total } = outcome;
    canvas.write(
      0,
      1,
      verdict === "verified" ? [`verified ${checkName(outcome.tolerance)}`, GOOD] : [`${verdict}: see view 6`, BAD],
    );
    if (configure !== undefined) figure(2, "configure", grouped(configure));
    if (configure !== undefined) figure(3, "execute", grouped(total - configure));
  } else {
    if (progress === undefined) canvas.write(0, 1, ["end not yet known", DIM]);
    else canvas.write(0, 1, ...bar(progress, canvas.width - 5, ACCENT), `${Math.floor(100 * progress)}%`.padStart(5));
    figure(2, "launches", grouped(launches));
    figure(3, "packets", grouped(frame.noc.packets));
  }
  figure(4, "CEs used", `${frame.ces.filter(({ launch }) => launch > 0).length} of ${frame.ces.length}`);

  const splitAt = Math.max(5, canvas.height - SPLIT.length - 1);
  const values = rates(frame.timeline.all, frame, canvas.width, horizon(sight));
  const peak = Math.max(0, ...values);
  if (splitAt > 8) {
    figure(6, "launches/cycle", ratio(launches, frame.cycle).toFixed(2));
    drawChart(canvas.part(0, 7, canvas.width, splitAt - 8), values, peak);
    canvas.writeRight(splitAt - 1, `peak ${peak.toFixed(1)}`, DIM);
  }
  canvas.write(0, splitAt, ["cycles of used CEs", DIM]);
  drawSplit(canvas.part(0, splitAt + 1), working(frame), frame.cycle);
}
