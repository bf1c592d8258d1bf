import type { Affine, Variable } from "./affine.ts";

export interface Term {
  /** Oldest first, each as often as its power. */
  factors: readonly Variable[];
  coefficient: bigint;
}

export function bigGcd(a: bigint, b: bigint): bigint {
  return b === 0n ? (a < 0n ? -a : a) : bigGcd(b, a % b);
}

/** With rational coefficients, in lowest terms. Its variables may be quotients. */
export class Polynomial {
  static readonly ZERO = new Polynomial([]);
  readonly terms: readonly Term[];
  readonly denominator: bigint;

  constructor(terms: readonly Term[], denominator = 1n) {
    const sums = new Map<string, Term>();
    for (const term of terms) {
      const factors = term.factors.toSorted((a, b) => a.id - b.id);
      const key = factors.map(({ id }) => id).join();
      sums.set(key, { factors, coefficient: term.coefficient + (sums.get(key)?.coefficient ?? 0n) });
    }
    const kept = [...sums.values()].filter(({ coefficient }) => coefficient !== 0n);
    const common = kept.reduce((divisor, { coefficient }) => bigGcd(divisor, coefficient), denominator);
    this.terms = kept.map(({ factors, coefficient }) => ({ factors, coefficient: coefficient / common }));
    this.denominator = denominator / common;
  }

  static of(sum: Affine | number): Polynomial {
    if (typeof sum === "number") return new Polynomial([{ factors: [], coefficient: BigInt(sum) }]);
    const terms = sum.variables.map(({ factors }, at) => ({ factors, coefficient: BigInt(sum.coefficients[at]) }));
    return new Polynomial([...terms, { factors: [], coefficient: BigInt(sum.constant) }]);
  }

  plus(other: Polynomial, factor = 1n): Polynomial {
    const scaled = ({ terms }: Polynomial, by: bigint): Term[] =>
      terms.map(({ factors, coefficient }) => ({ factors, coefficient: by * coefficient }));
    const terms = [...scaled(this, other.denominator), ...scaled(other, factor * this.denominator)];
    return new Polynomial(terms, this.denominator * other.denominator);
  }

  times(other: Polynomial): Polynomial {
    const terms = this.terms.flatMap((a) =>
      other.terms.map((b) => ({ factors: [...a.factors, ...b.factors], coefficient: a.coefficient * b.coefficient })),
    );
    return new Polynomial(terms, this.denominator * other.denominator);
  }

  substitute(replace: (variable: Variable) => Affine): Polynomial {
    return this.terms.reduce((sum, { factors, coefficient }) => {
      const number = new Polynomial([{ factors: [], coefficient }], this.denominator);
      return sum.plus(factors.reduce((so, factor) => so.times(Polynomial.of(replace(factor))), number));
    }, Polynomial.ZERO);
  }

  /** Over an unknown that stands in no quotient, from `first` to `last`. */
  sum(unknown: Variable, first: Affine, last: Affine): Polynomial {
    const ends = [last.plus(1), first].map(Polynomial.of);
    /** By power. (x + 1)^(k+1) - x^(k+1) telescopes, and its binomial expansion has the lower powers. */
    const sums: Polynomial[] = [];
    let [powers, binomials] = [ends, [1n, 1n]];
    return this.terms.reduce((total, { factors, coefficient }) => {
      const others = factors.filter((factor) => factor !== unknown);
      const power = factors.length - others.length;
      while (sums.length <= power) {
        const rest = sums.reduce((so, lower, at) => so.plus(lower, -binomials[at]), powers[0].plus(powers[1], -1n));
        sums.push(new Polynomial(rest.terms, rest.denominator * BigInt(sums.length + 1)));
        powers = powers.map((each, at) => each.times(ends[at]));
        binomials = [...binomials, 0n].map((each, at, row) => each + (row[at - 1] ?? 0n));
      }
      return total.plus(sums[power].times(new Polynomial([{ factors: others, coefficient }], this.denominator)));
    }, Polynomial.ZERO);
  }

  /** Where its value is whole. */
  evaluate(numberFor: (variable: Variable) => number): number {
    const termValue = ({ factors, coefficient }: Term): bigint =>
      factors.reduce((so, factor) => so * BigInt(numberFor(factor)), coefficient);
    return Number(this.terms.reduce((sum, term) => sum + termValue(term), 0n) / this.denominator);
  }
}
