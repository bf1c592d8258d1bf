import { Affine, type Variable } from "../affine/affine.ts";
import { negation, Polyhedron } from "../affine/polyhedron.ts";

/** Products of symbols are checked in 64 bits, so together their factors may have this many. */
const PRODUCT_BITS = 52;

/** What is known of a nest's symbols, and what must be checked of them before it may run as described. */
export class Guard {
  /** What holds whenever the nest is reached. */
  known = Polyhedron.ALL;
  /** That, and what the guard is sure to have checked. */
  context = Polyhedron.ALL;
  /** The nest's counters, outermost first. Every other unknown is a symbol. */
  readonly counters: Variable[] = [];
  /** The symbols that have 64 bits. The others are known to fit in 32. */
  readonly wide = new Set<Variable>();
  /** One constraint of each must hold. */
  private readonly choices: Affine[][] = [];

  know(facts: readonly Affine[]): void {
    this.known = this.known.and(facts);
    this.context = this.context.and(facts);
  }

  /** What remains to be checked at run time: one constraint of each list must hold. */
  get clauses(): Affine[][] {
    const units = this.context.simplified(this.bounded(this.known, this.context.constraints));
    const open = this.choices.filter((clause) => !this.isImpossible(Polyhedron.ALL.and(clause.map(negation))));
    const distinct = new Map(open.map((clause) => [clause.map(({ key }) => key).join(" "), clause]));
    return [...units.constraints.map((constraint) => [constraint]), ...distinct.values()];
  }

  isInvariant(expression: Affine): boolean {
    return !this.counters.some((counter) => expression.mentions(counter));
  }

  /** Whether an expression is at least zero throughout a domain, without any further check. */
  proves(domain: Polyhedron, constraint: Affine): boolean {
    if (constraint.isConstant && constraint.constant >= 0) return true;
    return this.isImpossible(domain.and([negation(constraint)]));
  }

  /** Makes sure that an expression is at least zero throughout a domain. False if no run could pass the check. */
  require(domain: Polyhedron, constraint: Affine): boolean {
    if (!this.multipliesCounters(constraint)) return this.forbid(domain.and([negation(constraint)]));
    const least = this.least(domain, constraint);
    return least !== undefined && this.forbid(domain.project(this.counters).and([negation(least)]));
  }

  /** Makes sure that a set has no point. False if no run could pass the check. */
  forbid(set: Polyhedron): boolean {
    if (this.isImpossible(set)) return true;
    const { constraints } = set.project(this.counters).simplified(this.bounded(this.context, set.constraints));
    return this.either(constraints.map(negation));
  }

  /** Makes sure that one of these constraints on symbols holds. */
  either(constraints: readonly Affine[]): boolean {
    if (this.isImpossible(Polyhedron.ALL.and(constraints.map(negation)))) return true;
    const possible = constraints.filter((each) => !this.isImpossible(Polyhedron.ALL.and([each])));
    for (const { factors } of possible.flatMap(({ variables }) => variables)) {
      const most = 2 ** Math.floor(PRODUCT_BITS / factors.length);
      for (const factor of factors.length > 1 ? factors : [])
        this.context = this.context.and([Affine.of(factor).plus(most), Affine.of(most).minus(Affine.of(factor))]);
    }
    if (possible.length === 1) this.context = this.context.and(possible);
    else if (possible.length > 1) this.choices.push(possible);
    return possible.length > 0;
  }

  multipliesCounters({ variables }: Affine): boolean {
    const multiplies = ({ factors, roots, quotient }: Variable): boolean =>
      quotient
        ? quotient.dividend.variables.some(multiplies)
        : factors.length > 1 && roots.some((root) => this.counters.includes(root));
    return variables.some(multiplies);
  }

  /** A bound, in symbols, below which an expression does not go in a domain. Strides are checked to have one sign. */
  least(domain: Polyhedron, expression: Affine): Affine | undefined {
    let [bound, rest] = [expression, domain];
    for (const counter of this.counters.toReversed()) {
      if (bound.mentions(counter)) {
        const stride = bound.stride(counter);
        if (!stride || !this.isInvariant(stride)) return undefined;
        const side = (stride.coefficients.at(-1) ?? stride.constant) > 0 ? 1 : -1;
        const [end] = rest.simplified(this.context).bounds(counter, side);
        if (!end || !this.either([stride.times(side)])) return undefined;
        bound = bound.substitute(new Map([[counter, end]]));
      }
      rest = rest.project([counter]);
    }
    return bound;
  }

  private isImpossible(set: Polyhedron): boolean {
    const within = set.and(this.context);
    return within.isEmpty || this.bounded(within, within.constraints).isEmpty;
  }

  /** With what follows for these expressions' symbols from their type, and for their products from their ranges. */
  private bounded(set: Polyhedron, expressions: readonly Affine[]): Polyhedron {
    const variables = new Set(expressions.flatMap((each) => each.variables));
    const between = (variable: Variable, low: number, high: number): Affine[] => [
      ...(Math.abs(low) < 2 ** PRODUCT_BITS ? [Affine.of(variable).minus(low)] : []),
      ...(Math.abs(high) < 2 ** PRODUCT_BITS ? [Affine.of(high).minus(Affine.of(variable))] : []),
    ];
    const symbols = [...new Set([...variables].flatMap(({ roots }) => roots))].filter(
      (root) => !this.counters.includes(root) && !this.wide.has(root),
    );
    const typed = set.and(symbols.flatMap((symbol) => between(symbol, -(2 ** 31), 2 ** 31 - 1)));
    return typed.and(
      [...variables].flatMap((variable) => {
        if (variable.factors.length < 2) return [];
        const ends = variable.factors.reduce(
          (so, factor) => typed.range(Affine.of(factor)).flatMap((end) => so.map((each) => each * end)),
          [1],
        );
        return between(variable, Math.min(...ends), Math.max(...ends));
      }),
    );
  }
}
