import { Affine, substitution, type Variable } from "../affine/affine.ts";
import { leastOf, maximaOf } from "../affine/extremes.ts";
import { type Piece, precedes } from "../affine/pieces.ts";
import { equal } from "../affine/polyhedron.ts";
import { type Body, type Dependence, dependencesOf, type Statement } from "../loops/graph.ts";
import { type Embedding, embed } from "../schedule/embed.ts";

/** Moves the bodies of an embedded nest until no dependence points backwards, so that some schedule always exists. */

/** On the scale of the embedding's costs, it is worse than a distance that varies. */
const BEND_COST = 30;

/** The sizes at which choices are made, where they are symbols. */
export type SizeValues = ReadonlyMap<Variable, Affine>;

/** The greatest value of some functions of counters, in the symbols. Undefined if none has any. */
export function greatestOf(pieces: readonly Piece<Affine>[], sizes: SizeValues): Affine | undefined {
  const values = pieces.flatMap(({ domain, value }) => {
    if (sizes.size === 0) return leastOf(domain, [value.times(-1)])?.map((least) => Affine.of(-least)) ?? [];
    const unknowns = new Set(
      [value, ...domain.constraints].flatMap(({ roots }) => roots.filter((each) => !sizes.has(each))),
    );
    return maximaOf({ domain, value }, [...unknowns]).flatMap((each) =>
      each.domain.substitute(sizes).isEmpty ? [] : each.value,
    );
  });
  return values.sort((a, b) => b.minus(a).substitute(sizes).constant)[0];
}

/** From its maker to its user, in the user's counters. */
export function distanceOf({ consumer, source }: Dependence, points: Embedding): Affine[] {
  const values = substitution(source.statement.counters, source.at);
  const from = points.get(source.statement.body) ?? [];
  return (points.get(consumer.body) ?? []).map((to, axis) => to.minus(from[axis].substitute(values)));
}

/** Within a node, bodies run in the order of the source. */
export function pointsBack(dependence: Dependence, points: Embedding, sizes: SizeValues): boolean {
  const { consumer, source, domain } = dependence;
  const distance = [
    ...distanceOf(dependence, points),
    Affine.of(consumer.body.position - source.statement.body.position),
  ];
  const zero = distance.map(() => Affine.ZERO);
  return precedes(distance, zero, domain).some((part) => !part.substitute(sizes).isEmpty);
}

export function shift(points: Embedding, bodies: Iterable<Body>, axis: number, by: Affine = Affine.ZERO): void {
  for (const body of [...bodies])
    points.set(body, points.get(body)?.map((each, at) => (at === axis ? each.plus(by) : each)) ?? []);
}

/** Among statements, without repeats; so they are the same with CFUs as without. */
export function dependencesAmong(statements: readonly Statement[]): Dependence[] {
  const keyOf = ({ consumer, source, domain }: Dependence): string =>
    `${consumer.body.position} ${source.statement.body.position} ${[...source.at, ...domain.constraints].map(({ key }) => key)}`;
  const all = dependencesOf(statements).filter(({ source }) => statements.includes(source.statement));
  return [...new Map(all.map((each) => [keyOf(each), each])).values()];
}

/** Delays later siblings, as loop fusion does. The bodies share their first `depth` loops, and are in the order of the source. */
function align(bodies: Body[], depth: number, dependences: Dependence[], points: Embedding, sizes: SizeValues): void {
  if (bodies.length < 2) return;
  const point = points.get(bodies[0]) ?? [];
  const next = 1 + point.findIndex((each) => each.coefficient(bodies[0].axes[depth - 1].counter) !== 0);
  const itemOf = (body: Body): Variable | Body => body.axes[depth]?.counter ?? body;
  const items = [...new Set(bodies.map(itemOf))].map((item) => bodies.filter((body) => itemOf(body) === item));
  for (const item of items) align(item, depth + 1, dependences, points, sizes);
  for (const item of next < point.length ? items.slice(1) : []) {
    const entering = dependences.flatMap((each) => {
      const { body } = each.source.statement;
      if (!item.includes(each.consumer.body) || item.includes(body) || !bodies.includes(body)) return [];
      const outer = distanceOf(each, points).slice(0, next);
      return { ...each, domain: each.domain.and(outer.flatMap((entry) => equal(entry, 0))) };
    });
    const lags = entering.map((each) => ({ domain: each.domain, value: distanceOf(each, points)[next].times(-1) }));
    const lag = greatestOf(lags, sizes);
    if (lag && lag.substitute(sizes).constant > 0) shift(points, item, next, lag);
    if (entering.some((each) => pointsBack(each, points, sizes))) shift(points, item, next, Affine.of(1));
  }
}

/** For the statements of one nest, of which `lead` is among the deepest. Its counters are the coordinates. */
export function alignedEmbedding(statements: readonly Statement[], lead: Body, sizes: SizeValues): Embedding {
  const dependences = dependencesAmong(statements);
  const bodies = [...new Set(statements.map(({ body }) => body))].sort((a, b) => a.position - b.position);
  const ofBodies = bodies.map((body) => {
    const own = dependences.filter(({ consumer }) => consumer.body === body);
    return { ...statements[0], body, operands: [own.map(({ domain, source }) => ({ domain, value: source }))] };
  });
  // A vector along several axes makes diagonal wires.
  const bendsAt = (body: Body, placed: Embedding): number =>
    dependences.reduce((sum, each) => {
      const ends = [each.consumer.body, each.source.statement.body];
      if (!ends.includes(body) || !ends.every((end) => placed.has(end))) return sum;
      const moves = distanceOf(each, placed).filter((entry) => each.domain.range(entry).some(Boolean));
      return sum + BEND_COST * Math.max(0, moves.length - 1);
    }, 0);
  let points = embed(ofBodies, lead, -1, bendsAt);
  align(bodies, 1, dependences, points, sizes);
  if (dependences.some((each) => pointsBack(each, points, sizes))) {
    // With every loop on the axis of its depth, aligning cannot fail.
    const pointOf = ({ axes }: Body): Affine[] => lead.axes.map((_, axis) => Affine.of(axes[axis]?.counter ?? 0));
    points = new Map(bodies.map((body) => [body, pointOf(body)]));
    align(bodies, 1, dependences, points, sizes);
  }
  for (const [axis, own] of (points.get(lead) ?? []).entries())
    shift(points, bodies, axis, Affine.of(lead.axes[axis].counter).minus(own));
  return points;
}
