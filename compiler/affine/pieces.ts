import type { Affine } from "./affine.ts";
import { equal, Polyhedron } from "./polyhedron.ts";

/** Unions of polyhedra, and functions that are given piece by piece. In both, the parts are disjoint. */

export interface Piece<T> {
  domain: Polyhedron;
  value: T;
}

export function intersect(set: readonly Polyhedron[], others: readonly Polyhedron[]): Polyhedron[] {
  return set.flatMap((part) => others.map((other) => part.and(other))).filter(({ isEmpty }) => !isEmpty);
}

export function subtract(set: readonly Polyhedron[], others: readonly Polyhedron[]): Polyhedron[] {
  return others.reduce((rest, other) => rest.flatMap((part) => part.minus(other)), [...set]);
}

export function restrict<T>(pieces: readonly Piece<T>[], set: readonly Polyhedron[]): Piece<T>[] {
  return pieces.flatMap(({ domain, value }) => intersect([domain], set).map((part) => ({ domain: part, value })));
}

/** Their union, if the constraints that hold for both describe it. */
function joined(a: Polyhedron, b: Polyhedron): Polyhedron | undefined {
  const touches = (part: Polyhedron): Affine[] => part.constraints.map((constraint) => constraint.plus(1));
  if (Polyhedron.ALL.and([...touches(a), ...touches(b)]).isEmpty) return undefined;
  const hull = Polyhedron.ALL.and([
    ...a.constraints.filter((constraint) => b.implies(constraint)),
    ...b.constraints.filter((constraint) => a.implies(constraint)),
  ]);
  return hull.minus(a).every((rest) => b.contains(rest)) ? hull : undefined;
}

/** As few pieces as it can find. `serves` says whether the first value is also right for the second piece. */
export function coalescePieces<T>(
  pieces: readonly Piece<T>[],
  serves: (value: T, piece: Piece<T>) => boolean,
): Piece<T>[] {
  const done: Piece<T>[] = [];
  const pending = pieces.toReversed();
  for (let piece = pending.pop(); piece; piece = pending.pop()) {
    const own = piece;
    const partner = done.findIndex((other) => {
      const lead = serves(other.value, own) ? other : serves(own.value, other) && own;
      const domain = lead && joined(other.domain, own.domain);
      if (domain) pending.push({ domain, value: lead.value });
      return domain;
    });
    if (partner < 0) done.push(piece);
    else done.splice(partner, 1);
  }
  return done;
}

export function coalesce(set: readonly Polyhedron[]): Polyhedron[] {
  return coalescePieces(
    set.map((domain) => ({ domain, value: 0 })),
    () => true,
  ).map(({ domain }) => domain.simplified());
}

/** Whether two lists of expressions are equal throughout a domain. */
export function agree(a: readonly Affine[], b: readonly Affine[], domain: Polyhedron): boolean {
  return a.length === b.length && a.every((each, at) => equal(each, b[at]).every((side) => domain.implies(side)));
}

/** The parts of a domain in which `a` comes before `b` in lexicographic order, by the position that decides it. */
export function precedes(a: readonly Affine[], b: readonly Affine[], domain: Polyhedron): Polyhedron[] {
  let rest = domain;
  return a.map((each, at) => {
    const part = rest.and([b[at].minus(each).minus(1)]);
    rest = rest.and(equal(each, b[at]));
    return part;
  });
}

/** The function that is the greater of two wherever both are defined. `keys` gives what to compare two values by. */
export function greater<T>(
  ours: readonly Piece<T>[],
  theirs: readonly Piece<T>[],
  keys: (a: T, b: T) => [Affine[], Affine[]],
): Piece<T>[] {
  const won = theirs.map((): Polyhedron[] => []);
  const kept = ours.flatMap(({ domain, value }) => {
    const lost = theirs.flatMap((other, at) => {
      const both = domain.and(other.domain);
      if (both.isEmpty) return [];
      const parts = precedes(...keys(value, other.value), both).filter(({ isEmpty }) => !isEmpty);
      won[at].push(...subtract([both], parts));
      return parts;
    });
    return subtract([domain], lost).map((part) => ({ domain: part, value }));
  });
  const added = theirs.flatMap(({ domain, value }, at) =>
    subtract([domain], won[at]).map((part) => ({ domain: part, value })),
  );
  return [...kept, ...added];
}
