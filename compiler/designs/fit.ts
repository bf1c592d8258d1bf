import { plural } from "../diagnostic.ts";
import { indicesTo, type Points, type Vector } from "./vectors.ts";

/** Formulas for what the walk has found point by point. Each is checked at every point before it is used. */

export interface Sum {
  factors: Vector;
  constant: number;
}

/** Such as `i+4j-3`. */
export function sumName({ factors, constant }: Sum, names: readonly string[]): string {
  const terms = factors.flatMap((factor, at) => {
    // An axis that counts down is named with its sign.
    const [signed, name] = names[at].startsWith("-") ? [-factor, names[at].slice(1)] : [factor, names[at]];
    const size = Math.abs(signed) === 1 ? "" : `${Math.abs(signed)}${name.includes("/") ? "*" : ""}`;
    return signed === 0 ? [] : `${signed < 0 ? "-" : "+"}${size}${name}`;
  });
  if (constant !== 0 || terms.length === 0) terms.push(constant < 0 ? String(constant) : `+${constant}`);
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

/** A counter, or the difference or sum of two. */
function formsIn(dimensions: number): Vector[] {
  const axes = indicesTo(dimensions);
  const pairs = axes.flatMap((inner) => indicesTo(inner).map((outer) => [inner, outer]));
  return [
    ...axes.map((axis) => axes.map((at) => Number(at === axis))),
    ...[-1, 1].flatMap((sign) =>
      pairs.map(([inner, outer]) => axes.map((at) => (at === inner ? 1 : at === outer ? sign : 0))),
    ),
  ];
}

/** Conditions that hold at all of `inside` and at none of `outside`, such as `k = 0 and j > i`; undefined if none are found. */
export function conditionFor(
  nodes: Points,
  names: readonly string[],
  inside: readonly number[],
  outside: readonly number[],
): string | undefined {
  if (outside.length === 0) return "";
  const conditions = formsIn(nodes.dimensions).flatMap((form) => {
    let [low, high] = [Infinity, -Infinity];
    for (const point of inside) {
      low = Math.min(low, nodes.dot(point, form));
      high = Math.max(high, nodes.dot(point, form));
    }
    const subject = form.findLastIndex(Boolean);
    const factors = form.map((factor, at) => (at === subject ? 0 : -factor));
    const of = (
      relation: string,
      constant: number,
      from: number,
      to: number,
    ): { text: string; holds: (point: number) => boolean } => ({
      text: `${names[subject]} ${relation} ${sumName({ factors, constant }, names)}`,
      holds: (point) => nodes.dot(point, form) >= from && nodes.dot(point, form) <= to,
    });
    if (low === high) return of("=", low, low, low);
    return [
      low === 1 ? of(">", 0, low, Infinity) : of(">=", low, low, Infinity),
      high === -1 ? of("<", 0, -Infinity, high) : of("<=", high, -Infinity, high),
    ];
  });
  const chosen: string[] = [];
  for (let left = outside; left.length > 0; ) {
    const rests = conditions.map(({ holds }) => left.filter(holds));
    const best = rests.reduce((least, rest, at) => (rest.length < rests[least].length ? at : least), 0);
    if (rests[best].length === left.length) return undefined;
    chosen.push(conditions[best].text);
    left = rests[best];
  }
  return chosen.join(" and ");
}

/** In place of a condition that was not found. */
export function countedName(points: readonly number[]): string {
  return `at ${plural(points.length, "point")}`;
}
