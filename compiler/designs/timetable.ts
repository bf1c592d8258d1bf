import { Affine, gcd, substitution, Variable } from "../affine/affine.ts";
import { unionOf } from "../affine/count.ts";
import { maximaOf } from "../affine/extremes.ts";
import { intersect, subtract } from "../affine/pieces.ts";
import { equal, type Polyhedron } from "../affine/polyhedron.ts";
import { grouped } from "../diagnostic.ts";
import { type Design, IllegalDesign } from "./design.ts";
import type { IterationSpace } from "./space.ts";
import { allocationAlong, compareVectors, dot, formOf, unitVectors, type Vector } from "./vectors.ts";

/** An array cell by cell, for folding and retiming, which move whole cells. Each entry is solved for, and no node is visited. */

const MAX_CELLS = 250_000;

/** A cell of the map. It works in `host` at start + period x turn, for turns from 0 to `turns`. */
export interface Cell {
  host: Vector;
  start: number;
  turns: number;
  /** The last turn that makes a result of each latency. */
  results: [turn: number, latency: number][];
}

/** A value is sent from one cell, and used at least so many turns later in another, counting each cell's from its own first. */
export interface Channel {
  from: number;
  to: number;
  turns: number;
  latency: number;
  /** It is no input. */
  computed: boolean;
}

/** Calls `visit` at each point of a bounded polyhedron. */
function scan(
  set: Polyhedron,
  unknowns: readonly Variable[],
  visit: (at: Vector, numberFor: (unknown: Variable) => number) => void,
): void {
  const shadows = unknowns.map((_, level) => set.project(unknowns.slice(level + 1)));
  const bounds = unknowns.map((unknown, level) =>
    ([1, -1] as const).map((side, at) => [
      Affine.of(set.range(Affine.of(unknown))[at]),
      ...shadows[level].bounds(unknown, side),
    ]),
  );
  const at: Vector = [];
  const numberFor = (unknown: Variable): number => at[unknowns.indexOf(unknown)];
  const descend = (level: number): void => {
    if (level < unknowns.length) {
      const [lows, highs] = bounds[level].map((list) => list.map((bound) => bound.evaluate(numberFor)));
      for (at[level] = Math.max(...lows); at[level] <= Math.min(...highs); at[level]++) descend(level + 1);
    } else if (set.holdsAt(numberFor)) visit(at, numberFor);
  };
  descend(0);
}

/** The greatest common divisor of the steps between the nodes of a cell. */
function periodOf({ schedule, allocation }: Design): number {
  const within = allocation.reduce((basis, row) => {
    const crossings = basis.map((vector) => dot(row, vector));
    if (!crossings.some(Boolean)) return basis;
    return allocationAlong(crossings).map((mix) =>
      schedule.map((_, axis) =>
        dot(
          mix,
          basis.map((vector) => vector[axis]),
        ),
      ),
    );
  }, unitVectors(schedule.length));
  return within.reduce((divisor, vector) => gcd(divisor, dot(schedule, vector)), 0) || 1;
}

/** Nodes that each take a value from the node `sender`. */
export interface Hop extends Pick<Channel, "latency" | "computed"> {
  users: Polyhedron[];
  sender: Affine[];
}

/** A node takes a value from the last that had it, and only the first from its maker. */
export function hopsOf({ uses, point, coordinates }: IterationSpace, { schedule, latencies }: Design): Hop[] {
  const hops = new Map<string, Hop>();
  for (const { domain: all, element, maker, reuse } of uses) {
    const add = (more: Polyhedron[], sender: Affine[], latency: number): void => {
      const key = `${sender.map((each) => each.key)} ${latency} ${!maker}`;
      const users = unionOf([...(hops.get(key)?.users ?? []), ...more]);
      hops.set(key, { users, sender, latency, computed: maker !== undefined });
    };
    // A value that is used in its own node travels nowhere.
    const domain = maker ? all.and([formOf(schedule, point).minus(formOf(schedule, maker.node)).minus(1)]) : all;
    if (domain.isEmpty) continue;
    let rest = [domain];
    for (const vector of reuse) {
      const delay = dot(schedule, vector);
      if (delay === 0 && !maker) continue;
      const holder = point.map((each, at) => each.minus(delay < 0 ? -vector[at] : vector[at]));
      const back = substitution(coordinates, holder);
      const held = domain.substitute(back).and(element.flatMap((each) => equal(each, each.substitute(back))));
      add(intersect(rest, [held]), holder, Number(delay !== 0));
      rest = subtract(rest, [held]);
    }
    if (maker) add(rest, maker.node, latencies?.get(maker.statement)?.[maker.result] ?? 1);
  }
  return [...hops.values()];
}

export class Timetable {
  readonly cells: Cell[];
  readonly channels: Channel[] = [];
  period: number;
  private readonly space: IterationSpace;
  private readonly design: Design;
  private readonly time: Affine;
  /** As the map has them: the period, and each cell's number and first step. */
  private readonly plainPeriod: number;
  private readonly numbers: Map<string, number>;
  private readonly firsts: number[];

  constructor(space: IterationSpace, design: Design, hops: readonly Hop[]) {
    if (design.cells > MAX_CELLS)
      throw new IllegalDesign(
        `the array has ${grouped(design.cells)} cells, and at most ${grouped(MAX_CELLS)} can be folded or retimed`,
      );
    this.space = space;
    this.design = design;
    this.time = formOf(design.schedule, space.point);
    const firsts = this.maxima(space.domain, [space.point], this.time.times(-1)).sort(([a], [b]) =>
      compareVectors(a, b),
    );
    this.numbers = new Map(firsts.map(([cell], at) => [String(cell), at]));
    this.firsts = firsts.map(([, negated]) => -negated);
    this.cells = firsts.map(([host], at) => ({ host, start: this.firsts[at], turns: 0, results: [] }));
    this.period = periodOf(design);
    const latencies = space.statements.map((each) => Math.max(1, ...(design.latencies?.get(each) ?? [])));
    for (const latency of new Set(latencies)) {
      const makers = space.statements.filter((_, at) => latencies[at] === latency);
      const parts = design.latencies
        ? makers.flatMap((each) => each.domain.map((part) => space.nodesOf(each, part)))
        : space.domain;
      for (const [cell, last] of this.maxima(parts, [space.point], this.time)) {
        const at = this.numberOf(cell);
        const turn = (last - this.firsts[at]) / this.period;
        this.cells[at].results.push([turn, latency]);
        this.cells[at].turns = Math.max(this.cells[at].turns, turn);
      }
    }
    if (this.cells.every(({ turns }) => turns === 0)) this.period = 1;
    this.plainPeriod = this.period;
    for (const { users, sender, ...rest } of hops) {
      for (const [ends, lead] of this.maxima(
        users,
        [space.point, sender],
        formOf(design.schedule, sender).minus(this.time),
      )) {
        const [to, from] = [ends.slice(0, ends.length / 2), ends.slice(ends.length / 2)].map((cell) =>
          this.numberOf(cell),
        );
        this.channels.push({ from, to, turns: (this.firsts[from] - this.firsts[to] - lead) / this.period, ...rest });
      }
    }
  }

  /** The design, as the cells now stand. */
  get result(): Design {
    const { cells, period, plainPeriod, firsts } = this;
    let [first, end] = [Infinity, -Infinity];
    for (const { start, results } of cells) {
      first = Math.min(first, start);
      for (const [turn, latency] of results) end = Math.max(end, start + period * turn + latency);
    }
    const relocate: Design["relocate"] = (cell, time) => {
      const at = this.numberOf(cell);
      return [cells[at].host, cells[at].start + (period * (time - firsts[at])) / plainPeriod];
    };
    return { ...this.design, cells: new Set(cells.map(({ host }) => String(host))).size, steps: end - first, relocate };
  }

  private numberOf(cell: Vector): number {
    return this.numbers.get(String(cell)) ?? -1;
  }

  /** For each choice of the cells of some nodes, one after another: the greatest value of an expression. */
  private maxima(
    set: readonly Polyhedron[],
    nodes: readonly Affine[][],
    value: Affine,
  ): [cells: Vector, most: number][] {
    const forms = nodes.flatMap((node) => this.design.allocation.map((row) => formOf(row, node)));
    const keys = forms.map(() => new Variable("cell"));
    const pairs = forms.flatMap((form, at) => equal(form, Affine.of(keys[at])));
    const found = new Map<string, [Vector, number]>();
    for (const piece of set.flatMap((part) => maximaOf({ domain: part.and(pairs), value }, this.space.coordinates))) {
      scan(piece.domain, keys, (at, numberFor) => {
        const key = String(at);
        found.set(key, [[...at], Math.max(piece.value.evaluate(numberFor), found.get(key)?.[1] ?? -Infinity)]);
      });
    }
    return [...found.values()];
  }
}
