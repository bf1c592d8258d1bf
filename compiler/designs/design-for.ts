import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import type { Affine } from "../affine/affine.ts";
import { Sizes } from "../cost/volume.ts";
import { InputError } from "../diagnostic.ts";
import type { Nest } from "../image/schema.ts";
import type { Region } from "../loops/describe.ts";
import type { Statement } from "../loops/graph.ts";
import { Refusal } from "../loops/refusal.ts";
import { onlyCopies, placeOfLoop } from "./choose.ts";
import { enumerate, MAX_OPERATIONS, statementsOf } from "./enumerate.ts";
import { DependenceGraph } from "./graph.ts";
import { type DesignRequest, timeDepthOf } from "./request.ts";
import { DesignSpace } from "./search.ts";

/** Where a loop is only named as time, the ideal figures are not worth following more operations than this. */
const MAX_FOR_FIGURES = 300_000;

/** What is guessed for a symbol does not matter: a nest that depends on one has no design. */
export function estimateInstances({ symbols }: Region, statements: readonly Statement[]): number {
  const sizes = new Sizes(symbols, 0, 0);
  const counts = statements.flatMap(({ domain, counters }) => domain.map((part) => sizes.count(part, counters)));
  return counts.reduce((sum, count) => sum + count, 0);
}

/**
 * The best design of `region.loops[nest]` that meets the request, and for each statement in its loops that has a place
 * in it, the point of the design's iteration space in that statement's counters. Undefined if the request only names a
 * loop as time, and the nest is too large, not affine or only copies. Any other failure is an InputError.
 */
export function designFor(
  region: Region,
  nest: number,
  request: DesignRequest,
  isa: InstructionSet,
): { ideal: NonNullable<Nest["design"]>; points: Map<Statement, Affine[]> } | undefined {
  const loop = region.loops[nest];
  const isHint = timeDepthOf(request) !== undefined;
  const statements = statementsOf(region, nest);
  if (isHint && estimateInstances(region, statements) > MAX_FOR_FIGURES) return undefined;
  const trace = enumerate(region, statements, isHint ? MAX_FOR_FIGURES : MAX_OPERATIONS);
  if (isHint && (trace instanceof Refusal || trace.statements.length === 0)) return undefined;
  if (trace instanceof Refusal)
    throw new InputError(`this nest cannot run as a design: ${trace.message}`, placeOfLoop(loop));
  if (trace.statements.length === 0) throw onlyCopies(loop);

  const graph = new DependenceGraph(trace);
  const [design] = new DesignSpace(graph, isa.cfus).designs(request);
  const { schedule, projection, allocation, cells, steps, fold, coalesce, stages, slowdown } = design;
  // A copy has no node, and goes with the operations beside it.
  const ofBodies = new Map([...graph.points].map(([{ body }, point]) => [body, point]));
  const points = new Map<Statement, Affine[]>();
  for (const statement of statements) {
    const point = graph.points.get(statement) ?? ofBodies.get(statement.body);
    if (point) points.set(statement, point);
  }
  return {
    ideal: { schedule, projection, allocation, fold, coalesce, stages, slowdown, cells: cells.count, steps },
    points,
  };
}
