import { indicesTo, type Vector } from "../../../compiler/designs/vectors.ts";
import { plural } from "../../../compiler/diagnostic.ts";
import { sumName } from "./fit.ts";
import type { Points } from "./points.ts";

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

function keptBy(nodes: Points, points: readonly number[], { form, low, high }: Condition): number[] {
  return points.filter((point) => {
    const value = nodes.dot(point, form);
    return value >= low && value <= high;
  });
}

function tightestFor(nodes: Points, points: readonly number[], form: Vector): Condition[] {
  let [low, high] = [Infinity, -Infinity];
  for (const point of points) {
    const value = nodes.dot(point, form);
    low = Math.min(low, value);
    high = Math.max(high, value);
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
  for (const forms of formsIn(nodes.dimensions)) {
    const conditions = forms.flatMap((form) => tightestFor(nodes, inside, form));
    const chosen = new Set<Condition>();
    for (let left = outside, before = Infinity; left.length < before; ) {
      if (left.length === 0) return conditions.filter((condition) => chosen.has(condition));
      const rests = conditions.map((condition) => keptBy(nodes, left, condition));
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
      const beyond = keptBy(nodes, inside, side);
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
