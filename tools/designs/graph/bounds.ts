import type { IsolatedNest } from "../isolate.ts";
import type { DependenceGraph } from "./graph.ts";
import { Groups } from "./groups.ts";
import { latencyOf, type Placement, placementOf } from "./placement.ts";
import { type Routes, reroute } from "./routes.ts";

export interface Bounds {
  steps: number;
  cells: number;
}

/** By use: a node that its user must follow (or -1), and by how many steps. */
interface Precedence {
  follows: Int32Array;
  gaps: Int32Array;
}

/** The steps on the longest path to each node, and from it. `uses` has every node's before those that follow it. */
function pathsOf({ nodes, userOf }: DependenceGraph, uses: Int32Array, { follows, gaps }: Precedence): Int32Array[] {
  const [before, after] = [new Int32Array(nodes.count), new Int32Array(nodes.count)];
  for (let at = 0; at < uses.length; at++) {
    const use = uses[at];
    if (follows[use] >= 0) before[userOf[use]] = Math.max(before[userOf[use]], before[follows[use]] + gaps[use]);
  }
  for (let at = uses.length - 1; at >= 0; at--) {
    const use = uses[at];
    if (follows[use] >= 0) after[follows[use]] = Math.max(after[follows[use]], after[userOf[use]] + gaps[use]);
  }
  return [before, after];
}

/**
 * The longest chain, and the cells that it takes to end within `steps`, by default that chain's: the nodes that have
 * no slack must all run at their own steps, as Koziris et al. count them.
 */
function boundsFrom([before, after]: Int32Array[], steps?: number): Bounds {
  const chain = before.reduce((a, b) => Math.max(a, b)) + 1;
  const critical = new Int32Array(chain);
  for (let node = 0; node < before.length; node++)
    if (before[node] + after[node] + 1 === (steps ?? chain)) critical[before[node]]++;
  return {
    steps: chain,
    cells: critical.reduce((a, b) => Math.max(a, b), Math.ceil(before.length / (steps ?? chain))),
  };
}

/** Of any array, even one that broadcasts. */
export function fewestSteps(graph: DependenceGraph): number {
  const follows = Int32Array.from(graph.used, (value) => graph.makerOf[value]);
  const uses = follows.map((_, use) => use);
  return boundsFrom(pathsOf(graph, uses, { follows, gaps: new Int32Array(uses.length).fill(1) })).steps;
}

function pathsIn(graph: DependenceGraph, { from }: Routes, design: Placement): Int32Array[] {
  const { timeOf, steps } = design;
  const { userOf, used, makerOf } = graph;
  const [follows, gaps, times] = [0, 1, 2].map(() => new Int32Array(used.length));
  for (let use = 0; use < used.length; use++) {
    times[use] = timeOf[userOf[use]];
    const isPassedOn = from[use] >= 0 && timeOf[userOf[from[use]]] < times[use];
    follows[use] = isPassedOn ? userOf[from[use]] : makerOf[used[use]];
    gaps[use] = isPassedOn || follows[use] < 0 ? 1 : latencyOf(design, used[use]);
  }
  return pathsOf(graph, new Groups(steps, times).items, { follows, gaps });
}

/** Of arrays that pass values on from neighbour to neighbour, in the directions that the fastest schedule gives them. */
export function boundsOfNest({ graph, routes, search }: IsolatedNest): Bounds {
  const { schedule } = search.schedules.fastest();
  const fastest = placementOf(graph, { schedule, allocation: [], projection: undefined });
  return boundsFrom(pathsIn(graph, reroute(graph, routes, fastest.timeOf), fastest));
}

/** Of arrays that pass values on as this one does: the fewest steps on its cells, and the fewest cells for its steps. */
export function boundsOfDesign(graph: DependenceGraph, routes: Routes, design: Placement): Bounds {
  const bounds = boundsFrom(pathsIn(graph, routes, design), design.steps);
  return { ...bounds, steps: Math.max(bounds.steps, Math.ceil(graph.nodes.count / design.cells.count)) };
}
