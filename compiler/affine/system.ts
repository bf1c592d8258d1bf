import { type Affine, gcd, type Variable } from "./affine.ts";
import { spend } from "./budget.ts";

/** A constant and then a coefficient for each column. It says that its sum is at least zero. */
export type Row = number[];

/** A row whose numbers pass this has outgrown a double's digits, and is forgotten. */
const MAX_MAGNITUDE = Number.MAX_SAFE_INTEGER;

function zeros(length: number): Row {
  const row: Row = [];
  for (let at = 0; at < length; at++) row.push(0);
  return row;
}

export function combined(a: Row, factorA: number, b: Row, factorB: number): Row {
  const row: Row = [];
  for (let at = 0; at < a.length; at++) {
    const x = factorA * a[at];
    const y = factorB * b[at];
    if (Math.abs(x) + Math.abs(y) > MAX_MAGNITUDE) return zeros(a.length);
    row.push(x + y);
  }
  return row;
}

function isMultiple(a: Row, b: Row, sign: number): boolean {
  for (let at = 1; at < a.length; at++) if (a[at] !== sign * b[at]) return false;
  return true;
}

/**
 * Inequalities over the integers. Those on one unknown are kept apart as its bounds, which settle most questions
 * before anything is eliminated. Rows are changed in place.
 */
export class System {
  rows: Row[];
  /** By column. */
  readonly low: number[];
  readonly high: number[];
  /** After `reduce`, a row that must be zero. */
  equation: Row | undefined = undefined;

  constructor(rows: Row[], low: number[], high: number[]) {
    this.rows = rows;
    this.low = low;
    this.high = high;
  }

  /** With the two rows that define each quotient. The `first` variable gets column 1. */
  static of(constraints: readonly Affine[], first?: Variable): System {
    spend(constraints.length >> 1);
    const columns: (Variable | undefined)[] = first ? [undefined, first] : [undefined];
    const sums: Affine[] = [];
    const meet = ({ variables }: Affine): void => {
      for (const variable of variables) {
        if (columns.includes(variable)) continue;
        columns.push(variable);
        for (const definition of variable.definingConstraints) add(definition);
      }
    };
    const add = (sum: Affine): void => {
      sums.push(sum);
      meet(sum);
    };
    const isBound = ({ variables, coefficients }: Affine): boolean =>
      variables.length === 1 && Math.abs(coefficients[0]) === 1 && !variables[0].quotient;
    for (const each of constraints) if (!isBound(each)) add(each);
    // Unknowns that have only bounds come last, and take no room in the rows.
    const width = columns.length;
    const rows: Row[] = [];
    for (const { constant, variables, coefficients } of sums) {
      const row = zeros(width);
      row[0] = constant;
      for (let at = 0; at < variables.length; at++) row[columns.indexOf(variables[at])] = coefficients[at];
      rows.push(row);
    }
    const system = new System(rows, [], []);
    for (const each of constraints) {
      if (!isBound(each)) continue;
      meet(each);
      system.widen(columns.length);
      if (!system.bound(columns.indexOf(each.variables[0]), each.coefficients[0], each.constant))
        return new System([[-1]], [], []);
    }
    system.widen(columns.length);
    return system;
  }

  /** A system with other rows, which become its own, and these bounds. */
  with(rows: Row[]): System {
    return new System(rows, this.low.slice(), this.high.slice());
  }

  /** Turns a column's bounds back into rows. */
  release(column: number): void {
    const { rows, low, high } = this;
    for (let sign = -1; sign <= 1; sign += 2) {
      const end = sign > 0 ? low[column] : high[column];
      if (!Number.isFinite(end)) continue;
      const row = zeros(rows[0].length);
      row[0] = -sign * end;
      row[column] = sign;
      rows.push(row);
    }
    low[column] = -Infinity;
    high[column] = Infinity;
  }

  /** Simplifies it without changing what the columns before `from` can be. False if it has no solution. */
  reduce(from: number): boolean {
    for (;;) {
      const count = this.rows.length;
      spend(count + 1);
      if (!this.applyBounds()) return false;
      if (this.rows.length === 0) return true;
      if (!this.settleOneSided(from) && this.rows.length === count) return this.mergeParallel();
    }
  }

  private widen(columns: number): void {
    while (this.low.length < columns) {
      this.low.push(-Infinity);
      this.high.push(Infinity);
    }
  }

  /** Says whether the column still has a value. */
  private bound(column: number, coefficient: number, constant: number): boolean {
    const { low, high } = this;
    if (coefficient > 0) low[column] = Math.max(low[column], -Math.floor(constant / coefficient));
    else high[column] = Math.min(high[column], Math.floor(constant / -coefficient));
    return low[column] <= high[column];
  }

  /** Drops the rows that the bounds imply or that are bounds, and puts the rest in lowest terms. */
  private applyBounds(): boolean {
    const { rows, low, high } = this;
    let kept = 0;
    for (const row of rows) {
      // The least and greatest sum of the terms, and the magnitudes that went into the constant and into those.
      let least = 0;
      let most = 0;
      let fixed = Math.abs(row[0]);
      let free = 0;
      let common = 0;
      let terms = 0;
      let column = 0;
      for (let at = 1; at < row.length; at++) {
        const coefficient = row[at];
        if (coefficient === 0) continue;
        const from = coefficient * (coefficient > 0 ? low[at] : high[at]);
        const to = coefficient * (coefficient > 0 ? high[at] : low[at]);
        if (low[at] === high[at]) {
          row[0] += from;
          row[at] = 0;
          fixed += Math.abs(from);
          continue;
        }
        least += from;
        most += to;
        free += Math.max(from === -Infinity ? 0 : Math.abs(from), to === Infinity ? 0 : Math.abs(to));
        if (common !== 1) common = gcd(coefficient, common);
        terms++;
        column = at;
      }
      if (fixed > MAX_MAGNITUDE) continue;
      if (fixed + free <= MAX_MAGNITUDE) {
        if (row[0] + most < 0) return false;
        if (row[0] + least >= 0) continue;
      }
      if (terms === 1) {
        if (!this.bound(column, row[column], row[0])) return false;
        continue;
      }
      if (common > 1) for (let at = 0; at < row.length; at++) row[at] = Math.floor(row[at] / common);
      rows[kept++] = row;
    }
    rows.length = kept;
    return true;
  }

  /** An unknown that all rows pull one way may as well go as far as it can. Says whether there was one. */
  private settleOneSided(from: number): boolean {
    const { low, high } = this;
    const width = this.rows[0].length;
    let settled = false;
    for (let column = from; column < width; column++) {
      let sides = 0;
      for (const row of this.rows) sides |= row[column] > 0 ? 1 : row[column] < 0 ? 2 : 0;
      if (sides === 0 || sides === 3) continue;
      const end = sides === 1 ? high[column] : low[column];
      if (Number.isFinite(end)) low[column] = high[column] = end;
      else this.rows = this.rows.filter((row) => row[column] === 0);
      settled = true;
    }
    return settled;
  }

  /** Keeps the tightest row of each direction, and looks for an equation. */
  private mergeParallel(): boolean {
    const rows: Row[] = [];
    const hashes: number[] = [];
    let simplest = Infinity;
    this.equation = undefined;
    for (const row of this.rows) {
      let hash = 0;
      for (let at = 1; at < row.length; at++) hash = 31.7 * hash + row[at];
      const twin = hashes.indexOf(hash);
      if (twin >= 0 && isMultiple(row, rows[twin], 1)) {
        if (row[0] >= rows[twin][0]) continue;
        rows[twin] = row;
      } else {
        rows.push(row);
        hashes.push(hash);
      }
      const opposite = hashes.indexOf(-hash);
      const slack = opposite >= 0 && isMultiple(row, rows[opposite], -1) ? row[0] + rows[opposite][0] : 1;
      if (slack < 0) return false;
      const pivot = slack === 0 ? Math.abs(row[pivotOf(row, 1)]) : Infinity;
      if (pivot >= simplest) continue;
      simplest = pivot;
      this.equation = row;
    }
    this.rows = rows;
    return true;
  }
}

/** The column from `from` on with the least coefficient that is not zero; or 0. */
export function pivotOf(row: Row, from: number): number {
  let pivot = 0;
  for (let at = from; at < row.length; at++)
    if (row[at] !== 0 && (pivot === 0 || Math.abs(row[at]) < Math.abs(row[pivot]))) pivot = at;
  return pivot;
}
