import { Affine, substitution, Variable } from "../affine/affine.ts";
import { leastOf } from "../affine/extremes.ts";
import { precedes } from "../affine/pieces.ts";
import { equal, type Polyhedron } from "../affine/polyhedron.ts";
import { cheapestOf, norm, type Vector } from "./vectors.ts";

/** The directions in which a value with many users is passed on, after Dokouzyiannis and Mokios. */

/** Some nodes each take one element of an array, or the result of one iteration of a statement. */
export interface Read {
  domain: Polyhedron;
  store: object;
  element: Affine[];
}

/** The vector of a set whose entries, in turn, are nearest to zero. */
function shortestIn(set: Polyhedron, vector: readonly Affine[]): Vector | undefined {
  if (set.isEmpty) return undefined;
  let rest = set;
  return vector.map((entry) => {
    const sides = [1, -1].flatMap(
      (sign) => leastOf(rest.and([entry.times(sign)]), [entry.times(sign)])?.map((size) => sign * size + 0) ?? [],
    );
    const nearest = cheapestOf(sides, (value) => [Math.abs(value)]) ?? 0;
    rest = rest.and(equal(entry, nearest));
    return nearest;
  });
}

/** By read. Those of a stencil take each element once, and get it from one another. */
export function reuseOf(reads: readonly Read[], coordinates: readonly Variable[]): Vector[][] {
  const vector = coordinates.map(({ name }) => Affine.of(new Variable(`d${name}`)));
  const back = substitution(
    coordinates,
    coordinates.map((each, at) => Affine.of(each).minus(vector[at])),
  );
  const zero = vector.map(() => Affine.ZERO);
  const between = (holder: Read, user: Read): Vector[] => {
    const same = user.element.flatMap((each, at) => equal(each, holder.element[at].substitute(back)));
    const pairs = user.domain.and(holder.domain.substitute(back)).and(same);
    const levels = pairs.isEmpty ? [] : precedes(zero, vector, pairs).reverse();
    return levels.map((level) => shortestIn(level, vector)).filter((each) => each !== undefined);
  };
  const isInput = (read: Read): boolean => reads.every((each) => each.store !== read.store || !("maker" in each));
  return reads.map((user) => {
    const own = between(user, user);
    if (own.length > 0 || !isInput(user)) return own;
    const isShifted = ({ store, element }: Read): boolean =>
      store === user.store && element.every((each, at) => each.isParallel(user.element[at]));
    const nearest = cheapestOf(
      reads.filter((each) => each !== user && isShifted(each)).flatMap((holder) => between(holder, user)),
      (each) => [norm(each)],
    );
    return nearest ? [nearest] : [];
  });
}
