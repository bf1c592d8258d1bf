import { type ResolvedChain, resolveChain } from "../../fabric/isa/resolve.ts";
import { type ChainCycles, ChainEstimator } from "../cost/chain.ts";
import type { Shape } from "../cost/shapes.ts";
import { type Cut, cutBlocks, cutStrips, type Layout, withMoved } from "../dataflow/cut.ts";
import type { Input } from "../dataflow/encode.ts";
import { type Lowered, lower, Misfit, type Style } from "../dataflow/lower.ts";
import { withMulticasts } from "../dataflow/multicast.ts";
import { Retiming } from "../dataflow/retime.ts";
import { type Dataflow, forEachEdge, type Run } from "../dataflow/run.ts";

import { isSeated, placeChain } from "../place/chain.ts";
import { fitCut } from "../place/cut.ts";
import { Congestion } from "./congestion.ts";
import type { PlanSite } from "./site.ts";

interface Choice extends Layout, Style {
  /** CEs that want the same words share a stream. */
  multicast?: boolean;
}

export interface Trial {
  choice: Choice;
  cut: Cut;
  lowered: Lowered;
  /** A typical launch. */
  resolved: ResolvedChain;
  estimator: ChainEstimator;
  tiles: number[];
  /** Of all its launches. */
  cycles: number;
}

/** How often a chain is launched, and what it is then given. */
export interface Launches {
  count: number;
  /** Those that find something else in its CEs. */
  fresh: number;
  typical: (input: Input) => number;
  /** Some from all over the class, if it has several. */
  spread: Launches["typical"][];
  /** Cycles between two. */
  handover: number;
}

/** A grid keeps the order of its greedy placement only at a low heat, and a tangle comes loose only at a high one. */
const ANNEALING = {
  trial: { moves: 60, heat: 5 },
  final: [
    { moves: 400, heat: 5 },
    { moves: 1000, heat: 36 },
  ],
};
/** The work of lowering a run, beside that of timing a launch. */
const LOWERING = 60;
/** A trial of more work than this is felt in the time to compile, so it may not overdraw its effort. */
const LARGE_TRIAL = 100_000;
/** A link that is busy in this share of the cycles slows those that cross it. */
const CONGESTED = 0.25;
/** Launches whose instructions differ by no more than this share take equally long. */
const ALIKE = 0.08;
/** Sharing streams is tried where the banks are busy in this share of the cycles. */
const MEMORY_BOUND = 0.45;
/** More runs than this in one CE would only slow its iterations. */
const MAX_CAPACITY = 64;

/** Of instructions, in all its iterations. */
function launchesIn({ parts }: ResolvedChain): number {
  return parts.reduce((sum, { slots }) => slots.flat().reduce((so, { first, end }) => so + end - first, sum), 0);
}

/** Finds a cut, a style and a placement for one class of tiles. */
export class TileSearch {
  best: Trial | undefined;
  /** Why the last trial failed, and the CEs or streams that it lacked, as a factor. */
  why: Misfit;
  excess = 1;
  readonly dataflow: Dataflow;
  readonly launches: Launches;
  private readonly site: PlanSite;
  private readonly retiming: Retiming;
  private readonly tried = new Set<string>();
  /** The slots that each run has been found to need. */
  private readonly slots: Float32Array;
  /** The mean launch's cycles over the typical one's, as they were in the first trial that fitted. */
  private mean: number | undefined;

  /** `site` has the tiles that it may use. */
  constructor(dataflow: Dataflow, launches: Launches, site: PlanSite, slotsOf: (run: Run) => number) {
    this.dataflow = dataflow;
    this.why = new Misfit("it has no cut", dataflow);
    this.launches = launches;
    this.site = site;
    this.retiming = new Retiming(dataflow);
    this.slots = Float32Array.from(dataflow.runs, slotsOf);
  }

  get cycles(): number {
    return this.best?.cycles ?? Infinity;
  }

  get trialWork(): number {
    return LOWERING * this.dataflow.runs.length;
  }

  /** Finds one trial that fits, as like the shape as can be. */
  begin({ widths, sizes, style, ...shape }: Pick<Shape, "widths" | "sizes" | "along" | "style">): boolean {
    const { runs } = this.dataflow;
    const { slots } = this.site.arch.ce;
    const cells = new Set(runs.map(({ cell }) => cell)).size;
    const lengths = widths.map(
      (width, axis) =>
        Math.min(sizes[axis], 1 + runs.reduce((most, { cell }) => Math.max(most, cell[axis]), 0)) / width,
    );
    const along = shape.along ?? Math.max(0, lengths.lastIndexOf(Math.max(...lengths)));
    const wanted = widths.reduce((a, b) => a * b, this.slots.reduce((sum, each) => sum + each, 0) / cells);
    const least = Math.max(1, Math.ceil(wanted / Math.max(1, Math.ceil(wanted / slots - 0.1)) - 0.1));
    const styles = [
      style,
      { ...style, stage: Infinity },
      { stage: Infinity, prefetch: Math.min(1, style.prefetch) },
      { stage: Infinity, prefetch: 0 },
    ];
    for (const own of styles) {
      for (const capacity of new Set([
        Math.min(least, slots),
        ...this.capacities()
          .filter((each) => each > least)
          .reverse(),
      ])) {
        this.attempt({ ...own, widths, along, capacity, joining: "none" });
        if (this.best || this.why.lacks === "modes") return this.best !== undefined;
        if (this.excess === 1 || this.site.blocks) break;
      }
      if (this.excess > 1) {
        this.attempt({ ...own, widths, along, capacity: Math.min(slots, MAX_CAPACITY), joining: "whole" });
        break;
      }
    }
    return this.best !== undefined;
  }

  /** Changes one choice at a time, for as long as that helps and the effort lasts. */
  descend(effort: number): void {
    if (effort < this.trialWork && this.trialWork > LARGE_TRIAL) return;
    const { work, arch, blocks } = this.site;
    const { extensions } = arch;
    const limit = work.spent + effort - this.trialWork / 2;
    const axes = [...this.dataflow.runs[0].cell.keys()];
    const change = (choices: readonly Partial<Choice>[], patience = choices.length): void => {
      const { choice } = this.best ?? {};
      for (let [at, left] = [0, patience]; choice && at < choices.length && left > 0 && work.spent < limit; at++) {
        const before = this.cycles;
        this.attempt({ ...choice, ...choices[at] });
        if (this.cycles === before) left--;
      }
    };
    // The choices that most often pay come first.
    for (let before = Infinity; this.best && this.cycles < before; ) {
      before = this.cycles;
      const choice = (): Choice => (this.best as Trial).choice;
      const isLong = this.best.estimator.iterations >= 12;
      const busy = (this.best.estimator.words * this.launches.count) / arch.memory.banks / this.cycles;
      if (extensions.scratchpad && extensions.chaining && !blocks && busy > MEMORY_BOUND)
        change([{ multicast: !choice().multicast }]);
      if (extensions.scratchpad && (choice().multicast || this.retiming.hasStages))
        change(
          (this.best.estimator.iterations > 100 ? [6, 0, 12, Infinity, 24] : [Infinity, 12, 0, 24])
            .filter((each) => each !== choice().stage)
            .map((stage) => ({ stage })),
          2,
        );
      if (extensions.scratchpad && this.best.lowered.streams > 0)
        change((isLong ? [1, 4, 8, 0] : [1, 0]).map((prefetch) => ({ prefetch })));
      if (blocks) continue;
      // Capacities cut alike in twos and threes, so one that does not help is no reason to stop.
      change(
        this.capacities()
          .filter((each) => each < choice().capacity)
          .map((capacity) => ({ capacity })),
        2,
      );
      change(
        this.capacities()
          .filter((each) => each > choice().capacity)
          .reverse()
          .map((capacity) => ({ capacity })),
        2,
      );
      change(axes.flatMap((along) => [{ along }, { along, widths: axes.map(() => 1) }]));
      for (const axis of axes.filter((each) => each !== choice().along))
        change([1, 2, 3, 4].flatMap((width) => ({ widths: choice().widths.with(axis, width) })));
      change([{ joining: "whole" }, { joining: "always" }, { joining: "none" }]);
    }
  }

  /** Moves single runs between CEs, and CEs between tiles. */
  polish(effort: number): void {
    const { random, tiles: free, blocks, work, arch } = this.site;
    const edges: [Run, Run][] = [];
    forEachEdge(
      this.dataflow.runs,
      (consumer, { run }) => run !== consumer && edges.push([consumer, run], [run, consumer]),
    );
    let now = this.best;
    for (const limit = work.spent + effort; now && work.spent < limit; work.spent += 10) {
      let next: Trial | undefined;
      if (!blocks && edges.length > 0 && random.below(4) === 0) {
        const [run, neighbour] = random.pick(edges);
        const { partOf } = now.cut;
        const to = partOf[neighbour.id];
        if (partOf[run.id] === to || now.lowered.chain.parts[to].slots.length >= arch.ce.slots) continue;
        const { cut, kept } = withMoved(now.cut, run, to);
        const { tiles }: Trial = now;
        next = this.trial(
          now.choice,
          cut,
          kept.map((part) => tiles[part]),
        );
      } else {
        const [part, tile] = [random.below(now.tiles.length), random.pick(free)];
        const tiles: number[] = now.tiles.map((each, index, all) =>
          index === part ? tile : each === tile ? all[part] : each,
        );
        if (!isSeated(now.resolved, tiles, this.site.isa)) continue;
        next = { ...now, tiles, cycles: this.time(now.estimator, tiles) };
      }
      if (!next || next.cycles > now.cycles * (1 + (0.006 * random.fraction() * (limit - work.spent)) / effort))
        continue;
      now = next;
      if (now.cycles < this.cycles) this.best = now;
    }
  }

  /** Anneals the placement at length. */
  finish(): void {
    const { best, site } = this;
    if (!best || best.tiles.length < 8 || site.effort === 0) return;
    for (const each of ANNEALING.final)
      this.consider(best, placeChain(best.resolved, site.tiles, site, site.random, each));
  }

  /** Spreads its flows over the links, if one of them is busy enough to matter. */
  relieve(): void {
    const { best, site } = this;
    if (!best || best.tiles.length < 8 || site.effort === 0) return;
    const { resolved, estimator } = best;
    const congestion = new Congestion(resolved, estimator.iterations, best.tiles, site);
    if (congestion.peak * estimator.iterations * this.launches.count < CONGESTED * best.cycles) return;
    this.consider(
      best,
      congestion.relieved((each) => isSeated(resolved, each, site.isa)),
    );
  }

  private consider(trial: Trial, tiles: number[]): void {
    const cycles = this.time(trial.estimator, tiles);
    if (cycles < this.cycles) this.best = { ...trial, tiles, cycles };
  }

  private capacities(): number[] {
    const most = Math.min(this.site.arch.ce.slots, MAX_CAPACITY);
    const sixteenths = [16, 14, 12, 10, 8, 6, 5, 4, 3, 2, 1].map((share) => Math.ceil((most * share) / 16));
    return [...new Set([...sixteenths, ...[4, 2, 1].filter((few) => few < most)])].sort((a, b) => b - a);
  }

  /** A cut that overfills a CE teaches what its runs need, and so is worth making once more. */
  private attempt(choice: Choice): void {
    const { blocks, tiles, work } = this.site;
    const { runs } = this.dataflow;
    for (let tries = 0; tries < 4; tries++) {
      const dealt = blocks ? cutBlocks(runs, blocks) : cutStrips(runs, choice, this.slots);
      const cut = fitCut(dealt, runs, this.slots, choice.capacity, this.site);
      if (typeof cut === "number") {
        this.excess = cut;
        this.why = new Misfit("too few tiles have the units that it needs", this.dataflow, "units");
        return;
      }
      const digest = cut.partOf.reduce((hash, part) => Math.imul(hash ^ part, 0x01000193) + 1, 0);
      const key = `${digest} ${choice.multicast ?? false} ${choice.stage} ${choice.prefetch}`;
      work.spent += 3 * runs.length;
      this.excess = Math.max(1, cut.subarrays.length / tiles.length);
      if (this.excess > 1) this.why = new Misfit("its cells do not fit on the fabric together", this.dataflow, "ces");
      if (this.excess > 1 || this.tried.has(key)) return;
      this.tried.add(key);
      const { why } = this;
      // Styles of one cut are compared on one placement, or its luck would decide between them.
      const { best } = this;
      const isSameCut =
        best?.choice.multicast === choice.multicast && best?.cut.partOf.every((part, id) => part === cut.partOf[id]);
      const trial = this.trial(choice, cut, isSameCut ? best?.tiles : undefined);
      if (trial && trial.cycles < this.cycles) this.best = trial;
      const needs = this.why === why ? undefined : this.why.slots;
      if (!needs) return;
      for (const [id, need] of needs.entries()) this.slots[id] = tries === 0 ? need : Math.max(need, this.slots[id]);
    }
  }

  private freeIn({ partOf, subarrays }: Cut): number[] {
    const free = subarrays.map(() => this.site.arch.ce.slots);
    for (const [id, part] of partOf.entries()) free[part] -= this.slots[id];
    return free;
  }

  private trial(choice: Choice, cut: Cut, given?: number[]): Trial | undefined {
    const { site } = this;
    const { arch, work } = site;
    const shared = choice.multicast ? withMulticasts(this.dataflow, cut, this.freeIn(cut)) : undefined;
    if (choice.multicast && !shared) return undefined;
    const { dataflow } = shared ?? this;
    work.spent += LOWERING * dataflow.runs.length;
    const lowered = lower(dataflow, shared ? new Retiming(dataflow) : this.retiming, shared?.cut ?? cut, choice, site);
    if (lowered instanceof Misfit) this.why = lowered;
    else if (lowered.streams > arch.streams.contexts) {
      this.why = new Misfit(`it needs more than the ${arch.streams.contexts} stream contexts`, dataflow, "streams");
      this.excess = lowered.streams / Math.max(1e-3, arch.streams.contexts);
    } else {
      const resolved = this.typicalOf(lowered);
      const estimator = new ChainEstimator(resolved, lowered.order, site);
      const tiles = given ?? placeChain(resolved, site.tiles, site, site.random, ANNEALING.trial);
      if (!isSeated(resolved, tiles, site.isa)) {
        this.why = new Misfit("too few tiles have the units that it needs", dataflow, "units");
        return undefined;
      }
      work.spent += given ? 0 : (ANNEALING.trial.moves * tiles.length) / 2;
      this.mean ??= this.meanOf(lowered, resolved, estimator, tiles);
      return { choice, cut, lowered, resolved, estimator, tiles, cycles: this.time(estimator, tiles) };
    }
    return undefined;
  }

  /** The middle launch may be empty, as at the corner of a wavefront, and then says nothing about the others. */
  private typicalOf({ chain, inputs }: Lowered): ResolvedChain {
    const middle = resolveChain(chain, inputs.map(this.launches.typical));
    if (launchesIn(middle) > 0) return middle;
    const others = this.launches.spread.map((launch) => resolveChain(chain, inputs.map(launch)));
    return others.reduce((a, b) => (launchesIn(b) > launchesIn(a) ? b : a), middle);
  }

  /** The least and the greatest launch are timed too. Others lie between, by the instructions that they run. */
  private meanOf(
    { chain, inputs, order }: Lowered,
    typical: ResolvedChain,
    own: ChainEstimator,
    tiles: readonly number[],
  ): number {
    const { site, launches } = this;
    if (launches.spread.length === 0) return 1;
    const middle = launchesIn(typical);
    const all = launches.spread
      .map((launch) => resolveChain(chain, inputs.map(launch)))
      .map((resolved) => ({ resolved, size: launchesIn(resolved) }))
      .sort((a, b) => a.size - b.size);
    const { execute } = own.cycles(tiles);
    const [below, above] = [all[0], all[all.length - 1]].map(({ resolved, size }) => {
      if (Math.abs(size - middle) <= ALIKE * middle) return 0;
      site.work.spent += own.effort;
      return (new ChainEstimator(resolved, order, site).cycles(tiles).execute - execute) / (size - middle);
    });
    const change = all.reduce((sum, { size }) => sum + (size - middle) * (size < middle ? below : above), 0);
    return execute > 0 ? 1 + change / all.length / execute : 1;
  }

  private time(estimator: ChainEstimator, tiles: readonly number[]): number {
    const { count, fresh, handover } = this.launches;
    const { configure, reconfigure, execute }: ChainCycles = estimator.cycles(tiles);
    this.site.work.spent += estimator.effort;
    return fresh * configure + (count - fresh) * reconfigure + count * (execute * (this.mean ?? 1) + handover);
  }
}
