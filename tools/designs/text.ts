import { vectorName } from "../../compiler/designs/vectors.ts";
import { grouped, locate, plural } from "../../compiler/diagnostic.ts";
import { formatScalar } from "../../compiler/numerals.ts";
import { labelled, SCREEN } from "../report/plain.ts";
import { aligned, plain } from "../report/text.ts";
import { MOST, some, type TextOptions } from "./abridge.ts";
import { designLines, publishedLines } from "./design-text.ts";
import { boundsOfNest, fewestSteps } from "./graph/bounds.ts";
import type { Ports } from "./graph/measures.ts";
import { counterDefinitions, jointsOf } from "./graph/names.ts";
import { recurrencesOf } from "./graph/recurrences.ts";
import {
  changesOf,
  formulasName,
  mm2Name,
  optionsOf,
  otherSchedule,
  spaceName,
  WITH_OTHER_LOOPS,
  wayName,
} from "./labels.ts";
import type { Product } from "./products.ts";
import type { Listed, Survey } from "./survey.ts";

/** An equation that is too long goes on with each case on a line of its own. */
function equationLines(equation: string): string[] {
  return equation.length + 2 <= SCREEN.columns
    ? [`  ${equation}`]
    : equation.split(/(?<=,) (?=else |where )/).map((part, at) => (at === 0 ? "  " : "      ") + part);
}

function nestLines({ study, scalars, search, isReduced }: Survey, options: TextOptions): string[] {
  const { image, graph, nest, start } = study;
  const { edges } = nest;
  const [args, sample] = [scalars, start.scalars].map((values) =>
    image.layout.scalars.flatMap(({ name, element }) => {
      const value = values.get(name);
      return value === undefined ? [] : `${name}=${formatScalar(element, value)}`;
    }),
  );
  const reduction =
    `at ${sample.join(", ")}, on generated data. Cells, steps, utilization and the fabric's figures are ` +
    `at the sizes given, with ${plural(search.nodes, "node")}; all else is at these`;
  const joints = jointsOf(search.space).map(
    ({ line, loops, node }) => `the nest at line ${line} runs ${vectorName(loops)} at ${vectorName(node)}`,
  );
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
  const { steps, cells } = boundsOfNest(nest);
  const fastest = fewestSteps(graph);
  const bounds = `at least ${plural(steps, "step")}, and ${plural(cells, "cell")} for those`;
  return [
    `${image.kernel}(${args.join(", ")}): the nest at line ${locate(graph.place).line}, over ${vectorName(graph.axes)}`,
    ...labelled("composed", joints.join("; ")),
    ...labelled("verified", isReduced ? reduction : ""),
    ...some(recurrencesOf(nest, image.layout), MOST.recurrences, options).flatMap(equationLines),
    ...labelled(
      "counters",
      counterDefinitions(nest.space)
        .map((each) => each.replaceAll(" ", "\u00a0"))
        .join(", "),
    ),
    ...labelled("vectors", some(vectors, MOST.vectors, options).join(", ") || "none: the iterations are independent"),
    ...labelled("graph", counts.join(", ")),
    ...labelled("bounds", bounds + (fastest < steps ? `; with broadcasts, ${plural(fastest, "step")}` : "")),
    ...labelled("note", others.length > 0 ? `--nest LINE takes another nest: ${others.join(", ")}` : ""),
  ];
}

function portCount(list: readonly Ports[]): number {
  return list.reduce((sum, { cells }) => sum + cells.size, 0);
}

/** The thesis's comparison of each design as its own hardware and on the fabric. */
function comparisonLines(examined: readonly Listed[]): string[] {
  if (!examined.some(({ fabric }) => fabric)) return [];
  const rows = examined.map(({ given, area, fabric }) => [
    vectorName(given.schedule),
    spaceName(given),
    ...[given.steps, given.cells].map(grouped),
    area ? mm2Name(area.mm2) : "-",
    ...(fabric && "cycles" in fabric
      ? [...[fabric.cycles, fabric.ces].map(grouped), mm2Name(fabric.area.tiles), fabric.workRatio.toFixed(2)]
      : ["-", "-", "-", "-"]),
  ]);
  const space = examined.some(({ given }) => given.projection) ? "projection" : "allocation";
  return [
    "",
    ...labelled("fabric", "each as a dedicated array, and then on the tiles that it takes, with the work ratio"),
    ...aligned([["schedule", space, "steps", "cells", "mm2", "cycles", "CEs", "mm2", "ratio"], ...rows], "right"),
  ];
}

function tableLines({ search }: Survey, examined: readonly Listed[], options: TextOptions): string[] {
  const space = examined.some(({ design }) => design.projection) ? "projection" : "allocation";
  const heading = ["schedule", space, "cells", "steps", "busy", "types", "ports", "verified"];
  const rows = examined.map(({ given: design, measures, mismatch, fabric }) => [
    vectorName(design.schedule),
    spaceName(design),
    grouped(design.cells),
    grouped(design.steps),
    `${((100 * search.nodes) / (design.cells * design.steps)).toFixed(1)}%`,
    String(measures.cellTypes.length),
    `${portCount(measures.inputs)}/${portCount(measures.outputs)}`,
    mismatch || fabric?.verified === false ? "NO" : "yes",
  ]);
  const [first, ...lines] = aligned([heading, ...rows], "right");
  return [
    first,
    ...examined.flatMap(({ given, design, formulas, wiring, mismatch, fabric }, at) => {
      const links = new Set(
        wiring.links.map((link) => [link.variable, wayName(link), link.delay || "broadcast"].join("\u00a0")),
      );
      const remarks = [
        ...changesOf(given),
        ...otherSchedule(given, design),
        ...some([...links], MOST.linksInTable, options),
      ];
      const trouble = mismatch ?? (fabric && "error" in fabric ? fabric.error : "");
      return [
        lines[at],
        ...labelled("", formulas ? formulasName(formulas) : ""),
        ...labelled("", remarks.join(", ")),
        ...labelled("", trouble),
      ];
    }),
    ...comparisonLines(examined),
    ...labelled(
      "note",
      examined.some(({ fabric }) => fabric && "otherLoops" in fabric && fabric.otherLoops)
        ? `the cycles and ratios are ${WITH_OTHER_LOOPS}`
        : "",
    ),
  ];
}

export function studyText(
  survey: Survey,
  examined: readonly Listed[],
  products: readonly Product[],
  options: TextOptions,
): string {
  const [best] = examined;
  const { study } = survey;
  const { length } = survey.designs;
  const shown =
    examined.length < length
      ? `the best ${examined.length} of ${length} (--top)`
      : `${length}${length > 1 ? ", the best first" : ""}`;
  const table = [
    "",
    ...labelled(
      "designs",
      `${shown}. Ports are in/out; below each design are its formulas and its links, with their delays`,
    ),
    ...tableLines(survey, examined, options),
  ];
  const lines = [
    ...nestLines(survey, options),
    ...(length > 1 || !options.selected ? table : []),
    ...labelled("note", survey.fitted?.gaveUp ? "some formulas take long to find; --full finds them" : ""),
    "",
    ...(options.selected
      ? designLines(survey, best, options)
      : [...publishedLines(survey, best), `For the first in full, add ${optionsOf(study.requestFor(best.given))}`]),
    ...products.flatMap((product) => ["", ...product.lines(options)]),
  ];
  return `${lines.map((line) => plain(line).replaceAll("\u00a0", " ")).join("\n")}\n`;
}
