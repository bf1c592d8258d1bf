import { Affine, type Variable } from "../affine/affine.ts";
import { mayHold } from "../affine/elimination.ts";
import { between, negation, Polyhedron } from "../affine/polyhedron.ts";
import { hasProduct, withProductBounds } from "../affine/products.ts";
import { leastOf } from "./extremes.ts";
import { type Range, SIGNED } from "./forms.ts";

/** The guard is computed in 64 bits, so together a product's factors may have this many. */
const PRODUCT_BITS = 52;
/** A limit this large is there against overflow, and no ordinary size comes near it. */
const LARGE = 2 ** 24;

function rootsOf(expressions: readonly Affine[]): Set<Variable> {
  return new Set(expressions.flatMap(({ roots }) => roots));
}

/** What is known of a nest's symbols, and what must be checked of them before it may run as described. */
export class Guard {
  /** What holds whenever the nest is reached. */
  known = Polyhedron.ALL;
  /** That, and what holds once the guard has passed. */
  context = Polyhedron.ALL;
  /** The nest's counters, outermost first. Every other unknown is a symbol. */
  readonly counters: Variable[] = [];
  /** The symbols that have 64 bits. The others are known to fit in 32. */
  readonly wide = new Set<Variable>();
  /** More of the context, which has products and would only burden the domains. */
  private nonlinear = Polyhedron.ALL;
  /** All of these are checked, and one constraint of each choice. */
  private units = Polyhedron.ALL;
  private choices: readonly Affine[][] = [];
  private simplified: { of: unknown[]; clauses: Affine[][] } | undefined;

  know(facts: readonly Affine[]): void {
    this.known = this.known.and(facts);
    this.context = this.context.and(facts);
  }

  /** Notes what follows from the checks so far. */
  derive(facts: readonly Affine[]): void {
    this.context = this.context.and(facts.filter((fact) => !hasProduct(fact)));
    this.nonlinear = this.nonlinear.and(facts.filter(hasProduct));
  }

  /** Keeps only what is known of the other symbols. Nothing has been assumed yet. */
  forget(symbols: readonly Variable[]): void {
    const plain = this.known.constraints.filter((each) => !each.hides(symbols));
    this.known = Polyhedron.ALL.and(plain).project(symbols).simplified();
    this.context = this.known;
    for (const symbol of symbols) this.wide.delete(symbol);
  }

  /** What remains to be checked at run time: one constraint of each list must hold. */
  get clauses(): Affine[][] {
    const of = [this.known, this.units, this.choices];
    if (!this.simplified?.of.every((each, at) => each === of[at]))
      this.simplified = { of, clauses: [...this.neededUnits().map((unit) => [unit]), ...this.neededChoices()] };
    return this.simplified.clauses;
  }

  /** The part of the context that bears on some expressions. */
  contextFor(expressions: readonly Affine[]): Polyhedron {
    const used = new Set([...rootsOf(expressions), ...expressions.flatMap(({ variables }) => variables)]);
    return Polyhedron.ALL.and(
      this.context.constraints.filter(({ variables }) => variables.every((each) => used.has(each))),
    );
  }

  isInvariant({ variables }: Affine): boolean {
    return variables.every(({ roots }) => roots.every((root) => !this.counters.includes(root)));
  }

  multipliesCounters({ variables }: Affine): boolean {
    const multiplies = ({ factors, roots, quotient }: Variable): boolean =>
      quotient
        ? quotient.dividend.variables.some(multiplies)
        : factors.length > 1 && roots.some((root) => this.counters.includes(root));
    return variables.some(multiplies);
  }

  /** Whether the solver can take counters out of a set: none is multiplied there. */
  isAffine({ constraints }: Polyhedron): boolean {
    return !constraints.some((each) => this.multipliesCounters(each));
  }

  /** Whether a set has no point once the guard has passed. */
  rulesOut(set: Polyhedron): boolean {
    return this.isEmptyIn(this.context.and(this.nonlinear), set);
  }

  /** Whether an expression is at least zero throughout a domain, without any further check. */
  proves(domain: Polyhedron, constraint: Affine): boolean {
    const least = this.multipliesCounters(constraint) ? leastOf(constraint, domain, this, false) : constraint;
    return least !== undefined && this.rulesOut(domain.and([negation(least)]));
  }

  /** Keeps the checks that something adds only if it succeeds. It must leave nothing else that rests on them. */
  attempt(succeeds: () => boolean): boolean {
    const { context, nonlinear, units, choices } = this;
    if (succeeds()) return true;
    Object.assign(this, { context, nonlinear, units, choices });
    return false;
  }

  /** Makes sure that an expression is at least zero throughout a domain. False if no run could pass the check. */
  require(domain: Polyhedron, constraint: Affine): boolean {
    return this.attempt(() => {
      const clause = this.clauseFor(domain, constraint);
      return clause !== undefined && this.either(clause);
    });
  }

  /** As `require`, for both ends of a range, in each piece of a function. */
  requireWithin(pieces: readonly { domain: Polyhedron; value: Affine }[], range: Range): boolean {
    const keeps = (domain: Polyhedron, margin: Affine, end: number): boolean => {
      const clause = this.clauseFor(domain, margin);
      const limit = Math.abs(end) >= LARGE && clause?.find((each) => !each.isConstant && each.constant >= LARGE);
      if (limit && this.attempt(() => this.boundsFor(limit).every((bound) => this.either([bound])))) return true;
      return clause !== undefined && this.either(clause);
    };
    return this.attempt(() =>
      pieces.every(({ domain, value }) => between(value, range).every((each, at) => keeps(domain, each, range[at]))),
    );
  }

  /** Makes sure that a set has no point. False if no run could pass the check. */
  forbid(set: Polyhedron): boolean {
    return this.either(this.clauseAgainst(set));
  }

  /** Makes sure that one of these constraints on symbols holds. */
  either(constraints: readonly Affine[]): boolean {
    if (this.rulesOut(Polyhedron.ALL.and(constraints.map(negation)))) return true;
    const possible = constraints.filter((each) => this.isInvariant(each) && !this.rulesOut(Polyhedron.ALL.and([each])));
    const units = [...this.boundsForComputing(possible), ...(possible.length === 1 ? possible : [])];
    this.units = this.units.and(units);
    this.context = this.context.and(units);
    if (possible.length > 1) this.choices = [...this.choices, possible];
    return possible.length > 0;
  }

  private clauseFor(domain: Polyhedron, constraint: Affine): Affine[] | undefined {
    const least = this.multipliesCounters(constraint) ? leastOf(constraint, domain, this, true) : constraint;
    return least && this.clauseAgainst(domain.and([negation(least)]));
  }

  private clauseAgainst(set: Polyhedron): Affine[] {
    if (this.rulesOut(set)) return [Affine.ZERO];
    return set.project(this.counters).simplified(this.typed(this.context, set)).constraints.map(negation);
  }

  /** One bound for each symbol, which later limits can share; or the limit itself, if it is on a difference. */
  private boundsFor(limit: Affine): Affine[] {
    let open = limit;
    for (const [at, variable] of limit.variables.entries()) {
      const [least] = this.context.range(Affine.of(variable).times(limit.coefficients[at]));
      if (least >= -limit.constant / 8) open = open.without(variable).plus(least);
    }
    const { variables, coefficients, constant } = open;
    const isSum = coefficients.every((each, at) => each * coefficients[0] > 0 && !variables[at].definition);
    const share = Math.floor(constant / variables.length);
    if (!isSum || open.isConstant || coefficients.some((each) => share / Math.abs(each) < LARGE / 4)) return [limit];
    return variables.map((variable, at) => Affine.of(variable).times(coefficients[at]).plus(share));
  }

  /** Within these, some constraints can be computed in 64 bits. */
  private boundsForComputing(constraints: readonly Affine[]): Affine[] {
    const products = constraints.flatMap(({ variables }) => variables).filter(({ factors }) => factors.length > 1);
    return [
      ...[...rootsOf(constraints)].flatMap((root) => (this.wide.has(root) ? between(Affine.of(root), SIGNED) : [])),
      ...products.flatMap(({ factors }) => {
        const most = 2 ** Math.floor(PRODUCT_BITS / factors.length);
        return factors.flatMap((factor) => between(Affine.of(factor), [-most, most]));
      }),
    ];
  }

  private neededUnits(): readonly Affine[] {
    let kept = this.units.constraints;
    const computing = this.boundsForComputing([...kept, ...this.choices.flat()]);
    for (const unit of kept.toReversed()) {
      const others = kept.filter((each) => each !== unit);
      // A check cannot vouch for the bounds within which it is computed, unless it needs none.
      const isBound = computing.some((bound) => bound.isParallel(unit));
      const vouching = isBound
        ? others.filter((each) => !each.variables.some((own) => this.needsBounds(own, unit)))
        : others;
      if (this.isEmptyIn(this.known.and(vouching), Polyhedron.ALL.and([negation(unit)]))) kept = others;
    }
    return kept;
  }

  private needsBounds({ definition, roots }: Variable, bound: Affine): boolean {
    return roots.some((root) => this.wide.has(root) || (definition && bound.mentions(root)));
  }

  /** Without the constraints that imply others of their clause, and the clauses that another implies. */
  private neededChoices(): Affine[][] {
    const checked = this.known.and(this.units);
    const failing = (clause: readonly Affine[]): Polyhedron => Polyhedron.ALL.and(clause.map(negation));
    const implies = (a: readonly Affine[], b: readonly Affine[]): boolean =>
      a.every((each) => checked.and(failing(b)).and([each]).isEmpty);
    let kept: Affine[][] = [];
    for (const choice of this.choices) {
      if (this.isEmptyIn(checked, failing(choice)) || kept.some((other) => implies(other, choice))) continue;
      const clause = failing(choice).simplified(checked).constraints.map(negation);
      kept = [...kept.filter((other) => !implies(clause, other)), clause.length > 0 ? clause : choice];
    }
    return kept;
  }

  /** Uses what the symbols' type says too, and what their ranges say of their products. */
  private isEmptyIn(context: Polyhedron, set: Polyhedron): boolean {
    const both = set.and(context);
    if (both.isEmpty) return true;
    const { constraints } = set;
    if (!constraints.some((each) => hasProduct(each) || Math.abs(each.constant) >= LARGE)) return false;
    return !mayHold(withProductBounds(this.typed(both, set), constraints).constraints, true);
  }

  private typed(set: Polyhedron, { constraints }: Polyhedron): Polyhedron {
    const narrow = [...rootsOf(constraints)].filter((root) => !this.counters.includes(root) && !this.wide.has(root));
    return set.and(narrow.flatMap((symbol) => between(Affine.of(symbol), SIGNED)));
  }
}
