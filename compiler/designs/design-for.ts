import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import type { Affine } from "../affine/affine.ts";
import { withinBudget } from "../affine/budget.ts";
import { InputError } from "../diagnostic.ts";
import type { Nest } from "../image/schema.ts";
import type { Region } from "../loops/describe.ts";
import type { Statement } from "../loops/graph.ts";
import { onlyCopies, placeOfLoop } from "./choose.ts";
import { composition, spaceOfNest } from "./compose.ts";
import { type DesignRequest, timeDepthOf } from "./request.ts";
import { DesignSearch } from "./search.ts";
import { obstacleIn, statementsOf } from "./statements.ts";

/** Where a loop is only named as time, the ideal figures are not worth more of the solver's work than this. */
const HINT_BUDGET = 200_000;

interface Chosen {
  ideal: NonNullable<Nest["design"]>;
  /** For each statement that has a place in it: its node, in its own counters. */
  points: Map<Statement, Affine[]>;
}

/**
 * The best design of `region.loops[nest]` that meets the request. Nests that are composed with it become one with it.
 * Undefined if the request only names a loop as time, and the nest has no design. Any other failure is an InputError.
 */
export function designFor(
  region: Region,
  nest: number,
  request: DesignRequest,
  isa: InstructionSet,
): Chosen | undefined {
  const loop = region.loops[nest];
  const isHint = timeDepthOf(request) !== undefined;
  const obstacle = obstacleIn(region, statementsOf(region, [nest]));
  if (obstacle && isHint) return undefined;
  if (obstacle) throw new InputError(`this nest cannot run as a design: ${obstacle.message}`, placeOfLoop(loop));
  return withinBudget(isHint ? HINT_BUDGET : Infinity, () => {
    const composed = isHint || request.nest !== undefined ? undefined : composition(region, nest);
    const space = composed?.space ?? spaceOfNest(region, nest);
    if (!space && isHint) return undefined;
    if (!space) throw onlyCopies(loop);
    const { relocate: _, latencies: __, ...ideal } = new DesignSearch(space, isa.cfus).designs(request)[0];
    for (const body of space.points.keys()) body.nest = nest;
    // A copy has no node, and goes with the operations beside it.
    const points = new Map<Statement, Affine[]>();
    for (const statement of region.statements) {
      const point = space.points.get(statement.body);
      if (point) points.set(statement, point);
    }
    return { ideal, points };
  });
}
