import { Affine, type Substitution, substitution, type Variable } from "../../compiler/affine/affine.ts";
import { withinBudget } from "../../compiler/affine/budget.ts";
import { type Count, countAt, countOf, countValues } from "../../compiler/affine/count.ts";
import { maximumOf, Unsolved } from "../../compiler/affine/extremes.ts";
import { precedes, subtract } from "../../compiler/affine/pieces.ts";
import { between, equal, negation, Polyhedron } from "../../compiler/affine/polyhedron.ts";
import { Polynomial } from "../../compiler/affine/polynomial.ts";
import type { Design } from "../../compiler/designs/design.ts";
import { collisionsOf } from "../../compiler/designs/legality.ts";
import type { IterationSpace } from "../../compiler/designs/space.ts";
import { formOf } from "../../compiler/designs/vectors.ts";
import { conditionText, polynomialText, ratioText } from "./formula-text.ts";
import type { SizedKernel, SizeTable } from "./sizes.ts";
import { rangesOf, type SizeRange, type SymbolicSpace, symbolicSpace } from "./symbolic.ts";

/** Cells, steps and utilization in the sizes, counted on the loops as they are described with the sizes as symbols. */

export interface DesignFormulas {
  cells: string;
  steps: string;
  utilization: string;
  /** Where it changes with the sizes. */
  schedule?: string[] | undefined;
  /** Where they hold, besides that each size is at least 1. */
  conditions: string[];
  /** They were fitted to the counts at these values of one size, and not derived for all. */
  fitted?: { size: string; values: number[] };
}

/** A count where the sizes are large, and the sizes at which it is something else. */
interface Formula {
  count: Count;
  value: Polynomial;
  exceptions: Polyhedron[];
}

/** The solver's work for the iteration space, and for each formula. */
const BUDGET = 300_000;
/** The solver's work for trying small sizes. They are those up to NEAR past a constant, or past another size that is SMALL. */
const PROBES = 1_000_000;
const NEAR = 2;
const SMALL = 8;
/** A set of sizes no wider than this is looked at plane by plane. */
const THIN = 3;

function attempted<T>(compute: () => T): T | undefined {
  try {
    return withinBudget(BUDGET, compute);
  } catch (error) {
    if (error instanceof Unsolved) return undefined;
    throw error;
  }
}

export class Formulas {
  private readonly space: IterationSpace;
  private readonly domain: Polyhedron[];
  /** The analysis's symbols in the sizes. */
  private readonly symbols: Substitution;
  private readonly sizes: Variable[];
  private readonly context: Polyhedron;
  private readonly kernel: SizedKernel;
  /** What the analysis took for granted. */
  private readonly least: SizeTable;
  private assumed: Polyhedron | undefined;
  /** The sizes that are no symbols. */
  private readonly held: string[];
  private readonly large: SizeTable;
  private readonly given: SizeTable;
  private readonly work: Formula;
  private readonly known = new Map<string, Formula | undefined>();

  private constructor(kernel: SizedKernel, { space, symbols, sizes }: SymbolicSpace, range: SizeRange) {
    const { given, least, large, largest } = range;
    [this.kernel, this.least] = [kernel, least];
    [this.space, this.symbols, this.sizes, this.given, this.large] = [space, symbols, sizes, given, large];
    this.domain = space.domain.map((part) => part.substitute(symbols));
    this.context = Polyhedron.ALL.and(
      sizes.flatMap((size) => between(Affine.of(size), [1, largest.get(size.name) ?? 1])),
    );
    this.held = [...given].flatMap(([name, value]) => (large.has(name) ? [] : `${name} = ${value}`));
    this.work = this.formulaOf(countOf(this.domain, space.coordinates));
  }

  /** Undefined unless the kernel has sizes, and its loops are affine in some and come to those of its analysis. */
  static of(kernel: SizedKernel): Formulas | undefined {
    const { analysis } = kernel;
    const nodes = countAt(analysis.space.countNodes());
    const attempt = (range: SizeRange): Formulas | undefined => {
      const symbolic = attempted(() => symbolicSpace(kernel, analysis, range));
      const found = symbolic && attempted(() => new Formulas(kernel, symbolic, range));
      if (!found?.work.value.terms.some(({ factors }) => factors.length > 0)) return undefined;
      const { work, sizes } = found;
      const isException = work.exceptions.some((set) => set.holdsAt(({ name }) => kernel.sizes.get(name) ?? 0));
      if (found.atGiven(work) !== nodes || (isException && sizes.length > 1)) return undefined;
      // An imperfect nest may be embedded in another way at other sizes.
      return found.holdsAt(range.large) ? found : undefined;
    };
    return withinBudget(2 * BUDGET, () => {
      let found: Formulas | undefined;
      for (const range of rangesOf(kernel.sizes)) found ??= attempt(range);
      return found;
    });
  }

  /** Undefined for a design that is folded or retimed, where counting takes too long, and for a map that larger sizes make illegal. */
  of(design: Design): DesignFormulas | undefined {
    const { schedule, allocation } = design;
    const { coordinates, point } = this.space;
    if (design.relocate || schedule.length !== point.length) return undefined;
    const illegal = attempted(() => this.illegalSizes(design));
    if (!illegal || illegal.some((set) => this.isLarge(set))) return undefined;
    const cells = this.remembered(allocation, () =>
      countValues(
        this.domain,
        coordinates,
        allocation.map((row) => formOf(row, point)),
      ),
    );
    const steps = this.remembered(schedule, () =>
      [1, -1].flatMap((sign) => {
        const value = formOf(schedule, point).times(sign);
        const ends = maximumOf(
          this.domain.map((domain) => ({ domain, value })),
          coordinates,
        );
        return ends.map((end) => ({ domain: end.domain, value: Polynomial.of(end.value.plus(Number(sign > 0))) }));
      }),
    );
    if (!cells || !steps || this.atGiven(cells) !== design.cells || this.atGiven(steps) !== design.steps)
      return undefined;
    const conditions = this.conditionsAgainst([
      ...illegal,
      ...[this.work, cells, steps].flatMap(({ exceptions }) => exceptions),
    ]);
    const utilization = ratioText(this.work.value, [cells.value, steps.value]);
    return (
      conditions && { cells: polynomialText(cells.value), steps: polynomialText(steps.value), utilization, conditions }
    );
  }

  /**
   * Where a loop has few turns, or its bound is next to another's, an imperfect nest is embedded in another way. So each
   * size is tried downwards from there, and the formulas are claimed as far as the nodes prove to be the same.
   */
  private leastOf({ name }: Variable): number {
    const floor = this.least.get(name) ?? 1;
    if (this.space.points.size === 1) return floor;
    const others = [...this.given].flatMap(([other, value]) => (other === name || value > SMALL ? [] : value));
    let least = Math.max(floor, Math.max(NEAR, ...others) + NEAR + 1);
    withinBudget(PROBES / this.sizes.length, () => {
      while (least > floor && this.holdsAt(new Map([[name, least - 1]]))) least--;
    });
    return least;
  }

  /** Whether the kernel has these nodes when it is analysed with some sizes changed. */
  private holdsAt(changed: SizeTable): boolean {
    const { space, sizes, given } = this;
    const other = this.kernel.spaceAt(changed);
    if (other?.axes.length !== space.axes.length) return false;
    const values = [...other.point, ...sizes.map(({ name }) => Affine.of(changed.get(name) ?? given.get(name) ?? 0))];
    const own = this.domain.map((part) => part.substitute(substitution([...space.coordinates, ...sizes], values)));
    return [...subtract(own, other.domain), ...subtract(other.domain, own)].every(({ isEmpty }) => isEmpty);
  }

  private atGiven({ count }: Formula): number {
    return countAt(count, ({ name }) => this.given.get(name) ?? 0);
  }

  private isLarge(set: Polyhedron): boolean {
    return set.holdsAt(({ name }) => this.large.get(name) ?? 0);
  }

  private remembered(key: unknown, count: () => Count): Formula | undefined {
    const text = JSON.stringify(key);
    if (!this.known.has(text))
      this.known.set(
        text,
        attempted(() => this.formulaOf(count())),
      );
    return this.known.get(text);
  }

  private formulaOf(count: Count): Formula {
    let chambers: Count = [{ domain: this.context, value: Polynomial.ZERO }];
    for (const piece of count) {
      chambers = chambers.flatMap(({ domain, value }) => {
        const inside = domain.and(piece.domain);
        const outside = domain.minus(piece.domain).map((part) => ({ domain: part, value }));
        return inside.isEmpty ? outside : [{ domain: inside, value: value.plus(piece.value) }, ...outside];
      });
    }
    const value = chambers.find(({ domain }) => this.isLarge(domain))?.value ?? Polynomial.ZERO;
    return {
      count,
      value,
      exceptions: chambers.flatMap((each) => this.whereNonzero(each.value.plus(value, -1n), each.domain)),
    };
  }

  /** It may be zero in places there too. */
  private whereNonzero(polynomial: Polynomial, set: Polyhedron): Polyhedron[] {
    if (set.isEmpty || polynomial.terms.length === 0) return [];
    const fixed = set.fixed(this.sizes);
    if (polynomial.substitute((each) => Affine.of(each).substitute(fixed)).terms.length === 0) return [];
    for (const constraint of set.constraints) {
      const [low, high] = set.range(constraint);
      if (low >= high || high - low > THIN) continue;
      return [equal(constraint, low), [constraint.minus(low + 1)]].flatMap((side) =>
        this.whereNonzero(polynomial, set.and(side)),
      );
    }
    return [set];
  }

  /** It may hold more than those. */
  private illegalSizes(design: Design): Polyhedron[] {
    const { space, sizes, symbols } = this;
    const time = formOf(design.schedule, space.point);
    const reads = space.statements.flatMap((each) => space.readsOf(each));
    const faults = [
      ...reads.flatMap(({ maker, domain }) =>
        maker ? precedes(maker.node, space.point, domain.and([formOf(design.schedule, maker.node).minus(time)])) : [],
      ),
      ...(design.projection && !formOf(design.schedule, design.projection.map(Affine.of)).equals(Affine.ZERO)
        ? []
        : collisionsOf(space, design).parts),
    ];
    return faults.flatMap((fault) => {
      const set = fault.substitute(symbols).and(this.context);
      const unknowns = new Set(set.constraints.flatMap(({ roots }) => roots.filter((root) => !sizes.includes(root))));
      return set.isEmpty ? [] : set.project([...unknowns]);
    });
  }

  /** Undefined if large sizes are among those sets. */
  private conditionsAgainst(sets: readonly Polyhedron[]): string[] | undefined {
    this.assumed ??= Polyhedron.ALL.and(this.sizes.map((size) => Affine.of(size).minus(this.leastOf(size))));
    let kept = this.assumed;
    for (const set of sets) {
      if (set.and(kept).and(this.context).isEmpty) continue;
      const ways = set
        .simplified(this.context)
        .constraints.map(negation)
        .filter((each) => this.isLarge(Polyhedron.ALL.and([each])));
      if (ways.length === 0) return undefined;
      kept = kept.and([ways.reduce((a, b) => (b.variables.length < a.variables.length ? b : a))]);
    }
    return [...kept.simplified(this.context).constraints.map(conditionText), ...this.held];
  }
}
