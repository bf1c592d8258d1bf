import { grouped } from "../../../compiler/diagnostic.ts";
import { checkName } from "../../run/tolerance.ts";
import { ACCENT, BAD, type Canvas, DIM, GOOD, NORMAL, STRONG, widthOf } from "../canvas.ts";
import type { Controls } from "../controls.ts";
import { type Frame, sum } from "../frame.ts";
import type { Session } from "../session.ts";
import { percent, ratio, SPLIT, scrolling, working } from "./widgets.ts";

/** The views that are only text: the report, the runs side by side and the help. */

const HELP: [keys: string, meaning: string][] = [
  ["space", "pause, or go on"],
  [". ,", "step a cycle forward, or back"],
  ["> <", "step 100 cycles forward, or back"],
  ["+ - f", "faster, slower, full speed"],
  ["g e r", "go to a cycle, go to the end, restart"],
  ["← → ↑ ↓", "select a CE, or scroll a list (also PgUp and PgDn)"],
  ["1 to 8", "choose a view; Enter opens the CE, and Escape goes back"],
  ["Tab", "the next kernel or architecture"],
  ["? q", "help; quit"],
  ["", ""],
  ["42% H3", "a CE that has launched in 42% of cycles, and holds HyperOp 3"],
  ["◆", "an access router, on the way to memory and the launcher"],
  ["launch", "cycles in which a CE launched an instruction"],
  ["operand", "...had instructions left, and none with all its operands"],
  ["ack", "...lacked only an acknowledgement"],
  ["network", "...had only results to send"],
  ["configure", "...was being sent its instructions"],
  ["idle", "...held no HyperOp"],
];

export function drawHelp(canvas: Canvas): void {
  const inside = canvas.panel("help", "Escape closes this");
  for (const [y, [keys, meaning]] of HELP.entries()) inside.write(0, y, [keys.padEnd(12), STRONG], meaning);
}

export function drawReport(canvas: Canvas, controls: Controls): void {
  const { outcome, ended } = controls.session;
  const report = outcome && ended ? outcome.report : ["The report comes when the run ends; e goes there."];
  const broken = new RegExp(`.{1,${canvas.width}}(?: |$)|.{1,${canvas.width}}`, "gsu");
  const lines = report.flatMap((line) => line.match(broken) ?? "");
  const { inside, visible } = scrolling(canvas, controls, "report", { count: lines.length });
  // The report is laid out for 80 columns, so on such a screen it takes the border's too.
  const page = canvas.part(lines.every((line) => widthOf(line) <= inside.width) ? 2 : 0, 1);
  if (page.width === canvas.width) for (let y = 0; y < inside.height; y++) page.put(0, y, " ".repeat(page.width));
  for (const [y, row] of visible) page.write(0, y, lines[row].trimEnd());
}

function figuresOf({ scene, outcome, ended }: Session, frame: Frame): Record<string, string> {
  const ces = working(frame);
  const launches = sum(ces.map(({ launch }) => launch));
  const split = SPLIT.map(([key, name]) => [
    `  ${name}`,
    percent(ratio(sum(ces.map((ce) => ce[key])), frame.cycle * ces.length)),
  ]);
  return {
    verdict: outcome && ended ? outcome.verdict : "not ended",
    checked: outcome?.verdict === "verified" && ended ? checkName(outcome.tolerance) : "",
    mapping: scene?.mapping ?? "",
    cycles: grouped(frame.cycle),
    "cycles in all": outcome ? grouped(outcome.total) : "?",
    "CEs used": `${ces.filter(({ launch }) => launch > 0).length} of ${frame.ces.length}`,
    launches: grouped(launches),
    "launches/cycle": ratio(launches, frame.cycle).toFixed(2),
    packets: grouped(frame.noc.packets),
    hops: grouped(frame.noc.hops),
    "memory words": grouped(frame.memory.loads + frame.memory.stores),
    "cycles of used CEs": "",
    ...Object.fromEntries(split),
  };
}

export function drawRuns(canvas: Canvas, { sessions, active }: Controls): void {
  const names = 18;
  const longest = Math.max(12, ...sessions.map(({ label }) => label.length)) + 2;
  const width = Math.min(longest, Math.max(14, Math.floor((canvas.width - 4 - names) / sessions.length)));
  const room = Math.max(1, Math.floor((canvas.width - 4 - names) / width));
  const first = Math.max(0, active - room + 1);
  const inside = canvas.panel("side by side", room < sessions.length ? "Tab shows the others" : "");
  for (const [at, session] of sessions.slice(first, first + room).entries()) {
    const column = inside.part(names + at * width + 2, 0, width - 2);
    column.write(0, 0, [session.label.padStart(column.width), first + at === active ? ACCENT : STRONG]);
    const figures = session.frame ? figuresOf(session, session.frame) : { verdict: "compiling" };
    for (const [y, [name, value]] of Object.entries(figures).entries()) {
      inside.write(0, y + 1, [name, DIM]);
      column.writeRight(
        y + 1,
        value,
        value === "verified" ? GOOD : value === "WRONG" || value === "FAILED" ? BAD : NORMAL,
      );
    }
  }
}
