import type { Vector } from "../../../compiler/designs/vectors.ts";
import type { DependenceGraph } from "./graph.ts";

/** A use's value comes straight from the node that makes it, or from outside the array. */
export const FROM_MAKER = -1;
const FROM_HOST = -2;

/** How each value reaches its users. A broadcast is localised: each user passes the value on to its neighbours. */
export interface Routes {
  /** By use: the use that passes it on, or one of the above. */
  from: Int32Array;
  /** All uses, each after the one that passes it on. */
  order: Int32Array;
}

/** Between two nodes. */
interface Edge {
  from: number;
  to: number;
  variable: number;
  /** It passes on a value that its sender did not compute. */
  reuse: boolean;
}

/** The edges of one variable along one vector. `flow` leaves the node that computes the value; `reuse` passes it on. */
export interface Edges {
  variable: string;
  vector: Vector;
  kind: "flow" | "reuse";
  count: number;
}

/** In a changed order, a user looks this far back for its nearest neighbour. */
const WINDOW = 48;

/** The node that a use's value arrives from, or -1 for the host. */
export function senderOf(graph: DependenceGraph, { from }: Routes, use: number): number {
  return from[use] >= 0 ? graph.userOf[from[use]] : graph.makerOf[graph.used[use]];
}

/** The nearest of the maker and these holders; the last of them if several are as near. */
function nearestOf(graph: DependenceGraph, use: number, holders: ArrayLike<number>): number {
  const { nodes, userOf } = graph;
  const maker = graph.makerOf[graph.used[use]];
  let best = maker < 0 ? FROM_HOST : FROM_MAKER;
  if (graph.isUniform[use]) return best;
  let least = maker < 0 ? Infinity : nodes.distance(maker, userOf[use]);
  for (let at = 0; at < holders.length; at++) {
    const distance = nodes.distance(userOf[holders[at]], userOf[use]);
    if (distance > least) continue;
    best = holders[at];
    least = distance;
  }
  return best;
}

/** Routes that follow the order of the loops. */
export function localise(graph: DependenceGraph): Routes {
  const { nodes, uses, used, userOf } = graph;
  const from = new Int32Array(used.length);
  /** The holder that began the current plane, row and so on; the last is the latest holder. */
  const leaders: number[] = [];
  for (const [at, use] of uses.items.entries()) {
    const before = uses.items[at - 1];
    const continues = at > 0 && used[before] === used[use];
    from[use] = nearestOf(graph, use, continues ? leaders : []);
    let axis = 0;
    while (continues && nodes.coordinate(userOf[before], axis) === nodes.coordinate(userOf[use], axis)) axis++;
    for (let level = continues ? axis + 1 : 0; level <= nodes.dimensions; level++) leaders[level] = use;
  }
  return { from, order: uses.items };
}

/** The same, except that a value which would have to go back in time follows the order of the steps. */
export function reroute(graph: DependenceGraph, routes: Routes, timeOf: Int32Array): Routes {
  const { uses, used, userOf } = graph;
  const [from, order] = [routes.from.slice(), routes.order.slice()];
  for (let use = 0; use < from.length; use++) {
    if (from[use] < 0 || timeOf[userOf[from[use]]] <= timeOf[userOf[use]]) continue;
    const own = order.subarray(uses.starts[used[use]], uses.starts[used[use] + 1]);
    own.sort((a, b) => timeOf[userOf[a]] - timeOf[userOf[b]] || a - b);
    for (const [at, each] of own.entries())
      from[each] = nearestOf(graph, each, own.subarray(Math.max(0, at - WINDOW), at));
  }
  return { from, order };
}

export function everyEdge(graph: DependenceGraph, routes: Routes): Edge[] {
  return graph.used.flatMap((value, use) => {
    const from = senderOf(graph, routes, use);
    return from < 0
      ? []
      : { from, to: graph.userOf[use], variable: graph.variableOf[value], reuse: routes.from[use] >= 0 };
  });
}

/** The dependence vectors, as papers list them. */
export function edgesOf(graph: DependenceGraph, routes: Routes): Edges[] {
  const { nodes, used, userOf } = graph;
  const found = graph.variables.flatMap(() => [new Map<number, Edges>(), new Map<number, Edges>()]);
  for (const [use, value] of used.entries()) {
    const sender = senderOf(graph, routes, use);
    if (sender < 0) continue;
    const passed = routes.from[use] >= 0;
    const known = found[2 * graph.variableOf[value] + Number(passed)];
    const key = nodes.keys[userOf[use]] - nodes.keys[sender];
    const edges = known.get(key) ?? {
      variable: graph.nameOf(value),
      vector: nodes.between(sender, userOf[use]),
      kind: passed ? "reuse" : "flow",
      count: 0,
    };
    edges.count++;
    known.set(key, edges);
  }
  return found.flatMap((known) => [...known].sort(([a], [b]) => a - b).map(([, edges]) => edges));
}
