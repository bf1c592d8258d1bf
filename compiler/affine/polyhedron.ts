import { Affine, type Substitution, Variable } from "./affine.ts";
import { boundsOf, mayHold } from "./elimination.ts";

/** The constraint that holds exactly where this one does not. */
export function negation(constraint: Affine): Affine {
  return constraint.times(-1).minus(1);
}

/** The two constraints that make two expressions equal. */
export function equal(a: Affine, b: Affine | number): Affine[] {
  const difference = a.minus(b);
  return [difference, difference.times(-1)];
}

/** The two constraints that keep an expression in a range. */
export function between(expression: Affine, [low, high]: readonly [low: number, high: number]): Affine[] {
  return [expression.minus(low), Affine.of(high).minus(expression)];
}

const IMPLIED = -1;
const CONFLICTING = -2;

/** The index at which a constraint joins others, or replaces a weaker one; unless one of them decides the matter. */
function placeFor(added: Affine, known: readonly Affine[]): number {
  let place = known.length;
  for (let at = 0; at < known.length; at++) {
    const other = known[at];
    if (other === added) return IMPLIED;
    if (other.isParallel(added)) {
      if (other.constant <= added.constant) return IMPLIED;
      place = at;
    } else if (other.isParallel(added, -1) && other.constant + added.constant < 0) return CONFLICTING;
  }
  return place;
}

/** Whether, without a constraint, one of its unknowns could go on for ever in the direction that it bars. */
function opensSide({ variables, coefficients }: Affine, others: readonly Affine[]): boolean {
  const isPlain = variables.every(({ quotient }) => !quotient);
  const bars = (other: Affine, at: number): boolean =>
    other.coefficient(variables[at]) * coefficients[at] > 0 || other.variables.some(({ quotient }) => quotient);
  return isPlain && variables.some((_, at) => !others.some((other) => bars(other, at)));
}

/** The integer points at which every constraint is at least zero. */
export class Polyhedron {
  static readonly ALL = new Polyhedron([], false);
  static readonly NONE = new Polyhedron([Affine.of(-1)], true);
  /** In lowest terms, and no two of one direction. */
  readonly constraints: readonly Affine[];
  private empty: boolean | undefined;
  private simplest: Polyhedron | undefined = undefined;

  private constructor(constraints: readonly Affine[], empty?: boolean) {
    this.constraints = constraints;
    this.empty = empty;
  }

  and(more: Polyhedron | readonly Affine[]): Polyhedron {
    if (this.constraints.length === 0 && more instanceof Polyhedron) return more;
    if (this.empty || more === this) return this;
    let constraints: Affine[] | undefined;
    for (const given of more instanceof Polyhedron ? more.constraints : more) {
      if (given.isConstant && given.constant >= 0) continue;
      if (given.isConstant) return Polyhedron.NONE;
      const added = given.inLowestTerms;
      const known = constraints ?? this.constraints;
      const place = placeFor(added, known);
      if (place === CONFLICTING) return Polyhedron.NONE;
      if (place === IMPLIED) continue;
      constraints ??= this.constraints.slice();
      constraints[place] = added;
    }
    return constraints ? new Polyhedron(constraints) : this;
  }

  /** Where this cannot be decided within the solver's limits, it is false. */
  get isEmpty(): boolean {
    this.empty ??= !mayHold(this.constraints);
    return this.empty;
  }

  implies(constraint: Affine): boolean {
    if (placeFor(constraint, this.constraints) === IMPLIED) return true;
    if (this.empty === false && opensSide(constraint, this.constraints)) return false;
    return this.and([negation(constraint)]).isEmpty;
  }

  contains(other: Polyhedron): boolean {
    return this.constraints.every((constraint) => other.implies(constraint));
  }

  holdsAt(valueOfUnknown: (unknown: Variable) => number): boolean {
    return this.constraints.every((constraint) => constraint.evaluate(valueOfUnknown) >= 0);
  }

  range(expression: Affine): [low: number, high: number] {
    const { isConstant, constant } = expression;
    return isConstant ? [constant, constant] : boundsOf(expression, this.constraints);
  }

  substitute(values: Substitution): Polyhedron {
    const constraints = this.constraints.map((constraint) => constraint.substitute(values));
    return constraints.every((each, at) => each === this.constraints[at]) ? this : Polyhedron.ALL.and(constraints);
  }

  /** Disjoint parts, none of them empty. */
  minus(other: Polyhedron): Polyhedron[] {
    if (this.and(other).isEmpty) return this.isEmpty ? [] : [this];
    const parts: Polyhedron[] = [];
    let rest: Polyhedron = this;
    for (const constraint of other.constraints) {
      if (rest.implies(constraint)) continue;
      parts.push(rest.and([negation(constraint)]));
      rest = rest.and([constraint]);
    }
    return parts;
  }

  /** The same points where `context` holds, without the constraints that the others imply there. */
  simplified(context = Polyhedron.ALL): Polyhedron {
    if (this.simplest && context === Polyhedron.ALL) return this.simplest;
    let kept = this.constraints;
    for (const constraint of this.constraints.toReversed()) {
      const others = kept.filter((each) => each !== constraint);
      if (new Polyhedron(others, this.empty ? undefined : this.empty).and(context).implies(constraint)) kept = others;
    }
    const result = kept.length === this.constraints.length ? this : new Polyhedron(kept);
    if (context !== Polyhedron.ALL) return result;
    result.empty = this.empty;
    result.simplest = result;
    this.simplest = result;
    return result;
  }

  /** The expressions that two opposite constraints hold at zero. */
  get equations(): Affine[] {
    const { constraints } = this;
    return constraints.filter(
      (a) => a.coefficients[0] > 0 && constraints.some((b) => b.constant === -a.constant && a.isParallel(b, -1)),
    );
  }

  /** The values of those unknowns that every point gives in terms of the others, found last to first. */
  fixed(unknowns: readonly Variable[]): Map<Variable, Affine> {
    const values = new Map<Variable, Affine>();
    let rest: Polyhedron = this;
    for (const unknown of unknowns.toReversed()) {
      const tight = rest.constraints.find(
        (each) => each.coefficient(unknown) === 1 && !each.hides([unknown]) && rest.implies(each.times(-1)),
      );
      if (!tight) continue;
      const value = new Map([[unknown, tight.without(unknown).times(-1)]]);
      for (const [other, known] of values) values.set(other, known.substitute(value));
      for (const entry of value) values.set(...entry);
      rest = rest.substitute(value);
    }
    return values;
  }

  /** The same points with an unknown of its own for each quotient of these, inner ones first. */
  unfolded(unknowns: readonly Variable[]): { polyhedron: Polyhedron; added: Variable[] } {
    const names = new Map<Variable, Affine>();
    const added: Variable[] = [];
    const definitions: Affine[] = [];
    const unfold = (expression: Affine): Affine =>
      expression.variables.reduce((sum, variable, at) => {
        const { quotient, roots } = variable;
        if (!quotient || !roots.some((root) => unknowns.includes(root))) return sum;
        let name = names.get(variable);
        if (!name) {
          const dividend = unfold(quotient.dividend);
          added.push(new Variable("q"));
          name = Affine.of(added[added.length - 1]);
          names.set(variable, name);
          definitions.push(...between(dividend.plus(name, -quotient.divisor), [0, quotient.divisor - 1]));
        }
        return sum.plus(name.minus(Affine.of(variable)), expression.coefficients[at]);
      }, expression);
    const constraints = this.constraints.map(unfold);
    return { polyhedron: added.length > 0 ? Polyhedron.ALL.and([...constraints, ...definitions]) : this, added };
  }

  /** Its real shadow along an unknown that stands in no quotient. */
  shadow(unknown: Variable): Polyhedron {
    const { constraints } = this;
    const equation = this.equations.find((each) => Math.abs(each.coefficient(unknown)) === 1);
    if (equation)
      return this.substitute(new Map([[unknown, equation.without(unknown).times(-equation.coefficient(unknown))]]));
    const uppers = constraints.filter((each) => each.coefficient(unknown) < 0);
    const result = Polyhedron.ALL.and(
      constraints.flatMap((each) => {
        const factor = each.coefficient(unknown);
        if (factor <= 0) return factor === 0 ? each : [];
        return uppers.map((upper) => each.times(-upper.coefficient(unknown)).plus(upper, factor));
      }),
    );
    return result.constraints.length > constraints.length ? result.simplified() : result;
  }

  /** Holds every point that some values of the unknowns complete; with strides, it may hold others too. */
  project(unknowns: readonly Variable[]): Polyhedron {
    const { polyhedron, added } = this.unfolded(unknowns);
    return [...unknowns, ...added].reduceRight((rest, unknown) => rest.shadow(unknown), polyhedron);
  }

  /** The lower bounds on an unknown, or with a `side` of -1 the upper ones. */
  bounds(unknown: Variable, side: 1 | -1): Affine[] {
    return this.constraints.flatMap((each) => {
      const factor = side * each.coefficient(unknown);
      return factor > 0 && !each.hides([unknown]) ? each.without(unknown).over(factor).times(-side) : [];
    });
  }
}
