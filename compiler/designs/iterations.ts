import type { Affine, Variable } from "../affine/affine.ts";
import type { Piece } from "../affine/pieces.ts";
import type { Polyhedron } from "../affine/polyhedron.ts";
import type { Axis } from "../loops/axis.ts";
import type { Region } from "../loops/describe.ts";
import type { Statement } from "../loops/graph.ts";

/** A function of the counters of some loops, outermost first. */
export type AtPoint<T> = (point: ArrayLike<number>) => T;

/** The expression must mention no unknown but these counters. */
export function evaluatorOf(expression: Affine, counters: readonly Variable[]): AtPoint<number> {
  const { variables, coefficients, constant } = expression;
  const depths = variables.map((variable) => counters.indexOf(variable));
  if (depths.includes(-1)) return (point) => expression.evaluate((counter) => point[counters.indexOf(counter)]);
  return (point) => {
    let sum = constant;
    for (let at = 0; at < depths.length; at++) sum += coefficients[at] * point[depths[at]];
    return sum;
  };
}

/** The value of the piece that holds a point, if one does. */
export function selectorOf<T>(pieces: readonly Piece<T>[], counters: readonly Variable[]): AtPoint<T | undefined> {
  const tests = pieces.map(({ domain }) => domain.constraints.map((each) => evaluatorOf(each, counters)));
  return (point) => {
    for (let piece = 0; piece < tests.length; piece++) {
      const own = tests[piece];
      let passed = 0;
      while (passed < own.length && own[passed](point) >= 0) passed++;
      if (passed === own.length) return pieces[piece].value;
    }
    return undefined;
  };
}

export function membershipOf(set: readonly Polyhedron[], counters: readonly Variable[]): AtPoint<boolean | undefined> {
  return selectorOf(
    set.map((domain) => ({ domain, value: true })),
    counters,
  );
}

/** A loop with the statements and loops in it, in the order of the source. */
export interface Level {
  axis: Axis;
  depth: number;
  /** The first and last value of its counter. The first is the greater where the loop is not entered. */
  rangeAt: AtPoint<[first: number, last: number]>;
  items: (Level | Statement)[];
}

function rangeOf({ first, last }: Axis, around: readonly Variable[]): Level["rangeAt"] {
  const [firstAt, lastAt] = [first, last].map((form) =>
    selectorOf(
      form.map(({ domain, value }) => ({ domain, value: evaluatorOf(value, around) })),
      around,
    ),
  );
  return (point) => [firstAt(point)?.(point) ?? Infinity, lastAt(point)?.(point) ?? -Infinity];
}

/** Some of a region's statements, sorted into their loops. */
export function levelsOf({ tree }: Region, statements: readonly Statement[]): Level["items"] {
  const axes = new Map(
    tree.flow.loops.flatMap(({ header }) => tree.axesOf(header)).map((each) => [each.counter, each]),
  );
  const outermost: Level["items"] = [];
  const levels = new Map<Axis, Level>();
  for (const statement of statements) {
    const { counters } = statement;
    let items = outermost;
    for (const [depth, axis] of counters.flatMap((counter) => axes.get(counter) ?? []).entries()) {
      const level = levels.get(axis) ?? { axis, depth, rangeAt: rangeOf(axis, counters.slice(0, depth)), items: [] };
      if (!levels.has(axis)) items.push(level);
      levels.set(axis, level);
      items = level.items;
    }
    items.push(statement);
  }
  return outermost;
}

/** An estimate looks at this many iterations of each of the outer loops, and at the middle one of the others. */
const SAMPLES = 6;
const SAMPLED_LOOPS = 3;

/** About how many instances there are. The time that it takes does not grow with that number. */
export function estimateInstances(items: Level["items"], point: number[] = []): number {
  let sum = 0;
  for (const item of items) {
    if (!("axis" in item)) {
      const valueOfCounter = (counter: Variable): number => point[item.counters.indexOf(counter)];
      sum += Number(item.domain.some((part) => part.holdsAt(valueOfCounter)));
      continue;
    }
    const [first, last] = item.rangeAt(point);
    const trips = last - first + 1;
    const samples = Math.min(trips, item.depth < SAMPLED_LOOPS ? SAMPLES : 1);
    for (let sample = 0; sample < samples; sample++) {
      point[item.depth] = first + Math.floor(((sample + 0.5) * trips) / samples);
      sum += (estimateInstances(item.items, point) * trips) / samples;
    }
  }
  return sum;
}
