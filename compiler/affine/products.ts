import { Affine, type Variable } from "./affine.ts";
import { between, type Polyhedron } from "./polyhedron.ts";

/** A factor's bound beyond this would cost the solver its digits. */
const MAX_END = 2 ** 26;

export function hasProduct({ variables }: Affine): boolean {
  return variables.some(({ factors }) => factors.length > 1);
}

/** The bounds of an expression in a set, as expressions that are at least zero. */
function marginsOf(expression: Affine, set: Polyhedron): Affine[] {
  const range = set.range(expression);
  return between(expression, range).filter((_, side) => Math.abs(range[side]) <= MAX_END);
}

/**
 * The solver takes a product for an unknown like any other. This adds McCormick's inequalities for those in some
 * expressions: where x - a and y - b are at least zero, so is their product.
 */
export function withProductBounds(set: Polyhedron, expressions: readonly Affine[]): Polyhedron {
  const margins = new Map<Variable, Affine[]>();
  let bounded = set;
  const bound = (factors: readonly Variable[]): Affine[] => {
    const [variable] = Affine.product(factors).variables;
    let own = margins.get(variable);
    if (own) return own;
    if (factors.length > 1) {
      const [firsts, rests] = [factors.slice(0, 1), factors.slice(1)].map(bound);
      bounded = bounded.and(firsts.flatMap((first) => rests.map((rest) => first.times(rest))));
    }
    own = marginsOf(Affine.of(variable), bounded);
    margins.set(variable, own);
    return own;
  };
  for (const { variables } of expressions) for (const { factors } of variables) if (factors.length > 1) bound(factors);
  return bounded;
}
