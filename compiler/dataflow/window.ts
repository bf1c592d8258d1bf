import { type Affine, gcd } from "../affine/affine.ts";
import { negation, type Polyhedron } from "../affine/polyhedron.ts";

/**
 * The iterations from the greatest `first` to before the least `end`, in those launches in which all of `when` are at
 * least zero. A side without bounds is open.
 */
export interface Window {
  first: readonly Affine[];
  end: readonly Affine[];
  when: readonly Affine[];
}

export const ALWAYS: Window = { first: [], end: [], when: [] };

export function shifted(window: Window, by: number): Window {
  const { first, end, when } = window;
  return by === 0 ? window : { first: first.map((each) => each.plus(by)), end: end.map((each) => each.plus(by)), when };
}

/** Its one iteration, if it has no more. */
export function onlyIteration({ first, end }: Window): Affine | undefined {
  const isOne = first.length === 1 && end.length === 1 && first[0].linearKey === end[0].linearKey;
  return isOne && end[0].constant - first[0].constant === 1 ? first[0] : undefined;
}

export function windowKey({ first, end, when }: Window): string {
  let key = "";
  for (const list of [first, end, when]) {
    for (const each of list) key += `${each.key},`;
    key += ";";
  }
  return key;
}

function both(a: readonly Affine[], b: readonly Affine[]): readonly Affine[] {
  return a.length === 0 || a === b ? b : b.length === 0 ? a : a.concat(b);
}

function lowest(constraint: Affine): Affine {
  return constraint.isConstant ? constraint : constraint.over(constraint.coefficients.reduce(gcd, 0));
}

/** Of two sums without their constants: their difference, the least that it is, and the most that they add up to. */
interface Pair {
  difference: Affine;
  below: number;
  sum: number;
}

/**
 * Compares windows, for the launches of one chain. It asks the solver once for each sum of symbols, so it is quick; what
 * it fails to see costs a mode that never runs.
 */
export class Windows {
  private readonly context: Polyhedron;
  private readonly ranges = new Map<string, [number, number]>();
  private readonly pairs = new Map<string, Map<string, Pair>>();

  constructor(context: Polyhedron) {
    this.context = context;
  }

  least(sum: Affine): number {
    return sum.isConstant ? sum.constant : sum.constant + this.rangeOf(sum)[0];
  }

  most(sum: Affine): number {
    return sum.isConstant ? sum.constant : sum.constant + this.rangeOf(sum)[1];
  }

  /** The least that `a` exceeds `b` by. */
  gap(a: Affine, b: Affine): number {
    return a.constant - b.constant + (a.linearKey === b.linearKey ? 0 : this.pairOf(a, b).below);
  }

  /** Undefined if it is empty. */
  of(firsts: readonly Affine[], ends: readonly Affine[], conditions: readonly Affine[]): Window | undefined {
    if (
      firsts.length === 1 &&
      ends.length === 1 &&
      conditions.length === 0 &&
      firsts[0].linearKey === ends[0].linearKey
    )
      return firsts[0].constant < ends[0].constant ? { first: firsts, end: ends, when: conditions } : undefined;
    let first = this.extremes(firsts, 1);
    let end = this.extremes(ends, -1);
    let given = conditions;
    for (const from of first) {
      for (const to of end) {
        const length = -this.gap(from, to);
        if (length <= 0) return undefined;
        if (first.length + end.length === 2 || length !== 1 || from.linearKey !== to.linearKey) continue;
        // The other bounds only say whether its one iteration runs.
        given = [...given, ...first.map((each) => from.minus(each)), ...end.map((each) => each.minus(to))];
        [first, end] = [[from], [to]];
      }
    }
    const open: Affine[] = [];
    for (const condition of given) {
      if (this.least(condition) >= 0) continue;
      if (this.most(condition) < 0) return undefined;
      open.push(lowest(condition));
    }
    const window = { first, end, when: this.extremes(open, -1) };
    const facts = this.factsOf(window);
    for (let at = 1; at < facts.length; at++)
      for (let other = 0; other < at; other++)
        if (facts[at].constant + facts[other].constant + this.pairOf(facts[at], facts[other]).sum < 0) return undefined;
    return window;
  }

  intersect(a: Window, b: Window): Window | undefined {
    return this.of(both(a.first, b.first), both(a.end, b.end), both(a.when, b.when));
  }

  /** What is at least zero wherever a window has iterations. */
  factsOf({ first, end, when }: Window): readonly Affine[] {
    let facts = when;
    for (const from of first) {
      for (const to of end) if (this.gap(to, from) < 1) facts = [...facts, lowest(this.difference(to, from).minus(1))];
    }
    return facts;
  }

  implies(window: Window, constraint: Affine): boolean {
    if (constraint.isConstant || this.least(constraint) >= 0) return this.least(constraint) >= 0;
    const own = lowest(constraint);
    return this.factsOf(window).some((fact) => this.gap(own, fact) >= 0);
  }

  /** Whether none of its iterations is before a bound; or with a `side` of -1, at it or after. */
  respects(window: Window, bound: Affine, side: 1 | -1): boolean {
    return (side > 0 ? window.first : window.end).some((own) =>
      own.linearKey === bound.linearKey
        ? side * (own.constant - bound.constant) >= 0
        : this.implies(window, side > 0 ? this.difference(own, bound) : this.difference(bound, own)),
    );
  }

  covers(outer: Window, inner: Window): boolean {
    if (outer === inner) return true;
    return (
      outer.first.every((bound) => this.respects(inner, bound, 1)) &&
      outer.end.every((bound) => this.respects(inner, bound, -1)) &&
      outer.when.every((condition) => this.implies(inner, condition))
    );
  }

  /** Disjoint parts. */
  subtract(window: Window, other: Window): Window[] {
    if (!this.intersect(window, other)) return [window];
    const parts: (Window | undefined)[] = [];
    let rest: Window | undefined = window;
    const split = (outside: Partial<Window>, inside: Partial<Window>): void => {
      parts.push(rest && this.intersect(rest, { ...ALWAYS, ...outside }));
      rest &&= this.intersect(rest, { ...ALWAYS, ...inside });
    };
    for (const each of other.when)
      if (rest && !this.implies(rest, each)) split({ when: [negation(each)] }, { when: [each] });
    for (const each of other.first)
      if (rest && !this.respects(rest, each, 1)) split({ end: [each] }, { first: [each] });
    for (const each of other.end) if (rest && !this.respects(rest, each, -1)) split({ first: [each] }, { end: [each] });
    return parts.filter((part) => part !== undefined);
  }

  /** A window that has all their iterations. */
  hull(windows: readonly Window[]): Window {
    const widest = windows.find((outer) => windows.every((inner) => this.covers(outer, inner)));
    if (widest) return widest;
    const common = (side: 1 | -1): readonly Affine[] => {
      const candidates = this.distinct(
        windows.reduce<readonly Affine[]>((all, { first, end }) => both(all, side > 0 ? first : end), []),
        -side,
      );
      return this.extremes(
        candidates.filter((bound) => windows.every((each) => this.respects(each, bound, side))),
        side,
      );
    };
    const conditions = this.distinct(
      windows.reduce<readonly Affine[]>((all, each) => both(all, this.factsOf(each)), []),
      1,
    );
    const window = { first: common(1), end: common(-1), when: [] };
    return {
      ...window,
      when: conditions.filter(
        (condition) => windows.every((each) => this.implies(each, condition)) && !this.implies(window, condition),
      ),
    };
  }

  /** Their union, if that is one window. */
  join(a: Window, b: Window): Window | undefined {
    const hull = this.hull([a, b]);
    const isExact =
      hull.first.length > 0 && hull.end.length > 0 && this.subtract(hull, a).every((rest) => this.covers(b, rest));
    return isExact ? hull : undefined;
  }

  /** Disjoint windows with the iterations of some that may overlap. */
  union(windows: readonly Window[]): Window[] {
    if (windows.length === 1) return [windows[0]];
    let parts: Window[] = [];
    for (const window of windows) {
      if (parts.some((part) => this.covers(part, window))) continue;
      parts = parts.filter((part) => !this.covers(window, part));
      for (const added of parts.reduce((rest, part) => rest.flatMap((each) => this.subtract(each, part)), [window])) {
        const joined = parts.map((part) => this.join(part, added));
        const at = joined.findIndex(Boolean);
        parts[at < 0 ? parts.length : at] = joined[at] ?? added;
      }
    }
    return parts;
  }

  /** Of sums that differ only in their constants, the greatest; or with a `side` of -1 the least. */
  private distinct(sums: readonly Affine[], side: number): Affine[] {
    const kept = new Map<string, Affine>();
    for (const sum of sums)
      if (!(side * ((kept.get(sum.linearKey)?.constant ?? Number.NaN) - sum.constant) >= 0))
        kept.set(sum.linearKey, sum);
    return [...kept.values()];
  }

  /** Those that may be the greatest; or with a `side` of -1 the least. */
  private extremes(sums: readonly Affine[], side: 1 | -1): readonly Affine[] {
    if (sums.length < 2) return sums;
    if (sums.length === 2 && sums[0].linearKey === sums[1].linearKey)
      return [sums[side * (sums[0].constant - sums[1].constant) >= 0 ? 0 : 1]];
    const beats = (a: Affine, b: Affine): boolean => (side > 0 ? this.gap(a, b) : this.gap(b, a)) >= 0;
    let kept: Affine[] = [];
    for (const sum of sums)
      if (!kept.some((other) => beats(other, sum))) kept = [...kept.filter((other) => !beats(sum, other)), sum];
    return kept;
  }

  private pairOf(a: Affine, b: Affine): Pair {
    let partners = this.pairs.get(a.linearKey);
    if (!partners) {
      partners = new Map();
      this.pairs.set(a.linearKey, partners);
    }
    let pair = partners.get(b.linearKey);
    if (!pair) {
      const [x, y] = [a.minus(a.constant), b.minus(b.constant)];
      const difference = x.minus(y);
      pair = { difference, below: this.least(difference), sum: this.most(x.plus(y)) };
      partners.set(b.linearKey, pair);
    }
    return pair;
  }

  private difference(a: Affine, b: Affine): Affine {
    return this.pairOf(a, b).difference.plus(a.constant - b.constant);
  }

  private rangeOf(sum: Affine): [number, number] {
    let range = this.ranges.get(sum.linearKey);
    if (!range) {
      range = this.context.range(sum.minus(sum.constant));
      this.ranges.set(sum.linearKey, range);
    }
    return range;
  }
}
