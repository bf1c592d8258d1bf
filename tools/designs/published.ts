import { norm } from "../../compiler/designs/vectors.ts";
import type { Placement } from "./graph/placement.ts";
import type { IsolatedNest } from "./isolate.ts";

/** What a paper's own array takes for a graph of the same shape. It is a formula's value, and is never run. */
export interface Published {
  source: string;
  steps: number;
  cells: number;
}

/** One hexagonal module with its accumulators, for an M x M x M cube in K x K blocks. */
function chengAndFu({ graph: { nodes } }: IsolatedNest, { fold, stages, coalesce }: Placement): Published | undefined {
  const M = nodes.high[0] - nodes.low[0] + 1;
  const isCube =
    nodes.dimensions === 3 && nodes.count === M ** 3 && nodes.high.every((last, at) => last - nodes.low[at] + 1 === M);
  if (!isCube || !fold || stages || coalesce || fold[0] !== fold[1]) return undefined;
  const [K] = fold;
  return { source: "Cheng and Fu", steps: K * Math.ceil(M / K) ** 3 + 2 * K, cells: 4 * K * K - 3 * K + 1 };
}

/** A triangle of N rows, on as many coalesced cells as ours. */
function valeroGarcia(
  { graph: { nodes } }: IsolatedNest,
  { stages, coalesce, cells }: Placement,
): Published | undefined {
  const N = nodes.high[0] - nodes.low[0] + 1;
  if (nodes.dimensions !== 2 || nodes.count !== (N * (N + 1)) / 2 || !stages || !coalesce) return undefined;
  const { mul = 1, add = 1, div } = stages;
  if (div !== 2 * mul + add) return undefined;
  const period = 3 * mul + 2 * add;
  const w = period * cells.count;
  const steps = (period / 2) * ((N * N) / w + N + 2 * w - 4) - period + 1;
  return { source: "Valero-Garcia et al.", steps: Math.round(steps), cells: cells.count };
}

export function publishedFor(nest: IsolatedNest, design: Placement): Published | undefined {
  const { edges } = nest;
  const directions = new Set(edges.map(({ vector }) => String(vector)));
  if (directions.size !== nest.graph.axes.length || edges.some(({ vector }) => norm(vector) !== 1)) return undefined;
  // A product computes along one axis; a triangular solve feeds its results back, along both.
  const computed = new Set(edges.flatMap(({ kind, vector }) => (kind === "flow" ? String(vector) : [])));
  return computed.size === 1 ? chengAndFu(nest, design) : valeroGarcia(nest, design);
}
