import { grouped } from "../../compiler/diagnostic.ts";
import { ACCENT, BAD, Canvas, DIM, GOOD, SELECTED, type Span, STRONG, type Style, widthOf } from "./canvas.ts";
import type { Controls } from "./controls.ts";
import type { Session } from "./session.ts";
import { drawElement } from "./views/element.ts";
import { drawFabric, drawLinks } from "./views/fabric.ts";
import { drawHelp, drawReport, drawRuns } from "./views/pages.ts";
import { drawProcessors } from "./views/processors.ts";
import { drawSource } from "./views/source.ts";
import { drawTimeline } from "./views/timeline.ts";

const SMALLEST = { width: 60, height: 15 };
const HINTS = [
  ["space", "pause"],
  [". ,", "step"],
  ["+ -", "speed"],
  ["g", "go to"],
  ["e", "end"],
  ["r", "restart"],
  ["←↑↓→", "select"],
];

function statusOf({ frame, outcome, ended, playing, speed, goal }: Session): [string, Style] {
  if (!frame) return ["compiling", DIM];
  const at = `cycle ${grouped(frame.cycle)}`;
  if (!playing && typeof goal === "number" && Math.abs(goal - frame.cycle) > 1)
    return [`${at}, going to ${Number.isFinite(goal) ? grouped(goal) : "the end"}`, ACCENT];
  if (outcome && ended)
    return [`${outcome.verdict}, ${grouped(outcome.total)} cycles`, outcome.verdict === "verified" ? GOOD : BAD];
  const pace = Number.isFinite(speed) ? `${grouped(speed)}/s` : "full speed";
  return playing ? [`${at} ▸ ${pace}`, ACCENT] : [`${at}, paused (${pace})`, { colour: 214, bold: true }];
}

function drawHeader(canvas: Canvas, { session, sessions, active }: Controls): void {
  const [status, style] = statusOf(session);
  const title = session.scene?.title ?? session.label;
  const left = canvas.part(0, 0, canvas.width - widthOf(status) - 2);
  const tabs = sessions.map(({ label }, at): [string, Style] => [` ${label} `, at === active ? SELECTED : DIM]);
  const fits = widthOf(`${tabs.map(([label]) => label).join("")}  ${title}`) <= left.width;
  const chooser: Span[] = fits ? tabs : [[` ${active + 1}/${sessions.length} `, SELECTED]];
  left.write(0, 0, ...(sessions.length > 1 ? chooser : []), " ", [title, STRONG]);
  canvas.writeRight(0, `${status} `, style);
}

function drawFooter(canvas: Canvas, { views, view, typed, sessions }: Controls): void {
  if (typed !== undefined) {
    canvas.write(1, 0, ["Go to cycle: ", ACCENT], typed, [" ", SELECTED], ["  Enter goes, Escape cancels", DIM]);
    return;
  }
  const ending = "? help q quit ";
  const left = canvas.part(0, 0, canvas.width - ending.length);
  const gap = views.join("").length + 4 * views.length <= left.width ? 2 : 1;
  const tight = views.join("").length + 3 * views.length > left.width;
  let x = 1;
  for (const [at, name] of views.entries())
    x =
      left.write(x, 0, [`${at + 1} ${tight && name === "timeline" ? "time" : name}`, name === view ? SELECTED : DIM]) +
      gap;
  for (const [keys, meaning] of [...(sessions.length > 1 ? [["Tab", "next run"]] : []), ...HINTS]) {
    if (x + keys.length + meaning.length + 4 > left.width) break;
    x = left.write(x + 1, 0, [keys, ACCENT], [` ${meaning} `, DIM]);
  }
  canvas.write(left.width, 0, ["?", ACCENT], [" help ", DIM], ["q", ACCENT], [" quit", DIM]);
}

function drawBody(canvas: Canvas, controls: Controls): void {
  const { scene, frame, label } = controls.session;
  const { view } = controls;
  if (controls.help) drawHelp(canvas);
  else if (view === "runs") drawRuns(canvas, controls);
  else if (view === "compare") drawProcessors(canvas, controls);
  else if (view === "report") drawReport(canvas, controls);
  else if (!scene || !frame) canvas.panel(view).write(0, 1, [`Compiling ${label}…`, DIM]);
  else {
    const draw = { fabric: drawFabric, CE: drawElement, links: drawLinks, timeline: drawTimeline, source: drawSource };
    draw[view](canvas, { controls, scene, frame });
  }
}

export function drawScreen(controls: Controls, width: number, height: number): Canvas {
  const canvas = Canvas.blank(width, height);
  if (width < SMALLEST.width || height < SMALLEST.height) {
    canvas.write(0, 0, statusOf(controls.session));
    canvas.write(0, 1, "The window is too small.");
    return canvas;
  }
  drawHeader(canvas.part(0, 0, width, 1), controls);
  drawBody(canvas.part(0, 1, width, height - 2), controls);
  drawFooter(canvas.part(0, height - 1), controls);
  return canvas;
}
