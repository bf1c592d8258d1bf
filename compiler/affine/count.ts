import { Affine, gcd, Variable } from "./affine.ts";
import { inHalves } from "./extremes.ts";
import { exists } from "./lexmax.ts";
import { coalesce, type Piece, subtract } from "./pieces.ts";
import { equal, type Polyhedron } from "./polyhedron.ts";
import { Polynomial } from "./polynomial.ts";

/** Counts integer points by summing polynomials, one unknown at a time, after Pugh. */

/** A function of the other variables: the sum of all the pieces that hold there. */
export type Count = Piece<Polynomial>[];

/** For each other unknown, the classes of residues that it must be split into before the bounds on this one are affine. */
function moduliFor({ constraints }: Polyhedron, unknown: Variable, unknowns: readonly Variable[]): number[] {
  return unknowns.map((other) =>
    constraints.reduce((modulus, each) => {
      const factor = Math.abs(each.coefficient(unknown));
      const needed = factor > 1 ? factor / gcd(factor, each.coefficient(other)) : 1;
      return (modulus * needed) / gcd(modulus, needed);
    }, 1),
  );
}

function summed(given: Polyhedron, unknowns: readonly Variable[], weight: Polynomial): Count {
  if (given.isEmpty) return [];
  const polyhedron = given.simplified();
  if (unknowns.length === 0) return [{ domain: polyhedron, value: weight }];
  const { unknown, moduli, lowers, uppers } = unknowns
    .map((each) => {
      const moduli = moduliFor(polyhedron, each, unknowns);
      const [lowers, uppers] = [polyhedron.bounds(each, 1), polyhedron.bounds(each, -1)];
      const cost = 1000 * moduli.reduce((a, b) => a * b) + lowers.length * uppers.length;
      return { unknown: each, moduli, lowers, uppers, cost };
    })
    .reduce((a, b) => (b.cost <= a.cost ? b : a));

  const at = moduli.findIndex((modulus) => modulus > 1);
  if (at >= 0) {
    const [low, high] = polyhedron.range(Affine.of(unknowns[at]));
    const [first, classes] = high - low < moduli[at] ? [low, high - low + 1] : [0, moduli[at]];
    return Array.from({ length: classes }).flatMap((_, residue) => {
      const stretched = Affine.of(first + residue).plus(Affine.of(unknowns[at]), moduli[at]);
      const change = new Map([[unknowns[at], stretched]]);
      const own = weight.substitute((each) => change.get(each) ?? Affine.of(each));
      return summed(polyhedron.substitute(change), unknowns, own);
    });
  }
  const others = unknowns.filter((each) => each !== unknown);
  return lowers.flatMap((lower, a) =>
    uppers.flatMap((upper, b) => {
      const where = polyhedron
        .substitute(new Map([[unknown, lower]]))
        .and([
          ...lowers.map((other, index) => lower.minus(other).minus(Number(index < a))),
          ...uppers.map((other, index) => other.minus(upper).minus(Number(index < b))),
        ]);
      return where.isEmpty ? [] : summed(where, others, weight.sum(unknown, lower, upper));
    }),
  );
}

/** Of disjoint parts, each bounded in the unknowns. */
export function countOf(set: readonly Polyhedron[], unknowns: readonly Variable[]): Count {
  return set.flatMap((part) => {
    const { polyhedron, added } = part.unfolded(unknowns);
    return summed(polyhedron, [...unknowns, ...added], Polynomial.of(1));
  });
}

export function countAt(count: Count, valueOfUnknown: (unknown: Variable) => number = () => 0): number {
  const numberFor = (variable: Variable): number => Affine.of(variable).evaluate(valueOfUnknown);
  return count.reduce(
    (sum, { domain, value }) => sum + (domain.holdsAt(valueOfUnknown) ? value.evaluate(numberFor) : 0),
    0,
  );
}

/** Disjoint parts with the points of all these. */
export function unionOf(parts: readonly Polyhedron[]): Polyhedron[] {
  const union: Polyhedron[] = [];
  for (const part of parts) union.push(...subtract([part], union));
  return coalesce(union);
}

/** How many distinct values some expressions take together. */
export function countValues(
  set: readonly Polyhedron[],
  unknowns: readonly Variable[],
  expressions: readonly Affine[],
): Count {
  const values = expressions.map(() => new Variable("value"));
  const pairs = expressions.flatMap((each, at) => equal(each, Affine.of(values[at])));
  const images = set.flatMap((part) => inHalves(part.and(pairs), unknowns, (half) => exists(half, unknowns)));
  return countOf(images.length > 1 ? unionOf(images) : images, values);
}
