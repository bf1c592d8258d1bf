import { type Design, IllegalDesign } from "../../../compiler/designs/design.ts";
import { grouped } from "../../../compiler/diagnostic.ts";
import type { DependenceGraph } from "./graph.ts";
import { Points } from "./points.ts";

/** A design with a cell and a step for each node. */
export interface Placement extends Omit<Design, "cells" | "latencies"> {
  /** Its items are the nodes. */
  cells: Points;
  /** By node, from 0. */
  timeOf: Int32Array;
  /** By computed value: the steps from its node's start until it can be used. Without stages, 1. */
  latencies?: Int32Array | undefined;
}

/** Each step has an entry in the activity. */
export const MAX_STEPS = 5_000_000;

export function latencyOf({ latencies }: Pick<Placement, "latencies">, value: number): number {
  return latencies ? latencies[value] : 1;
}

/** Its cells and steps are counted afresh, node by node. Whether it is legal is not looked at. */
export function placementOf(graph: DependenceGraph, design: Omit<Design, "cells" | "steps">): Placement {
  const { nodes, trace } = graph;
  const { schedule, allocation, relocate, latencies: given } = design;
  const plain = new Points(nodes.count, allocation.length, (node, row) => nodes.dot(node, allocation[row]));
  let times = new Float64Array(nodes.count).map((_, node) => nodes.dot(node, schedule));
  let cells = plain;
  if (relocate) {
    const places = Array.from({ length: plain.count }, (_, cell) => plain.at(cell));
    const hosts = places.map((place) => relocate(place, 0)[0]);
    cells = new Points(nodes.count, allocation.length, (node, row) => hosts[plain.of[node]][row]);
    times = times.map((time, node) => relocate(places[plain.of[node]], time)[1]);
  }
  const latencies = given && Int32Array.from(trace.statements.flatMap(({ statement }) => given.get(statement) ?? []));
  const first = times.reduce((a, b) => Math.min(a, b));
  let end = times.reduce((a, b) => Math.max(a, b)) + 1;
  for (const [value, latency] of latencies?.entries() ?? []) end = Math.max(end, times[graph.makerOf[value]] + latency);
  if (end - first > MAX_STEPS)
    throw new IllegalDesign(`the design takes ${grouped(end - first)} steps, and the limit is ${grouped(MAX_STEPS)}`);
  return { ...design, cells, latencies, timeOf: Int32Array.from(times, (time) => time - first), steps: end - first };
}
