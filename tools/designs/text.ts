import { stripVTControlCharacters } from "node:util";
import { boundsOfNest, fewestSteps } from "../../compiler/designs/bounds.ts";
import type { Ports } from "../../compiler/designs/measures.ts";
import { programsOf, rowText } from "../../compiler/designs/programs.ts";
import { recurrencesOf } from "../../compiler/designs/recurrences.ts";
import { indicesTo, vectorName } from "../../compiler/designs/vectors.ts";
import { grouped, locate, plural } from "../../compiler/diagnostic.ts";
import { formatScalar } from "../../compiler/numerals.ts";
import { Canvas } from "../dashboard/canvas.ts";
import { labelled, SCREEN } from "../report/plain.ts";
import { aligned, plain } from "../report/text.ts";
import { Drawing } from "./drawing.ts";
import {
  changesOf,
  delayName,
  designName,
  functionName,
  letterOf,
  optionsOf,
  sizeName,
  spaceName,
  wayName,
} from "./labels.ts";
import { publishedFor } from "./published.ts";
import type { Examined, FabricCost, Study } from "./study.ts";

export interface TextOptions {
  /** The options name an array, so the best design is described in full. */
  selected: boolean;
  full: boolean;
  ascii: boolean;
}

/** What is shown of each list without --full. */
const MOST = {
  recurrences: 24,
  vectors: 12,
  links: 12,
  linksInTable: 6,
  activity: 48,
  programRows: 16,
  pictureRows: 40,
};
/** Even --full leaves out a picture of more characters than this. */
const MAX_PICTURE = 4_000_000;
const INDENT = " ".repeat(10);

function some(items: readonly string[], most: number, { full }: TextOptions): string[] {
  return full || items.length <= most + 1
    ? [...items]
    : [...items.slice(0, most), `and ${grouped(items.length - most)} more (--full)`];
}

/** Lines that are laid out already. */
function block(label: string, lines: readonly string[]): string[] {
  return lines.map((line, at) => (at === 0 ? label.padEnd(INDENT.length) : INDENT) + line);
}

/** An equation that is too long goes on with each case on a line of its own. */
function equationLines(equation: string): string[] {
  return equation.length + 2 <= SCREEN.columns
    ? [`  ${equation}`]
    : equation.split(/(?<=,) (?=else |where )/).map((part, at) => (at === 0 ? "  " : "      ") + part);
}

function nestLines(study: Study, options: TextOptions): string[] {
  const { image, graph, nest, start } = study;
  const { edges } = nest.space;
  const args = image.layout.scalars.flatMap(({ name, element }) => {
    const value = start.scalars.get(name);
    return value === undefined ? [] : `${name}=${formatScalar(element, value)}`;
  });
  const { others } = nest;
  const counts = [
    plural(graph.nodes.count, "node"),
    plural(
      edges.reduce((sum, { count }) => sum + count, 0),
      "edge",
    ),
    plural(graph.inputCount, "input word"),
  ];
  const vectors = [...new Set(edges.map(({ variable, vector }) => `${variable}\u00a0${vectorName(vector)}`))];
  const { steps, cells } = boundsOfNest(nest.space);
  const fastest = fewestSteps(graph);
  const bounds = `at least ${plural(steps, "step")}, and ${plural(cells, "cell")} for those`;
  return [
    `${image.kernel}(${args.join(", ")}): the nest at line ${locate(graph.place).line}, over ${vectorName(graph.axes)}`,
    ...some(recurrencesOf(nest, image.layout), MOST.recurrences, options).flatMap(equationLines),
    ...labelled("counters", graph.counters.map((each) => each.replaceAll(" ", "\u00a0")).join(", ")),
    ...labelled("vectors", some(vectors, MOST.vectors, options).join(", ") || "none: the iterations are independent"),
    ...labelled("graph", counts.join(", ")),
    ...labelled("bounds", bounds + (fastest < steps ? `; with broadcasts, ${plural(fastest, "step")}` : "")),
    ...labelled("note", others.length > 0 ? `--nest LINE takes another nest: ${others.join(", ")}` : ""),
  ];
}

function portCount(list: readonly Ports[]): number {
  return list.reduce((sum, { cells }) => sum + cells.size, 0);
}

function tableLines(examined: readonly Examined[], options: TextOptions): string[] {
  const onFabric = examined.some(({ fabric }) => fabric);
  const space = examined.some(({ design }) => design.projection) ? "projection" : "allocation";
  const heading = [
    "schedule",
    space,
    "cells",
    "steps",
    "busy",
    "types",
    "ports",
    "verified",
    ...(onFabric ? ["cycles", "ratio"] : []),
  ];
  const rows = examined.map(({ design, measures, mismatch, fabric }) => [
    vectorName(design.schedule),
    spaceName(design),
    grouped(design.cells.count),
    grouped(design.steps),
    `${(100 * measures.utilization).toFixed(1)}%`,
    String(measures.cellTypes.length),
    `${portCount(measures.inputs)}/${portCount(measures.outputs)}`,
    mismatch || fabric?.verified === false ? "NO" : "yes",
    ...(!fabric ? [] : "error" in fabric ? ["-", "-"] : [grouped(fabric.cycles), fabric.workRatio.toFixed(2)]),
  ]);
  const [first, ...lines] = aligned([heading, ...rows], "right");
  return [
    first,
    ...examined.flatMap(({ design, wiring, mismatch, fabric }, at) => {
      const links = new Set(
        wiring.links.map((link) => [link.variable, wayName(link), link.delay || "broadcast"].join("\u00a0")),
      );
      const remarks = [...changesOf(design), ...some([...links], MOST.linksInTable, options)];
      const trouble = mismatch ?? (fabric && "error" in fabric ? fabric.error : "");
      return [lines[at], ...labelled("", remarks.join(", ")), ...labelled("", trouble)];
    }),
  ];
}

function fabricName(fabric: FabricCost): string {
  if ("error" in fabric) return `${fabric.verified === false ? "FAILED" : "not run"}: ${fabric.error}`;
  const { verified, cycles, ces, workRatio } = fabric;
  return `${verified ? "verified" : "WRONG"}, ${plural(cycles, "cycle")} on ${plural(ces, "CE")}; work ratio ${workRatio.toFixed(2)}`;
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

function designLines(study: Study, examined: Examined, options: TextOptions): string[] {
  const { design, wiring, measures, mismatch, fabric } = examined;
  const { P, B, TC, TD, R } = measures.chengSahni;
  const { names } = study.functions;
  const drawing = new Drawing(examined, study.functions);
  const published = publishedFor(study.nest.space, design);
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
    ...labelled("design", designName(design)),
    ...labelled(
      mismatch ? "WRONG" : "verified",
      mismatch ?? "in lock step, the result equals the interpreter's, bit for bit",
    ),
    ...labelled("ideal", sizeName(design)),
    ...labelled("fabric", fabric ? fabricName(fabric) : ""),
    ...labelled(
      "published",
      published
        ? `${plural(published.steps, "step")} on ${plural(published.cells, "cell")}, by the formula of ${published.source}`
        : "",
    ),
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

export function studyText(study: Study, examined: readonly Examined[], options: TextOptions): string {
  const [best] = examined;
  const { length } = study.designs;
  const shown =
    examined.length < length ? `the best ${examined.length} of ${length} (--top)` : `${length}, the best first`;
  const table = [
    "",
    ...labelled("designs", `${shown}. Ports are in/out; below each design are its links, with their delays`),
    ...tableLines(examined, options),
  ];
  const lines = [
    ...nestLines(study, options),
    ...(length > 1 || !options.selected ? table : []),
    "",
    ...(options.selected
      ? designLines(study, best, options)
      : [`For the first in full, add ${optionsOf(study.requestFor(best.design))}`]),
  ];
  return `${lines.map((line) => plain(line).replaceAll("\u00a0", " ")).join("\n")}\n`;
}
