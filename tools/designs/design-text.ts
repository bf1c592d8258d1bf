import { stripVTControlCharacters } from "node:util";
import { indicesTo, vectorName } from "../../compiler/designs/vectors.ts";
import { grouped, plural } from "../../compiler/diagnostic.ts";
import { Canvas } from "../dashboard/canvas.ts";
import { labelled, SCREEN } from "../report/plain.ts";
import { aligned } from "../report/text.ts";
import { MOST, some, type TextOptions } from "./abridge.ts";
import { Drawing } from "./drawing.ts";
import type { Ports } from "./graph/measures.ts";
import { programsOf, rowText } from "./graph/programs.ts";
import {
  delayName,
  designName,
  fabricName,
  formulasName,
  functionName,
  letterOf,
  mm2Name,
  otherSchedule,
  sizeName,
  wayName,
} from "./labels.ts";
import { publishedFor } from "./published.ts";
import type { Examined, Study } from "./study.ts";
import type { Listed, Survey } from "./survey.ts";

/** Even --full leaves out a picture of more characters than this. */
const MAX_PICTURE = 4_000_000;
const INDENT = " ".repeat(10);

/** Lines that are laid out already. */
function block(label: string, lines: readonly string[]): string[] {
  return lines.map((line, at) => (at === 0 ? label.padEnd(INDENT.length) : INDENT) + line);
}

function pictureLines(
  label: string,
  sizes: [number, number][],
  draw: (canvas: Canvas) => void,
  { full, ascii }: TextOptions,
): string[] {
  const fits = ([width, height]: [number, number]): boolean =>
    full ? width * height <= MAX_PICTURE : width <= SCREEN.columns - INDENT.length && height <= MOST.pictureRows;
  const size = sizes.find(fits);
  if (!size) return labelled(label, `too large to show here; see ${full ? "" : "--full, "}--svg or --watch`);
  const canvas = Canvas.blank(...size);
  draw(canvas);
  return block(
    label,
    canvas.lines({ colour: false, ascii }).map((line) => stripVTControlCharacters(line).trimEnd()),
  );
}

function programLines({ graph, functions }: Study, { design }: Examined, { full }: TextOptions): string[] {
  const programOf = programsOf(graph, design, functions);
  const rows: string[][] = [];
  let cell = 0;
  for (; cell < design.cells.count && (full || rows.length < MOST.programRows); cell++) {
    for (const [at, row] of programOf(cell).entries()) {
      const [ranges, step] = rowText(row, graph.axes);
      rows.push([at === 0 ? vectorName(design.cells.at(cell)) : "", letterOf(row.function), ranges, `at ${step}`]);
    }
  }
  const whole = cell === design.cells.count && (full || rows.length <= 2 * MOST.programRows);
  return block("programs", [
    ...aligned(whole ? rows : rows.slice(0, MOST.programRows), "left"),
    ...(whole ? [] : ["and more (--full)"]),
  ]);
}

export function publishedLines({ study, isReduced }: Survey, { design }: Examined): string[] {
  const published = isReduced ? undefined : publishedFor(study.nest, design);
  if (!published) return [];
  const { steps, cells, source } = published;
  return labelled("published", `${plural(steps, "step")} on ${plural(cells, "cell")}, by the formula of ${source}`);
}

function areaName({ area, fabric }: Listed): string {
  const shared = fabric && "area" in fabric && fabric.area;
  return [
    ...(area ? [`${mm2Name(area.mm2)} mm2 as a dedicated array`] : []),
    ...(shared ? [`${mm2Name(shared.tiles)} mm2 in the fabric's tiles that work, of ${mm2Name(shared.machine)}`] : []),
  ].join("; ");
}

export function designLines(survey: Survey, examined: Listed, options: TextOptions): string[] {
  const { study } = survey;
  const { given, formulas, design, wiring, measures, mismatch, fabric } = examined;
  const { P, B, TC, TD, R } = measures.chengSahni;
  const { names } = study.functions;
  const drawing = new Drawing(examined, study.functions);
  const links = wiring.links.map((link) => [
    link.variable,
    wayName(link),
    delayName(link),
    `into ${plural(link.targets.size, "cell")}`,
  ]);
  const ports = (list: Ports[]): string =>
    list
      .map(({ variable, cells, words }) => `${variable} (${plural(words, "word")} at ${plural(cells.size, "port")})`)
      .join(", ") || "none";
  const types = measures.cellTypes.map(
    ({ functions, cells }, type) =>
      `${grouped(cells)} of type ${letterOf(type, true)}\u00a0(${functions.map((at) => letterOf(at))})`,
  );
  const stages = Object.entries(design.stages ?? {}).map((pair) => pair.join(" "));
  return [
    ...labelled("design", [designName(given), ...otherSchedule(given, design)].join(", ")),
    ...labelled(
      mismatch ? "WRONG" : "verified",
      mismatch ?? "in lock step, the result equals the interpreter's, bit for bit",
    ),
    ...labelled("ideal", sizeName(given.cells, given.steps, survey.search.nodes)),
    ...labelled("formulas", formulas ? formulasName(formulas) : ""),
    ...labelled("fabric", fabric ? fabricName(fabric) : ""),
    ...labelled("area", areaName(examined)),
    ...publishedLines(survey, examined),
    ...(survey.isReduced ? ["", "What follows is at the sizes that were verified."] : []),
    ...labelled(
      "bounds",
      `these cells need at least ${plural(measures.bounds.steps, "step")}, and these steps ${plural(measures.bounds.cells, "cell")}`,
    ),
    ...labelled("measures", `P = ${P}, B = ${B}, TC = ${TC}, TD = ${TD}, R = ${R.toFixed(2)}`),
    ...labelled("activity", some(measures.activity.map(String), MOST.activity, options).join(" ")),
    ...labelled("stages", stages.join(", ")),
    ...labelled(
      "functions",
      indicesTo(names.length)
        .map((at) => `${letterOf(at)}:\u00a0${functionName(names[at])}`)
        .join(", "),
    ),
    ...labelled("cells", types.join(", ")),
    ...block("links", links.length > 0 ? some(aligned(links, "left"), MOST.links, options) : ["none"]),
    ...labelled("inputs", ports(measures.inputs)),
    ...labelled("outputs", ports(measures.outputs)),
    ...pictureLines(
      "array",
      [drawing.arraySize(true), drawing.arraySize(false)],
      (canvas) => drawing.drawArray(canvas),
      options,
    ),
    ...pictureLines("chart", [drawing.chartSize()], (canvas) => drawing.drawChart(canvas), options),
    ...programLines(study, examined, options),
  ];
}
