import type { Affine, Variable } from "../../../compiler/affine/affine.ts";
import type { Piece } from "../../../compiler/affine/pieces.ts";
import type { Polyhedron } from "../../../compiler/affine/polyhedron.ts";
import type { Axis } from "../../../compiler/loops/axis.ts";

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

/** The first and last value of a loop's counter. The first is the greater where the loop is not entered. */
export function rangeOf({ first, last }: Axis, around: readonly Variable[]): AtPoint<[first: number, last: number]> {
  const [firstAt, lastAt] = [first, last].map((form) =>
    selectorOf(
      form.map(({ domain, value }) => ({ domain, value: evaluatorOf(value, around) })),
      around,
    ),
  );
  return (point) => [firstAt(point)?.(point) ?? Infinity, lastAt(point)?.(point) ?? -Infinity];
}
