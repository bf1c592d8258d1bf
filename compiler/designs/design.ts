import { type Diagnostic, grouped, InputError } from "../diagnostic.ts";
import type { DependenceGraph } from "./graph.ts";
import type { Stages } from "./request.ts";
import { dot, Groups, Points, type Vector, vectorName } from "./vectors.ts";

/** The iteration z runs at the time `schedule` . z, in the cell `allocation` z. */
export interface SpaceTimeMap {
  schedule: Vector;
  allocation: Vector[];
  /** Where the allocation was derived from one. */
  projection: Vector | undefined;
}

/** A cell and a step for each node. Folding and retiming change those, and say so in the fields after them. */
export interface Design extends SpaceTimeMap {
  /** Its items are the nodes. */
  cells: Points;
  /** By node, from 0. */
  timeOf: Int32Array;
  steps: number;
  fold?: Vector;
  coalesce?: Vector;
  stages?: Stages;
  /** The steps that retiming has made of each one. */
  slowdown?: number;
  /** By computed value: the steps from its node's start until it can be used. Without stages, 1. */
  latencies?: Int32Array;
}

/** Each step has an entry in the activity. */
export const MAX_STEPS = 5_000_000;

/** The design cannot be had, though others of the nest may be. */
export class IllegalDesign extends InputError {}

export function latencyOf({ latencies }: Pick<Design, "latencies">, value: number): number {
  return latencies ? latencies[value] : 1;
}

export function checkSteps(steps: number): void {
  if (steps > MAX_STEPS)
    throw new IllegalDesign(`the design takes ${grouped(steps)} steps, and the limit is ${grouped(MAX_STEPS)}`);
}

/** Times from 0, and the steps until the last result is ready. */
export function timingOf(
  graph: DependenceGraph,
  times: Float64Array,
  latencies?: Int32Array,
): Pick<Design, "timeOf" | "steps"> {
  const first = times.reduce((a, b) => Math.min(a, b));
  let end = times.reduce((a, b) => Math.max(a, b)) + 1;
  for (const [value, latency] of latencies?.entries() ?? []) end = Math.max(end, times[graph.makerOf[value]] + latency);
  checkSteps(end - first);
  const timeOf = new Int32Array(times.length);
  for (let node = 0; node < times.length; node++) timeOf[node] = times[node] - first;
  return { timeOf, steps: end - first };
}

export function cellsOf({ nodes }: DependenceGraph, allocation: readonly Vector[]): Points {
  return new Points(nodes.count, allocation.length, (node, row) => nodes.dot(node, allocation[row]));
}

/** Whether it is legal is not looked at. */
export function designOf(graph: DependenceGraph, map: SpaceTimeMap, cells = cellsOf(graph, map.allocation)): Design {
  const { nodes } = graph;
  const times = new Float64Array(nodes.count);
  for (let node = 0; node < nodes.count; node++) times[node] = nodes.dot(node, map.schedule);
  return { ...map, cells, ...timingOf(graph, times) };
}

/** The dependence that a schedule misses by most, if it misses any. */
function violationOf(graph: DependenceGraph, schedule: Vector): Diagnostic | undefined {
  const broken = graph.dependences.filter(({ vector }) => dot(schedule, vector) < 1);
  if (broken.length === 0) return undefined;
  const { vector, use } = broken.reduce((a, b) => (dot(schedule, b.vector) < dot(schedule, a.vector) ? b : a));
  const value = graph.used[use];
  const [made, needed] = [graph.makerOf[value], graph.userOf[use]].map(
    (node) => `${vectorName(graph.nodes.at(node))} at time ${graph.nodes.dot(node, schedule)}`,
  );
  return {
    message:
      `the schedule ${vectorName(schedule)} violates the dependence ${vectorName(vector)} of '${graph.nameOf(value)}': ` +
      `it is made by iteration ${vectorName(graph.axes)} = ${made}, and needed by ${needed}; ` +
      `its delay is ${dot(schedule, vector)}, and must be at least 1`,
    place: graph.trace.issues[graph.trace.makerOf(graph.operandOf[use])].statement.place,
  };
}

/** Throws unless every value is made at least a step before it is needed. */
export function checkSchedule(graph: DependenceGraph, schedule: Vector): void {
  const violation = violationOf(graph, schedule);
  if (violation) throw new IllegalDesign(violation.message, violation.place);
}

/** The first two nodes that want one cell in one step. */
export function collisionIn({ cells, timeOf, steps }: Design): [number, number] | undefined {
  const latest = new Int32Array(cells.count).fill(-1);
  for (const node of new Groups(steps, timeOf).items) {
    const before = latest[cells.of[node]];
    if (before >= 0 && timeOf[before] === timeOf[node]) return [before, node];
    latest[cells.of[node]] = node;
  }
  return undefined;
}

/** The design of a map. Throws if it is illegal, and names both faults if it has both. */
export function checkedDesign(graph: DependenceGraph, map: SpaceTimeMap): Design {
  const { nodes } = graph;
  const design = designOf(graph, map);
  const pair = collisionIn(design);
  if (!pair) {
    checkSchedule(graph, map.schedule);
    return design;
  }
  const [first, second] = pair.map((node) => vectorName(nodes.at(node)));
  const cell = vectorName(design.cells.at(design.cells.of[pair[0]]));
  const violation = violationOf(graph, map.schedule);
  throw new IllegalDesign(
    `the iterations ${vectorName(graph.axes)} = ${first} and ${second} collide: ` +
      `both run in cell ${cell} at time ${nodes.dot(pair[0], map.schedule)}` +
      (violation ? `. Also, ${violation.message}` : ""),
    graph.place,
  );
}
