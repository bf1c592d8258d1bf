import { Affine } from "../affine/affine.ts";
import { solverWork } from "../affine/budget.ts";
import type { Loop } from "../analysis/control-flow.ts";
import { operationsIn } from "../analysis/induction.ts";
import { iterationOf, tripOf } from "../cost/generic.ts";
import { Supply } from "../cost/shapes.ts";
import { chooseNest, onlyCopies } from "../designs/choose.ts";
import { designFor } from "../designs/design-for.ts";
import { timeDepthOf } from "../designs/request.ts";
import { InputError } from "../diagnostic.ts";
import type { IrFunction } from "../ir/ir.ts";
import { isAccess } from "../ir/ir.ts";
import { Counting } from "../lanes/counting.ts";
import { sinkStores } from "../lanes/sink-stores.ts";
import { describe, type Region } from "../loops/describe.ts";
import { blocksBetween, Surroundings } from "../loops/outline.ts";
import { Refusal } from "../loops/refusal.ts";
import { hoistOverLoops } from "../passes/hoist.ts";
import type { GroupSite } from "./candidate.ts";
import { type LanePlan, LanePlanner } from "./lanes.ts";
import { cheapest, DOUBT, type Estimated, inTurn, type Option, option, ready, refused } from "./option.ts";
import { type RegionPlan, regionOption, type Steering, sizesOf } from "./region.ts";
import type { PlanSite } from "./site.ts";

/** Chooses, loop by loop, between chains for a whole nest and ordinary HyperOps around the nests inside it. */

/** A loop that ordinary HyperOps run, iteration by iteration. */
export interface Launched {
  loop: Loop;
  why: Refusal;
  operations: number;
  /** Its expected iterations, and whether nothing is known of them; and its cycles, less those of the loops inside. */
  trips: number;
  isGuessed: boolean;
  cycles: number;
}

/** With how often it runs. */
export type Planned = (RegionPlan | LanePlan | Launched) & { runs: number };

/** The work budget: the solver's for one region and for all, and the search's for rivals of what already fits. */
const BUDGET = { region: 700_000, solver: 2_400_000, rivals: 500_000 };
/** A rival whose guess is below this share of the best may take that budget so many times over. */
const PROMISING = { guess: 0.5, budget: 2.5 };
/** Lanes take at least so many cycles to start, and then move no more words a cycle than this share of the banks can. They must `gain` on a chain. */
const LANES = { start: 400, banks: 0.25, gain: 0.9 };
/** A tile is left to the loops around a chain only if there are at least this many. */
const MIN_TILES_TO_SPARE = 12;

function about(cycles: number): string {
  return `about ${Math.round(cycles).toLocaleString("en-US")}`;
}

/** Its guard turns away many values of an outer counter, for which ordinary HyperOps would run all of it. */
function seldomPasses({ symbols: { recipes, guard } }: Region): boolean {
  return [...recipes].some(([symbol, { kind }]) => {
    if (kind !== "phi" || !guard.clauses.flat().some((each) => each.mentions(symbol))) return false;
    const [all, passing] = [guard.known, guard.context].map((set) => {
      const [low, high] = set.range(Affine.of(symbol));
      return high - low + 1;
    });
    return passing < 0.75 * (all < 2 ** 20 ? all : 4);
  });
}

export class Planner {
  readonly whole: Surroundings;
  /** By loop: the cycles that a promising rival might have saved, had the work budget let it be made. */
  readonly forgone = new Map<Loop, number>();
  readonly lanes: LanePlanner;
  private readonly site: PlanSite;
  private readonly counting: Counting;
  private readonly residents = new Map<Loop, Option<Planned>>();
  private readonly supplies: GroupSite["supplies"];
  private readonly began = solverWork();
  private readonly regions = new Map<string, Region | Refusal>();
  private readonly options = new Map<Region | Refusal, Option<Planned>>();
  private readonly iterated = new Map<Loop, Option<Planned>>();
  /** The loop that the user's design is for. */
  private readonly designed: Loop | undefined;
  /** The user has asked for arrays, or said how to make them. */
  private readonly steered: boolean;

  constructor(fn: IrFunction, site: PlanSite) {
    const { arch, tiles, design, mapping } = site;
    sinkStores(fn);
    hoistOverLoops(fn);
    this.whole = new Surroundings(fn, site.workspace, site.stackTop);
    this.steered = mapping === "systolic" || (mapping === "auto" && Boolean(site.blocks ?? design));
    this.site = this.steered ? { ...site, mapping: "systolic" } : site;
    this.lanes = new LanePlanner(this.whole, site);
    this.counting = new Counting(fn, this.whole.flow, this.whole.homes);
    const all = new Supply(arch, tiles);
    this.supplies = { all, spare: tiles.length < MIN_TILES_TO_SPARE ? all : new Supply(arch, all.tiles.slice(0, -1)) };
    const { loops } = this.whole.flow;
    const isHint = design && timeDepthOf(design) !== undefined && loops.length === 0;
    this.designed = design && !isHint ? chooseNest(loops, (loop) => this.operationsIn(loop), design.nest) : undefined;
  }

  /** In the order of the source, each loop before those inside it. */
  plan(): Planned[] {
    const made = this.level(undefined).make();
    return made instanceof Refusal ? [] : made.items;
  }

  operationsIn(loop: Loop): number {
    return operationsIn(loop, this.whole.flow, this.whole.inductions);
  }

  private isWorth(loop: Loop, guess: number, best: number): boolean {
    const { work, effort } = this.site;
    const isPromising = guess < PROMISING.guess * best;
    const stretch = isPromising ? PROMISING.budget : 1;
    if (best - guess <= 10) return false;
    if (
      work.spent < BUDGET.rivals * effort * stretch &&
      solverWork() - this.began < 1.5 * BUDGET.solver * Math.max(1, effort)
    )
      return true;
    if (isPromising && effort > 0) this.forgone.set(loop, Math.max(this.forgone.get(loop) ?? 0, best - guess));
    return false;
  }

  /** A design must be followed; a loop that is only named as time is a hint. */
  private isBound(loop: Loop): boolean {
    const { design } = this.site;
    return loop === this.designed && design !== undefined && timeDepthOf(design) === undefined;
  }

  private describe(loops: readonly Loop[]): Region | Refusal {
    const { site, whole, designed } = this;
    const key = loops.map(({ header }) => whole.flow.rank(header)).join();
    let region = this.regions.get(key);
    if (!region) {
      const fixed = loops.some((loop) => this.isBound(loop));
      const budget = fixed
        ? Infinity
        : Math.min(BUDGET.region, BUDGET.solver - solverWork() + this.began) * Math.max(1, site.effort);
      const cfus = site.isa.cfus.filter(({ inputs }) => site.arch.extensions.scratchpad || inputs.length <= 3);
      const around =
        designed?.parent && loops.find((loop) => loop !== designed && whole.flow.contains(loop, designed.header));
      region = around
        ? new Refusal("the design is for a nest inside it")
        : describe(whole, loops, { cfus, gathers: !this.steered, objects: site.objects, budget, fixed });
      if (!(region instanceof Refusal) && !fixed && seldomPasses(region))
        region = new Refusal("it could be described for only a few iterations of the loops around it");
      this.regions.set(key, region);
    }
    return region;
  }

  private level(parent: Loop | undefined): Option<Planned> {
    const { flow } = this.whole;
    const loops = flow.loops.filter((loop) => loop.parent === parent).reverse();
    const sequences: Loop[][] = [];
    for (const [at, loop] of loops.entries()) {
      if (at > 0 && blocksBetween(loops[at - 1], loop, flow)) sequences[sequences.length - 1].push(loop);
      else sequences.push([loop]);
    }
    return inTurn(sequences.map((sequence) => this.sequence(sequence)));
  }

  /** Together, nests lose the copies between them; apart, each can be run in its own way. */
  private sequence(loops: readonly Loop[]): Option<Planned> {
    if (loops.length === 1) return this.single(loops[0]);
    if (this.describe(loops) instanceof Refusal) {
      const at = loops.findIndex((loop) => this.describe([loop]) instanceof Refusal);
      const cuts = at < 0 ? [0, loops.length >> 1, loops.length] : [0, at, at + 1, loops.length];
      return inTurn(
        cuts.slice(1).flatMap((end, index) => (end > cuts[index] ? this.sequence(loops.slice(cuts[index], end)) : [])),
      );
    }
    const together = this.chains(loops);
    let apart: Option<Planned> | undefined;
    const separately = (): Option<Planned> => (apart ??= inTurn(loops.map((loop) => this.single(loop))));
    const mayGain = (loop: Loop): boolean => {
      const inner = !this.steered && together.guess > this.leastLaunched(loop) ? this.launched(loop).guess : Infinity;
      return inner < together.guess && inner < this.chains([loop]).guess;
    };
    if (together.guess === Infinity || loops.some(mayGain)) return cheapest([together, separately()], () => true);
    return option(together.guess, () => (together.make() instanceof Refusal ? separately().make() : together.make()));
  }

  private tripsOf(loop: Loop): { trips: number; isGuessed: boolean } {
    const region = this.describe([loop]);
    const [axis] =
      region instanceof Refusal
        ? []
        : region.tree.flow.loops.slice(-1).flatMap(({ header }) => region.tree.axesOf(header));
    if (axis && !(region instanceof Refusal)) {
      const sizes = sizesOf(region, this.site);
      const trips = axis.domain.reduce((sum, part) => sum + sizes.count(part, [axis.counter]), 0);
      return { trips: Math.max(1, trips), isGuessed: sizes.guessed.size > 0 };
    }
    return this.lanes.tripsOf(loop);
  }

  /** No way to run a loop by ordinary HyperOps takes less. */
  private leastLaunched(loop: Loop): number {
    const inner = this.whole.flow.loops.filter(({ parent }) => parent === loop).length;
    return this.tripsOf(loop).trips * (tripOf(this.site.arch) + 2 * inner * this.supplies.all.handover);
  }

  private chains(loops: readonly Loop[]): Option<Planned> {
    const region = this.describe(loops);
    if (!this.options.has(region)) this.options.set(region, this.optionOf(region, loops));
    return this.options.get(region) as Option<Planned>;
  }

  /** Chains, or else lanes. Those are planned only where they could be well ahead. */
  private resident(loop: Loop): Option<Planned> {
    const chains = this.chains([loop]);
    if (this.steered) return chains;
    let lanes = this.residents.get(loop);
    const planned = (): Option<Planned> => {
      if (lanes) return lanes;
      const plan = this.lanes.plan(loop);
      const why = chains.guess === Infinity ? chains.make() : undefined;
      lanes =
        plan instanceof Refusal
          ? refused(plan)
          : ready(plan.candidates[0].cycles, [
              { ...plan, runs: 1, cutShort: why instanceof Refusal && why.overBudget ? why : undefined },
            ]);
      this.residents.set(loop, lanes);
      return lanes;
    };
    // The two guess unknown sizes differently, so they are compared only where all are known.
    const region = this.describe([loop]);
    const isComparable = region instanceof Refusal || sizesOf(region, this.site).guessed.size === 0;
    const mayGain = (cycles: number): boolean =>
      cycles === Infinity || (isComparable && cycles > this.leastOnLanes(loop));
    const guess = Math.min(chains.guess, mayGain(chains.guess) ? planned().guess : Infinity);
    return option(guess, () => {
      if (guess < LANES.gain * chains.guess) return planned().make();
      const made = chains.make();
      if (made instanceof Refusal) return planned().guess < Infinity || !made.overBudget ? planned().make() : made;
      return mayGain(made.cycles) && planned().guess < LANES.gain * made.cycles ? planned().make() : made;
    });
  }

  private leastOnLanes(loop: Loop): number {
    const { flow } = this.whole;
    const { arch, tiles } = this.site;
    let cycles = LANES.start;
    for (const block of loop.blocks) {
      let runs = 1;
      for (let around = flow.loopOf(block); around && around !== loop.parent; around = around.parent)
        runs *= this.counting.tripsOf(around);
      const words = block.instructions.filter(isAccess).length;
      cycles +=
        runs * Math.max((3 * block.instructions.length) / tiles.length, words / (LANES.banks * arch.memory.banks));
    }
    return cycles;
  }

  private optionOf(region: Region | Refusal, loops: readonly Loop[]): Option<Planned> {
    if (region instanceof Refusal) return refused(region);
    const { site, supplies, designed } = this;
    const nest = designed ? loops.indexOf(designed) : -1;
    const timeDepth = site.design && timeDepthOf(site.design);
    const design = site.design && nest >= 0 ? designFor(region, nest, site.design, site.isa) : undefined;
    const steering: Steering | undefined =
      nest >= 0 || timeDepth !== undefined ? { nest, timeDepth, design } : undefined;
    const around = {
      site,
      context: region.symbols.guard.context,
      sizes: sizesOf(region, site),
      supplies,
      repeats: loops[0].parent !== undefined,
      isWorth: (guess: number, best: number) => this.isWorth(loops[0], guess, best),
    };
    const own = regionOption(region, around, steering);
    return option(own.guess, () => {
      const made = own.make();
      if (made instanceof Refusal) return made;
      if (designed && this.isBound(designed) && nest >= 0 && !made.items[0].groups.some(({ mapped }) => mapped.ideal))
        throw onlyCopies(designed);
      return { cycles: made.cycles, items: made.items.map((plan) => ({ ...plan, runs: 1 })) };
    });
  }

  /** Its iterations one by one, with whatever is best for the loops inside. The loop itself is not among the items. */
  private launched(loop: Loop): Option<Planned> {
    let own = this.iterated.get(loop);
    if (own) return own;
    const { trips } = this.tripsOf(loop);
    const each = iterationOf(loop, this.whole, this.site.arch);
    const inside = this.level(loop);
    own = option(trips * (each + inside.guess), () => {
      const made = inside.make();
      if (made instanceof Refusal) return made;
      return {
        cycles: trips * (each + made.cycles),
        items: made.items.map((item) => ({ ...item, runs: trips * item.runs })),
      };
    });
    this.iterated.set(loop, own);
    return own;
  }

  private single(loop: Loop): Option<Planned> {
    const chains = this.resident(loop);
    if (this.isBound(loop)) {
      const made = chains.make();
      if (made instanceof Refusal)
        throw new InputError(`this nest cannot run as a design: ${made.message}`, loop.latches[0].place);
      return chains;
    }
    const launched = (resident: number | Refusal): Estimated<Planned> | Refusal => {
      const made = this.launched(loop).make();
      if (made instanceof Refusal) return made;
      const why =
        resident instanceof Refusal
          ? resident
          : new Refusal(
              `kept on the fabric it would take ${about(resident)} cycles, and launching each iteration ${about(made.cycles)}`,
            );
      const { trips, isGuessed } = this.tripsOf(loop);
      const own = {
        loop,
        why,
        operations: this.operationsIn(loop),
        trips,
        isGuessed,
        cycles: trips * iterationOf(loop, this.whole, this.site.arch),
      };
      return { cycles: made.cycles, items: [{ ...own, runs: 1 }, ...made.items] };
    };
    const isForced =
      this.steered ||
      (this.site.mapping === "pipelined" && !this.whole.flow.loops.some(({ parent }) => parent === loop));
    const rivalOf = (cycles: number): number =>
      cycles === Infinity || (!isForced && cycles > this.leastLaunched(loop)) ? this.launched(loop).guess : Infinity;
    const guess = Math.min(chains.guess, rivalOf(chains.guess));
    return option(guess, () => {
      const first = guess < chains.guess && chains.guess < Infinity ? launched(chains.guess) : undefined;
      if (
        first &&
        !(first instanceof Refusal) &&
        (DOUBT * first.cycles <= chains.guess || !this.isWorth(loop, DOUBT * chains.guess, first.cycles))
      )
        return first;
      const made = chains.make();
      if (made instanceof Refusal) return launched(made);
      const rival =
        first || (rivalOf(made.cycles) < DOUBT * made.cycles && this.isWorth(loop, rivalOf(made.cycles), made.cycles))
          ? launched(made.cycles)
          : undefined;
      return rival && !(rival instanceof Refusal) && rival.cycles < made.cycles ? rival : made;
    });
  }
}
