import { Affine, type Substitution, Variable } from "../../compiler/affine/affine.ts";
import { withinBudget } from "../../compiler/affine/budget.ts";
import { type Count, countAt, countOf, countValues } from "../../compiler/affine/count.ts";
import { maximumOf } from "../../compiler/affine/extremes.ts";
import { precedes } from "../../compiler/affine/pieces.ts";
import { between, equal, negation, Polyhedron } from "../../compiler/affine/polyhedron.ts";
import { Polynomial } from "../../compiler/affine/polynomial.ts";
import { lineOf } from "../../compiler/designs/choose.ts";
import { joined, spaceOfNest } from "../../compiler/designs/compose.ts";
import type { Design } from "../../compiler/designs/design.ts";
import { collisionsOf } from "../../compiler/designs/legality.ts";
import type { IterationSpace } from "../../compiler/designs/space.ts";
import { formOf } from "../../compiler/designs/vectors.ts";
import { InputError } from "../../compiler/diagnostic.ts";
import type { Value } from "../../compiler/ir/ir.ts";
import { Refusal } from "../../compiler/loops/refusal.ts";
import { STACK_START } from "../../fabric/isa/memory.ts";
import { type Analysis, regionOf, surroundingsOf } from "./analysis.ts";
import { conditionText, polynomialText, ratioText } from "./formula-text.ts";
import type { SizedKernel, SizeTable } from "./sizes.ts";

/** Cells, steps and utilization in the sizes, counted on the loops as they are described with the sizes as symbols. */

export interface DesignFormulas {
  cells: string;
  /** A schedule that is legal only up to some size has none. */
  steps?: string;
  utilization?: string;
  /** Where they hold, besides that each size is at least 1. */
  conditions: string[];
}

/** A count where the sizes are large, and the sizes at which it is something else. */
interface Formula {
  count: Count;
  value: Polynomial;
  exceptions: Polyhedron[];
}

/** The solver's work for the iteration space, and for each formula. */
const BUDGET = 300_000;
/** The analysis covers sizes up to this, if they fit in memory. */
const LARGEST = 1000;
/** Sizes are taken this far apart, which keeps their order and their small residues. */
const SPREAD = 12;
/** A set of sizes no wider than this is looked at plane by plane. */
const THIN = 3;

export class Formulas {
  readonly nodes: string;
  private readonly space: IterationSpace;
  private readonly domain: Polyhedron[];
  /** The analysis's symbols in the sizes. */
  private readonly symbols: Substitution;
  private readonly sizes: Variable[];
  private readonly context: Polyhedron;
  private readonly large: SizeTable;
  private readonly given: SizeTable;
  private readonly work: Formula;
  private readonly known = new Map<string, Formula | undefined>();

  private constructor(
    space: IterationSpace,
    symbols: Substitution,
    sizes: Variable[],
    [given, large, largest]: SizeTable[],
  ) {
    [this.space, this.symbols, this.sizes, this.given, this.large] = [space, symbols, sizes, given, large];
    this.domain = space.domain.map((part) => part.substitute(symbols));
    this.context = Polyhedron.ALL.and(
      sizes.flatMap((size) => between(Affine.of(size), [1, largest.get(size.name) ?? 1])),
    );
    this.work = this.formulaOf(countOf(this.domain, space.coordinates));
    this.nodes = polynomialText(this.work.value);
  }

  /** Undefined unless the kernel has sizes, and its loops are affine in them and come to those of `analysis`. */
  static of(kernel: SizedKernel, analysis: Analysis): Formulas | undefined {
    const ranked = [...kernel.sizes].sort((a, b) => a[1] - b[1]);
    const large = new Map(ranked.map(([name, value], rank) => [name, value + SPREAD * (rank + 2)]));
    const widest = new Map([...large].map(([name, value]) => [name, Math.max(value, LARGEST)]));
    for (const largest of ranked.length > 0 ? [widest, large] : []) {
      try {
        const found = withinBudget(4 * BUDGET, () => Formulas.upTo(kernel, analysis, large, largest));
        if (found && found.atGiven(found.work) === countAt(analysis.space.countNodes())) return found;
      } catch (error) {
        // Its arrays may not fit in memory at those sizes.
        if (!(error instanceof InputError)) throw error;
      }
    }
    return undefined;
  }

  private static upTo(
    kernel: SizedKernel,
    { region: fixed, nests, joints }: Analysis,
    large: SizeTable,
    largest: SizeTable,
  ): Formulas | undefined {
    const whole = surroundingsOf(kernel.upTo(largest), STACK_START);
    const loops = fixed.loops.flatMap((own) => {
      const [before, now] = [fixed.outline.around.flow, whole.flow].map((flow) =>
        flow.loops.filter((loop) => loop.depth === own.depth && lineOf(loop) === lineOf(own)),
      );
      return before.length === now.length ? now[before.indexOf(own)] : [];
    });
    const region = loops.length === fixed.loops.length ? regionOf(whole, loops, false) : undefined;
    if (!region || region instanceof Refusal) return undefined;

    const sizes = [...kernel.sizes.keys()].map((name) => new Variable(name));
    const sumOf = (value: Value): Affine | undefined => {
      if (value.kind === "parameter")
        return value.range && value.name ? kernel.sumFor(value.name, sizes, large) : undefined;
      if (value.kind === "constant") return Affine.of(Number(value.value));
      const [a, b] = value.kind === "operation" ? value.operands.map(sumOf) : [];
      if (value.kind !== "operation" || !a || !b) return undefined;
      const [verb] = value.operation.name.split(".");
      if (verb === "add" || verb === "sub") return a.plus(b, verb === "add" ? 1 : -1);
      if (!b.isConstant || b.constant <= 0) return undefined;
      return /^u?div$/.test(verb) ? a.over(b.constant) : /^u?shr$/.test(verb) ? a.over(2 ** b.constant) : undefined;
    };
    const symbols = new Map<Variable, Affine>();
    for (const [symbol, recipe] of region.symbols.recipes) {
      const sum = recipe.kind === "quotient" ? undefined : sumOf(recipe);
      if (sum) symbols.set(symbol, sum);
    }
    const isAffine = ({ constraints }: Polyhedron): boolean =>
      constraints.every(({ variables }) =>
        variables.every(
          ({ factors, roots }) =>
            factors.length === 1 && roots.every((root) => symbols.has(root) || !region.symbols.recipes.has(root)),
        ),
      );
    const sets = region.statements.flatMap(({ domain, operands }) => [
      ...domain,
      ...operands.flat().map((each) => each.domain),
    ]);
    if (!sets.every(isAffine)) return undefined;
    const values = new Map(
      [...symbols].map(([symbol, sum]) => [symbol, Affine.of(sum.evaluate(({ name }) => large.get(name) ?? 0))]),
    );
    const space = nests
      .map((nest) => spaceOfNest(region, nest, values))
      .reduce((first, second, at) => first && second && joined(first, second, joints[at - 1], values));
    return space && new Formulas(space, symbols, sizes, [kernel.sizes, large, largest]);
  }

  /** Undefined for a design that is folded or retimed, and where counting takes too long. */
  of(design: Design): DesignFormulas | undefined {
    const { schedule, allocation } = design;
    const { coordinates, point } = this.space;
    if (design.relocate || schedule.length !== point.length) return undefined;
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
    const illegal = withinBudget(BUDGET, () => this.illegalSizes(design));
    const conditions =
      illegal &&
      this.conditionsAgainst([...illegal, ...[this.work, cells, steps].flatMap(({ exceptions }) => exceptions)]);
    const text = polynomialText(cells.value);
    if (!conditions)
      return design.projection || allocation.flat().every((entry) => Math.abs(entry) <= 1)
        ? { cells: text, conditions: this.conditionsAgainst(cells.exceptions) ?? [] }
        : undefined;
    return {
      cells: text,
      steps: polynomialText(steps.value),
      utilization: ratioText(this.work.value, [cells.value, steps.value]),
      conditions,
    };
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
        withinBudget(BUDGET, () => this.formulaOf(count())),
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
    let kept = Polyhedron.ALL;
    for (const set of sets) {
      if (set.and(kept).and(this.context).isEmpty) continue;
      const ways = set
        .simplified(this.context)
        .constraints.map(negation)
        .filter((each) => this.isLarge(Polyhedron.ALL.and([each])));
      if (ways.length === 0) return undefined;
      kept = kept.and([ways.reduce((a, b) => (b.variables.length < a.variables.length ? b : a))]);
    }
    return kept.simplified(this.context).constraints.map(conditionText);
  }
}
