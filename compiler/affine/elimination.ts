import { Affine, Variable } from "./affine.ts";
import { combined, pivotOf, type Row, System } from "./system.ts";

/** Fourier-Motzkin elimination over the integers, with Pugh's dark shadow and splinters. */

/** Past these a system is taken to have solutions, which costs a needless case and never a wrong one. */
const MAX_ROWS = 300;
const MAX_SPLINTERS = 64;

/** Takes a column out of the other rows by an equation. Nothing is lost if its coefficient there is 1 or -1. */
function substitute(system: System, equation: Row, column: number): void {
  const factor = equation[column];
  system.release(column);
  system.rows = system.rows.map((row) =>
    row[column] === 0 ? row : combined(row, Math.abs(factor), equation, -row[column] * Math.sign(factor)),
  );
}

/** Euclid's algorithm on the columns, until the equation gives one unknown in terms of the others. */
function solveEquation(system: System, given: Row): void {
  let equation = given;
  let pivot = pivotOf(equation, 1);
  for (; Math.abs(equation[pivot]) > 1; pivot = pivotOf(equation, 1)) {
    const column = pivot;
    const change = equation.map((each, at) => (at === 0 || at === column ? 0 : Math.round(each / equation[column])));
    const changed = (row: Row): Row => (row[column] === 0 ? row : combined(row, 1, change, -row[column]));
    system.release(column);
    system.rows = system.rows.map(changed);
    equation = changed(equation);
  }
  if (pivot > 0) substitute(system, equation, pivot);
}

/** The column from `from` on that is cheapest to eliminate, of those that lose nothing by it if there are any. */
function cheapestColumn({ rows, low, high }: System, from: number): { column: number; exact: boolean } {
  const best = { column: 0, exact: true };
  let least = Infinity;
  for (let column = from; column < rows[0].length; column++) {
    let lowers = 0;
    let uppers = 0;
    let highest = 0;
    let lowest = 0;
    for (const row of rows) {
      const coefficient = row[column];
      if (coefficient > 0) lowers++;
      else if (coefficient < 0) uppers++;
      highest = Math.max(highest, coefficient);
      lowest = Math.min(lowest, coefficient);
    }
    const exact = highest <= 1 || lowest >= -1;
    const withBounds = (low[column] > -Infinity ? uppers : 0) + (high[column] < Infinity ? lowers : 0);
    const cost = lowers * uppers + withBounds - lowers - uppers + (exact ? 0 : 1000 * highest);
    if (lowers + uppers === 0 || cost >= least) continue;
    best.column = column;
    best.exact = exact;
    least = cost;
  }
  return best;
}

/** Every solution lies over the real shadow, and over the dark one lies a solution. The rows are new ones. */
function shadow(rows: readonly Row[], column: number, dark: boolean): Row[] {
  const result: Row[] = [];
  for (const lower of rows) {
    if (lower[column] === 0) result.push(lower.slice());
    if (lower[column] <= 0) continue;
    for (const upper of rows) {
      if (upper[column] >= 0) continue;
      const row = combined(lower, -upper[column], upper, lower[column]);
      if (dark) row[0] -= (lower[column] - 1) * (-upper[column] - 1);
      result.push(row);
    }
  }
  return result;
}

interface Allowance {
  splinters: number;
}

function isSolvable(system: System, allowance: Allowance): boolean {
  while (system.reduce(1)) {
    if (system.rows.length === 0 || system.rows.length > MAX_ROWS) return true;
    if (system.equation) {
      solveEquation(system, system.equation);
      continue;
    }
    const { column, exact } = cheapestColumn(system, 1);
    system.release(column);
    if (!exact && allowance.splinters-- > 0) return isSolvableBetweenShadows(system, column, allowance);
    system.rows = shadow(system.rows, column, false);
  }
  return false;
}

function isSolvableBetweenShadows(system: System, column: number, allowance: Allowance): boolean {
  const { rows } = system;
  if (isSolvable(system.with(shadow(rows, column, true)), allowance)) return true;
  if (!isSolvable(system.with(shadow(rows, column, false)), allowance)) return false;
  // Any solution now lies close to a lower bound.
  const steepest = -Math.min(...rows.map((row) => row[column]));
  for (const lower of rows.filter((row) => row[column] > 0)) {
    for (let gap = 0; gap * steepest <= steepest * lower[column] - steepest - lower[column]; gap++) {
      const plane = lower.map((each, at) => (at === 0 ? gap : 0) - each);
      const onPlane = [...rows.map((row) => row.slice()), plane, plane.map((each) => -each)];
      if (allowance.splinters-- <= 0 || isSolvable(system.with(onPlane), allowance)) return true;
    }
  }
  return false;
}

/** False only if no integers make all of these at least zero. A `rough` answer may miss that strides leave none. */
export function mayHold(constraints: readonly Affine[], rough = false): boolean {
  return isSolvable(System.of(constraints), { splinters: rough ? 0 : MAX_SPLINTERS });
}

const OBJECTIVE = new Variable("objective");

/** Bounds on an expression where the constraints hold. They are crossed if those never do. */
export function boundsOf(expression: Affine, constraints: readonly Affine[]): [low: number, high: number] {
  const gap = expression.minus(Affine.of(OBJECTIVE));
  const system = System.of([gap, gap.times(-1), ...constraints], OBJECTIVE);
  while (system.reduce(2)) {
    const { rows, equation, low, high } = system;
    if (rows.length === 0 || rows.length > MAX_ROWS) return [low[1] + 0, high[1] + 0];
    if (equation) substitute(system, equation, pivotOf(equation, 2));
    else {
      const { column } = cheapestColumn(system, 2);
      system.release(column);
      system.rows = shadow(system.rows, column, false);
    }
  }
  return [Infinity, -Infinity];
}
