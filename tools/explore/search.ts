import { Random } from "../../compiler/random.ts";
import { type Axis, sizeOf, typed } from "../sweep/grid.ts";
import { Surrogate } from "./surrogate.ts";

/** Chooses the points to run, a batch at a time. Its choices follow from the seed and the results alone, so a rerun repeats them. */

/** Seconds, joules and mm2. */
export type Costs = readonly [time: number, energy: number, area: number];

/** Each goal is a product of powers of the costs. */
export const GOALS = {
  edp: { name: "energy-delay product", powers: [1, 1, 0] },
  time: { name: "time", powers: [1, 0, 0] },
  energy: { name: "energy", powers: [0, 1, 0] },
  adp: { name: "area-delay product", powers: [1, 0, 1] },
} as const;

export type Goal = keyof typeof GOALS;

export interface Terms {
  axes: readonly Axis[];
  seed: number;
  /** The most points that it may ask for, and how many at a time. */
  budget: number;
  batch: number;
  goal: Goal;
  maxWatts: number;
  /** Whether a point is a machine at all, and within the limit on area. That takes no run. */
  isAllowed(point: number): boolean;
}

/** The share of the budget that is spread evenly before anything is learnt. */
const FIRST_SHARE = 0.2;
/** The most results that the surrogate is fitted to, and the most unknown points that it rates for a batch. */
const FITTED = 240;
const RATED = 1500;
/** How many standard deviations better than expected a point is hoped to be. */
const HOPE = 1.5;

function logOf(costs: Costs, powers: readonly number[]): number {
  return costs.reduce((sum, cost, at) => sum + powers[at] * Math.log(Math.max(1e-30, cost)), 0);
}

export function goalOf(costs: Costs, goal: Goal): number {
  return Math.exp(logOf(costs, GOALS[goal].powers));
}

/** Those that no other beats in one cost without losing in another. */
export function frontOf<T>(points: readonly T[], costsOf: (point: T) => Costs): T[] {
  const all = points.map(costsOf);
  const beats = (a: Costs, b: Costs): boolean =>
    a.every((cost, at) => cost <= b[at]) && a.some((cost, at) => cost < b[at]);
  return points.filter((_, at) => !all.some((other) => beats(other, all[at])));
}

export class Search {
  /** In the order that they were asked for. */
  readonly asked = new Set<number>();
  private readonly terms: Terms;
  private readonly random: Random;
  private readonly size: number;
  private readonly strides: number[];
  /** By axis and value: its place from 0 to 1, where the values are numbers. */
  private readonly places: (number[] | undefined)[];
  /** Undefined for a run that failed. */
  private readonly results = new Map<number, Costs | undefined>();
  private readonly refused = new Set<number>();

  constructor(terms: Terms) {
    const { axes } = terms;
    this.terms = terms;
    this.random = new Random(terms.seed, "explore");
    this.size = sizeOf(axes);
    this.strides = axes.map((_, at) => sizeOf(axes.slice(at + 1)));
    this.places = axes.map(({ values }) => {
      const sorted = values.map(Number).sort((a, b) => a - b);
      const isOrdered = values.every((value) => typeof typed(value) === "number");
      return isOrdered
        ? values.map((value) => sorted.indexOf(Number(value)) / Math.max(1, values.length - 1))
        : undefined;
    });
  }

  record(point: number, costs: Costs | undefined): void {
    this.results.set(point, costs);
  }

  /** Every point of the batch before must have been recorded. None is left when the budget or the space is spent. */
  next(): number[] {
    const { budget, batch } = this.terms;
    const left = budget - this.asked.size;
    const before = this.asked.size;
    if (this.size <= budget) for (let point = 0; point < this.size; point++) this.ask(point);
    else if ([...this.results.values()].filter(Boolean).length >= 2) this.exploit(Math.min(left, batch));
    else this.spread(Math.min(left, Math.max(batch, Math.ceil(FIRST_SHARE * budget))));
    if (this.asked.size === before && left > 0) this.spread(Math.min(left, batch));
    return [...this.asked].slice(before);
  }

  private ask(point: number): boolean {
    if (this.asked.has(point) || this.refused.has(point)) return false;
    (this.terms.isAllowed(point) ? this.asked : this.refused).add(point);
    return this.asked.has(point);
  }

  private digitOf(point: number, axis: number): number {
    return Math.floor(point / this.strides[axis]) % this.terms.axes[axis].values.length;
  }

  /** A Latin hypercube, in which each value of an axis comes up as often as another; then any points that are allowed. */
  private spread(count: number): void {
    const { random, size, strides } = this;
    const end = this.asked.size + count;
    const columns = this.terms.axes.map(({ values }) => {
      const offset = random.fraction();
      const column = Array.from({ length: count }, (_, at) => Math.floor(((at + offset) * values.length) / count));
      random.shuffle(column);
      return column;
    });
    for (let at = 0; at < count; at++)
      this.ask(columns.reduce((point, column, axis) => point + column[at] * strides[axis], 0));
    for (const point of this.asked.size < end ? this.sample(Math.min(size, 20 * RATED)) : [])
      if (this.asked.size < end) this.ask(point);
  }

  private sample(count: number): number[] {
    const { random, size } = this;
    if (size > 4 * count) return Array.from({ length: count }, () => random.below(size));
    const all = [...Array(size).keys()];
    random.shuffle(all);
    return all.slice(0, count);
  }

  private neighboursOf(point: number): number[] {
    return this.terms.axes.flatMap(({ values }, axis) => {
      const own = this.digitOf(point, axis);
      const digits = values.length <= 16 ? [...values.keys()] : [own - 1, own + 1].filter((digit) => digit in values);
      return digits.map((digit) => point + (digit - own) * this.strides[axis]);
    });
  }

  private distances(a: number, b: number): number[] {
    return this.places.map((places, axis) => {
      const [one, other] = [this.digitOf(a, axis), this.digitOf(b, axis)];
      return places ? Math.abs(places[one] - places[other]) : Number(one !== other);
    });
  }

  /** Two points in three go to the goal, and the third to a random mix of the costs, which fills in the front. */
  private exploit(count: number): void {
    const { random, results } = this;
    const { goal, maxWatts } = this.terms;
    const good = [...results.values()].filter((costs) => costs !== undefined);
    const worst = [0, 1, 2].map((at) => Math.max(...good.map((costs) => costs[at]))) as readonly number[] as Costs;
    const costsOf = (point: number): Costs => results.get(point) ?? worst;
    const valuesOf = (points: readonly number[], powers: readonly number[]): number[] =>
      points.map((point) => logOf(costsOf(point), powers));
    const rankOf = (point: number): number =>
      goalOf(costsOf(point), goal) * Math.max(1, costsOf(point)[1] / costsOf(point)[0] / maxWatts) ** 8;
    const ranked = [...results.keys()].sort((a, b) => rankOf(a) - rankOf(b) || a - b);
    const others = ranked.slice(FITTED / 2);
    random.shuffle(others);
    const known = [...ranked.slice(0, FITTED / 2), ...others.slice(0, FITTED / 2)];
    const surrogate = new Surrogate(known, valuesOf(known, GOALS[goal].powers), (a, b) => this.distances(a, b));
    const near = [...ranked.slice(0, 4), ...frontOf(known, costsOf).slice(0, 12)].flatMap((point) =>
      this.neighboursOf(point),
    );
    const open = [...new Set([...near, ...this.sample(RATED)])].filter(
      (point) => !this.asked.has(point) && !this.refused.has(point),
    );
    const watts = surrogate.predictor(valuesOf(known, [-1, 1, 0]));
    for (let left = count; left > 0; left--) {
      const mix = [0, 1, 2].map(() => -Math.log(1 - random.fraction()));
      const powers =
        this.asked.size % 3 === 2 ? mix.map((each) => (2 * each) / (mix[0] + mix[1] + mix[2])) : GOALS[goal].powers;
      const predict = surrogate.predictor(valuesOf(known, powers));
      // Some points trust the surrogate and some try it, so that a batch is not all of one kind.
      const hope = 2 * HOPE * random.fraction() ** 2;
      const rated = open.map((point) => {
        const { mean, deviation } = predict(point);
        const excess = Math.max(0, watts(point).mean - watts(point).deviation / 2 - Math.log(maxWatts));
        return { point, rating: mean - hope * deviation + 20 * excess };
      });
      if (!rated.sort((a, b) => a.rating - b.rating || a.point - b.point).some(({ point }) => this.ask(point))) return;
    }
  }
}
