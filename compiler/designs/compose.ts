import { Affine, substitution } from "../affine/affine.ts";
import { countAt, countOf } from "../affine/count.ts";
import type { Region } from "../loops/describe.ts";
import { type Dependence, dependencesOf, type Statement } from "../loops/graph.ts";
import { dependencesAmong, distanceOf, greatestOf, pointsBack, type SizeValues, shift } from "./embedding.ts";
import { Schedules } from "./schedules.ts";
import { IterationSpace } from "./space.ts";
import { computingIn, obstacleIn, statementsOf } from "./statements.ts";
import { cheapestOf, formOf, indicesTo, unitVectors, type Vector } from "./vectors.ts";

/**
 * One array for nests that feed each other, after McWhirter. A later nest is laid over the cells that hold its operand,
 * and follows the earlier work along one axis, skewed so that both keep their own schedules.
 */

/** How a nest is joined to those before it: along which axis, with their schedule and its own. */
export interface Joint {
  axis: number;
  before: Vector;
  own: Vector;
}

export interface Composition {
  space: IterationSpace;
  nests: number[];
  joints: Joint[];
}

export function spaceOfNest(region: Region, nest: number, sizes: SizeValues = new Map()): IterationSpace | undefined {
  const statements = computingIn(region, statementsOf(region, [nest]));
  return statements.length > 0 ? IterationSpace.of(region, statements, sizes) : undefined;
}

function crossingsInto(later: readonly Statement[], earlier: readonly Statement[]): Dependence[] {
  return dependencesOf(later).filter(({ source }) => earlier.includes(source.statement));
}

/** Undefined if some iterations would share a node, or a dependence would point backwards. */
export function joined(
  first: IterationSpace,
  second: IterationSpace,
  { axis, before, own }: Joint,
  sizes: SizeValues,
): IterationSpace | undefined {
  const statements = [...first.statements, ...second.statements];
  const crossings = crossingsInto(second.statements, first.statements);
  const volumeOf = ({ consumer, domain }: Dependence): number =>
    countAt(countOf([domain.substitute(sizes)], consumer.counters));
  const main = cheapestOf(crossings, (each) => [-each.consumer.counters.length, -volumeOf(each)]);
  if (!main || before[axis] !== 1) return undefined;
  const { statement: maker, at } = main.source;
  const home = (first.points.get(maker.body) ?? []).map((each) =>
    each.substitute(substitution(maker.counters, at)).substitute(second.countersAt(main.consumer.body)),
  );
  const image = home.with(axis, formOf(own, second.point).minus(formOf(before.with(axis, 0), home)));
  const points = new Map(first.points);
  for (const [body, point] of second.points)
    points.set(
      body,
      image.map((each) => each.substitute(substitution(second.coordinates, point))),
    );

  // It starts once its operands exist, and each line of nodes is free of the earlier work.
  const shared = substitution(first.coordinates, image.with(axis, first.point[axis]));
  const lags = [
    ...crossings.map((each) => ({
      domain: each.domain,
      value: Affine.of(1).minus(formOf(before, distanceOf(each, points))),
    })),
    ...crossings.flatMap((each) =>
      axis > 0 ? [] : { domain: each.domain, value: distanceOf(each, points)[0].times(-1) },
    ),
    ...first.domain.flatMap((part) =>
      second.domain.map((other) => ({
        domain: other.and(part.substitute(shared)),
        value: first.point[axis].minus(image[axis]).plus(1),
      })),
    ),
  ];
  shift(points, second.points.keys(), axis, greatestOf(lags, sizes));
  const space = new IterationSpace(statements, first.loops, points);
  const isOneToOne = second.statements.every(({ body, counters }) => space.countersAt(body).size === counters.length);
  return isOneToOne && !dependencesAmong(statements).some((each) => pointsBack(each, points, sizes))
    ? space
    : undefined;
}

/** An array algorithm: a nest of several loops whose iterations pass results to each other. */
function isArrayAlgorithm(space: IterationSpace | undefined): space is IterationSpace {
  return space !== undefined && space.axes.length > 1 && space.extremeDependences.length > 0;
}

/** The longest run of array algorithms around a nest, each of which takes results of those before it, as one space. It is no slower than they are apart. */
export function composition(region: Region, nest: number): Composition | undefined {
  const spaces = indicesTo(region.loops.length).map((each) =>
    obstacleIn(region, statementsOf(region, [each])) ? null : spaceOfNest(region, each),
  );
  const followsWork = (each: number): boolean =>
    region.statements.some(
      ({ body, counters, op }) => body.nest === each && counters.length === 0 && !op.startsWith("move."),
    );
  for (let start = 0; start <= nest; start++) {
    const lead = spaces[start] ?? undefined;
    if (!isArrayAlgorithm(lead)) continue;
    const whole: Composition = { space: lead, nests: [start], joints: [] };
    for (let next = start + 1; next < spaces.length && spaces[next] !== null && !followsWork(next - 1); next++) {
      const [first, second] = [whole.space, spaces[next] ?? undefined];
      if (!second) continue;
      if (!isArrayAlgorithm(second)) break;
      const apart = [first, second].map((each) => new Schedules(each).fastest());
      const [before, own] = apart.map(({ schedule }) => schedule);
      const ways = unitVectors(before.length).flatMap((_, axis, units) => {
        const joint = { axis, before, own };
        const space = joined(first, second, joint, new Map());
        if (!space) return [];
        return {
          joint,
          space,
          cost: [new Schedules(space).fastest().steps, countAt(space.countCells(units.toSpliced(axis, 1)))],
        };
      });
      const best = cheapestOf(ways, ({ cost }) => cost);
      if (!best || best.cost[0] > apart[0].steps + apart[1].steps) break;
      whole.space = best.space;
      whole.nests.push(next);
      whole.joints.push(best.joint);
    }
    if (whole.nests.length > 1 && whole.nests.includes(nest)) return whole;
  }
  return undefined;
}
