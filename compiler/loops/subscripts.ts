import { Affine, gcd, type Variable } from "../affine/affine.ts";
import type { Polyhedron } from "../affine/polyhedron.ts";
import { hasProduct } from "../affine/products.ts";
import { linearOf } from "../analysis/linear.ts";
import type { NestArray, Reference } from "./accesses.ts";
import { likelySign, stridesOf } from "./extremes.ts";
import type { Guard } from "./guard.ts";

/** Finds an array's dimensions again in its flat addresses. Where each row's offsets stay inside it, nothing is lost. */

/** Where a reference lies in an array, or in one of its dimensions, and how much it covers there. */
interface Offset {
  domain: Polyhedron;
  value: Affine;
  size: number;
}

/** Offsets as rows of one length, and what remains in each row. */
interface Split {
  length: Affine;
  rows: Affine[];
  columns: Affine[];
}

const MAX_DEPTH = 4;
const MAX_CANDIDATES = 6;
/** What counts against a length that does not divide the array: more than a diagonal's second terms count for it. */
const REST_COST = 16;
/** In elements: the longest step along a row whose length is taken on trust, and how far back a subscript may point. */
const MAX_STEP = 4;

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
  for (let degree = MAX_DEPTH; degree >= 0; degree--) {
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
function isLikely({ length, rows, columns }: Split, unit: number): boolean {
  const most = Math.min(MAX_STEP * unit, length.constant / 2);
  return (
    length.constant >= MAX_STEP * unit &&
    columns.every(({ coefficients }) => coefficients.every((each) => Math.abs(each) <= most)) &&
    columns.some((column, at) => !column.isConstant && !rows[at].isConstant) &&
    columns.every((column, at) => !rows[at].isConstant || column.variables.length <= 1)
  );
}

class Splitter {
  private readonly guard: Guard;
  private readonly ranges = new Map<Polyhedron, Map<string, [number, number]>>();

  /** The array's size, if it is known. A row's length is likely to divide it. */
  private readonly bytes: number;

  constructor(guard: Guard, bytes: number) {
    this.bytes = bytes;
    this.guard = guard;
  }

  /** For each offset, its subscripts. `hints` are factors from the source, which steps of loops have not obscured. */
  subscriptsOf(offsets: readonly Offset[], hints: readonly number[], depth: number, isRow = false): Affine[][] {
    const split = depth < MAX_DEPTH ? this.splitOf(offsets, hints, isRow) : undefined;
    if (!split) return offsets.map(({ value }) => [value]);
    const { length, rows, columns } = split;
    const outer = this.subscriptsOf(
      offsets.map(({ domain }, at) => ({ domain, value: rows[at], size: 1 })),
      length.isConstant ? hints.map((hint) => hint / length.constant).filter(Number.isInteger) : [],
      depth + 1,
    );
    const inner = this.subscriptsOf(
      offsets.map((offset, at) => ({ ...offset, value: columns[at] })),
      hints,
      depth + 1,
      true,
    );
    return outer.map((subscripts, at) => [...subscripts, ...inner[at]]);
  }

  private splitOf(offsets: readonly Offset[], hints: readonly number[], isRow: boolean): Split | undefined {
    const { guard } = this;
    const unit = Math.max(...offsets.map(({ size }) => size));
    const splits = this.lengthsOf(offsets, hints, unit)
      .map((length): Split => {
        const rows = offsets.map(({ value }) => rowOf(value, length));
        return { length, rows, columns: offsets.map(({ value }, at) => value.minus(rows[at].times(length))) };
      })
      .filter(({ rows }) => rows.some((row) => !guard.isInvariant(row) || !row.isParallel(rows[0])))
      .map((split) => ({ split, cost: costOf(split, unit) + (this.leavesRest(split.length) ? REST_COST : 0) }))
      .sort((a, b) => a.cost - b.cost)
      .slice(0, MAX_CANDIDATES)
      .map(({ split }) => this.shifted(split, offsets, unit));
    const fits = ({ length, columns }: Split, test: "proves" | "require"): boolean =>
      offsets.every(({ domain, size }, at) => {
        const [low, high] = length.isConstant ? this.rangeOf(columns[at], domain) : [-1, 0];
        if (low >= 0 && high + size <= length.constant) return true;
        return [columns[at], length.minus(columns[at]).minus(size)].every((side) => guard[test](domain, side));
      });
    // A length in symbols must be split off. A constant one only helps the solver, and a wrong guess fails the guard.
    const guess = isRow ? undefined : splits.find(({ length }) => length.isConstant);
    const mayAssume = (split: Split): boolean => !split.length.isConstant || (split === guess && isLikely(split, unit));
    const startsInside = ({ length, columns }: Split): boolean =>
      length.isConstant || columns.every((column, at) => guard.proves(offsets[at].domain, column));
    const passes = (split: Split): boolean => mayAssume(split) && guard.attempt(() => fits(split, "require"));
    return (
      splits.find((split) => fits(split, "proves")) ??
      splits.find((split) => startsInside(split) && passes(split)) ??
      splits.find(passes)
    );
  }

  private leavesRest({ isConstant, constant }: Affine): boolean {
    return isConstant && this.bytes % constant > 0;
  }

  /** Candidates for the length of a row, the constants last and the largest of those first. */
  private lengthsOf(offsets: readonly Offset[], hints: readonly number[], unit: number): Affine[] {
    const { bytes } = this;
    const strides = offsets.flatMap(({ value }) => [...stridesOf(value, this.guard).values()]);
    const symbolic = strides
      .filter((stride) => !stride.isConstant)
      .map((stride) => stride.times(likelySign(stride)))
      .flatMap((stride) => [stride, stride.minus(stride.constant)])
      .flatMap((stride) => {
        const common = stride.coefficients.reduce(gcd, stride.constant);
        return common % unit === 0 ? [stride.over(common / unit), stride] : stride;
      });
    const isRowLength = (length: number): boolean => length >= MAX_STEP * unit && bytes > 0 && bytes % length === 0;
    const constants = offsets
      .flatMap(({ value }) => value.coefficients)
      .concat(hints)
      .map(Math.abs)
      // A diagonal's stride is a row and an element or two.
      .flatMap((length) => [length, ...[-2, -1, 1].map((step) => length + step * unit).filter(isRowLength)])
      .filter((length) => length > unit && length % unit === 0)
      .sort((a, b) => b - a);
    return [...new Map([...symbolic, ...constants.map(Affine.of)].map((each) => [each.key, each])).values()];
  }

  /** Moves whole rows between each row and its column, so that the column is likely to lie in the row. */
  private shifted({ length, rows, columns }: Split, offsets: readonly Offset[], unit: number): Split {
    // A column that all share tells none apart.
    if (!length.isConstant && this.guard.isInvariant(columns[0]) && columns.every((each) => each.equals(columns[0])))
      return { length, rows, columns: columns.map(() => Affine.ZERO) };
    const shifts = columns.map((column, at) => {
      const { domain, size } = offsets[at];
      if (!length.isConstant) {
        if (this.guard.proves(domain, column)) return 0;
        const isBehind = column.coefficients.every((each) => each < 0) && column.constant <= 0;
        const isNear = this.guard.proves(domain, column.plus(MAX_STEP * unit));
        return isBehind || (!isNear && this.guard.proves(domain, column.plus(length))) ? -1 : 0;
      }
      const [low, high] = this.rangeOf(column, domain);
      const row = (offset: number): number => Math.floor(offset / length.constant);
      if (row(low) === row(high + size - 1)) return row(low);
      // What is known of the symbols may be loose, and `k - 1` most likely stays in its row.
      const start = low > column.constant - length.constant && Number.isFinite(low) ? low : column.constant;
      return row(start + Math.min((MAX_STEP - 1) * unit, length.constant / 2));
    });
    return {
      length,
      rows: rows.map((row, at) => row.plus(shifts[at])),
      columns: columns.map((column, at) => column.plus(length, -shifts[at])),
    };
  }

  private rangeOf(expression: Affine, domain: Polyhedron): [low: number, high: number] {
    const known = this.ranges.get(domain) ?? new Map<string, [number, number]>();
    const [low, high] = known.get(expression.linearKey) ?? domain.range(expression.minus(expression.constant));
    this.ranges.set(domain, known.set(expression.linearKey, [low, high]));
    return [low + expression.constant, high + expression.constant];
  }
}

/** What all addresses share and is no part of any row: the object's address, or a pointer. */
function baseOf(references: readonly Reference[], origin: number, guard: Guard): Affine {
  const [{ address: sample }] = references;
  const pointers = sample.variables
    .filter(
      (variable) => !variable.definition && references.every(({ address }) => address.coefficient(variable) === 1),
    )
    .map(Affine.of)
    .filter((each) => guard.isInvariant(each));
  const isInPointer = Math.abs(sample.constant) < Math.abs(sample.constant - origin);
  if (origin !== 0 && !isInPointer) return Affine.of(origin);
  return pointers.reduce((sum, each) => sum.plus(each), Affine.ZERO);
}

/** Fills in the references' subscripts. False if one would still multiply a counter by a symbol. */
export function findSubscripts({ references, object }: NestArray, guard: Guard): boolean {
  const base = baseOf(references, object?.address ?? 0, guard);
  const offsets = references.map((each) => ({
    domain: each.domain,
    value: each.address.minus(base),
    size: each.bytes,
  }));
  const hints = references.flatMap(({ access }) => [...linearOf(access.operands[0]).terms.values()]);
  const found = new Splitter(guard, object?.bytes ?? 0).subscriptsOf(offsets, [...new Set(hints)], 0);
  for (const [at, reference] of references.entries()) reference.subscripts = found[at];
  return !found.flat().some((each) => guard.multipliesCounters(each));
}
