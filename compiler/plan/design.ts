import { type Affine, substitution } from "../affine/affine.ts";
import { basisAlong, combinations, dot, formOf, norm, primitive, unitVectors } from "../designs/vectors.ts";
import type { Nest } from "../image/schema.ts";
import type { Statement } from "../loops/graph.ts";
import { Refusal } from "../loops/refusal.ts";
import { embed } from "../schedule/embed.ts";
import { spaceTimeOf } from "../schedule/space-time.ts";
import type { Projection } from "./candidate.ts";

/** A design that the user has chosen, as space-time maps. A cell's iterations lie on lines, and each line is one instruction. */

type PointOf = (statement: Statement) => Affine[] | undefined;
type Vector = readonly number[];

/** Directions of those lines that are tried. */
const MAX_DIRECTIONS = 4;

/** Those within a cell along which the schedule rises, the quickest first. */
function directionsOf({ schedule, projection, allocation }: NonNullable<Nest["design"]>): Vector[] {
  const given = projection
    ? [1, -1].map((sign) => primitive(projection).map((each) => sign * each))
    : combinations(schedule.map(() => [0, 1, -1]));
  return given
    .filter((each) => dot(schedule, each) > 0 && allocation.every((row) => dot(row, each) === 0))
    .sort((a, b) => norm(a) - norm(b) || dot(schedule, a) - dot(schedule, b))
    .slice(0, MAX_DIRECTIONS);
}

/** A copy that has no point goes where it would sit in the loops of the deepest statement that has one. */
function withCopies(statements: readonly Statement[], pointOf: PointOf): PointOf {
  const lead = statements.filter(pointOf).reduce((a, b) => (b.counters.length > a.counters.length ? b : a));
  const within = statements.filter(({ counters }) => counters.length <= lead.counters.length);
  const embedding = statements.every(pointOf) ? undefined : embed(within, lead.body, -1);
  return (statement) => {
    const at = embedding?.get(statement.body);
    return pointOf(statement) ?? (at && pointOf(lead)?.map((each) => each.substitute(substitution(lead.counters, at))));
  };
}

/**
 * To try in turn. After the lines come maps with an instruction for each iteration, in the order of the source or of the
 * design's steps. Only if none fits on as many CEs as there are cells may one take more.
 */
export function designProjections(
  statements: readonly Statement[],
  given: PointOf,
  ideal: NonNullable<Nest["design"]>,
): (Projection | Refusal)[] {
  const { schedule, allocation, fold } = ideal;
  const pointOf = withCopies(statements, given);
  const missing = statements.find((each) => !pointOf(each));
  if (missing) return [new Refusal("a copy in it has no place in the design", missing.place)];
  const unit = unitVectors(schedule.length);
  const none = schedule.map(() => 0);
  const bases = [
    ...directionsOf(ideal).map(basisAlong),
    { rows: [...unit, none], steps: unit },
    { rows: [schedule, ...unit, none], steps: [none, ...unit] },
  ];
  const projections = bases.map(({ rows, steps }): Projection | Refusal => {
    const coordinatesOf = (statement: Statement): Affine[] => rows.map((row) => formOf(row, pointOf(statement) ?? []));
    const space = spaceTimeOf(
      statements,
      coordinatesOf,
      rows.map((_, at) => (at + 1 < rows.length ? `axis ${at + 1}` : "its projection")),
    );
    const cellOf = (cell: Vector): number[] =>
      allocation.map((row, at) => {
        const place = cell.reduce((sum, each, axis) => sum + each * dot(row, steps[axis]), 0);
        return fold?.[at] ? ((place % fold[at]) + fold[at]) % fold[at] : place;
      });
    return space instanceof Refusal ? space : { space, mapping: "systolic", handicap: 1, cellOf, ideal };
  });
  return [
    ...projections.map((each) => (each instanceof Refusal ? each : { ...each, ces: ideal.cells })),
    ...projections,
  ];
}
