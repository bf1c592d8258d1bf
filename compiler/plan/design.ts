import { Affine, gcd, substitution } from "../affine/affine.ts";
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

function dot(a: Vector, b: Vector): number {
  return a.reduce((sum, each, at) => sum + each * b[at], 0);
}

/** Whole-number coordinates in which a direction is the last axis: their `rows`, and the step along each. */
function basisFor(direction: Vector): { rows: number[][]; steps: number[][] } {
  const unit = (): number[][] => direction.map((_, row) => direction.map((__, column) => Number(row === column)));
  const [rows, steps, left] = [unit(), unit(), [...direction]];
  const least = (): number =>
    left.reduce(
      (best, each, at) => (each !== 0 && (left[best] === 0 || Math.abs(each) < Math.abs(left[best])) ? at : best),
      0,
    );
  for (let pivot = least(); left.filter(Boolean).length > 1; pivot = least()) {
    for (const at of left.keys()) {
      const times = at === pivot ? 0 : Math.trunc(left[at] / left[pivot]);
      left[at] -= times * left[pivot];
      rows[at] = rows[at].map((each, column) => each - times * rows[pivot][column]);
      steps[pivot] = steps[pivot].map((each, column) => each + times * steps[at][column]);
    }
  }
  const time = least();
  const last = (list: number[][]): number[][] => [
    ...list.toSpliced(time, 1),
    list[time].map((each) => each * left[time] + 0),
  ];
  return { rows: last(rows), steps: last(steps) };
}

/** Those within a cell along which the schedule rises, the quickest first. */
function directionsOf({ schedule, projection, allocation }: NonNullable<Nest["design"]>): Vector[] {
  const short = schedule.reduce<number[][]>(
    (all) => all.flatMap((start) => [0, 1, -1].map((each) => [...start, each])),
    [[]],
  );
  const given = projection
    ? [1, -1].map((sign) => projection.map((each) => (sign * each) / projection.reduce(gcd, 0)))
    : short;
  const length = (vector: Vector): number => vector.filter(Boolean).length;
  return given
    .filter((each) => dot(schedule, each) > 0 && allocation.every((row) => dot(row, each) === 0))
    .sort((a, b) => length(a) - length(b) || dot(schedule, a) - dot(schedule, b))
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
  const unit = schedule.map((_, row) => schedule.map((__, column) => Number(row === column)));
  const none = schedule.map(() => 0);
  const bases = [
    ...directionsOf(ideal).map(basisFor),
    { rows: [...unit, none], steps: unit },
    { rows: [schedule, ...unit, none], steps: [none, ...unit] },
  ];
  const projections = bases.map(({ rows, steps }): Projection | Refusal => {
    const coordinatesOf = (statement: Statement): Affine[] =>
      rows.map((row) => (pointOf(statement) ?? []).reduce((sum, each, at) => sum.plus(each, row[at]), Affine.ZERO));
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
