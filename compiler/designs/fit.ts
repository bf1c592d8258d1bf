import { plural } from "../diagnostic.ts";
import { indicesTo, type Points, type Vector } from "./vectors.ts";

/** Formulas for what the walk has found point by point. Each is checked at every point before it is used. */

export interface Sum {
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

/** The counters; then with their differences; then with their sums too. */
function formsIn(dimensions: number): Vector[][] {
  const axes = indicesTo(dimensions);
  const singles = axes.map((axis) => axes.map((at) => Number(at === axis)));
  const [differences, sums] = [-1, 1].map((sign) =>
    axes.flatMap((inner) => indicesTo(inner).map((outer) => singles[inner].with(outer, sign))),
  );
  return [singles, [...singles, ...differences], [...singles, ...differences, ...sums]];
}

/** A form, and the range that it keeps to. */
interface Condition {
  form: Vector;
  low: number;
  high: number;
}

function tightestFor(nodes: Points, points: readonly number[], form: Vector): Condition[] {
  let [low, high] = [Infinity, -Infinity];
  for (const point of points) {
    low = Math.min(low, nodes.dot(point, form));
    high = Math.max(high, nodes.dot(point, form));
  }
  if (low === high) return [{ form, low, high }];
  return [
    { form, low, high: Infinity },
    { form, low: -Infinity, high },
  ];
}

function conditionName({ form, low, high }: Condition, names: readonly string[]): string {
  const subject = form.findLastIndex(Boolean);
  const factors = form.map((factor, at) => (at === subject ? 0 : -factor));
  const above: [string, number] = low === 1 ? [">", 0] : [">=", low];
  const below: [string, number] = high === -1 ? ["<", 0] : ["<=", high];
  const [relation, constant] = low === high ? ["=", low] : high === Infinity ? above : below;
  return `${names[subject]} ${relation} ${sumName({ factors, constant }, names)}`;
}

/** Conditions that together hold at all of `inside`, and at none of `outside`. */
function conjunctionFor(nodes: Points, inside: readonly number[], outside: readonly number[]): Condition[] | undefined {
  if (outside.length === 0) return [];
  const keptBy = ({ form, low, high }: Condition, points: readonly number[]): number[] =>
    points.filter((point) => nodes.dot(point, form) >= low && nodes.dot(point, form) <= high);
  for (const forms of formsIn(nodes.dimensions)) {
    const conditions = forms.flatMap((form) => tightestFor(nodes, inside, form));
    const chosen = new Set<Condition>();
    for (let left = outside, before = Infinity; left.length < before; ) {
      if (left.length === 0) return conditions.filter((condition) => chosen.has(condition));
      const rests = conditions.map((condition) => keptBy(condition, left));
      const best = rests.reduce((least, rest, at) => (rest.length < rests[least].length ? at : least), 0);
      chosen.add(conditions[best]);
      [before, left] = [left.length, rests[best]];
    }
  }
  return undefined;
}

/** What holds at all of `inside` and at none of `outside`, such as `k = 0 and j > i`; undefined if nothing is found. */
export function conditionFor(
  nodes: Points,
  names: readonly string[],
  inside: readonly number[],
  outside: readonly number[],
): string | undefined {
  const all = conjunctionFor(nodes, inside, outside)?.map((condition) => conditionName(condition, names));
  if (all) return all.join(" and ");
  const negated = ({ form, low, high }: Condition): Condition[] =>
    [
      { form, low: -Infinity, high: low - 1 },
      { form, low: high + 1, high: Infinity },
    ].flatMap((side) => {
      const beyond = inside.filter(
        (point) => nodes.dot(point, form) >= side.low && nodes.dot(point, form) <= side.high,
      );
      const tightest = beyond.length > 0 ? tightestFor(nodes, beyond, form) : [];
      return tightest.length === 2 ? side : tightest;
    });
  return conjunctionFor(nodes, outside, inside)
    ?.flatMap(negated)
    .map((condition) => conditionName(condition, names))
    .join(" or ");
}

/** In place of a condition that was not found. */
export function countedName(points: readonly number[]): string {
  return `at ${plural(points.length, "point")}`;
}
