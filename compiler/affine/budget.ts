/** The solver's work, counted in rows and not in time, so that every host compiles alike. */

class Exhausted extends Error {}

let spent = 0;
let limit = Infinity;

export function spend(rows: number): void {
  spent += rows;
  if (spent > limit) throw new Exhausted();
}

export function solverWork(): number {
  return spent;
}

/** The result of something that changes nothing outside itself; or undefined, if it takes more than this work. */
export function withinBudget<T>(rows: number, compute: () => T): T | undefined {
  const outer = limit;
  limit = Math.min(outer, spent + rows);
  try {
    return compute();
  } catch (error) {
    if (!(error instanceof Exhausted) || spent > outer) throw error;
    return undefined;
  } finally {
    limit = outer;
  }
}
