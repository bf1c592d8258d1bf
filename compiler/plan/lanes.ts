import type { Chain } from "../../fabric/isa/chain.ts";
import type { Loop } from "../analysis/control-flow.ts";
import { operationsIn } from "../analysis/induction.ts";
import { plural } from "../diagnostic.ts";
import { isHostCall } from "../ir/ir.ts";
import { Counting } from "../lanes/counting.ts";
import { type Division, type Shape, undivided } from "../lanes/division.ts";
import { LaneMapper, type Layout, type MappedLane } from "../lanes/mapping.ts";
import { Nest } from "../lanes/nest.ts";
import { normalise } from "../lanes/normalise.ts";
import { Promises } from "../lanes/promises.ts";
import { searchOf } from "../lanes/searches.ts";
import { tasksOf } from "../lanes/tasks.ts";
import { unrollInnerLoops } from "../lanes/unroll.ts";
import type { Surroundings } from "../loops/outline.ts";
import { Refusal } from "../loops/refusal.ts";
import type { PlanSite } from "./site.ts";

/** Plans a loop of any shape as lanes that run until they are stopped. */

/** A nest in its normal form, and its outermost loop there. */
interface Copy {
  nest: Nest;
  counting: Counting;
  loop: Loop;
}

interface Candidate extends Shape {
  nest: Nest;
  counting: Counting;
  promises: Promises;
  division: Division;
  /** One for each of the division's loops. */
  mapped: MappedLane[];
  cycles: number;
}

export interface LanePlan {
  loop: Loop;
  operations: number;
  /** Why it has no chain, if that is for want of work budget. */
  cutShort?: Refusal;
  /** What it has become, once it has been emitted. */
  chains: Chain[];
  /** The best first. */
  candidates: Candidate[];
}

/** Steps of the timing model: for choosing among all the loops of a kernel, and for improving the lanes that it has. */
const BUDGET = { choosing: 40_000_000, improving: 16_000_000 };
/** A lane of more instructions is slower than ordinary HyperOps, which skip what they do not need. */
const MAX_INSTRUCTIONS = 400;
/** Nor does a lane gain with more inner loops than these, or if it runs alone, with so many instructions in its nest. */
const MAX_NESTED = { tasks: 8, alone: 3, instructions: 100 };
/** Candidates that are improved before one is taken. */
const RIVALS = 6;
const CONTEXTS = [1, 2, 3, 4, 6];

function rated(candidate: Omit<Candidate, "cycles" | "lanes">): Candidate {
  const { division, mapped, contexts } = candidate;
  const best = { ...candidate, lanes: 0, cycles: Infinity };
  const most = Math.min(...mapped.map((each) => each.mapper.mostLanes(each)));
  for (let lanes = 1; lanes <= most; lanes++) {
    const cycles = mapped.reduce(
      (sum, each) => sum + each.mapper.cyclesOf(each, lanes),
      division.overhead({ lanes, contexts }),
    );
    if (cycles < best.cycles) Object.assign(best, { lanes, cycles });
  }
  return best;
}

export function summaryOfLanes({ candidates: [{ lanes, contexts, mapped, division, promises }] }: LanePlan): string {
  const [{ schedule, layout, mapper }] = mapped;
  const tables = layout.hasTables ? [...mapper.tables].map(({ name }) => `'${name}'`).join(", ") : "";
  const size = `${plural(lanes, "lane")}${contexts > 1 ? ` of ${contexts} contexts` : ""} on ${plural(lanes * schedule.partition.parts, "CE")}`;
  const how = `${division.tasks === undefined ? "since " : ""}${division.note}`;
  return `${size}${tables && ` with ${tables} in scratchpads`}, ${how}${promises.used.size > 0 ? ", relying on a promise" : ""}`;
}

export class LanePlanner {
  private readonly whole: Surroundings;
  private readonly site: PlanSite;
  private readonly copies = new Map<Loop, Copy | Refusal>();
  private readonly counting: Counting;
  private work = 0;

  constructor(whole: Surroundings, site: PlanSite) {
    this.whole = whole;
    this.site = site;
    this.counting = new Counting(whole.fn, whole.flow, whole.homes);
  }

  /** As its lanes would count them, so that other ways to run it are weighed alike. */
  tripsOf(loop: Loop): { trips: number; isGuessed: boolean } {
    const copy = this.copyOf(loop);

    const [counting, own] = copy instanceof Refusal ? [this.counting, loop] : [copy.counting, copy.loop];
    return { trips: counting.tripsOf(own, !loop.parent), isGuessed: !counting.isKnown(own) };
  }

  plan(loop: Loop): LanePlan | Refusal {
    const { whole, site } = this;
    const { place } = loop.latches[0];
    const plain = this.copyOf(loop);
    if (plain instanceof Refusal) return plain;
    if (this.work > BUDGET.choosing * Math.max(1, site.effort))
      return new Refusal("keeping it on the fabric is beyond the compiler's work budget", place, true);
    const { flow } = plain.counting;
    const unrolled = flow.loops.some((each) => each.parent && plain.counting.isKnown(each))
      ? this.copied(loop, true)
      : undefined;
    const candidates: Candidate[] = [];
    let refusal = new Refusal("it has no schedule", place);
    for (const { nest, counting, loop: own } of unrolled && !(unrolled instanceof Refusal)
      ? [plain, unrolled]
      : [plain]) {
      // One lane is the last resort, but for a loop so short that sharing it out may not pay.
      const promises = new Promises(counting, site.stackTop);
      for (const division of this.divisionsOf(own, counting, promises)) {
        if (division.tasks === undefined && candidates.some((each) => each.counting === counting && each.lanes > 8))
          continue;
        const inner = counting.flow.loops.length - 1 - division.collapsed.length;
        const size = own.blocks.reduce((sum, { instructions }) => sum + instructions.length, 0);
        const isTooLarge =
          division.tasks === undefined
            ? inner > MAX_NESTED.alone || (inner > 0 && size > MAX_NESTED.instructions)
            : inner > MAX_NESTED.tasks;
        const found = isTooLarge
          ? new Refusal(division.tasks === undefined ? division.note : "it has too many inner loops for a lane")
          : this.map({ nest, counting, promises, division }, loop);
        if (found instanceof Refusal) refusal = found;
        else candidates.push(...found);
        if (refusal.overBudget && candidates.length === 0) return refusal;
      }
    }
    const ranked = candidates.filter(({ lanes }) => lanes > 0).sort((a, b) => a.cycles - b.cycles);
    return ranked.length === 0
      ? refusal
      : {
          loop,
          operations: operationsIn(loop, whole.flow, whole.inductions),
          candidates: ranked.slice(0, RIVALS),
          chains: [],
        };
  }

  /** Gives its likeliest candidates this share of the effort. */
  improve(plan: LanePlan, share: number): void {
    const { random, effort } = this.site;
    const work = Math.min(BUDGET.improving * share, 2000 * plan.candidates[0].cycles) * effort;
    let left = plan.candidates.filter(({ cycles }) => cycles < 1.6 * plan.candidates[0].cycles);
    for (const kept of [2, 1, 1]) {
      for (const { mapped } of left)
        for (const { schedule } of mapped) schedule.improve(work / 3 / left.length / mapped.length, random);
      left = left
        .map(rated)
        .sort((a, b) => a.cycles - b.cycles)
        .slice(0, kept);
    }
    plan.candidates = left;
  }

  private copyOf(loop: Loop): Copy | Refusal {
    const copy = this.copies.get(loop) ?? this.copied(loop, false);
    this.copies.set(loop, copy);
    return copy;
  }

  private copied(loop: Loop, unrolls: boolean): Copy | Refusal {
    const { whole, site } = this;
    const { place } = loop.latches[0];
    const instructions = loop.blocks.flatMap((block) => block.instructions);
    const call = instructions.find(isHostCall);
    const room = Math.min(MAX_INSTRUCTIONS, 0.75 * site.tiles.length * site.arch.ce.slots) - instructions.length;
    if (!site.arch.extensions.scratchpad)
      return new Refusal("without a scratchpad its values have nowhere to wait", place);
    if (call) return new Refusal("it calls the library", call.place);
    if (room < 0)
      return new Refusal(`its ${instructions.length} instructions are too many to stay on the fabric`, place);
    if (this.counting.courseOf(loop)?.most === 0) return new Refusal("it never repeats", place);
    const nest = new Nest(whole, loop);
    if (nest.isEndless) return new Refusal("it never ends", place);
    const plain = normalise(nest.fn);
    if (nest.isEndless) return new Refusal("it never ends", place);
    const counting = unrolls ? unrollInnerLoops(nest.fn, room) : plain;
    const [own, other] = counting?.flow.loops.filter(({ parent }) => !parent) ?? [];
    return counting && own && !other ? { nest, counting, loop: own } : new Refusal("it never repeats", place);
  }

  private divisionsOf(loop: Loop, counting: Counting, promises: Promises): Division[] {
    const { arch, workspace, fastMath } = this.site;
    const course = counting.courseOf(loop);
    const exit = counting.exitsOf(loop).find((block) => block !== course?.test || !course.isAlone);
    let shared: Division[] | Refusal = new Refusal("its exit depends on data", (exit ?? loop.header).place);
    if (loop.latches.length === 1 && course && !exit)
      shared = tasksOf(loop, counting, course, { arch, workspace, fastMath, promises });
    else if (loop.latches.length === 1) shared = searchOf(loop, counting, arch) ?? shared;
    return shared instanceof Refusal
      ? [undivided(loop, counting, arch, shared.message)]
      : [...shared, undivided(loop, counting, arch, "it is too short to share out")];
  }

  private map(
    subject: Pick<Candidate, "nest" | "counting" | "promises" | "division">,
    loop: Loop,
  ): Candidate[] | Refusal {
    const { division, promises } = subject;
    const { tiles } = this.site;
    // Ordinary HyperOps between its launches get a tile of their own, and leave the lanes in place.
    const site = {
      ...this.site,
      tiles: tiles.length >= 12 && (loop.parent || division.launches > 1) ? tiles.slice(0, -1) : tiles,
    };
    const mappers = division.loops.map((lane) => new LaneMapper(lane, division, site, promises, !loop.parent));

    const layouts = mappers[0].cuts.flatMap((cuts) =>
      (mappers[0].tables.size > 0 ? [true, false] : [false]).flatMap((hasTables) =>
        CONTEXTS.filter(
          (contexts) => contexts === 1 || (division.interleaves && 8 * contexts <= division.mostLanes),
        ).map((contexts): Layout => ({ cuts, hasTables, contexts })),
      ),
    );
    const candidates: Candidate[] = [];
    let refusal: Refusal | undefined;
    for (const layout of layouts) {
      const before = candidates
        .filter(({ mapped: [each] }) => each.layout.hasTables === layout.hasTables)
        .map(({ contexts, cycles }) => ({ contexts, cycles }))
        .sort((a, b) => a.cycles - b.cycles);
      if (before.length > 0 && layout.contexts > before[0].contexts + 2) continue;
      const spreads = (division.tasks ?? 0) < tiles.length ? [1, 1.2, 2] : [1, 1.2];
      if (site.effort === 0) spreads.length = 1;
      const ways = mappers.map((mapper) => mapper.map(layout, spreads));
      for (const way of ways) if (way instanceof Refusal) refusal = way;
      // Another layout of the same branches would spend as much again.
      if (refusal?.overBudget) break;
      const lists = ways.flatMap((way) => (way instanceof Refusal ? [] : [way]));

      for (const at of lists.length === ways.length ? lists[0].keys() : [])
        candidates.push(
          rated({
            ...subject,
            contexts: layout.contexts,
            mapped: lists.map((list) => list[Math.min(at, list.length - 1)]),
          }),
        );
    }
    for (const { work } of mappers) this.work += work;
    return candidates.length === 0 && refusal ? refusal : candidates;
  }
}
