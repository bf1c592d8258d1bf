import { type Block, type Computation, incoming, isOperation, type Phi, type Value } from "../ir/ir.ts";
import type { ControlFlow, Loop } from "./control-flow.ts";
import { linearOf } from "./linear.ts";

export type Range = [low: number, high: number];
const ANY: Range = [-(2 ** 31), 2 ** 31 - 1];

/** A guess at the trips of a loop whose bound is not known. */
const USUAL_TRIPS = 16;

/** A counter goes from `from` to `bound`, less `slack`. */
interface Course {
  start: Range;
  step: number;
  last: number;
  from: Value;
  bound: Value;
  slack: number;
}

/** Signed comparisons that hold if the condition does. */
function comparisonsIn(condition: Value | undefined, depth = 0): Computation[] {
  if (condition?.kind !== "operation" || depth > 3) return [];
  const { name } = condition.operation;
  if (name === "and.i32") return condition.operands.flatMap((each) => comparisonsIn(each, depth + 1));
  return name === "lt.i32" || name === "le.i32" ? [condition] : [];
}

/** Counters of loops: their steps, and bounds on their values. */
export class Inductions {
  private readonly flow: ControlFlow;
  private readonly homes: Map<Value, Block>;
  private readonly ranges = new Map<Value, Range>();

  constructor(flow: ControlFlow, homes: Map<Value, Block>) {
    this.flow = flow;
    this.homes = homes;
  }

  isInvariant(value: Value, loop: Loop): boolean {
    return !this.flow.contains(loop, this.homes.get(value));
  }

  /** What each iteration adds to a 32-bit value, if that is a constant. */
  stepOf(value: Value, loop: Loop): number | undefined {
    if (this.isInvariant(value, loop)) return 0;
    const counter = isOperation(value, "to_i32.i64") ? value.operands[0] : value;
    if (counter.kind !== "phi" || this.homes.get(counter) !== loop.header) return undefined;
    const nexts = counter.operands.filter((_, index) => this.flow.contains(loop, counter.from[index]));
    const steps = nexts.map((next) => {
      const adds = isOperation(next, `add.${counter.type}`) && next.operands[0] === counter;
      return adds && next.operands[1].kind === "constant" ? Number(next.operands[1].value) : undefined;
    });
    return steps.every((step) => step === steps[0] && Math.abs(step ?? 0) < 2 ** 31) ? steps[0] : undefined;
  }

  rangeOf(value: Value): Range {
    const { constant, terms } = linearOf(value);
    let [low, high] = [constant, constant];
    for (const [term, factor] of terms) {
      const ends = this.rangeOfTerm(term).map((end) => end * factor);
      low += Math.min(...ends);
      high += Math.max(...ends);
    }
    return low < ANY[0] || high > ANY[1] ? ANY : [low, high];
  }

  /** No run of the loop has more iterations than this. */
  mostIterations(loop: Loop): number {
    const counts = loop.header.phis.map((phi) => {
      const course = this.courseOf(phi, loop);
      if (!course) return Number.POSITIVE_INFINITY;
      const { start, step, last } = course;
      return 1 + Math.max(0, Math.floor((last - start[step > 0 ? 0 : 1]) / step));
    });
    return Math.min(...counts);
  }

  /** In the middle of the loops around it. It `isGuessed` unless counters alone decide it. */
  usualIterations(loop: Loop): { trips: number; isGuessed: boolean } {
    const counts = loop.header.phis.flatMap((phi) => {
      const course = this.courseOf(phi, loop);
      const [first, last] = course ? this.endsOf(course) : [];
      return course && first !== undefined && last !== undefined
        ? Math.max(1, 1 + Math.floor((last - first) / course.step))
        : [];
    });
    const exits = loop.blocks.filter(({ targets }) => targets.some((to) => !this.flow.contains(loop, to)));
    const isCounted = exits.length === 1 && comparisonsIn(exits[0].operand)[0] === exits[0].operand;
    if (counts.length > 0) return { trips: Math.min(...counts), isGuessed: !isCounted };
    return { trips: Math.min(USUAL_TRIPS, this.mostIterations(loop)), isGuessed: true };
  }

  private endsOf({ from, bound, slack }: Course): (number | undefined)[] {
    const [first, last] = [from, bound].map((each) => this.middleOf(each));
    return [first, last === undefined ? last : last - slack];
  }

  /** Of a sum of counters and dynamic sizes. */
  private middleOf(value: Value): number | undefined {
    const { constant, terms } = linearOf(value);
    let sum = constant;
    for (const [term, factor] of terms) {
      const home = this.homes.get(term);
      const loop = home && this.flow.loopOf(home);
      const course = term.kind === "phi" && loop && this.courseOf(term, loop);
      const [first, last] = course
        ? this.endsOf(course)
        : term.kind === "parameter" && term.range
          ? [term.range[1], term.range[1]]
          : [];
      if (first === undefined || last === undefined) return undefined;
      sum += (factor * (first + last)) / 2;
    }
    return sum;
  }

  private rangeOfTerm(term: Value): Range {
    const known = term.kind === "parameter" ? term.range : this.ranges.get(term);
    if (known) return known;
    this.ranges.set(term, ANY);
    const home = this.homes.get(term);
    const loop = home && this.flow.loopOf(home);
    const course = term.kind === "phi" && loop && this.courseOf(term, loop);
    if (!course) return ANY;
    const { start, step, last } = course;
    const range: Range = step > 0 ? [start[0], Math.max(start[1], last)] : [Math.min(start[0], last), start[1]];
    this.ranges.set(term, range);
    return range;
  }

  /** For a counter that the loop's test compares: where it starts, and the furthest that a later iteration sees. */
  private courseOf(phi: Phi, loop: Loop): Course | undefined {
    const [latch] = loop.latches;
    const step = phi.type === "i32" ? this.stepOf(phi, loop) : undefined;
    if (!step || phi.from.length !== 2 || loop.latches.length > 1 || latch.targets[0] !== loop.header) return undefined;
    const sidesOf = ({ operands }: Computation): Value[] => (step > 0 ? operands : operands.toReversed());
    const test = comparisonsIn(latch.operand).find((each) => {
      const [counter, bound] = sidesOf(each);
      return counter === incoming(phi, latch) && this.isInvariant(bound, loop);
    });
    if (!test) return undefined;
    const [, bound] = sidesOf(test);
    const from = phi.operands[1 - phi.from.indexOf(latch)];
    const start = this.rangeOf(from);
    const slack = test.operation.name === "lt.i32" ? Math.sign(step) : 0;
    const last = this.rangeOf(bound)[step > 0 ? 1 : 0] - slack;
    const mayWrap = [...start, last].some((end) => end + step < ANY[0] || end + step > ANY[1]);
    return mayWrap ? undefined : { start, step, last, from, bound, slack };
  }
}

/** About how many instructions a loop runs. */
export function operationsIn(loop: Loop, flow: ControlFlow, inductions: Inductions): number {
  const runsOf = (inner: Loop | undefined): number => {
    const most = inner ? inductions.mostIterations(inner) : 1;
    return inner ? (most < 2 ** 24 ? most : USUAL_TRIPS) * runsOf(inner.parent) : 1;
  };
  return loop.blocks.reduce((sum, block) => sum + block.instructions.length * runsOf(flow.loopOf(block)), 0);
}
