import { indicesTo } from "../../compiler/designs/vectors.ts";
import { locate } from "../../compiler/diagnostic.ts";
import { diagnosticJson, type Json, REPORT_SCHEMA } from "../report/json.ts";
import { boundsOfNest, fewestSteps } from "./graph/bounds.ts";
import type { Ports } from "./graph/measures.ts";
import { counterDefinitions, jointsOf } from "./graph/names.ts";
import { programsOf } from "./graph/programs.ts";
import { recurrencesOf } from "./graph/recurrences.ts";
import { optionsOf } from "./labels.ts";
import type { Product } from "./products.ts";
import { publishedFor } from "./published.ts";
import type { Examined, Study } from "./study.ts";
import type { Listed, Survey } from "./survey.ts";

function programsJson({ graph, functions }: Study, { design }: Examined): Json {
  const programOf = programsOf(graph, design, functions);
  return indicesTo(design.cells.count).map((cell) => ({
    cell: design.cells.at(cell),
    rows: programOf(cell).map((row) => ({ ...row, function: functions.names[row.function] })),
  }));
}

/** What is known only from a design's run. */
function runJson(study: Study, examined: Examined, withPrograms: boolean): Record<string, Json | undefined> {
  const { design, wiring, measures } = examined;
  const ports = (list: Ports[]): Json =>
    list.map(({ variable, cells, words }) => ({ variable, ports: cells.size, words }));
  const published = publishedFor(study.nest, design);
  return {
    cells: design.cells.count,
    steps: design.steps,
    utilization: measures.utilization,
    activity: measures.activity,
    cellTypes: measures.cellTypes.map(({ functions, cells }) => ({
      functions: functions.map((at) => study.functions.names[at]),
      cells,
    })),
    links: wiring.links.map(({ variable, displacement, delay, targets }) => ({
      variable,
      displacement,
      delay,
      broadcast: delay === 0,
      wires: targets.size,
    })),
    registers: measures.registers,
    inputs: ports(measures.inputs),
    outputs: ports(measures.outputs),
    lowerBounds: { ...measures.bounds },
    measures: measures.chengSahni,
    published: published && { ...published },
    programs: withPrograms ? programsJson(study, examined) : undefined,
  };
}

function designJson(survey: Survey, listed: Listed, withPrograms: boolean): Json {
  const { given, formulas, mismatch, fabric, area } = listed;
  const { schedule, projection = null, allocation, fold, coalesce, stages, slowdown, cells, steps } = given;
  const run = runJson(survey.study, listed, withPrograms);
  const utilization = survey.search.nodes / (cells * steps);
  return {
    ...{ schedule, projection, allocation, fold, coalesce, stages, slowdown },
    options: optionsOf(survey.study.requestFor(given)),
    ...(survey.isReduced
      ? {
          cells,
          steps,
          utilization,
          activity: survey.activityOf(given),
          sample: { schedule: listed.design.schedule, ...run },
        }
      : run),
    formulas: formulas && { ...formulas },
    verified: mismatch === undefined,
    mismatch,
    area: area && { ...area },
    fabric,
  };
}

/** docs/designs.md explains each field. */
export function studyJson(
  survey: Survey,
  examined: readonly Listed[],
  withPrograms: boolean,
  products: readonly Product[],
): Json {
  const { study, search } = survey;
  const { image, graph, nest } = study;
  const { edges } = nest;
  const ofGraph = {
    counters: counterDefinitions(nest.space),
    recurrences: recurrencesOf(nest, image.layout),
    dependences: edges.map(({ count, ...rest }) => ({ ...rest, edges: count })),
    graph: {
      nodes: graph.nodes.count,
      edges: edges.reduce((sum, { count }) => sum + count, 0),
      inputs: graph.inputCount,
    },
    lowerBounds: { ...boundsOfNest(nest), stepsWithBroadcasts: fewestSteps(graph) },
  };
  return {
    schema: REPORT_SCHEMA,
    kernel: image.kernel,
    arguments: Object.fromEntries(survey.scalars),
    verifiedAt: Object.fromEntries(study.start.scalars),
    file: graph.place.file.name,
    line: locate(graph.place).line,
    otherNests: nest.others,
    loops: graph.axes,
    composed: jointsOf(search.space).map((joint) => ({ ...joint })),
    nodes: search.nodes,
    ...(survey.isReduced ? { sample: ofGraph } : ofGraph),
    found: survey.designs.length,
    designs: examined.map((each) => designJson(survey, each, withPrograms)),
    ...Object.fromEntries(products.map(({ option, json }) => [option, json])),
    warnings: study.warnings.map(diagnosticJson),
  };
}
