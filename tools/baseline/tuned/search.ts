import type { Affine, Variable } from "../../../compiler/affine/affine.ts";
import type { Analysis } from "./analyse.ts";
import { type Dependence, type Distances, isKept, type Plan } from "./distances.ts";
import { Estimate } from "./estimate.ts";
import { missCost } from "./locality.ts";
import {
  bodyOf,
  fixedCount,
  isStraight,
  isTemporary,
  type Loop,
  loopsIn,
  type Node,
  partOf,
  statementsIn,
  type Temporary,
  tidied,
} from "./nest.ts";
import { promoted } from "./promote.ts";
import type { Raised } from "./raise.ts";
import { type Band, bandOf, reordered } from "./reorder.ts";
import type { Target } from "./target.ts";
import { extentAt, lengthTests, type Point, usualPoint } from "./trips.ts";
import { unrolled } from "./unroll.ts";
import { lanesOf } from "./vectorise.ts";

/** Chooses each nest's order, tiles, copies and vectors: a change at a time, keeping those that lower the estimate. */

/** What was done to a nest, for the report. */
export type Transformation = "interchanged" | "tiled" | "jammed" | "unrolled" | "vectorised" | "pipelined";

/** Loops that are planned together lie at most this deep in one another. */
const MAX_HEIGHT = 4;
/** In a loop that repeats at lengths that are not known, the copies may well lie idle, and still take registers from the rest. */
const MAX_STATEMENTS = { known: 800, unknown: 48 };
const MAX_COPIES = 8;
/** A loop of so few steps may be unrolled whole. */
const SHORT = 5;
const TILE_SIZES = [64, 32, 16, 8];
/** A change must save this share, and a nest this share and these cycles, as the estimate is rough. */
const GAIN = { change: 0.015, nest: 0.06, cycles: 24 };
/** The statements that the search of one loop may build: so many for each cycle that it takes, within these bounds. */
const EFFORT = { each: 1, least: 1000, most: 12_000 };

interface Candidate {
  plan: Plan;
  nodes: Node[];
  cycles: number;
  /** The part of them that is lost to the caches. */
  misses: number;
}

function heightOf(nodes: readonly Node[]): number {
  return Math.max(0, ...nodes.map((node) => (node.kind === "loop" ? 1 + heightOf(bodyOf(node)) : 0)));
}

/** About how many statements a plan makes of them. */
function sizeOf(nodes: readonly Node[], plan: Plan): number {
  const sizes = nodes.map((node) =>
    node.kind === "run" ? node.statements.length : (plan.copies.get(node.counter) ?? 1) * sizeOf(bodyOf(node), plan),
  );
  return sizes.reduce((sum, each) => sum + each, 0);
}

function withEntry(map: ReadonlyMap<Variable, number>, counter: Variable, value: number): Map<Variable, number> {
  return new Map(map).set(counter, value);
}

/** The search for one loop and those inside it. */
class Search {
  private readonly tuner: Tuner;
  private readonly around: readonly Loop[];
  private readonly band: Band;
  private readonly dependences: Dependence[];
  private readonly wanted: Temporary[];
  private readonly plain: Plan;
  /** The cycles that a change must save, and the statements that may still be built. */
  private readonly least: number;
  private left = Number.POSITIVE_INFINITY;
  private plainMisses = 0;

  constructor(tuner: Tuner, root: Loop, around: readonly Loop[]) {
    const depth = around.length;
    this.tuner = tuner;
    this.around = around;
    this.least = tuner.isRepeated ? 0 : GAIN.cycles / tuner.target.width;
    this.dependences = tuner.distances.all.filter(
      ({ counters, distances }) =>
        counters[depth] === root.counter && distances.slice(0, depth).every(([least]) => least < 1),
    );
    this.band = bandOf(root, this.dependences);
    const order = this.band.loops.map(({ counter }) => counter);
    this.plain = { order, tiles: new Map(), copies: new Map(), lanes: new Map() };
    const inside = new Set(statementsIn([root]));
    const outside = statementsIn(tuner.raised.nodes).filter((each) => !inside.has(each));
    this.wanted = [
      ...tuner.raised.results.values(),
      ...outside.flatMap(({ operands }) => operands.filter(isTemporary)),
    ];
  }

  /** If not, the loops inside it are better searched one by one. */
  get isWorthwhile(): boolean {
    const [root] = this.band.loops;
    const body = bodyOf(root);
    if (isStraight(body)) return true;
    if (heightOf(body) >= MAX_HEIGHT) return false;
    const jam = { ...this.plain, copies: withEntry(new Map(), root.counter, 2) };
    return (
      (root.carried.length === 0 || fixedCount(root) !== undefined) && (this.isLegal(jam) || this.plans().length > 1)
    );
  }

  best(): Candidate | undefined {
    let best = this.candidateFor(this.plain);
    this.plainMisses = best?.misses ?? 0;
    if (!best || best.cycles < 2 * this.least) return best;
    const budget = Math.min(EFFORT.most, Math.max(EFFORT.least, EFFORT.each * best.cycles));
    const [written, plans] = [best, this.plans()];
    for (const plan of plans) {
      this.left = budget / plans.length;
      const first = plan.order.at(-1) === this.plain.order.at(-1) ? written : this.candidateFor(plan);
      if (first) best = this.better(best, this.improved(first));
    }
    return best;
  }

  /** The source's order, and each that has another of the band's loops innermost. */
  private plans(): Plan[] {
    const { order } = this.plain;
    return order
      .toReversed()
      .map((inner) => ({ ...this.plain, order: [...order.filter((each) => each !== inner), inner] }))
      .filter((plan) => this.isLegal(plan));
  }

  private isLegal(plan: Plan): boolean {
    return this.dependences.every((each) => isKept(plan, each));
  }

  private better(best: Candidate, other: Candidate | undefined): Candidate {
    return other && other.cycles < Math.min((1 - GAIN.change) * best.cycles, best.cycles - this.least) ? other : best;
  }

  private improved(first: Candidate): Candidate {
    let best = first;
    const attempt = (change: Partial<Plan>): void => {
      if (this.left > 0) best = this.better(best, this.candidateFor({ ...best.plan, ...change }));
    };
    const root = reordered(this.band, first.plan);
    const loops = root ? loopsIn([root]) : [];
    const { vectorBits } = this.tuner.target;
    for (const loop of vectorBits > 0 ? loops.toReversed() : []) {
      const lanes = lanesOf(loop, vectorBits);
      const inside = new Set(loopsIn([loop]).map(({ counter }) => counter));
      const others = new Map([...best.plan.lanes].filter(([counter]) => !inside.has(counter)));
      if (lanes > 1) attempt({ lanes: others.set(loop.counter, lanes) });
    }
    const copiesOf = ({ counter }: Loop): number => best.plan.copies.get(counter) ?? 1;
    const copy = (loop: Loop, copies: number): boolean => {
      const before = best;
      if (copies >= 1 && copies !== copiesOf(loop))
        attempt({ copies: withEntry(best.plan.copies, loop.counter, copies) });
      return best !== before;
    };
    const stepsOf = (loop: Loop): number =>
      Math.floor((fixedCount(loop) ?? Infinity) / (best.plan.lanes.get(loop.counter) ?? 1));
    // Without its short loops, a nest is shallower.
    for (const loop of loops.toReversed())
      if (stepsOf(loop) <= (isStraight(bodyOf(loop)) ? MAX_COPIES : SHORT)) copy(loop, stepsOf(loop));
    // The loops take turns to double, so that a tile of registers grows both ways.
    const [inner, outer] = [true, false].map((is) => loops.filter((loop) => isStraight(bodyOf(loop)) === is));
    for (let growing = [...outer.toReversed(), ...inner]; growing.length > 0; )
      growing = growing.filter(
        (loop) => copiesOf(loop) < MAX_COPIES && copy(loop, Math.min(2 * copiesOf(loop), stepsOf(loop))),
      );
    // Two copies may not pay for what jamming costs where four do, and one loop may have taken registers that another needs.
    for (const loop of loops) if (copiesOf(loop) < 4 && stepsOf(loop) > 2) copy(loop, Math.min(4, stepsOf(loop)));
    for (const giver of loops) {
      for (const taker of loops) {
        const [fewer, more] = [copiesOf(giver) >> 1, 2 * copiesOf(taker)];
        if (giver === taker || fewer === 0 || more > Math.min(MAX_COPIES, stepsOf(taker))) continue;
        attempt({ copies: withEntry(best.plan.copies, giver.counter, fewer).set(taker.counter, more) });
      }
    }
    const { order } = first.plan;
    if (order.length < 2 || best.misses < GAIN.change * best.cycles) return best;
    return this.better(best, this.candidateFor(this.tiled(best.plan)));
  }

  /** With the largest of the tiles that save about as many misses as any. */
  private tiled(plan: Plan): Plan {
    const { order } = plan;
    const options = [order.slice(-1), order.slice(1)].slice(0, order.length - 1).flatMap((counters) =>
      TILE_SIZES.flatMap((size) => {
        const own = { ...plan, tiles: new Map(counters.map((counter) => [counter, size])) };
        const root = this.isLegal(own) && reordered(this.band, own);
        return root ? { plan: own, misses: this.missesOf(root, own) } : [];
      }),
    );
    return options.reduce((a, b) => (b.misses < a.misses / 2 ? b : a), { plan, misses: Infinity }).plan;
  }

  private missesOf(root: Loop, plan: Plan): number {
    const { target, point } = this.tuner;
    const middle: Point = new Map(point);
    let runs = 1;
    for (const loop of this.around) {
      const { first, count } = extentAt(loop, middle);
      middle.set(loop.counter, first + (count >> 1));
      runs *= count;
    }
    const misses = runs * missCost(root, plan, middle, target.caches);
    return target.distort?.(misses) ?? misses;
  }

  private candidateFor(plan: Plan): Candidate | undefined {
    const { target, distances, point } = this.tuner;
    const root = this.isLegal(plan) ? reordered(this.band, plan) : undefined;
    // Only a loop of known length has parts whose steps are no powers of two.
    const isOdd = (loop: Loop): boolean =>
      fixedCount(loop) === undefined && !Number.isInteger(Math.log2(plan.copies.get(loop.counter) ?? 1));
    const isSmall = root && (plan.copies.size === 0 || sizeOf([root], plan) <= this.tuner.maxStatements);
    const copies = isSmall && !loopsIn([root]).some(isOdd) && unrolled([root], plan);
    if (!copies) return undefined;
    this.left -= statementsIn(copies).length;
    const nodes = promoted(copies, distances, this.wanted);
    const within = this.around.reduceRight((body, loop): Node[] => [{ ...loop, parts: [partOf(body)] }], nodes);
    const misses = this.missesOf(root, plan);
    const cycles = misses + new Estimate(target, nodes).cyclesOf(within, new Map(point));
    return {
      plan,
      nodes: copies,
      misses,
      cycles: target.distort?.(cycles) ?? cycles,
    };
  }

  /** What a candidate saves of the source's misses, and what it does to the loops. */
  note(best: Candidate): void {
    const { order, tiles, copies, lanes } = best.plan;
    const { tuner, plain, band } = this;
    const loops = loopsIn([reordered(band, best.plan) ?? band.loops[0]]);
    const copied = loops.filter(({ counter }) => (copies.get(counter) ?? 1) > 1);
    const isJam = (loop: Loop): boolean => !isStraight(bodyOf(loop)) && loop.carried.length === 0;
    tuner.missesSaved += this.plainMisses - best.misses;
    if (order.some((counter, at) => counter !== plain.order[at])) tuner.done.add("interchanged");
    if (tiles.size > 0) tuner.done.add("tiled");
    for (const loop of copied) tuner.done.add(isJam(loop) ? "jammed" : "unrolled");
    if (lanes.size > 0) tuner.done.add("vectorised");
  }
}

export class Tuner {
  readonly done = new Set<Transformation>();
  readonly raised: Raised;
  readonly distances: Distances;
  readonly target: Target;
  readonly point: Point;
  /** It lies in a loop that could not be analysed, so its estimate is of one run in many. */
  readonly isRepeated: boolean;
  /** Tests that the loops whose lengths are not known are long enough to gain. */
  readonly lengths: Affine[];
  readonly maxStatements: number;
  missesSaved = 0;
  private readonly analysis: Analysis;

  constructor(analysis: Analysis, raised: Raised, distances: Distances, target: Target) {
    this.analysis = analysis;
    this.raised = raised;
    this.distances = distances;
    this.target = target;
    this.isRepeated = analysis.loops[0].parent !== undefined;
    this.point = usualPoint(analysis.symbols, this.isRepeated);
    this.lengths = lengthTests(raised.nodes, this.point, analysis.symbols);
    this.maxStatements = this.isRepeated && this.lengths.length > 0 ? MAX_STATEMENTS.unknown : MAX_STATEMENTS.known;
  }

  /** The best tree that it finds, unless the nest as it is written is about as fast. */
  tuned(): Node[] | undefined {
    const { raised, target, analysis, point } = this;
    const nodes = promoted(this.searched(raised.nodes, []), this.distances, raised.results.values());
    const checks = analysis.symbols.guard.clauses
      .flat()
      .reduce((sum, { variables }) => sum + 2 + 2 * variables.length, 0);
    const before = new Estimate(target, raised.nodes, analysis.conversions).cyclesOf(raised.nodes, new Map(point));
    const after =
      new Estimate(target, nodes).cyclesOf(nodes, new Map(point)) + checks / target.width - this.missesSaved;
    if (target.distort) return nodes;
    return before - after > Math.max(GAIN.nest * before, this.isRepeated ? 0 : GAIN.cycles / target.width)
      ? nodes
      : undefined;
  }

  private searched(nodes: readonly Node[], around: readonly Loop[]): Node[] {
    return tidied(
      nodes.flatMap((node): Node[] => {
        if (node.kind === "run") return [node];
        const search = new Search(this, node, around);
        if (!search.isWorthwhile) return [{ ...node, parts: [partOf(this.searched(bodyOf(node), [...around, node]))] }];
        const best = search.best();
        if (best) search.note(best);
        return best?.nodes ?? [node];
      }),
    );
  }
}
