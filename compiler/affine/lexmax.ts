import { Affine, gcd, Variable } from "./affine.ts";
import { greater, type Piece } from "./pieces.ts";
import { equal, type Polyhedron } from "./polyhedron.ts";

/** Parametric integer programming: the last point of a polyhedron, as a function of its other variables. */

type Solution = Piece<Affine[]>[];

/** Cases that strides may split one problem into. */
const MAX_SPLINTERS = 96;

/** s and t such that s a + t b is their greatest common divisor. */
function bezout(a: number, b: number): [number, number] {
  if (b === 0) return [Math.sign(a), 0];
  const [s, t] = bezout(b, a % b);
  return [t, s - Math.trunc(a / b) * t];
}

class Solver {
  /** The problem was unbounded, or had too many cases. */
  failed = false;
  private splinters = 0;
  /** Only the domain matters, and any value will do. */
  private readonly anyPoint: boolean;

  constructor(anyPoint: boolean) {
    this.anyPoint = anyPoint;
  }

  solve(polyhedron: Polyhedron, unknowns: readonly Variable[]): Solution {
    if (this.failed || polyhedron.isEmpty) return [];
    if (unknowns.length === 0) return [{ domain: polyhedron, value: [] }];
    const involved = (each: Affine): Variable[] => unknowns.filter((unknown) => each.coefficient(unknown) !== 0);
    const [equation] = polyhedron.equations
      .filter((each) => involved(each).length > 0)
      .sort((a, b) => involved(a).length - involved(b).length);
    if (equation) return this.byEquation(polyhedron, unknowns, equation, involved(equation));
    const last = unknowns[unknowns.length - 1];
    const factors = polyhedron.constraints.map((each) => each.coefficient(last));
    const exact = factors.every((factor) => factor <= 1) || factors.every((factor) => factor >= -1);
    return exact ? this.byShadow(polyhedron, unknowns) : this.bySplinters(polyhedron, unknowns);
  }

  /** Solves for `fresh` unknowns, which keep the order of the points, and gives the old ones in terms of them. */
  private changed(
    polyhedron: Polyhedron,
    unknowns: readonly Variable[],
    fresh: readonly Variable[],
    change: Map<Variable, Affine>,
  ): Solution {
    return this.solve(polyhedron.substitute(change), fresh).map(({ domain, value }) => {
      const found = new Map(fresh.map((unknown, at) => [unknown, value[at]]));
      return { domain, value: unknowns.map((each) => (change.get(each) ?? Affine.of(each)).substitute(found)) };
    });
  }

  private byEquation(
    polyhedron: Polyhedron,
    unknowns: readonly Variable[],
    equation: Affine,
    involved: readonly Variable[],
  ): Solution {
    const [last, before] = involved.toReversed();
    const b = equation.coefficient(last);
    const others = unknowns.filter((unknown) => unknown !== last);
    if (Math.abs(b) === 1 || !before) {
      const value = equation.without(last).times(-Math.sign(b)).over(Math.abs(b));
      return this.changed(polyhedron, unknowns, others, new Map([[last, value]]));
    }
    // The earlier unknowns fix u, and v counts the solutions of a before + b last = u gcd(a, b) as `before` rises.
    const a = equation.coefficient(before);
    const [s, t] = bezout(a, b);
    const scale = Math.sign(b) / gcd(a, b);
    const [u, v] = [new Variable("u"), new Variable("v")];
    const along = (first: number, second: number): Affine =>
      Affine.of(u).times(first).plus(Affine.of(v), Math.round(second));
    const change = new Map([
      [before, along(s, b * scale)],
      [last, along(t, -a * scale)],
    ]);
    return this.changed(polyhedron, unknowns, others.toSpliced(others.indexOf(before), 1, u, v), change);
  }

  /** The last unknown is the least of its upper bounds, once the others are known. */
  private byShadow(polyhedron: Polyhedron, unknowns: readonly Variable[]): Solution {
    const [last, others] = [unknowns[unknowns.length - 1], unknowns.slice(0, -1)];
    return this.solve(polyhedron.shadow(last), others).flatMap(({ domain, value }) => {
      if (this.anyPoint) return { domain, value: [...value, Affine.ZERO] };
      const found = new Map(others.map((unknown, at) => [unknown, value[at]]));
      let uppers = polyhedron.substitute(found).bounds(last, -1);
      for (const upper of uppers)
        if (uppers.some((other) => other !== upper && domain.implies(upper.minus(other))))
          uppers = uppers.filter((other) => other !== upper);
      this.failed ||= uppers.length === 0;
      return uppers.flatMap((upper, at) => {
        const least = domain.and(uppers.map((other, index) => other.minus(upper).minus(Number(index < at))));
        return least.isEmpty ? [] : { domain: least, value: [...value, upper] };
      });
    });
  }

  /** The last point lies within a step of one of the last unknown's upper bounds. */
  private bySplinters(polyhedron: Polyhedron, unknowns: readonly Variable[]): Solution {
    const last = unknowns[unknowns.length - 1];
    let best: Solution = [];
    for (const upper of polyhedron.constraints) {
      for (let gap = 0; gap < -upper.coefficient(last) && !this.failed; gap++) {
        this.failed = ++this.splinters > MAX_SPLINTERS;
        const found = this.solve(polyhedron.and(equal(upper, gap)), unknowns);
        best = greater(best, found, (a, b) => (this.anyPoint ? [[], []] : [a, b]));
      }
    }
    return best;
  }
}

function solve(given: Polyhedron, unknowns: readonly Variable[], anyPoint: boolean): Solution | undefined {
  const { polyhedron, added } = given.unfolded(unknowns);
  if (polyhedron.constraints.some((each) => each.hides(unknowns))) return undefined;
  const solver = new Solver(anyPoint);
  const pieces = solver.solve(polyhedron, [...unknowns, ...added]);
  if (solver.failed) return undefined;
  return pieces.map(({ domain, value }) => ({ domain: domain.simplified(), value: value.slice(0, unknowns.length) }));
}

/** The greatest values of the unknowns in lexicographic order, wherever they have any. Undefined if it cannot tell. */
export function lexmax(polyhedron: Polyhedron, unknowns: readonly Variable[]): Solution | undefined {
  return solve(polyhedron, unknowns, false);
}

/** Exactly the points that some values of the unknowns complete. Undefined if it cannot tell. */
export function exists(polyhedron: Polyhedron, unknowns: readonly Variable[]): Polyhedron[] | undefined {
  return solve(polyhedron, unknowns, true)?.map(({ domain }) => domain);
}
