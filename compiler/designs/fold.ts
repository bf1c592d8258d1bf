import { type Design, IllegalDesign, latencyOf, timingOf } from "./design.ts";
import type { DependenceGraph } from "./graph.ts";
import { gridOf, shapeFor } from "./grid.ts";
import { Groups } from "./groups.ts";
import { Points } from "./points.ts";
import { indicesTo, type Vector } from "./vectors.ts";

/** Each block after those that feed it; otherwise the dimensions that carry results run fastest, as Cheng and Fu have it. */
function orderOf(blocks: Points, feeders: readonly Set<number>[]): number[] {
  const carries = (at: number): boolean =>
    feeders.some((list, block) =>
      [...list].some((each) => blocks.coordinate(each, at) !== blocks.coordinate(block, at)),
    );
  const dimensions = indicesTo(blocks.dimensions).sort((a, b) => Number(carries(a)) - Number(carries(b)));
  const ranks = new Points(blocks.count, blocks.dimensions, (block, at) => blocks.coordinate(block, dimensions[at])).of;
  const waiting = feeders.map(({ size }) => size);
  const fed = feeders.map((): number[] => []);
  for (const [block, list] of feeders.entries()) for (const feeder of list) fed[feeder].push(block);
  const order: number[] = [];
  const ready = indicesTo(blocks.count).filter((block) => waiting[block] === 0);
  while (ready.length > 0) {
    const [block] = ready.sort((a, b) => ranks[b] - ranks[a]).splice(-1);
    order.push(block);
    for (const next of fed[block]) if (--waiting[next] === 0) ready.push(next);
  }
  if (order.length === blocks.count) return order;
  throw new IllegalDesign("the blocks of this array feed each other, so none can run first; use --coalesce");
}

/**
 * Cuts the array into blocks that take turns on one block's cells. Each keeps its own timing, and starts as soon as its
 * cells are free and its operands exist. A partial sum is carried on into the next block, so no rounding changes.
 */
export function foldByBlocks(graph: DependenceGraph, design: Design, wanted: Vector): Design {
  const { nodes, used, userOf, makerOf } = graph;
  const grid = gridOf(design.cells);
  const fold = shapeFor(grid, wanted, "--fold");
  const placeOf = (node: number, at: number): number => grid.places[design.cells.of[node]][at];
  const cells = new Points(nodes.count, fold.length, (node, at) => placeOf(node, at) % fold[at]);
  const blocks = new Points(nodes.count, fold.length, (node, at) => Math.floor(placeOf(node, at) / fold[at]));
  const crosses = (value: number, use: number): boolean =>
    makerOf[value] >= 0 && blocks.of[makerOf[value]] !== blocks.of[userOf[use]];
  const entering = new Groups(
    blocks.count,
    used.map((value, use) => (crosses(value, use) ? blocks.of[userOf[use]] : -1)),
  );
  const feeders = indicesTo(blocks.count).map(
    (block) => new Set(entering.of(block).map((use) => blocks.of[makerOf[used[use]]])),
  );

  const members = new Groups(blocks.count, blocks.of);
  const times = new Float64Array(nodes.count);
  const freeAt = new Float64Array(cells.count);
  for (const block of orderOf(blocks, feeders)) {
    let offset = -Infinity;
    for (const node of members.of(block)) offset = Math.max(offset, freeAt[cells.of[node]] - design.timeOf[node]);
    for (const use of entering.of(block)) {
      const ready = times[makerOf[used[use]]] + latencyOf(design, used[use]);
      offset = Math.max(offset, ready - design.timeOf[userOf[use]]);
    }
    for (const node of members.of(block)) {
      times[node] = design.timeOf[node] + offset;
      freeAt[cells.of[node]] = Math.max(freeAt[cells.of[node]], times[node] + 1);
    }
  }
  return { ...design, cells, ...timingOf(graph, times, design.latencies), fold };
}
