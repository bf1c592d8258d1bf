import { Affine, substitution, Variable } from "../affine/affine.ts";
import { leastOf } from "../affine/extremes.ts";
import { precedes } from "../affine/pieces.ts";
import { equal, type Polyhedron } from "../affine/polyhedron.ts";
import type { Diagnostic } from "../diagnostic.ts";
import { IllegalDesign, type SpaceTimeMap } from "./design.ts";
import type { IterationSpace } from "./space.ts";
import { verbOf } from "./statements.ts";
import { cheapestOf, dot, formOf, minus, type Vector, vectorName } from "./vectors.ts";

/** The dependence that a schedule misses by most, if it misses any. */
function violationOf(space: IterationSpace, schedule: Vector): Diagnostic | undefined {
  const broken = space.extremeDependences.filter(({ vector }) => dot(schedule, vector) < 1);
  const worst = cheapestOf(broken, ({ vector, to }) => [dot(schedule, vector), ...to]);
  if (!worst) return undefined;
  const { maker, vector, from, to } = worst;
  const name = maker.name ?? maker.outputs[0]?.array.name ?? `t_${verbOf(maker.op)}`;
  const [made, needed] = [from, to].map((node) => `${vectorName(node)} at time ${dot(schedule, node)}`);
  return {
    message:
      `the schedule ${vectorName(schedule)} violates the dependence ${vectorName(vector)} of '${name}': ` +
      `it is made by iteration ${vectorName(space.axes)} = ${made}, and needed by ${needed}; ` +
      `its delay is ${dot(schedule, vector)}, and must be at least 1`,
    place: maker.place,
  };
}

/** Throws unless every value is made at least a step before it is needed. */
export function checkSchedule(space: IterationSpace, schedule: Vector): void {
  const violation = violationOf(space, schedule);
  if (violation) throw new IllegalDesign(violation.message, violation.place);
}

/** The nodes that share a cell and a step with the node `gap` before them. */
export function collisionsOf(
  { domain, coordinates, point }: IterationSpace,
  { schedule, allocation }: SpaceTimeMap,
): { gap: Affine[]; parts: Polyhedron[] } {
  const gap = point.map(() => Affine.of(new Variable("gap")));
  const back = substitution(
    coordinates,
    point.map((each, at) => each.minus(gap[at])),
  );
  const together = [schedule, ...allocation].flatMap((row) => equal(formOf(row, gap), 0));
  const pairs = domain.flatMap((own) => domain.map((other) => own.and(other.substitute(back)).and(together)));
  return {
    gap,
    parts: pairs.flatMap((pair) =>
      precedes(
        gap.map(() => Affine.ZERO),
        gap,
        pair,
      ),
    ),
  };
}

/** Throws if a map is illegal, and names both faults if it has both. */
export function checkMap(space: IterationSpace, map: SpaceTimeMap): void {
  const { point, axes, place } = space;
  const { schedule, allocation } = map;
  const { gap, parts } = collisionsOf(space, map);
  const pairs = parts.map((part) => leastOf(part, [formOf(schedule, point), ...point, ...gap]));
  const [time, ...found] =
    cheapestOf(
      pairs.filter((pair) => pair !== undefined),
      (pair) => pair,
    ) ?? [];
  const second = found.slice(0, point.length);
  if (time !== undefined) {
    const violation = violationOf(space, schedule);
    throw new IllegalDesign(
      `the iterations ${vectorName(axes)} = ${vectorName(minus(second, found.slice(point.length)))} and ${vectorName(second)} collide: ` +
        `both run in cell ${vectorName(allocation.map((row) => dot(row, second)))} at time ${time}` +
        (violation ? `. Also, ${violation.message}` : ""),
      place,
    );
  }
  checkSchedule(space, schedule);
}
