import { ELEMENTS } from "../../fabric/isa/values.ts";
import { ControlFlow, type Loop } from "../analysis/control-flow.ts";
import { hull, type Interval, intervalOf, pointOf } from "../analysis/intervals.ts";
import { combined, difference, type Linear, linearOf, sumOf } from "../analysis/linear.ts";
import {
  type Access,
  type Block,
  constant,
  homesOf,
  type IrFunction,
  incoming,
  isBoolean,
  isOperation,
  type Phi,
  sameValue,
  type Value,
} from "../ir/ir.ts";
import { complementOf } from "../passes/algebra.ts";
import { accessesIn } from "../passes/hoist.ts";

/** Counters, trip counts and ranges in loops of any shape. */

export interface Comparison {
  name: string;
  operands: readonly Value[];
}

export interface Counter {
  start: Value;
  step: Linear;
}

/** A test of counters that every iteration makes. The loop goes on while `left` is below `right`, or differs from it. */
export interface Course {
  test: Block;
  /** The test looks at nothing else. */
  isAlone: boolean;
  /** The one other condition that it looks at. */
  rest: Value | undefined;
  verb: string;
  /** In the first iteration. */
  left: Linear;
  right: Linear;
  /** By how much they come closer in each: exactly, and at least. */
  pace: Linear;
  closing: number;
  /** How often the test lets it go on: exactly, and at most. */
  passes: number | undefined;
  most: number;
}

const WORD: Interval = [-(2 ** 31), 2 ** 31 - 1];
/** Guesses at the trips of a loop that only data ends. */
const USUAL_TRIPS = { inner: 12, outermost: 64 };
/** A bound beyond this says nothing of the trips. */
const MAX_TELLING = 2 ** 22;

/** The comparisons that hold if a condition is true, or if it is false. */
export function comparisonsOf(condition: Value | undefined, holds: boolean): Comparison[] {
  if (!condition) return [];
  const parts = partsOf(condition, holds);
  if (parts) return parts.flatMap((each) => comparisonsOf(each, holds));
  if (condition.kind !== "operation" || !isBoolean(condition))
    return [{ name: holds ? "ne.i32" : "eq.i32", operands: [condition, constant("i32", 0)] }];
  const comparison = holds ? { name: condition.operation.name, operands: condition.operands } : complementOf(condition);
  return comparison ? [comparison] : [];
}

function partsOf(condition: Value | undefined, holds: boolean): Value[] | undefined {
  return condition && isOperation(condition, holds ? "and.i32" : "or.i32") ? condition.operands : undefined;
}

export function isMultipleOf({ constant, terms }: Linear, factor: number): boolean {
  return [constant, ...terms.values()].every((each) => each % factor === 0);
}

/** Of a function whose loops have preheaders. Stale once it changes. */
export class Counting {
  readonly flow: ControlFlow;
  readonly homes: Map<Value, Block>;
  private readonly ranges = new Map<Value, Interval | undefined>();
  private readonly courses = new Map<Loop, Course | undefined>();

  constructor(fn: IrFunction, flow = new ControlFlow(fn), homes = homesOf(fn)) {
    this.flow = flow;
    this.homes = homes;
  }

  isInvariant(value: Value, loop: Loop): boolean {
    return !this.flow.contains(loop, this.homes.get(value));
  }

  /** The loop at whose header it is a phi. */
  loopOfPhi(value: Value): Loop | undefined {
    const home = value.kind === "phi" ? this.homes.get(value) : undefined;
    const loop = home && this.flow.loopOf(home);
    return loop?.header === home ? loop : undefined;
  }

  startOf(phi: Phi, loop: Loop): Value {
    return incoming(phi, this.flow.dominator(loop.header));
  }

  exitsOf(loop: Loop): Block[] {
    return loop.blocks.filter(({ targets }) => targets.some((to) => !this.flow.contains(loop, to)));
  }

  /** The blocks of the loop itself that end in an exit, and that every full iteration runs. */
  testsOf(loop: Loop): Block[] {
    const { flow } = this;
    return this.exitsOf(loop).filter(
      (test) => flow.loopOf(test) === loop && loop.latches.every((latch) => flow.dominates(test, latch)),
    );
  }

  counterOf(value: Value, loop: Loop): Counter | undefined {
    if (value.kind !== "phi" || value.type !== "i32" || this.homes.get(value) !== loop.header) return undefined;
    const [step, ...others] = loop.latches.map((latch) =>
      difference(linearOf(incoming(value, latch)), linearOf(value)),
    );
    const isFixed = [...step.terms.keys()].every((term) => this.isInvariant(term, loop));
    const agree = others
      .map((other) => difference(other, step))
      .every(({ constant, terms }) => constant === 0 && terms.size === 0);
    return isFixed && agree ? { start: this.startOf(value, loop), step } : undefined;
  }

  courseOf(loop: Loop): Course | undefined {
    if (!this.courses.has(loop)) {
      this.courses.set(loop, undefined);
      const courses = this.testsOf(loop).flatMap((test) =>
        comparisonsOf(test.operand, this.flow.contains(loop, test.targets[0])).flatMap(
          (each) => this.courseBy(each, test, loop) ?? [],
        ),
      );
      this.courses.set(loop, courses.sort((a, b) => a.most - b.most)[0]);
    }
    return this.courses.get(loop);
  }

  /** Whether nothing but its course ends it. */
  isCounted(loop: Loop): boolean {
    return Boolean(this.courseOf(loop)?.isAlone) && this.exitsOf(loop).length === 1;
  }

  isKnown(loop: Loop): boolean {
    return this.isCounted(loop) && this.courseOf(loop)?.passes !== undefined;
  }

  /** The iterations to expect of one run. */
  tripsOf(loop: Loop, isOutermost = !loop.parent): number {
    const { most = Infinity, passes, left, right, pace } = this.courseOf(loop) ?? {};
    const gap = left && right && difference(right, left);
    const known =
      passes ??
      (gap?.terms.size === 0 && pace?.terms.size === 0 ? Math.max(0, gap.constant / pace.constant) : undefined);
    if (known !== undefined && this.isCounted(loop)) return known + 1;
    const bound = known ?? (isOutermost ? Math.min(most, this.roomOf(loop)) : most);
    if (bound < MAX_TELLING) return 1 + bound / 2;
    return isOutermost ? USUAL_TRIPS.outermost : USUAL_TRIPS.inner;
  }

  /** The iterations after which a counter has walked through an array. */
  private roomOf(loop: Loop): number {
    const rooms = accessesIn(loop).flatMap(({ extent, operands }) =>
      [...linearOf(operands[0]).terms].flatMap(([term, factor]) => {
        const stride = factor * (this.counterOf(term, loop)?.step.constant ?? 0);
        return extent && stride !== 0 ? extent.bytes / Math.abs(stride) : [];
      }),
    );
    return Math.min(...rooms);
  }

  staysInside({ extent, element, operands: [address] }: Access): boolean {
    const range = extent && this.rangeOf(address);
    return Boolean(
      range && range[0] >= extent.address && range[1] + ELEMENTS[element].bytes <= extent.address + extent.bytes,
    );
  }

  /** Undefined if it may wrap. */
  rangeOfSum({ constant, terms }: Linear): Interval | undefined {
    let [low, high] = [constant, constant];
    for (const [term, factor] of terms) {
      const ends = (this.rangeOf(term) ?? WORD).map((end) => end * factor);
      low += Math.min(...ends);
      high += Math.max(...ends);
    }
    return low < WORD[0] || high > WORD[1] ? undefined : [low, high];
  }

  rangeOf(value: Value): Interval | undefined {
    if (value.kind === "constant") return pointOf(value.type, value.value);
    if (value.kind === "parameter") return value.range;
    if (!this.ranges.has(value)) {
      this.ranges.set(value, undefined);
      this.ranges.set(value, this.findRange(value));
    }
    return this.ranges.get(value);
  }

  /** What one iteration can add to a phi of its loop's header. */
  changeOf(phi: Phi, loop: Loop): Interval | undefined {
    const changes = new Map<Value, Interval | undefined>([[phi, [0, 0]]]);
    const find = (value: Value): Interval | undefined => {
      const inner = this.loopOfPhi(value);
      if (this.isInvariant(value, loop) || value.type !== "i32" || inner === loop) return undefined;
      if (value.kind === "phi" && inner) {
        const [before, each, { most = Infinity } = {}] = [
          since(this.startOf(value, inner)),
          this.changeOf(value, inner),
          this.courseOf(inner),
        ];
        return (
          before &&
          each && [before[0] + (each[0] < 0 ? each[0] * most : 0), before[1] + (each[1] > 0 ? each[1] * most : 0)]
        );
      }
      if (value.kind === "phi") return value.operands.map(since).reduce(hull);
      if (value.kind !== "operation") return undefined;
      if (value.operation.name === "select.i32") return value.operands.slice(1).map(since).reduce(hull);
      if (!/^(add|sub)\./.test(value.operation.name)) return undefined;
      const [a, b] = value.operands;
      const isSwapped = value.operation.name === "add.i32" && !since(a);
      return intervalOf(value.operation, isSwapped ? [since(b), this.rangeOf(a)] : [since(a), this.rangeOf(b)]);
    };
    const since = (value: Value): Interval | undefined => {
      if (!changes.has(value)) changes.set(value, undefined).set(value, find(value));
      return changes.get(value);
    };
    return loop.latches.map((latch) => since(incoming(phi, latch))).reduce(hull);
  }

  private findRange(value: Exclude<Value, { kind: "constant" | "parameter" }>): Interval | undefined {
    const loop = this.loopOfPhi(value);
    if (value.kind === "phi" && loop) {
      const [start, change, course] = [
        this.rangeOf(this.startOf(value, loop)),
        this.changeOf(value, loop),
        this.courseOf(loop),
      ];
      if (!start || !change || !course) return undefined;
      const range: Interval = [
        start[0] + Math.min(0, change[0] * course.most),
        start[1] + Math.max(0, change[1] * course.most),
      ];
      return range[0] >= WORD[0] && range[1] <= WORD[1] ? range : undefined;
    }
    if (value.kind === "phi") return value.operands.map((each) => this.rangeOf(each)).reduce(hull);
    const narrow =
      value.kind === "load"
        ? value.element
        : isOperation(value, "sext8.i32")
          ? "i8"
          : isOperation(value, "sext16.i32") && "i16";
    if (narrow) {
      const { bytes, signed, value: type } = ELEMENTS[narrow];
      return bytes >= 4 || type !== "i32"
        ? undefined
        : signed
          ? [-(2 ** (8 * bytes - 1)), 2 ** (8 * bytes - 1) - 1]
          : [0, 2 ** (8 * bytes) - 1];
    }
    if (value.kind !== "operation") return undefined;
    return intervalOf(
      value.operation,
      value.operands.map((each) => this.rangeOf(each) ?? (each.type === "i32" ? WORD : undefined)),
    );
  }

  private courseBy({ name, operands }: Comparison, test: Block, loop: Loop): Course | undefined {
    const [verb, type] = name.split(".");
    if (type !== "i32" || verb === "eq") return undefined;
    const sides: { first: Linear; slope: Linear }[] = [];
    for (const sum of operands.map(linearOf)) {
      let [first, slope] = [sum, sumOf(0)];
      for (const [term, factor] of sum.terms) {
        if (this.isInvariant(term, loop)) continue;
        const counter = this.counterOf(term, loop);
        if (!counter) return undefined;
        first = combined(first, difference(linearOf(counter.start), linearOf(term)), factor);
        slope = combined(slope, counter.step, factor);
      }
      sides.push({ first, slope });
    }
    if (verb === "ne" && sides[0].slope.constant < sides[1].slope.constant) sides.reverse();
    const [{ first: left }, { first: right }] = sides;
    const pace = difference(sides[0].slope, sides[1].slope);
    const holds = this.flow.contains(loop, test.targets[0]);
    const parts = partsOf(test.operand, holds);
    const isAlone = !parts;
    const isOwn = (part: Value): boolean =>
      comparisonsOf(part, holds).some(
        (each) =>
          !partsOf(part, holds) && each.name === name && each.operands.every((one, at) => sameValue(one, operands[at])),
      );
    const rest = parts?.find((_, at) => isOwn(parts[1 - at]));
    // A step that is not known is taken to lead to the bound, where the loop could otherwise end only by overflow.
    const isFixed = pace.terms.size === 0;
    if (!isFixed && !(isAlone && verb.startsWith("l") && this.exitsOf(loop).length === 1)) return undefined;
    const closing = isFixed ? pace.constant : 1;
    const gap = difference(right, left);
    if (closing <= 0 || closing > 2 ** 24) return undefined;
    if (
      verb === "ne" &&
      (!isMultipleOf(gap, closing) || (gap.terms.size === 0 ? gap.constant < 0 : closing & (closing - 1)))
    )
      return undefined;
    const ends = [left, right].map((side) => this.rangeOfSum(side));
    const isPlain = ends.every((range) => range && (verb.startsWith("u") ? range[0] >= 0 : true));
    const widths = isPlain || (verb === "ne" && gap.terms.size === 0) ? this.rangeOfSum(gap) : undefined;
    const isBounded = widths && (verb !== "ne" || widths[0] >= -closing);
    const most = isBounded ? Math.max(0, Math.ceil((widths[1] + Number(verb.endsWith("le"))) / closing)) : Infinity;
    return {
      test,
      isAlone,
      rest,
      verb,
      left,
      right,
      pace,
      closing,
      most,
      passes: isFixed && gap.terms.size === 0 && isBounded ? most : undefined,
    };
  }
}
