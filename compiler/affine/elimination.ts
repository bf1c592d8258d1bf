import { type Affine, gcd, type Variable } from "./affine.ts";
import { spend } from "./budget.ts";

/**
 * Fourier-Motzkin elimination over the integers, with Pugh's dark shadow and splinters. A row is a constant and then a
 * coefficient for each column, and says that its sum is at least zero.
 */

type Row = number[];

/** Past these a system is taken to have solutions, which costs a needless case and never a wrong one. */
const LIMIT = { rows: 300, splinters: 64, magnitude: 2 ** 52 };

/** With the two rows that define each quotient. The `first` expressions' variables get columns even if unconstrained. */
function rowsOf(constraints: readonly Affine[], first: readonly Affine[]): Row[] {
  const columns = new Map<Variable, number>();
  const definitions: [Affine, Variable, number][] = [];
  const meet = ({ variables }: Affine): void => {
    for (const variable of variables) {
      if (columns.has(variable)) continue;
      columns.set(variable, columns.size + 1);
      const { quotient } = variable;
      if (!quotient) continue;
      definitions.push([quotient.dividend, variable, quotient.divisor]);
      meet(quotient.dividend);
    }
  };
  for (const each of first) meet(each);
  for (const each of constraints) meet(each);
  const rowOf = ({ constant, variables, coefficients }: Affine): Row => {
    const row = [constant];
    for (let column = 0; column < columns.size; column++) row.push(0);
    for (let at = 0; at < variables.length; at++) row[columns.get(variables[at]) ?? 0] = coefficients[at];
    return row;
  };
  const rows = [...first, ...constraints].map(rowOf);
  for (const [dividend, variable, divisor] of definitions) {
    const rest = rowOf(dividend);
    rest[columns.get(variable) ?? 0] -= divisor;
    rows.push(
      rest,
      rest.map((each, at) => (at === 0 ? divisor - 1 : 0) - each),
    );
  }
  return rows;
}

function combined(a: Row, factorA: number, b: Row, factorB: number): Row {
  const row: Row = [];
  for (let at = 0; at < a.length; at++) row.push(factorA * a[at] + factorB * b[at]);
  return row;
}

function isMultiple(a: Row, b: Row, sign: number): boolean {
  for (let at = 1; at < a.length; at++) if (a[at] !== sign * b[at]) return false;
  return true;
}

/** The rows in lowest terms, the tightest of each direction, and one that must be zero. Undefined if they conflict. */
function tidy(given: readonly Row[]): { rows: Row[]; equation: Row | undefined } | undefined {
  const rows: Row[] = [];
  const hashes: number[] = [];
  let equation: Row | undefined;
  spend(given.length);
  for (let row of given) {
    let [common, largest, hash] = [0, Math.abs(row[0]), 0];
    for (let at = 1; at < row.length; at++) {
      if (row[at] === 0) continue;
      if (common !== 1) common = gcd(row[at], common);
      largest = Math.max(largest, Math.abs(row[at]));
    }
    // A row that has outgrown a double's digits is forgotten.
    if (largest > LIMIT.magnitude || (common === 0 && row[0] >= 0)) continue;
    if (common === 0) return undefined;
    if (common > 1) row = row.map((each) => Math.floor(each / common));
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
    if (slack < 0) return undefined;
    if (slack === 0) equation = row;
  }
  return { rows, equation };
}

/** The column from `from` on with the least coefficient that is not zero; or 0. */
function pivotOf(row: Row, from: number): number {
  let pivot = 0;
  for (let at = from; at < row.length; at++)
    if (row[at] !== 0 && (pivot === 0 || Math.abs(row[at]) < Math.abs(row[pivot]))) pivot = at;
  return pivot;
}

/** Euclid's algorithm on the columns, until the equation gives one unknown in terms of the others. */
function withoutEquation(given: readonly Row[], equation: Row): Row[] {
  const rows = [equation, ...given].map((row) => row.slice());
  const [own] = rows;
  let pivot = pivotOf(own, 1);
  for (; Math.abs(own[pivot]) > 1; pivot = pivotOf(own, 1)) {
    for (let at = 1; at < own.length; at++) {
      const times = at === pivot ? 0 : Math.round(own[at] / own[pivot]);
      if (times !== 0) for (const row of rows) row[at] -= times * row[pivot];
    }
  }
  return rows.map((row) => (row[pivot] === 0 ? row : combined(row, 1, own, -row[pivot] * own[pivot])));
}

/** The column from `from` on that is cheapest to eliminate, of those that lose nothing by it if there are any. */
function cheapestColumn(rows: readonly Row[], from: number): { column: number; exact: boolean } {
  let best = { column: 0, exact: true };
  let least = Infinity;
  for (let column = from; column < rows[0].length; column++) {
    let [lowers, uppers, highest, lowest] = [0, 0, 0, 0];
    for (const row of rows) {
      const coefficient = row[column];
      if (coefficient > 0) lowers++;
      else if (coefficient < 0) uppers++;
      highest = Math.max(highest, coefficient);
      lowest = Math.min(lowest, coefficient);
    }
    const exact = highest <= 1 || lowest >= -1;
    const cost = lowers * uppers - lowers - uppers + (exact ? 0 : 1000 * highest);
    if (lowers + uppers > 0 && cost < least) [best, least] = [{ column, exact }, cost];
  }
  return best;
}

/** Every solution lies over the real shadow, and over the dark one lies a solution. */
function shadow(rows: readonly Row[], column: number, dark: boolean): Row[] {
  const result = rows.filter((row) => row[column] === 0);
  for (const lower of rows) {
    for (const upper of lower[column] > 0 ? rows : []) {
      if (upper[column] >= 0) continue;
      const row = combined(lower, -upper[column], upper, lower[column]);
      if (dark) row[0] -= (lower[column] - 1) * (-upper[column] - 1);
      result.push(row);
    }
  }
  return result;
}

function isSolvable(given: readonly Row[], budget: { splinters: number }): boolean {
  const system = tidy(given);
  if (!system) return false;
  const { rows, equation } = system;
  if (rows.length < 2 || rows.length > LIMIT.rows) return true;
  if (equation) return isSolvable(withoutEquation(rows, equation), budget);
  const { column, exact } = cheapestColumn(rows, 1);
  if (!isSolvable(shadow(rows, column, false), budget)) return false;
  if (exact || budget.splinters-- < 0 || isSolvable(shadow(rows, column, true), budget)) return true;
  // Any solution now lies close to a lower bound.
  const steepest = -Math.min(...rows.map((row) => row[column]));
  for (const lower of rows.filter((row) => row[column] > 0)) {
    for (let gap = 0; gap * steepest <= steepest * lower[column] - steepest - lower[column]; gap++) {
      const plane = lower.map((each, at) => (at === 0 ? gap : 0) - each);
      if (budget.splinters-- < 0 || isSolvable([...rows, plane, plane.map((each) => -each)], budget)) return true;
    }
  }
  return false;
}

/** False only if no integers make all of these at least zero. */
export function mayHold(constraints: readonly Affine[]): boolean {
  return isSolvable(rowsOf(constraints, []), { splinters: LIMIT.splinters });
}

/** Bounds on an expression where the constraints hold. They are crossed if those never do. */
export function boundsOf(expression: Affine, constraints: readonly Affine[]): [low: number, high: number] {
  const [own, ...others] = rowsOf(constraints, [expression]).map((row) => row.toSpliced(1, 0, 0));
  own[1] = -1;
  for (let system = tidy([own, own.map((each) => -each), ...others]); system; ) {
    const { rows, equation } = system;
    const pivot = equation ? pivotOf(equation, 2) : 0;
    const column = rows.length > 0 ? pivot || cheapestColumn(rows, 2).column : 0;
    if (column === 0) {
      return [-(rows.find((row) => row[1] > 0)?.[0] ?? Infinity) + 0, rows.find((row) => row[1] < 0)?.[0] ?? Infinity];
    }
    if (rows.length > LIMIT.rows) return [-Infinity, Infinity];
    system = tidy(
      equation && pivot
        ? rows.map((row) =>
            combined(row, Math.abs(equation[pivot]), equation, -row[pivot] * Math.sign(equation[pivot])),
          )
        : shadow(rows, column, false),
    );
  }
  return [Infinity, -Infinity];
}
