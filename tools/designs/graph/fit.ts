import type { Vector } from "../../../compiler/designs/vectors.ts";
import type { Points } from "./points.ts";

/** Formulas for what is known point by point. Each is checked at every point before it is used. */

interface Sum {
  factors: Vector;
  constant: number;
}

/** Such as `i+4j-3`. */
export function sumName({ factors, constant }: Sum, names: readonly string[]): string {
  const terms = factors.flatMap((factor, at) =>
    factor === 0 ? [] : `${factor < 0 ? "-" : "+"}${Math.abs(factor) === 1 ? "" : Math.abs(factor)}${names[at]}`,
  );
  if (constant !== 0 || terms.length === 0) terms.push(constant < 0 ? String(constant) : `+${constant}`);
  const positive = terms.findIndex((term) => term.startsWith("+"));
  if (positive > 0) terms.unshift(...terms.splice(positive, 1));
  return terms.join("").replace(/^\+/, "");
}

/** The sum with whole factors that gives `valueAt(place)` at each of the points, if there is one. Outer axes are preferred. */
export function fitSum(nodes: Points, points: readonly number[], valueAt: (place: number) => number): Sum | undefined {
  const { dimensions } = nodes;
  /** Differences from the first point with their values, in echelon form. */
  const basis: { pivot: number; row: Vector }[] = [];
  const solved = (): Sum => {
    const factors = Array<number>(dimensions).fill(0);
    for (const { pivot, row } of basis.toReversed())
      factors[pivot] = factors.reduce((rest, factor, at) => rest - factor * row[at], row[dimensions]) / row[pivot];
    return { factors, constant: valueAt(0) - nodes.dot(points[0], factors) };
  };
  let sum = solved();
  for (let round = 0; round <= dimensions; round++) {
    const { factors, constant } = sum;
    const miss = points.findIndex(
      (point, place) => Math.abs(nodes.dot(point, factors) + constant - valueAt(place)) > 1e-6,
    );
    if (miss < 0) return factors.every(Number.isInteger) ? sum : undefined;
    let row = [...nodes.between(points[0], points[miss]), valueAt(miss) - valueAt(0)];
    for (const { pivot, row: other } of basis)
      row = row.map((entry, at, own) => entry * other[pivot] - other[at] * own[pivot]);
    const pivot = row.slice(0, dimensions).findIndex(Boolean);
    if (pivot < 0) return undefined;
    basis.push({ pivot, row });
    sum = solved();
  }
  return undefined;
}
