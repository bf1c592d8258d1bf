import { boundsOfNest, fewestSteps } from "../../compiler/designs/bounds.ts";
import type { Ports } from "../../compiler/designs/measures.ts";
import { programsOf } from "../../compiler/designs/programs.ts";
import { recurrencesOf } from "../../compiler/designs/recurrences.ts";
import { indicesTo } from "../../compiler/designs/vectors.ts";
import { locate } from "../../compiler/diagnostic.ts";
import { diagnosticJson, type Json, REPORT_SCHEMA } from "../report/json.ts";
import { optionsOf } from "./labels.ts";
import { publishedFor } from "./published.ts";
import type { Examined, Study } from "./study.ts";

function programsJson({ graph, functions }: Study, { design }: Examined): Json {
  const programOf = programsOf(graph, design, functions);
  return indicesTo(design.cells.count).map((cell) => ({
    cell: design.cells.at(cell),
    rows: programOf(cell).map((row) => ({ ...row, function: functions.names[row.function] })),
  }));
}

function designJson(study: Study, examined: Examined, withPrograms: boolean): Json {
  const { design, wiring, measures, mismatch, fabric } = examined;
  const ports = (list: Ports[]): Json =>
    list.map(({ variable, cells, words }) => ({ variable, ports: cells.size, words }));
  const published = publishedFor(study.nest.space, design);
  return {
    schedule: design.schedule,
    projection: design.projection ?? null,
    allocation: design.allocation,
    fold: design.fold,
    coalesce: design.coalesce,
    stages: design.stages,
    slowdown: design.slowdown,
    options: optionsOf(study.requestFor(design)),
    cells: design.cells.count,
    steps: design.steps,
    utilization: measures.utilization,
    activity: measures.activity,
    verified: mismatch === undefined,
    mismatch,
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
    fabric,
    programs: withPrograms ? programsJson(study, examined) : undefined,
  };
}

/** docs/designs.md explains each field. */
export function studyJson(study: Study, examined: readonly Examined[], withPrograms: boolean): Json {
  const { image, graph, nest } = study;
  const { edges } = nest.space;
  return {
    schema: REPORT_SCHEMA,
    kernel: image.kernel,
    arguments: Object.fromEntries(study.start.scalars),
    file: graph.place.file.name,
    line: locate(graph.place).line,
    otherNests: nest.others,
    loops: graph.axes,
    counters: graph.counters,
    recurrences: recurrencesOf(nest, image.layout),
    dependences: edges.map(({ count, ...rest }) => ({ ...rest, edges: count })),
    graph: {
      nodes: graph.nodes.count,
      edges: edges.reduce((sum, { count }) => sum + count, 0),
      inputs: graph.inputCount,
    },
    lowerBounds: { ...boundsOfNest(nest.space), stepsWithBroadcasts: fewestSteps(graph) },
    found: study.designs.length,
    designs: examined.map((each) => designJson(study, each, withPrograms)),
    warnings: study.warnings.map(diagnosticJson),
  };
}
