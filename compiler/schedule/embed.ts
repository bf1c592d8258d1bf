import { Affine, substitution } from "../affine/affine.ts";
import { type Body, type Dependence, dependencesOf, type Statement } from "../loops/graph.ts";

/**
 * Gives the statements of an imperfect nest points in the space of its deepest loops. On an axis that it lacks, a body
 * sits at a bound of a loop beside it, wherever its dependences are straightest.
 */

/** By body: its point, in its own counters. */
export type Embedding = Map<Body, Affine[]>;

/** Ways to place one body that are compared. */
const MAX_WAYS = 48;

/** Each way to give `count` loops different axes from among `axes`. Those that keep their order come first. */
function assignments(axes: readonly number[], count: number): number[][] {
  if (count === 0) return [[]];
  return axes.flatMap((axis) =>
    assignments(
      axes.filter((other) => other !== axis),
      count - 1,
    ).map((rest) => [axis, ...rest]),
  );
}

/** How many of the dependences point back, bend and skip. */
function costOf(dependences: readonly Dependence[], embedding: Embedding, time: number): number {
  let cost = 0;
  for (const { consumer, domain, source } of dependences) {
    const [to, from] = [consumer, source.statement].map(({ body }) => embedding.get(body));
    if (!to || !from) continue;
    const values = substitution(source.statement.counters, source.at);
    for (const [axis, own] of to.entries()) {
      const [low, high] = domain.range(own.minus(from[axis].substitute(values)));
      cost += (low < 0 ? (axis === time ? 40 : 100) : 0) + (low < high ? 10 : Math.abs(low) > 1 ? 3 : 0);
    }
  }
  return cost;
}

/** `lead` is among the deepest, and `time` is the axis that will be time, if any is. `penalty` adds to the cost of a body's place. */
export function embed(
  statements: readonly Statement[],
  lead: Body,
  time: number,
  penalty?: (body: Body, embedding: Embedding) => number,
): Embedding {
  const depth = lead.axes.length;
  const embedding: Embedding = new Map([[lead, lead.axes.map(({ counter }) => Affine.of(counter))]]);
  const dependences = dependencesOf(statements).filter(
    ({ consumer, source }) => consumer.body !== source.statement.body,
  );
  const bodies = [...new Set(statements.map(({ body }) => body))].sort((a, b) => b.axes.length - a.axes.length);
  const shared = (a: Body, b: Body): number =>
    a.axes.filter(({ counter }, at) => counter === b.axes[at]?.counter).length;

  for (const body of bodies.filter((each) => each !== lead)) {
    const placed = [...embedding].sort(([a], [b]) => shared(body, b) - shared(body, a));
    const axisOf = ([other, point]: (typeof placed)[number], level: number): number =>
      point.findIndex((each) => each.equals(Affine.of(other.axes[level].counter)));
    const kept = [...Array(shared(body, placed[0][0])).keys()].map((level) => axisOf(placed[0], level));
    const free = [...Array(depth).keys()].filter((axis) => !kept.includes(axis));

    /** The ends of the loops on an axis, as far as the point is known. One that moves, or is time, is best passed by one. */
    const boundsAt = (point: readonly (Affine | undefined)[], axis: number): Affine[] => {
      const bounds = placed.flatMap((entry) => {
        const [other] = entry;
        const level = other.axes.findIndex((_, at) => axisOf(entry, at) === axis);
        const outer = other.axes
          .slice(0, Math.max(0, level))
          .map(({ counter }, at) => ({ counter, value: point[axisOf(entry, at)] }));
        const values = new Map(outer.flatMap(({ counter, value }) => (value ? [[counter, value] as const] : [])));
        const sides = level < 0 ? [] : body.position < other.position ? [-1, 1] : [1, -1];
        return sides.flatMap((side) =>
          other.axes[level][side < 0 ? "first" : "last"].flatMap(({ value: bound }) => {
            const moving = outer.filter(({ counter }) => bound.mentions(counter));
            if (moving.some(({ value }) => !value)) return [];
            const on = bound.substitute(values);
            return moving.length > 0 || axis === time ? [on.plus(side), on] : [on, on.plus(side)];
          }),
        );
      });
      return [
        ...new Map([...bounds, ...(bounds.length > 0 ? [] : [Affine.ZERO])].map((each) => [each.key, each])).values(),
      ].slice(0, 4);
    };

    const ways = assignments(free, body.axes.length - kept.length).flatMap((own) => {
      const axes = [...kept, ...own];
      let points = [
        Array.from({ length: depth }, (_, axis) =>
          axes.includes(axis) ? Affine.of(body.axes[axes.indexOf(axis)].counter) : undefined,
        ),
      ];
      for (const axis of free.filter((each) => !own.includes(each)))
        points = points
          .flatMap((point) => boundsAt(point, axis).map((bound) => point.with(axis, bound)))
          .slice(0, MAX_WAYS / 3);
      return points as Affine[][];
    });
    const own = dependences.filter(({ consumer, source }) => consumer.body === body || source.statement.body === body);
    let [best, least] = [ways[0], Infinity];
    for (const way of ways.slice(0, MAX_WAYS)) {
      const cost = costOf(own, embedding.set(body, way), time) + (penalty?.(body, embedding) ?? 0);
      if (cost < least) [best, least] = [way, cost];
      if (cost === 0) break;
    }
    embedding.set(body, best);
  }
  return embedding;
}
