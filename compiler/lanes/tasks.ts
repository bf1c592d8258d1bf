import type { Architecture } from "../../fabric/arch/schema.ts";
import { isFloat } from "../../fabric/isa/values.ts";
import { extentsOverlap } from "../analysis/alias.ts";
import type { Loop } from "../analysis/control-flow.ts";
import { combined, type Linear, sumOf } from "../analysis/linear.ts";
import { plural } from "../diagnostic.ts";
import { constant, incoming, isAccess, type Value } from "../ir/ir.ts";
import { Refusal } from "../loops/refusal.ts";

import { accessesIn } from "../passes/hoist.ts";
import type { Workspace } from "../workspace.ts";
import type { Counting, Course } from "./counting.ts";
import { type Division, leaveBy, liveOutOf, replace, type Writer } from "./division.ts";
import type { Seat } from "./encode.ts";
import { Footprints } from "./footprints.ts";
import { type Independence, independenceOf } from "./independence.ts";
import { narrowingOf } from "./normalise.ts";
import type { Promises } from "./promises.ts";
import {
  type Fold,
  identityOf,
  isValue,
  merge,
  needsStamp,
  type Reduction,
  reductionsOf,
  type User,
  usersIn,
} from "./reductions.ts";
import { LocalCopies, PrivateCopies, suitsBanks, updateAtBanks } from "./scatters.ts";
import { type Collapse, emitPasses, makeIn, pairwise, resumeAt, type Share, TaskLoop } from "./task-loop.ts";
import { confine, leaveBefore } from "./watch.ts";

/** Independent iterations as tasks. They are dealt out in turn, so that lanes get like shares of the long and the short ones. */

export interface TaskSite {
  arch: Architecture;
  workspace: Workspace;
  fastMath: boolean;
  promises: Promises;
}

interface Analysis extends Independence {
  reductions: Reduction[];
  /** Sums whose running value the iterations use. A first pass finds where each lane starts. */
  cursors: Fold[];
}

/** No array of more words is copied for each lane. */
const MAX_PRIVATE_WORDS = 8192;
/** Cycles for an instruction that merges results. */
const MERGE_CYCLES = 2;

/** Whether the first pass can find its steps without knowing it. */
function isScannable(cursor: Fold, loop: Loop, counting: Counting, cursors: readonly Fold[], trips: number): boolean {
  const users = usersIn(loop.blocks);
  const reached = new Set<User>(cursor.readers);
  for (const user of reached) {
    if (!isValue(user) || cursors.some(({ versions }) => versions.has(user))) return false;
    for (const next of users.get(user) ?? []) reached.add(next);
  }
  const accesses = accessesIn(loop);
  const readsOwn = accesses.some(
    (load) => load.kind === "load" && accesses.some((store) => store.kind === "store" && extentsOverlap(load, store)),
  );
  const type = cursor.narrowing && narrowingOf(cursor.narrowing);
  const steps = [...cursor.versions].map((each) => {
    if (each.kind !== "operation" || !each.operation.name.startsWith("add.")) return 0;
    const [low, high] = counting.rangeOf(each.operands[1]) ?? [-1, 0];
    return low < 0 || counting.flow.loopOf(counting.homes.get(each) ?? loop.header) !== loop ? Infinity : high;
  });
  const reach =
    (counting.rangeOf(counting.startOf(cursor.phi, loop))?.[1] ?? Infinity) + trips * steps.reduce((a, b) => a + b);
  return cursor.verb === "add" && !isFloat(cursor.phi.type) && !readsOwn && (!type || reach <= type[1]);
}

function analyse(loop: Loop, counting: Counting, course: Course, site: TaskSite): Analysis | Refusal {
  const reductions = reductionsOf(loop, counting, site.fastMath);
  const trips = course.most + 1;
  const carried = ({ name, type }: Reduction["phi"], next: Value): Refusal =>
    new Refusal(
      `${name ? `'${name}'` : "a value"} passes from each iteration to the next${isFloat(type) ? ", and its roundings keep their order" : ""}`,
      "place" in next ? next.place : loop.header.place,
    );
  if (!Array.isArray(reductions)) return carried(reductions, incoming(reductions, loop.latches[0]));
  const cursors = reductions.filter((each): each is Fold => each.kind === "fold" && each.readers.length > 0);
  const held = cursors.find((cursor) => !isScannable(cursor, loop, counting, cursors, trips));
  if (held) return carried(held.phi, incoming(held.phi, loop.latches[0]));
  const independence = independenceOf({
    loop,
    counting,
    footprints: new Footprints(counting, loop),
    trips,
    cursors,
    promises: site.promises,
  });
  return independence instanceof Refusal ? independence : { ...independence, reductions, cursors };
}

function isChecked({ watches, rows }: Independence): boolean {
  return watches.length + rows.length > 0;
}

/** The one loop inside, if its iterations are independent too, and what lies around it may be done again for each. */
function collapseOf(
  loop: Loop,
  counting: Counting,
  outer: Analysis,
  site: TaskSite,
): (Collapse & Independence) | undefined {
  const { flow } = counting;
  const [inner, other] = flow.loops.filter(({ parent }) => parent === loop);
  const course = inner && counting.courseOf(inner);
  if (
    !course ||
    other ||
    course.passes === undefined ||
    !counting.isCounted(inner) ||
    inner.latches.some((latch) => latch !== course.test)
  )
    return undefined;
  const around = loop.blocks.filter((block) => !flow.contains(inner, block));
  const isVersion = (value: Value): boolean =>
    outer.reductions.some((each) =>
      [each, ...("companions" in each ? each.companions : [])].some(({ versions }) => versions.has(value)),
    );
  const stores = accessesIn(loop).filter(({ kind }) => kind === "store");
  const repeats = around.every(
    (block) =>
      (block.targets.length === 1 || block === loop.latches[0]) &&
      block.instructions.every(
        (each) => !isVersion(each) && !(isAccess(each) && stores.some((store) => extentsOverlap(store, each))),
      ),
  );
  const passesThrough =
    inner.header.phis.every((phi) => counting.counterOf(phi, inner) || isVersion(phi)) &&
    liveOutOf(inner, counting).every(isVersion);
  const isCursorRead = outer.cursors.some(({ readers }) =>
    readers.some((user) => isValue(user) && !flow.contains(inner, counting.homes.get(user))),
  );
  const analysis = repeats && passesThrough && !isCursorRead && analyse(inner, counting, course, site);
  if (!analysis || analysis instanceof Refusal || analysis.reductions.length !== outer.reductions.length)
    return undefined;
  if (isChecked(outer) || isChecked(analysis)) return undefined;
  // An array that either level scatters to has private copies.
  const scatters = [
    ...outer.scatters,
    ...analysis.scatters.filter(({ object }) => !outer.scatters.some((each) => each.object === object)),
  ];
  return {
    ...outer,
    loop: inner,
    width: course.passes + 1,
    scatters,
    locals: [...new Set([...outer.locals, ...analysis.locals])],
  };
}

function websOf(reduction: Reduction): { phi: Reduction["phi"] }[] {
  return reduction.kind === "choice" ? [reduction, ...reduction.companions] : [reduction];
}

class Tasks implements Division {
  readonly loops: TaskLoop[];
  readonly tasks: number;
  readonly collapsed: Loop[];
  readonly mostLanes: number;
  readonly interleaves: boolean;
  readonly launches = 1;
  readonly note: string;

  readonly isReassociated: boolean;
  private readonly loop: Loop;
  private readonly counting: Counting;
  private readonly course: Course;
  private readonly analysis: Analysis;
  private readonly workspace: Workspace;
  private readonly copies: (PrivateCopies | LocalCopies)[];
  /** The last iteration is left to the loop itself, where that ends before its latch or leaves more than the reductions. */
  private readonly resumes: boolean;
  private readonly width: number;
  private readonly count: number | undefined;
  /** Values that the code before a launch has yet to compute. */
  private readonly pending = new Map<string, Value>();

  constructor(
    loop: Loop,
    counting: Counting,
    course: Course,
    analysis: Analysis,
    { arch, workspace }: TaskSite,
    collapse?: Collapse,
  ) {
    const { reductions, cursors, watches, rows, isRepeatable } = analysis;
    const atBanks = analysis.scatters.filter((scatter) => arch.extensions.bankUpdates && suitsBanks(scatter));
    const scatters = analysis.scatters.filter((scatter) => !atBanks.includes(scatter));
    const nexts = reductions.flatMap(websOf).map(({ phi }) => incoming(phi, loop.latches[0]));
    this.loop = loop;
    this.counting = counting;
    this.course = course;
    this.analysis = analysis;
    this.workspace = workspace;
    this.resumes =
      isChecked(analysis) ||
      course.test !== loop.latches[0] ||
      liveOutOf(loop, counting).some((value) => !nexts.includes(value));
    this.width = collapse?.width ?? 1;
    this.count = course.passes === undefined ? undefined : (course.passes + Number(!this.resumes)) * this.width;
    this.tasks = this.count ?? counting.tripsOf(loop) * this.width;
    this.collapsed = collapse ? [collapse.loop] : [];
    const inner = counting.flow.loops.filter((each) => each !== loop && counting.flow.contains(loop, each.header));
    const updates = [loop, ...inner].reduce(
      (product, each) => product * ((counting.courseOf(each)?.most ?? Infinity) + 1),
      1,
    );
    this.copies = [
      ...scatters.map((scatter) => new PrivateCopies(scatter, counting, updates)),
      ...analysis.locals.map((object) => new LocalCopies(object)),
    ];
    this.interleaves = inner.length > this.collapsed.length && cursors.length + this.copies.length === 0;
    const words = this.copies.reduce((sum, each) => sum + each.words, 0);
    this.mostLanes = words > MAX_PRIVATE_WORDS || !workspace.fits(4096 * 4 * words) ? 0 : Math.max(1, this.tasks);

    this.isReassociated = reductions.some(({ kind, phi }) => kind === "fold" && isFloat(phi.type));
    const names = (list: readonly { name?: string }[]): string =>
      list.map(({ name }) => (name ? `'${name}'` : "a value")).join(", ");
    this.note = [
      `for ${this.count === undefined ? "its tasks" : plural(this.count, "task")}`,
      cursors.length > 0 && `after a pass that finds where ${names(cursors.map(({ phi }) => phi))} starts in each`,
      scatters.length > 0 && `each with a copy of ${names(scatters.map(({ object }) => object))}`,
      watches.length > 0 && "after a pass that checks where its pointers lead",
      rows.length > 0 && "each checked to stay in its own row",
      atBanks.length > 0 && `with ${names(atBanks.map(({ object }) => object))} updated at the banks`,
    ]
      .filter(Boolean)
      .join(", ");

    const share = this.shareOf(
      this.count === undefined || this.interleaves || cursors.length > 0 || isChecked(analysis) || this.count === 0,
    );
    const main = new TaskLoop(counting, loop, share, collapse);
    if (this.resumes) main.owe(liveOutOf(loop, counting));
    for (const reduction of reductions) {
      const { phi } = reduction;
      const at = cursors.indexOf(reduction as Fold);
      if (reduction.kind === "choice") for (const web of websOf(reduction)) main.carry(web.phi);
      else
        main.carry(
          phi,
          main.give(
            at < 0
              ? ({ lane, context }) =>
                  lane + context === 0 ? counting.startOf(phi, loop) : identityOf(reduction.verb, phi.type)
              : ({ lane }) => this.await(`start ${at} ${lane}`, phi.type),
            phi.type,
          ),
        );
      if (needsStamp(reduction)) main.stamp(reduction);
    }
    for (const scatter of atBanks) updateAtBanks(scatter, main);
    if (isRepeatable && rows.length > 0) {
      confine(main, rows);
      main.wanted.push(main.index);
    }
    main.rebuildAddresses(arch, (access, sum) =>
      this.copies.reduce((address, each) => each.redirect(main, access, address), sum),
    );
    this.loops = [main];
    for (const { store, load } of watches) main.checked.set(store, [...(main.checked.get(store) ?? []), load]);
    if (cursors.length === 0 && (isRepeatable || !isChecked(analysis))) return;
    const counter = new TaskLoop(counting, loop, share, collapse);
    confine(counter, rows);
    for (const block of counter.fn.blocks) {
      block.instructions = block.instructions.filter(({ kind }) => kind !== "store");
      for (const each of block.instructions) each.owed = false;
    }
    for (const { phi } of cursors) counter.carry(phi, constant(phi.type, 0));
    counter.rebuildAddresses(arch);
    for (const [at, { load, low }] of watches.entries()) leaveBefore(counter, load, low, this.await(`length ${at}`));
    if (isChecked(analysis)) counter.wanted.push(counter.index);
    this.loops.push(counter);
  }

  overhead({ lanes, contexts }: Pick<Seat, "lanes" | "contexts">): number {
    const merges = this.analysis.reductions.reduce(
      (sum, each) => sum + (each.kind === "fold" ? 1 : 2 + websOf(each).length + 4 * Number(needsStamp(each))),
      0,
    );
    const copies = this.copies.reduce((sum, each) => sum + each.cyclesFor(lanes), 0);
    const last = this.resumes
      ? 30 *
        this.counting.flow.loops.reduce(
          (trips, each) => trips * (each === this.loop ? 1 : this.counting.tripsOf(each)),
          1,
        )
      : 0;
    return (
      (merges > 0 ? 40 : 0) + (merges + 2 * (this.loops.length - 1)) * lanes * contexts * MERGE_CYCLES + copies + last
    );
  }

  write(writer: Writer): void {
    const { b, shape, launch } = writer;
    const { loop, counting, analysis } = this;
    const iterations = b.opWith("add", emitPasses(this.course, b), Number(!this.resumes));
    const count = b.opWith("mul", iterations, this.width);
    const length = b.opWith("or", b.opWith("udiv", b.opWith("add", count, shape.lanes - 1), shape.lanes), 1);
    this.provide("count", count);
    this.provide("length", length);
    if (analysis.cursors.length > 0) {
      for (let lane = 0; lane < shape.lanes; lane++) {
        const end = b.opWith("mul", length, lane + 1);
        this.provide(`end ${lane}`, b.op("select.i32", b.op("lt.i32", end, count), end, count));
      }
      const { results } = launch(this.loops[1]);
      for (const [at, { phi }] of analysis.cursors.entries()) {
        let start = counting.startOf(phi, loop);
        for (const [lane, steps] of results.entries()) {
          this.provide(`start ${at} ${lane}`, start);
          start = b.op(`add.${phi.type}`, start, steps[at]);
        }
      }
    }
    const resumed = b.newBlock();
    const carried = analysis.reductions.flatMap(websOf).map(({ phi }) => ({ phi, variable: b.newVariable(phi.type) }));
    const next = b.newVariable("i32");
    for (const [at, { first, stride }] of analysis.watches.entries())
      this.provide(`length ${at}`, b.opWith("add", b.opWith("mul", iterations, stride), first));
    const check = (results: readonly Value[][]): void => {
      const stopped = results.map((values) => b.op("lt.i32", values[values.length - 1], count));
      const clear = b.newBlock();
      for (const { phi, variable } of carried) b.set(variable, counting.startOf(phi, loop));
      b.set(next, constant("i32", 0));
      b.end(
        [resumed, clear],
        pairwise(stopped, (x, y) => b.op("or.i32", x, y)),
      );
      b.block = clear;
    };
    if (isChecked(analysis) && !analysis.isRepeatable) check(launch(this.loops[1]).results);
    for (const copies of this.copies) copies.open(writer, this.workspace);
    const { results } = launch(this.loops[0]);
    if (isChecked(analysis) && analysis.isRepeatable) check(results);
    for (const copies of this.copies) if (copies instanceof PrivateCopies) copies.close(writer);

    const totals = new Map<Value, Value>();
    let column = 0;
    for (const reduction of analysis.reductions) {
      const from = column;
      column += websOf(reduction).length + Number(needsStamp(reduction));
      const parts = results.map((values) => values.slice(from, column));
      const isCursor = analysis.cursors.some((cursor) => cursor === reduction);

      const merged = isCursor ? parts[parts.length - 1] : pairwise(parts, (x, y) => merge(reduction, x, y, makeIn(b)));
      const narrowing = reduction.kind === "fold" && reduction.narrowing;
      if (narrowing) merged[0] = b.op(narrowing.operation.name, merged[0], ...narrowing.operands.slice(1));
      for (const [at, web] of websOf(reduction).entries()) totals.set(web.phi, merged[at]);
    }
    if (this.resumes) {
      for (const { phi, variable } of carried) b.set(variable, totals.get(phi) ?? phi);
      b.set(next, iterations);
      b.enter(resumed);
      resumeAt(b.get(next), loop, counting, b, new Map(carried.map(({ phi, variable }) => [phi, b.get(variable)])));
    } else {
      const [latch] = loop.latches;
      for (const phi of loop.header.phis) {
        const [next, total] = [incoming(phi, latch), totals.get(phi)];
        if (total && !counting.isInvariant(next, loop)) replace(next, total);
      }
      leaveBy(b, { from: latch, to: latch.targets.filter((target) => target !== loop.header)[0] });
    }
  }

  private await(name: string, type: Value["type"] = "i32"): Value {
    const value: Value = this.pending.get(name) ?? { kind: "parameter", type };
    this.pending.set(name, value);
    return value;
  }

  private provide(name: string, value: Value): void {
    replace(this.await(name, value.type), value);
  }

  /** A cursor's lanes take blocks. Their length is odd, so that they start in different banks. */
  private shareOf(testsFirst: boolean): Share {
    const { count } = this;
    if (this.analysis.cursors.length === 0) {
      const end = (): Linear => sumOf(count ?? this.await("count"));
      return {
        first: ({ lane, context, lanes }) => sumOf(lane + context * lanes),
        stride: ({ lanes, contexts }) => lanes * contexts,
        end,
        testsFirst,
      };
    }
    const lengthFor = (lanes: number): number => Math.ceil((count ?? 0) / lanes) | 1;
    return {
      first: ({ lane, lanes }) =>
        combined(sumOf(0), sumOf(count === undefined ? this.await("length") : lengthFor(lanes)), lane),
      stride: () => 1,
      end: ({ lane, lanes }) =>
        sumOf(count === undefined ? this.await(`end ${lane}`) : Math.min(count, (lane + 1) * lengthFor(lanes))),
      testsFirst,
    };
  }
}

/** The ways to run a counted loop as tasks, or what forbids that. */
export function tasksOf(loop: Loop, counting: Counting, course: Course, site: TaskSite): Division[] | Refusal {
  const analysis = analyse(loop, counting, course, site);
  if (analysis instanceof Refusal) return analysis;
  const collapse =
    course.test === loop.latches[0] && course.most < 2 ** 15 ? collapseOf(loop, counting, analysis, site) : undefined;
  const divisions = [new Tasks(loop, counting, course, analysis, site)];
  if (collapse && collapse.width < 2 ** 15)
    divisions.push(new Tasks(loop, counting, course, { ...analysis, ...collapse }, site, collapse));
  const possible = divisions.filter(({ mostLanes }) => mostLanes > 0);
  if (possible.length > 0) return possible;
  const [largest] = [...analysis.scatters.map(({ object }) => object), ...analysis.locals].sort(
    (a, b) => b.bytes - a.bytes,
  );
  const [store] = accessesIn(loop).filter(({ kind, extent }) => kind === "store" && extent === largest);
  return new Refusal(`'${largest.name}' is too large for each lane to have a copy`, store?.place);
}
