import { Affine, gcd, type Variable } from "../affine/affine.ts";
import { hasProduct } from "../affine/products.ts";
import { likelySign } from "./extremes.ts";

/** Guesses at the length of an array's rows. Nothing here needs to be right: each guess is proved or guarded. */

/** Offsets as rows of one length, and what remains in each row. */
export interface Split {
  length: Affine;
  rows: Affine[];
  columns: Affine[];
}

/** What there is to go by. */
export interface Evidence {
  /** What the counters multiply. */
  strides: Affine[];
  /** The factors in the source, which the steps of loops have not obscured. */
  factors: readonly number[];
  /** The size of an element; and of the array, or 0 if that is not known. */
  unit: number;
  bytes: number;
}

/** In elements: the longest step along a row whose length is taken on trust, and how far back a subscript may point. */
export const MAX_STEP = 4;
const MAX_DEGREE = 3;
/** What counts against a length that does not divide the array: more than a diagonal's second terms count for it. */
const REST_COST = 16;

/** The factors that are left when those of another product are taken out, if all of those are there. */
function divided(factors: readonly Variable[], by: readonly Variable[]): Variable[] | undefined {
  const rest = [...factors];
  for (const factor of by) {
    if (!rest.includes(factor)) return undefined;
    rest.splice(rest.indexOf(factor), 1);
  }
  return rest;
}

/** A half goes towards zero. */
function nearest(ratio: number): number {
  return Math.sign(ratio) * Math.ceil(Math.abs(ratio) - 0.5) + 0;
}

/** About how often a length goes into an offset, by long division. */
function rowOf(offset: Affine, length: Affine): Affine {
  const leading = length.variables.reduce<Variable | undefined>(
    (best, each) => (each.factors.length > (best?.factors.length ?? 0) ? each : best),
    undefined,
  );
  const scale = leading ? length.coefficient(leading) : length.constant;
  let row = Affine.ZERO;
  for (let degree = MAX_DEGREE; degree >= 0; degree--) {
    const rest = offset.minus(row.times(length));
    for (const [at, { factors }] of rest.variables.entries()) {
      const others = divided(factors, leading?.factors ?? []);
      if (others?.filter((factor) => leading?.factors.includes(factor)).length === degree)
        row = row.plus(Affine.product(others), nearest(rest.coefficients[at] / scale));
    }
  }
  return row;
}

/** A split is likely the source's own if its subscripts have few terms, with small factors. */
function costOf({ rows, columns }: Split, unit: number): number {
  const cost = (subscripts: readonly Affine[], element: number, product: number): number =>
    [...new Map(subscripts.map((each) => [each.linearKey, each])).values()]
      .map((each) => {
        const factors = each.coefficients.map((factor) => Math.abs(Math.log2(Math.abs(factor) / element)));
        return factors.reduce((sum, bits) => sum + bits / 2, factors.length ** 2 + product * Number(hasProduct(each)));
      })
      .reduce((sum, each) => sum + each);
  return cost(rows, 1, 1) + cost(columns, unit, 2);
}

/** Whether rows of a constant length are walked as a matrix's are. */
export function isLikely({ length, rows, columns }: Split, unit: number): boolean {
  const most = Math.min(MAX_STEP * unit, length.constant / 2);
  return (
    length.constant >= MAX_STEP * unit &&
    columns.every(({ coefficients }) => coefficients.every((each) => Math.abs(each) <= most)) &&
    columns.some((column, at) => !column.isConstant && !rows[at].isConstant) &&
    columns.every((column, at) => !rows[at].isConstant || column.variables.length <= 1)
  );
}

/** Those in symbols first, and then the largest. */
function lengthsOf(offsets: readonly Affine[], { strides, factors, unit, bytes }: Evidence): Affine[] {
  const symbolic = strides
    .filter((stride) => !stride.isConstant)
    .map((stride) => stride.times(likelySign(stride)))
    .flatMap((stride) => [stride, stride.minus(stride.constant)])
    .flatMap((stride) => {
      const common = stride.coefficients.reduce(gcd, stride.constant);
      return common % unit === 0 ? [stride.over(common / unit), stride] : stride;
    });
  // A diagonal's stride is a row and an element or two.
  const rowsNear = (stride: number): number[] =>
    [-2, -1, 1].map((step) => stride + step * unit).filter((row) => row >= MAX_STEP * unit && bytes % row === 0);
  const constants = [...new Set([...offsets.flatMap(({ coefficients }) => coefficients), ...factors].map(Math.abs))]
    .flatMap((stride) => (bytes > 0 ? [stride, ...rowsNear(stride)] : stride))
    .filter((length) => length > unit && length % unit === 0)
    .sort((a, b) => b - a);
  return [...new Map([...symbolic, ...constants.map(Affine.of)].map((each) => [each.key, each])).values()];
}

/** The likeliest first. */
export function splitsOf(offsets: readonly Affine[], evidence: Evidence): Split[] {
  const { unit, bytes } = evidence;
  return lengthsOf(offsets, evidence)
    .map((length) => {
      const rows = offsets.map((offset) => rowOf(offset, length));
      const split = { length, rows, columns: offsets.map((offset, at) => offset.minus(rows[at].times(length))) };
      return { split, cost: costOf(split, unit) + (length.isConstant && bytes % length.constant > 0 ? REST_COST : 0) };
    })
    .sort((a, b) => a.cost - b.cost)
    .map(({ split }) => split);
}
