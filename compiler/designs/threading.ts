import { type Design, designOf } from "./design.ts";
import type { DependenceGraph } from "./graph.ts";
import { Groups } from "./groups.ts";

/** Which nodes of a cell one instruction serves. */
export interface Threading {
  /** By node: the one before it in its run, or -1. */
  before: Int32Array;
  /** The steps from each to the next: one iteration of the fabric. */
  period: number;
}

function commonest(numbers: Iterable<number>): number | undefined {
  const counts = new Map<number, number>();
  for (const each of numbers) counts.set(each, (counts.get(each) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}

/** By node: the one that its cell runs before it, or -1. */
function turnsOf({ cells, timeOf, steps }: Design): Int32Array {
  const latest = new Int32Array(cells.count).fill(-1);
  const before = new Int32Array(timeOf.length);
  for (const node of new Groups(steps, timeOf).items) {
    before[node] = latest[cells.of[node]];
    latest[cells.of[node]] = node;
  }
  return before;
}

/** Keeps the pairs that share a cell and keep the usual beat. */
function threaded(candidates: Int32Array, { cells, timeOf }: Design): Threading {
  const gaps = candidates.map((other, node) =>
    other >= 0 && cells.of[other] === cells.of[node] ? timeOf[node] - timeOf[other] : 0,
  );
  const period = commonest(gaps.filter((gap) => gap > 0)) ?? 1;
  return { before: candidates.map((other, node) => (gaps[node] === period ? other : -1)), period };
}

/** Runs through each cell's nodes as they come. */
export function inTurn(design: Design): Threading {
  return threaded(turnsOf(design), design);
}

/** Runs along straight lines of the iteration space, whose operands change least. */
export function alongLines(graph: DependenceGraph, design: Design): Threading {
  const { nodes } = graph;
  const { keys } = nodes;
  const moves = Float64Array.from(turnsOf(designOf(graph, design)), (other, node) =>
    other < 0 ? 0 : keys[node] - keys[other],
  );
  const direction = commonest(moves.filter((move) => move !== 0));
  return threaded(
    Int32Array.from(keys, (key) => (direction ? nodes.find(key - direction) : -1)),
    design,
  );
}
