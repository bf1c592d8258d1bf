import { grouped, InputError } from "../diagnostic.ts";
import type { DependenceGraph } from "./graph.ts";
import { Points } from "./points.ts";
import type { Stages } from "./request.ts";
import type { Vector } from "./vectors.ts";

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
