import { Affine } from "../affine/affine.ts";
import type { Polyhedron } from "../affine/polyhedron.ts";
import { linearOf } from "../analysis/linear.ts";
import type { NestArray, Reference } from "./accesses.ts";
import { stridesOf } from "./extremes.ts";
import type { Guard } from "./guard.ts";
import { type Evidence, isLikely, MAX_STEP, type Split, splitsOf } from "./rows.ts";

/** Finds an array's dimensions again in its flat addresses. Where each row's offsets stay inside it, nothing is lost. */

/** Where a reference lies in an array, or in one of its dimensions, and how much it covers there. */
interface Offset {
  domain: Polyhedron;
  value: Affine;
  size: number;
}

/** Offsets that are to be split further. */
interface Dimension extends Pick<Evidence, "factors" | "bytes"> {
  offsets: Offset[];
  depth: number;
  /** Whether a constant length may be taken on trust. */
  mayGuess: boolean;
}

const MAX_DEPTH = 4;
const MAX_CANDIDATES = 6;

class Splitter {
  private readonly guard: Guard;
  private readonly ranges = new Map<Polyhedron, Map<string, [number, number]>>();

  constructor(guard: Guard) {
    this.guard = guard;
  }

  /** For each offset, its subscripts. */
  subscriptsOf(dimension: Dimension): Affine[][] {
    const { offsets, factors, depth } = dimension;
    const split = depth < MAX_DEPTH ? this.splitOf(dimension) : undefined;
    if (!split) return offsets.map(({ value }) => [value]);
    const { length, rows, columns } = split;
    const outer = this.subscriptsOf({
      offsets: offsets.map(({ domain }, at) => ({ domain, value: rows[at], size: 1 })),
      factors: length.isConstant ? factors.map((factor) => factor / length.constant).filter(Number.isInteger) : [],
      bytes: 0,
      depth: depth + 1,
      mayGuess: dimension.mayGuess,
    });
    const inner = this.subscriptsOf({
      offsets: offsets.map((offset, at) => ({ ...offset, value: columns[at] })),
      factors,
      bytes: 0,
      depth: depth + 1,
      mayGuess: false,
    });
    return outer.map((subscripts, at) => [...subscripts, ...inner[at]]);
  }

  private splitOf({ offsets, factors, bytes, depth, mayGuess }: Dimension): Split | undefined {
    const { guard } = this;
    const values = offsets.map(({ value }) => value);
    const unit = Math.max(...offsets.map(({ size }) => size));
    const strides = values.flatMap((value) => [...stridesOf(value, guard).values()]);
    const splits = splitsOf(values, { strides, factors, unit, bytes })
      .filter(({ rows }) => rows.some((row) => !guard.isInvariant(row) || !row.isParallel(rows[0])))
      .slice(0, MAX_CANDIDATES)
      .map((split) => this.shifted(split, offsets, unit));
    // A length in symbols must be split off. A constant one only helps the solver, and a wrong guess fails the guard.
    const guess = splits.find(({ length }) => length.isConstant);
    const isTrusted = (split: Split): boolean =>
      mayGuess && split === guess && isLikely(split, unit) && (depth === 0 || factors.includes(split.length.constant));
    const passes = (split: Split): boolean =>
      (!split.length.isConstant || isTrusted(split)) && guard.attempt(() => this.fits(split, offsets, "require"));
    const startsInside = ({ length, columns }: Split): boolean =>
      length.isConstant || columns.every((column, at) => guard.proves(offsets[at].domain, column));
    return (
      splits.find((split) => this.fits(split, offsets, "proves")) ??
      splits.find((split) => startsInside(split) && passes(split)) ??
      splits.find(passes)
    );
  }

  private fits({ length, columns }: Split, offsets: readonly Offset[], test: "proves" | "require"): boolean {
    return offsets.every(({ domain, size }, at) => {
      const [low, high] = length.isConstant ? this.rangeOf(columns[at], domain) : [-1, 0];
      if (low >= 0 && high + size <= length.constant) return true;
      return [columns[at], length.minus(columns[at]).minus(size)].every((side) => this.guard[test](domain, side));
    });
  }

  /** Moves whole rows between each row and its column, so that the column is likely to lie in the row. */
  private shifted({ length, rows, columns }: Split, offsets: readonly Offset[], unit: number): Split {
    // A column that all share tells none apart.
    if (!length.isConstant && this.guard.isInvariant(columns[0]) && columns.every((each) => each.equals(columns[0])))
      return { length, rows, columns: columns.map(() => Affine.ZERO) };
    const shifts = columns.map((column, at) => {
      const { domain } = offsets[at];
      if (!length.isConstant) {
        if (this.guard.proves(domain, column)) return 0;
        const isBehind = column.coefficients.every((each) => each < 0) && column.constant <= 0;
        const isNear = this.guard.proves(domain, column.plus(MAX_STEP * unit));
        return isBehind || (!isNear && this.guard.proves(domain, column.plus(length))) ? -1 : 0;
      }
      const [low, high] = this.rangeOf(column, domain);
      const row = (offset: number): number => Math.floor(offset / length.constant);
      // What is known of the symbols may be loose, and `k - 1` most likely stays in its row.
      const likely = row(column.constant + Math.min((MAX_STEP - 1) * unit, length.constant / 2));
      return low > high ? likely : Math.max(row(low), Math.min(likely, row(high)));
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
  const factors = new Set(references.flatMap(({ access }) => [...linearOf(access.operands[0]).terms.values()]));
  const whole = { offsets, factors: [...factors].map(Math.abs), bytes: object?.bytes ?? 0, depth: 0, mayGuess: true };
  const found = new Splitter(guard).subscriptsOf(whole);
  for (const [at, reference] of references.entries()) reference.subscripts = found[at];
  return !found.flat().some((each) => guard.multipliesCounters(each));
}
