import { Affine, Variable } from "../../../compiler/affine/affine.ts";
import { equal } from "../../../compiler/affine/polyhedron.ts";
import type { Symbols } from "../../../compiler/loops/symbols.ts";
import { type Loop, loopsIn, type Node } from "./nest.ts";

/** The lengths of loops, for estimates. */

/** Values of symbols and counters. One that is missing is not known. */
export type Point = Map<Variable, number>;

/** Guesses at the length of a loop whose bounds come from data. Those in a loop that is not analysed tend to be short. */
const USUAL_TRIPS = { once: 48, repeated: 10 };
const LEAST_TRIPS = 8;
/** Under this, a point holds its guess. */
const ANY_LENGTH = new Variable("any length");
/** A range this wide says nothing of what is usual. */
const WIDE = 2 ** 24;

/** A dynamic size is taken at its largest, and the counter of a loop around the nest at its middle. */
export function usualPoint({ guard, recipes }: Symbols, isRepeated: boolean): Point {
  const point: Point = new Map([[ANY_LENGTH, isRepeated ? USUAL_TRIPS.repeated : USUAL_TRIPS.once]]);
  let { known } = guard;
  for (const kind of ["parameter", "phi"]) {
    for (const [symbol] of [...recipes].filter(([, recipe]) => recipe.kind === kind)) {
      const [low, high] = known.range(Affine.of(symbol));
      if (!(low <= high && high - low < WIDE)) continue;
      const value = kind === "parameter" ? high : Math.floor((low + high) / 2);
      point.set(symbol, value);
      known = known.and(equal(Affine.of(symbol), value));
    }
  }
  return point;
}

function valueAt(sum: Affine, point: Point): number {
  return sum.evaluate((unknown) => point.get(unknown) ?? Number.NaN);
}

export function holdsAt(when: readonly Affine[], point: Point): boolean {
  return !when.some((each) => valueAt(each, point) < 0);
}

export function extentAt({ lows, highs }: Loop, point: Point): { first: number; count: number } {
  let count = Number.POSITIVE_INFINITY;
  let first = Number.NEGATIVE_INFINITY;
  for (const low of lows) {
    const start = valueAt(low, point);
    first = Math.max(first, start);
    for (const high of highs) {
      const length = high.isParallel(low) ? high.constant - low.constant : valueAt(high, point) - start;
      count = Math.min(count, Number.isNaN(length) ? (point.get(ANY_LENGTH) ?? 0) : length + 1);
    }
  }
  return { first, count: Math.max(0, count) };
}

/** What must hold for the loops whose lengths are not known to be about as long as they were taken to be. */
export function lengthTests(nodes: readonly Node[], point: Point, { guard }: Symbols): Affine[] {
  const lengths = loopsIn(nodes).flatMap(({ lows, highs }) =>
    lows.flatMap((low) => highs.map((high) => high.minus(low).plus(1))),
  );
  const unknown = lengths.filter((length) => guard.isInvariant(length) && Number.isNaN(valueAt(length, point)));
  return [...new Map(unknown.map((length) => [length.linearKey, length.minus(LEAST_TRIPS)])).values()];
}
