import { Affine, type Variable } from "../../../compiler/affine/affine.ts";
import type { Polyhedron } from "../../../compiler/affine/polyhedron.ts";
import type { Value } from "../../../compiler/ir/ir.ts";
import type { Region } from "../../../compiler/loops/describe.ts";
import type { Scalar } from "../../../fabric/isa/values.ts";
import { apply, expect, type Walker } from "./walker.ts";

/** Values for a region's symbols and counters. */
export type Valuation = (unknown: Variable) => number;

const MAX_POINTS = 100_000;

/** The symbols, as their recipes give them when a walker has come to the region. */
export function symbolsAt({ outline, symbols, tree }: Region, walker: Walker): Valuation {
  const computed = (value: Value): Scalar => {
    if (!tree.homeOf(value)) return walker.read(outline.outerOf(value));
    if (value.kind === "load") return walker.memory.get(value.element, Number(computed(value.operands[0])));
    expect(value.kind === "operation", "a symbol changes in the nest");
    return apply(value.operation, value.operands.map(computed));
  };
  const values = new Map<Variable, number>();
  const valuation: Valuation = (unknown) => {
    const value = values.get(unknown);
    expect(value !== undefined, `'${unknown.name}' is neither a symbol nor a counter in scope`);
    return value;
  };
  for (const [symbol, recipe] of symbols.recipes) {
    if (recipe.kind !== "quotient") values.set(symbol, Number(computed(recipe)));
    else
      values.set(symbol, Math.floor(recipe.dividend.evaluate(valuation) / (recipe.divisor.evaluate(valuation) || 1)));
  }
  return valuation;
}

export function extended(symbols: Valuation, counters: readonly Variable[], point: readonly number[]): Valuation {
  return (unknown) => point[counters.indexOf(unknown)] ?? symbols(unknown);
}

export function evaluated(expressions: readonly Affine[], valuation: Valuation): number[] {
  return expressions.map((each) => each.evaluate(valuation) + 0);
}

/** The one piece that holds at a point. */
export function pieceAt<T extends { domain: Polyhedron }>(pieces: readonly T[], at: Valuation, what: string): T {
  const holding = pieces.filter(({ domain }) => domain.holdsAt(at));
  expect(holding.length === 1, `${holding.length} pieces of ${what} hold at one point`);
  return holding[0];
}

export function pointsOf(domain: Polyhedron, counters: readonly Variable[], symbols: Valuation): number[][] {
  const roots = domain.constraints.flatMap(({ variables }) => variables.flatMap((each) => each.roots));
  const given = roots.filter((root) => !counters.includes(root));
  const settled = domain.substitute(new Map(given.map((root) => [root, Affine.of(symbols(root))])));
  if (settled.isEmpty) return [];
  let points: number[][] = [[]];
  for (const counter of counters) {
    const [low, high] = settled.range(Affine.of(counter));
    expect(points.length * (high - low) < MAX_POINTS, `nothing bounds '${counter.name}'`);
    points = points.flatMap((point) => Array.from({ length: high - low + 1 }, (_, at) => [...point, low + at]));
  }
  return points.filter((point) => domain.holdsAt(extended(symbols, counters, point)));
}
