import type { ControlFlow, Loop } from "../analysis/control-flow.ts";
import { type Block, type Instruction, isBoolean, isOperation, type Phi, type Value } from "../ir/ir.ts";
import { type Condition, findConditions, offsetOf, refine } from "./conditions.ts";
import {
  ANY,
  exactly,
  fits,
  INT32,
  integers,
  intersection,
  negated,
  product,
  type Range,
  RESULTS,
  rangeOfElement,
  same,
  sum,
  UINT32,
  union,
} from "./range.ts";

/** A bound that keeps moving jumps to the next of these. */
const THRESHOLDS = [0, 1, INT32.high, UINT32.high, 2 ** 52, Infinity];
const MOVES_BEFORE_JUMPING = 2;
const MAX_TIGHTENINGS = 8;

/** A counter is followed through this many operations, each adding no more than `STEPS`, so that none rounds. */
const MAX_CHAIN = 200;
const STEPS = integers(-(2 ** 40), 2 ** 40);
const ZERO = exactly(0);

function widened(before: Range, after: Range): Range {
  const outward = (bound: number): number => THRESHOLDS.find((each) => each >= bound) ?? Infinity;
  return {
    ...after,
    low: after.low < before.low ? -outward(-after.low) : after.low,
    high: after.high > before.high ? outward(after.high) : after.high,
  };
}

function unionOf(ranges: (Range | undefined)[]): Range | undefined {
  return ranges.reduce((all, each) => (all && each ? union(all, each) : (all ?? each)), undefined);
}

/**
 * The range of every number in a function. Ranges grow from nothing until they hold all that can happen, and are then
 * tightened by the tests of the loops and by how many iterations those can have.
 */
export class Ranges {
  private readonly flow: ControlFlow;
  private readonly homes: Map<Value, Block>;
  private readonly conditions: Map<Value, Condition[]>;
  /** A value that no run reaches has none. */
  private readonly ranges = new Map<Value, Range>();
  private readonly steps = new Map<Phi, Range | undefined>();

  constructor(flow: ControlFlow, homes: Map<Value, Block>) {
    this.flow = flow;
    this.homes = homes;
    this.conditions = findConditions(flow);
    const moves = new Map<Value, number>();
    const grow = (value: Phi | Instruction, before: Range | undefined, found: Range): Range => {
      const after = before ? union(before, found) : found;
      if (!before || value.kind !== "phi" || same(before, after)) return after;
      moves.set(value, (moves.get(value) ?? 0) + 1);
      return (moves.get(value) ?? 0) > MOVES_BEFORE_JUMPING ? widened(before, after) : after;
    };
    while (this.sweep(grow));
    const tighten = (value: Phi | Instruction, before: Range | undefined, found: Range): Range =>
      [found, value.kind === "phi" && this.courseOf(value)].reduce<Range>(
        (range, other) => (other && intersection(range, other)) || range,
        before ?? found,
      );
    for (let round = 0; round < MAX_TIGHTENINGS && this.sweep(tighten); round++) this.steps.clear();
  }

  /** Where it is defined. */
  of(value: Value): Range {
    return this.defined(value) ?? ZERO;
  }

  /** In a block, or on its edge to `to`. */
  at(value: Value, block: Block, to?: Block): Range {
    return this.refined(value, block, to) ?? this.of(value);
  }

  private sweep(update: (value: Phi | Instruction, before: Range | undefined, found: Range) => Range): boolean {
    let changed = false;
    for (const block of this.flow.order) {
      for (const value of [...block.phis, ...block.instructions]) {
        const [before, found] = [this.ranges.get(value), this.derive(value, block)];
        if (!found) continue;
        const after = update(value, before, found);
        changed ||= !before || !same(before, after);
        this.ranges.set(value, after);
      }
    }
    return changed;
  }

  private defined(value: Value): Range | undefined {
    if (value.kind === "constant") return exactly(Number(value.value));
    if (value.kind !== "parameter") return this.ranges.get(value);
    return value.range ? integers(...value.range) : value.type === "i32" ? INT32 : ANY;
  }

  private refined(value: Value, block: Block, to?: Block, follow = true): Range | undefined {
    const { flow } = this;
    let range = this.defined(value);
    // `i-- > 0` tests one value and goes on with the next.
    const moved = follow && offsetOf(value);
    if (range && moved) {
      const base = this.refined(moved.base, block, to, false);
      range = base && intersection(range, sum(base, exactly(moved.offset)));
    }
    for (const condition of this.conditions.get(value) ?? []) {
      const isEdge = condition.from === block && condition.to === to;
      if (!isEdge && !(flow.predecessors(condition.to).length === 1 && flow.dominates(condition.to, block))) continue;
      const other = this.defined(condition.other);
      range = range && other && refine(range, condition, other);
    }
    return range;
  }

  private derive(value: Phi | Instruction, block: Block): Range | undefined {
    if (value.kind === "phi")
      return unionOf(value.operands.map((each, at) => this.refined(each, value.from[at], block)));
    if (value.kind === "load") return rangeOfElement(value.element);
    if (isBoolean(value)) return integers(0, 1);
    const result = value.kind === "operation" && RESULTS[value.operation.name];
    if (!result) return value.type === "i32" ? INT32 : ANY;
    const operands = value.operands.flatMap((operand) => this.refined(operand, block) ?? []);
    return operands.length === value.operands.length ? result(...operands) : undefined;
  }

  private loopAt(phi: Phi): Loop | undefined {
    const home = this.homes.get(phi);
    const loop = home && this.flow.loopOf(home);
    return loop?.header === home && phi.type === "f64" ? loop : undefined;
  }

  /** A counter's range, from where it starts and how far its loop can take it. */
  private courseOf(phi: Phi): Range | undefined {
    const loop = this.loopAt(phi);
    const travel = loop && this.travelOf(phi, loop, 0);
    if (!travel) return undefined;
    const entries = [...phi.from.keys()].filter((at) => !loop.latches.includes(phi.from[at]));
    const start = unionOf(entries.map((at) => this.refined(phi.operands[at], phi.from[at], loop.header)));
    if (!start || !fits(start, STEPS)) return undefined;
    const { low, high } = sum(start, travel);
    // Far out, steps are rounded.
    return { ...start, low: low < STEPS.low ? -Infinity : low, high: high > STEPS.high ? Infinity : high };
  }

  /** All that a loop can add to one of its header's phis. */
  private travelOf(phi: Phi, loop: Loop, depth: number): Range | undefined {
    const step = this.stepOf(phi, loop, depth);
    if (!step) return undefined;
    const counts = loop.header.phis.map((counter) => {
      const [own, range] = [this.stepOf(counter, loop, depth), this.ranges.get(counter)];
      const least = own ? Math.max(own.low, -own.high) : 0;
      return least > 0 && range && fits(range, STEPS) ? Math.floor((range.high - range.low) / least) : Infinity;
    });
    const { low, high } = product(step, integers(0, Math.min(...counts)));
    return integers(low, high);
  }

  /** What one iteration can add to it, if adding integers is all that the loop does to it. */
  private stepOf(phi: Phi, loop: Loop, start: number): Range | undefined {
    if (this.steps.has(phi) || phi.type !== "f64") return this.steps.get(phi);
    this.steps.set(phi, undefined);
    const known = new Map<Value, Range | undefined>([[phi, ZERO]]);
    const ofAll = (values: Value[], depth: number): Range | undefined => {
      const each = values.map((value) => gain(value, depth + 1));
      return each.includes(undefined) ? undefined : unionOf(each);
    };
    const plus = (base: Range | undefined, term: Range | undefined): Range | undefined =>
      base && term && fits(term, STEPS) ? sum(base, term) : undefined;
    const derive = (value: Value, depth: number): Range | undefined => {
      if (value.kind === "phi") {
        const inner = this.loopAt(value);
        if (!inner) return ofAll(value.operands, depth);
        const entries = value.operands.filter((_, at) => !inner.latches.includes(value.from[at]));
        const before = inner === loop ? undefined : ofAll(entries, depth);
        return before && plus(before, this.travelOf(value, inner, depth));
      }
      const [a, b] = "operands" in value ? value.operands : [];
      if (isOperation(value, "sub.f64")) return plus(gain(a, depth + 1), negated(this.of(b)));
      if (!isOperation(value, "add.f64")) return undefined;
      return plus(gain(a, depth + 1), this.of(b)) ?? plus(gain(b, depth + 1), this.of(a));
    };
    const gain = (value: Value, depth: number): Range | undefined => {
      if (!known.has(value) && depth < MAX_CHAIN && this.flow.contains(loop, this.homes.get(value)))
        known.set(value, derive(value, depth));
      return known.get(value);
    };
    const step = ofAll(
      phi.operands.filter((_, at) => loop.latches.includes(phi.from[at])),
      start,
    );
    this.steps.set(phi, step);
    return step;
  }
}
