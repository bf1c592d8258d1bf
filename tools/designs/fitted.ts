import { Affine, Variable } from "../../compiler/affine/affine.ts";
import { solverWork } from "../../compiler/affine/budget.ts";
import { Polynomial } from "../../compiler/affine/polynomial.ts";
import type { Design } from "../../compiler/designs/design.ts";
import { DesignSearch } from "../../compiler/designs/search.ts";
import { polynomialText, ratioText } from "./formula-text.ts";
import type { DesignFormulas } from "./formulas.ts";
import { type SizedKernel, unlessRefused } from "./sizes.ts";

/**
 * Formulas in one size for a design whose schedule changes with it, or whose loops are not affine in it: the
 * polynomials through its counts at the next few sizes. They are not proved for others, and say so.
 */

/** Further sizes at which a polynomial must hold, past those that fix it. */
const CHECKS = 2;
const MAX_DEGREE = 4;
/** Between sizes, where the first that is tried fails. It serves loops with strides. */
const WIDE_GAP = 4;
/** Of the solver, for all of a listing's; and for a listing that is to leave nothing out. */
const BUDGETS = { plain: 2_000_000, full: 50_000_000 };

/** By Newton's differences, through values at first, first + gap and so on. Undefined unless it has checks to spare. */
function polynomialThrough(
  values: readonly number[],
  size: Variable,
  first: number,
  gap: number,
): Polynomial | undefined {
  let [sum, basis, row] = [Polynomial.ZERO, Polynomial.of(1), values];
  for (let degree = 0; row.length >= CHECKS; degree++) {
    if (row.every((each) => each === 0)) return sum;
    sum = sum.plus(basis, BigInt(row[0]));
    const next = basis.times(Polynomial.of(Affine.of(size).minus(first + degree * gap)));
    basis = new Polynomial(next.terms, next.denominator * BigInt(gap * (degree + 1)));
    row = row.slice(1).map((each, at) => each - row[at]);
  }
  return undefined;
}

export class FittedFormulas {
  private readonly kernel: SizedKernel;
  private readonly search: DesignSearch;
  private readonly searches = new Map<string, DesignSearch | undefined>();
  private readonly budget: number;
  private spent = 0;

  /** `search` is at the sizes given. */
  constructor(kernel: SizedKernel, search: DesignSearch, full: boolean) {
    [this.kernel, this.search, this.budget] = [kernel, search, BUDGETS[full ? "full" : "plain"]];
  }

  /** Whether a formula may have been missed that a full listing would find. */
  get gaveUp(): boolean {
    return this.spent >= this.budget && this.budget < BUDGETS.full;
  }

  of(design: Design): DesignFormulas | undefined {
    if (design.relocate) return undefined;
    const began = solverWork() - this.spent;
    const sizes = [...this.kernel.sizes].sort((a, b) => b[1] - a[1]);
    const variables = this.search.space.domain.flatMap(({ constraints }) =>
      constraints.flatMap((each) => each.variables),
    );
    const period = Math.max(1, ...variables.map(({ quotient }) => quotient?.divisor ?? 1));
    let found: DesignFormulas | undefined;
    for (const [name] of sizes)
      for (const gap of new Set([period, WIDE_GAP]))
        found ??= this.fit(design, name, gap, () => solverWork() - began < this.budget);
    this.spent = solverWork() - began;
    return found;
  }

  private searchAt(name: string, value: number): DesignSearch | undefined {
    const key = `${name}=${value}`;
    if (!this.searches.has(key)) {
      const space = this.kernel.spaceAt(new Map([[name, value]]));
      this.searches.set(key, space && new DesignSearch(space, []));
    }
    return this.searches.get(key);
  }

  private fit(design: Design, name: string, gap: number, isAffordable: () => boolean): DesignFormulas | undefined {
    const { projection: project, allocation, schedule } = design;
    const array = project ? { project } : { allocate: allocation };
    // A schedule that the search finds is searched for again, and any other is kept.
    const rank =
      unlessRefused(() => this.search.designs(array))?.findIndex(
        (each) => String(each.schedule) === String(schedule),
      ) ?? -1;
    const [size, given] = [new Variable(name), this.kernel.sizes.get(name) ?? 0];
    const all = [[this.search.nodes, design.cells, design.steps, ...schedule]];
    while (all.length <= MAX_DEGREE + CHECKS && isAffordable()) {
      const search = this.searchAt(name, given + gap * all.length);
      const own = unlessRefused(() => search?.designs(rank < 0 ? { ...array, schedule } : array)[Math.max(0, rank)]);
      if (!search || !own || (gap > 1 && search.nodes === all[0][0])) return undefined;
      all.push([search.nodes, own.cells, own.steps, ...own.schedule]);
      // The given size may be too small to follow the rule.
      for (const [skipped, rows] of [all, all.slice(1)].entries()) {
        const first = given + gap * skipped;
        const columns = all[0].map((_, column) => rows.map((row) => row[column]));
        const fits = columns.map((values) => polynomialThrough(values, size, first, gap));
        if (!fits.every((each) => each !== undefined)) continue;
        const [nodes, cells, steps, ...entries] = fits;
        if (search.nodes === all[0][0]) return undefined;
        const held = [...this.kernel.sizes].flatMap(([other, value]) => (other === name ? [] : `${other} = ${value}`));
        return {
          cells: polynomialText(cells),
          steps: polynomialText(steps),
          utilization: ratioText(nodes, [cells, steps]),
          schedule: String(own.schedule) === String(schedule) ? undefined : entries.map(polynomialText),
          conditions: skipped ? [`${name} >= ${first}`, ...held] : held,
          fitted: { size: name, values: rows.map((_, at) => first + gap * at) },
        };
      }
    }
    return undefined;
  }
}
