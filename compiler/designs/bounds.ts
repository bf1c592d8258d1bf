import { type Design, latencyOf } from "./design.ts";
import type { DependenceGraph } from "./graph.ts";
import type { Routes } from "./routes.ts";
import type { DesignSpace } from "./search.ts";
import { Groups } from "./vectors.ts";

export interface Bounds {
  steps: number;
  cells: number;
}

/** For a use: a node that its user must follow (or -1), and by how many steps. */
type Precedence = (use: number) => [node: number, steps: number];

/** The steps on the longest path to each node, and from it. `uses` has every node's before those that follow it. */
function pathsOf({ nodes, userOf }: DependenceGraph, uses: Int32Array, precedence: Precedence): Int32Array[] {
  const [before, after] = [new Int32Array(nodes.count), new Int32Array(nodes.count)];
  for (const use of uses) {
    const [node, steps] = precedence(use);
    if (node >= 0) before[userOf[use]] = Math.max(before[userOf[use]], before[node] + steps);
  }
  for (const use of uses.toReversed()) {
    const [node, steps] = precedence(use);
    if (node >= 0) after[node] = Math.max(after[node], after[userOf[use]] + steps);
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
  for (const [node, step] of before.entries()) if (step + after[node] + 1 === (steps ?? chain)) critical[step]++;
  return {
    steps: chain,
    cells: critical.reduce((a, b) => Math.max(a, b), Math.ceil(before.length / (steps ?? chain))),
  };
}

/** Of any array, even one that broadcasts. */
export function fewestSteps(graph: DependenceGraph): number {
  const precedence: Precedence = (use) => [graph.makerOf[graph.used[use]], 1];
  return boundsFrom(pathsOf(graph, Int32Array.from(graph.used.keys()), precedence)).steps;
}

function pathsIn(graph: DependenceGraph, routes: Routes, design: Design): Int32Array[] {
  const { timeOf, steps } = design;
  const { userOf, used, makerOf } = graph;
  const precedence: Precedence = (use) => {
    const holder = routes.from[use] < 0 ? -1 : userOf[routes.from[use]];
    if (holder >= 0 && timeOf[holder] < timeOf[userOf[use]]) return [holder, 1];
    return [makerOf[used[use]], latencyOf(design, used[use])];
  };
  const times = userOf.map((node) => timeOf[node]);
  return pathsOf(graph, new Groups(steps, times).items, precedence);
}

/** Of arrays that pass values on from neighbour to neighbour, in the directions that the fastest schedule gives them. */
export function boundsOfNest(space: DesignSpace): Bounds {
  const fastest = space.fastest();
  return boundsFrom(pathsIn(space.graph, space.routesOf(fastest), fastest));
}

/** Of arrays that pass values on as this one does: the fewest steps on its cells, and the fewest cells for its steps. */
export function boundsOfDesign(graph: DependenceGraph, routes: Routes, design: Design): Bounds {
  const bounds = boundsFrom(pathsIn(graph, routes, design), design.steps);
  return { ...bounds, steps: Math.max(bounds.steps, Math.ceil(graph.nodes.count / design.cells.count)) };
}
