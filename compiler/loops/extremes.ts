import { Affine, gcd, type Variable } from "../affine/affine.ts";
import { Polyhedron } from "../affine/polyhedron.ts";
import type { Guard } from "./guard.ts";

/** Bounds in symbols on expressions whose counters may be multiplied by symbols. */

/** What each counter, and each quotient of counters, is multiplied by. */
export function stridesOf(expression: Affine, guard: Guard): Map<Variable, Affine> {
  const strides = new Map<Variable, Affine>();
  for (const [at, { factors }] of expression.variables.entries()) {
    for (const [index, factor] of factors.entries()) {
      if (guard.isInvariant(Affine.of(factor))) continue;
      const others = Affine.product(factors.toSpliced(index, 1));
      strides.set(factor, (strides.get(factor) ?? Affine.ZERO).plus(others, expression.coefficients[at]));
    }
  }
  return strides;
}

/** The likely sign of a stride: in `n - half`, the older symbol is the larger. */
export function likelySign({ coefficients, constant }: Affine): number {
  return Math.sign(coefficients[0] ?? constant);
}

class Minimiser {
  private readonly guard: Guard;
  private readonly domain: Polyhedron;
  private readonly assuming: boolean;

  constructor(guard: Guard, domain: Polyhedron, assuming: boolean) {
    this.guard = guard;
    this.domain = domain;
    this.assuming = assuming;
  }

  least(expression: Affine): Affine | undefined {
    const { guard } = this;
    let bound = expression;
    let rest = this.domain;
    const counters = guard.counters.filter((counter) => rest.constraints.some((each) => each.mentions(counter)));
    for (const counter of counters.toReversed()) {
      if (guard.isInvariant(bound)) break;
      if (!this.slope(bound, counter)) bound = this.withoutQuotients(bound, counter);
      if (bound.mentions(counter)) {
        const side = this.slope(bound, counter);
        const end = side && this.endOf(rest, counter, side);
        if (!end) return undefined;
        bound = bound.substitute(new Map([[counter, end]]));
      }
      rest = rest.project([counter]);
    }
    return guard.isInvariant(bound) ? bound : undefined;
  }

  /** Any bound will do. Of several, one in symbols is likeliest to be the tightest at the extreme. */
  private endOf(set: Polyhedron, counter: Variable, side: 1 | -1): Affine | undefined {
    const bounds = set.unfolded([counter]);
    const plain = bounds.polyhedron.project(bounds.added);
    const all = plain.bounds(counter, side);
    const ends = all.length > 1 ? plain.simplified(this.guard.context).bounds(counter, side) : all;
    const isModest = (end: Affine): boolean => this.guard.isInvariant(end) && Math.abs(end.constant) < 2 ** 20;
    return ends.find(isModest) ?? ends[0] ?? all[0];
  }

  /** Whether an expression rises or falls with a counter, if it does just one. */
  private slope(expression: Affine, counter: Variable): 1 | -1 | undefined {
    const slopes = new Set<number>();
    for (const [term, stride] of stridesOf(expression, this.guard)) {
      if (!term.roots.includes(counter)) continue;
      const inner = term.quotient ? this.slope(term.quotient.dividend, counter) : 1;
      slopes.add((inner ?? 0) * this.signOf(stride));
    }
    return slopes.size !== 1 || slopes.has(0) ? undefined : slopes.has(1) ? 1 : -1;
  }

  /** 0 if it cannot be settled. */
  private signOf(stride: Affine): number {
    const { guard, domain } = this;
    const likely = likelySign(stride);
    if (stride.isConstant) return likely;
    if (!guard.isInvariant(stride)) return 0;
    const proved = [likely, -likely].find((sign) => guard.proves(domain, stride.times(sign)));
    return proved ?? (this.assuming && guard.require(Polyhedron.ALL, stride.times(likely)) ? likely : 0);
  }

  /** No more than the expression: each remainder is taken at its worst. */
  private withoutQuotients(expression: Affine, counter: Variable): Affine {
    let bound = expression;
    for (const [term, stride] of stridesOf(expression, this.guard)) {
      if (!term.quotient || !term.roots.includes(counter)) continue;
      const { dividend, divisor } = term.quotient;
      const sign = stride.coefficients.reduce(gcd, stride.constant) % divisor === 0 ? this.signOf(stride) : 0;
      if (sign === 0) continue;
      const multiple = dividend.minus(sign > 0 ? divisor - 1 : 0);
      bound = bound.minus(stride.times(Affine.of(term))).plus(stride.over(divisor).times(multiple));
    }
    return bound;
  }
}

/** A bound, in symbols, below which an expression does not go. If `assuming`, the guard may check strides' signs. */
export function leastOf(expression: Affine, domain: Polyhedron, guard: Guard, assuming: boolean): Affine | undefined {
  return new Minimiser(guard, domain, assuming).least(expression);
}
