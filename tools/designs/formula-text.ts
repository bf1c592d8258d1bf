import { Affine, type Variable } from "../../compiler/affine/affine.ts";
import { bigGcd, Polynomial, type Term } from "../../compiler/affine/polynomial.ts";
import { compareVectors } from "../../compiler/designs/vectors.ts";

/** Polynomials as papers write them, such as `n(2n-1)`. */

/** A number, times variables, times sums that have no common factor. */
interface Product {
  numerator: bigint;
  denominator: bigint;
  parts: string[];
}

function nameOf({ name, quotient }: Variable): string {
  if (!quotient) return name;
  const dividend = sumText(Polynomial.of(quotient.dividend).terms);
  return `floor(${/^\w+$/.test(dividend) ? dividend : `(${dividend})`}/${quotient.divisor})`;
}

/** Only names of one letter can stand side by side. */
function productText(number: bigint, parts: readonly string[]): string {
  const powers = [...new Set(parts)].map((part) => {
    const power = parts.filter((each) => each === part).length;
    return power > 1 ? `${part}^${power}` : part;
  });
  const isLong = (part: string): boolean => /^\w\w/.test(part);
  const text = powers.reduce(
    (so, part, at) => so + (at > 0 && (isLong(part) || isLong(parts[0]) || isLong(powers[at - 1])) ? "*" : "") + part,
    "",
  );
  return number === 1n && text ? text : `${number}${isLong(parts[0] ?? "") ? "*" : ""}${text}`;
}

function sumText(terms: readonly Term[]): string {
  const keyOf = ({ factors }: Term): number[] => [-factors.length, ...factors.map(({ id }) => id)];
  const texts = terms
    .toSorted((a, b) => compareVectors(keyOf(a), keyOf(b)))
    .map(
      ({ factors, coefficient }) =>
        `${coefficient < 0n ? "-" : "+"}${productText(bigGcd(coefficient, 0n), factors.map(nameOf))}`,
    );
  texts.unshift(
    ...texts.splice(
      Math.max(
        0,
        texts.findIndex((text) => text[0] === "+"),
      ),
      1,
    ),
  );
  return texts.join("").replace(/^\+/, "") || "0";
}

function factored({ terms, denominator }: Polynomial): Product {
  const numerator = terms.reduce((divisor, { coefficient }) => bigGcd(divisor, coefficient), 0n);
  const parts: string[] = [];
  let rest = terms.map(({ factors, coefficient }) => ({ factors, coefficient: coefficient / numerator }));
  for (const factor of terms[0]?.factors ?? []) {
    if (!rest.every(({ factors }) => factors.includes(factor))) continue;
    parts.push(nameOf(factor));
    rest = rest.map((term) => ({ ...term, factors: term.factors.toSpliced(term.factors.indexOf(factor), 1) }));
  }
  return { numerator, denominator, parts: sumText(rest) === "1" ? parts : [...parts, `(${sumText(rest)})`] };
}

export function polynomialText(polynomial: Polynomial): string {
  const { numerator, denominator, parts } = factored(polynomial);
  if (denominator === 1n && !parts.some((part) => part[0] !== "(")) return sumText(polynomial.terms);
  return productText(numerator, parts) + (denominator > 1n ? `/${denominator}` : "");
}

/** Of one polynomial to the product of others. */
export function ratioText(above: Polynomial, below: readonly Polynomial[]): string {
  const [top, factors] = [factored(above), below.map(factored)];
  const numerator = factors.reduce((so, { denominator }) => so * denominator, top.numerator);
  const denominator = factors.reduce((so, each) => so * each.numerator, top.denominator);
  const kept = factors
    .flatMap(({ parts }) => parts)
    .filter((part) => !(top.parts.includes(part) && top.parts.splice(top.parts.indexOf(part), 1)));
  kept.sort((a, b) => Number(a[0] === "(") - Number(b[0] === "("));
  const common = bigGcd(numerator, denominator);
  const [over, under] = [productText(numerator / common, top.parts), productText(denominator / common, kept)];
  return under === "1" ? over : `${over}/${kept.length + Number(denominator > common) > 1 ? `(${under})` : under}`;
}

/** That an expression is at least zero. */
export function conditionText(constraint: Affine): string {
  const positive = constraint.variables.reduce(
    (sum, each) => sum.plus(Affine.of(each), Math.max(0, constraint.coefficient(each))),
    Affine.ZERO,
  );
  const [left, right] = [positive, positive.minus(constraint)].map((side) => sumText(Polynomial.of(side).terms));
  if (!positive.isConstant) return `${left} >= ${right}`;
  return `${sumText(Polynomial.of(constraint.minus(constraint.constant).times(-1)).terms)} <= ${constraint.constant}`;
}
