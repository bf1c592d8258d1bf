import type { Loop } from "../analysis/control-flow.ts";
import { combined, type Linear, linearOf, sumOf } from "../analysis/linear.ts";
import type { Builder } from "../ir/builder.ts";
import {
  type Block,
  compute,
  constant,
  type Instruction,
  incoming,
  newBlock,
  type Phi,
  renamePredecessor,
  type Value,
} from "../ir/ir.ts";
import type { Make } from "../passes/algebra.ts";
import { removeUnreachable } from "../passes/simplify-control.ts";
import { emitLinear, emitTerm } from "../passes/sums.ts";
import type { Counting, Course } from "./counting.ts";
import { alwaysTake, replace } from "./division.ts";
import type { Seat } from "./encode.ts";
import { LaneLoop } from "./lane-loop.ts";
import { appendTo } from "./normalise.ts";
import type { Choice } from "./reductions.ts";

/** The iterations that a context takes, by their numbers. */
export interface Share {
  first(seat: Seat): Linear;
  stride(seat: Seat): number;
  end(seat: Seat): Linear;
  /** It may be empty, or its end must leave the carried values as they are. */
  testsFirst: boolean;
}

/** An inner loop of a known length whose iterations are tasks of their own. */
export interface Collapse {
  loop: Loop;
  width: number;
}

export function makeIn(b: Builder): Make {
  return (name, ...operands) => b.op(name, ...operands);
}

/** As a tree, so that the paths are short. */
export function pairwise<T>(parts: readonly T[], join: (a: T, b: T) => T): T {
  const half = parts.length >> 1;
  return half === 0 ? parts[0] : join(pairwise(parts.slice(0, half), join), pairwise(parts.slice(half), join));
}

/** How often a course lets its loop go on. */
export function emitPasses({ verb, left, right, pace, passes }: Course, b: Builder): Value {
  if (passes !== undefined) return constant("i32", passes);
  const [from, to] = [left, right].map((side) => emitLinear(side, makeIn(b)));
  const given = emitLinear(pace, makeIn(b));
  const step = b.op("select.i32", b.opWith("lt", given, 1), constant("i32", 1), given);
  const gap = b.op("sub.i32", to, from);
  const count =
    verb === "ne"
      ? b.op("udiv.i32", gap, step)
      : b.opWith("add", b.op("udiv.i32", b.opWith("sub", gap, Number(verb.endsWith("lt"))), step), 1);
  return verb === "ne" ? count : b.op("select.i32", b.op(`${verb}.i32`, from, to), count, constant("i32", 0));
}

/** Lets the nest's own loop run the iterations from this one on. */
export function resumeAt(
  iteration: Value,
  loop: Loop,
  counting: Counting,
  b: Builder,
  carried: ReadonlyMap<Value, Value>,
): void {
  const entry = counting.flow.dominator(loop.header);
  const starts = loop.header.phis.map((phi) => {
    const counter = counting.counterOf(phi, loop);
    return counter
      ? b.op("add.i32", counter.start, b.op("mul.i32", iteration, emitLinear(counter.step, makeIn(b))))
      : carried.get(phi);
  });
  for (const [at, phi] of loop.header.phis.entries())
    phi.operands[phi.from.indexOf(entry)] = starts[at] ?? incoming(phi, entry);
  renamePredecessor(loop.header, entry, b.block);
  b.end([loop.header]);
}

/** A lane's loop over its share of the iterations. The source's counters follow from the number of the task. */
export class TaskLoop extends LaneLoop {
  readonly index: Phi;
  private readonly share: Share;
  private readonly latch: Block;

  constructor(nest: Counting, source: Loop, share: Share, collapse?: Collapse) {
    super(nest, source);
    const { place } = source.latches[0];
    const [header, body] = [newBlock(place), this.blockOf(source.header)];
    const [latch, done] = [newBlock(place), newBlock(place)];
    this.share = share;
    this.latch = latch;
    this.fn.blocks.push(header, latch, done);
    [header.phis, body.phis] = [body.phis, []];
    const end = this.blockOf(source.latches[0]);
    end.targets = end.targets.map((target) => (target === body ? latch : target));
    renamePredecessor(header, end, latch);
    this.entry.targets = [header];
    const course = nest.courseOf(source);
    const test = course && this.blockOf(course.test);
    if (test && course.isAlone) alwaysTake(test, test.targets.filter((target) => !this.exits.has(target))[0]);
    else if (test?.operand?.kind === "operation" && course?.rest) {
      const rest = this.copyOf(course.rest);
      if (rest.kind === "operation") rest.owed = true;
      test.operand.owed = false;
      test.operand = rest;
    }

    this.index = this.addCounter({ start: share.first, step: (seat) => sumOf(share.stride(seat)) }, header, [latch]);
    const asks = share.testsFirst ? header : latch;
    asks.operand = appendTo(asks)(
      "lt.i32",
      share.testsFirst ? this.index : incoming(this.index, latch),
      this.give(share.end),
    );
    header.targets = share.testsFirst ? [body, done] : [body];
    latch.targets = share.testsFirst ? [header] : [header, done];

    if (!collapse) this.deriveCounters(source, body, () => this.index);
    else {
      const { loop, width } = collapse;
      const [shift, inner] = [Math.log2(width), this.blockOf(loop.header)];
      const part = (make: Make, [exact, other]: string[], mask: number): Value =>
        Number.isInteger(shift)
          ? make(exact, this.index, constant("i32", mask))
          : make(other, this.index, constant("i32", width));
      this.deriveCounters(source, body, (make) => part(make, ["ushr.i32", "udiv.i32"], shift));
      this.deriveCounters(loop, inner, (make) => part(make, ["and.i32", "urem.i32"], width - 1));
      const last = this.blockOf(loop.latches[0]);
      alwaysTake(last, last.targets.filter((target) => target !== inner)[0]);
    }
    removeUnreachable(this.fn);
  }

  /** Each task computes these, although only the last one's are used: the fabric gets no work for free. */
  owe(values: readonly Value[]): void {
    const { nest, source } = this;
    const steps = source.header.phis.flatMap((phi) =>
      nest.counterOf(phi, source) ? [phi, incoming(phi, source.latches[0])] : [],
    );
    const owed = new Set(values.filter((value) => !steps.includes(value)));

    for (const value of owed) {
      const copy = this.copyOf(value);
      if (copy === value || !("operands" in copy) || !("operands" in value)) continue;
      if (copy.kind !== "phi") copy.owed = true;
      else if (!nest.counterOf(value, source)) for (const each of value.operands) owed.add(each);
    }
  }

  /** Gives a carried value another start in each context, and asks for its last. */
  carry(phi: Value, start?: Value): void {
    const copy = this.copyOf(phi) as Phi;
    if (start) copy.operands[copy.from.indexOf(this.entry)] = start;
    this.want(copy);
  }

  /** Also asks for the number of the task that last replaced it, or -1. */
  stamp({ phi, versions }: Choice): void {
    const stamps = new Map<Value, Phi | Instruction>();
    for (const block of this.fn.blocks) {
      for (const each of [...block.phis, ...block.instructions]) {
        if (!versions.has(this.originals.get(each) as Value)) continue;
        const stamp =
          each.kind === "phi"
            ? { ...each, type: "i32" as const, from: [...each.from], name: undefined }
            : compute("select.i32", each.operands, each.place);
        if (stamp.kind === "phi") block.phis.push(stamp);
        else block.instructions.splice(block.instructions.indexOf(each as Instruction), 0, stamp);
        stamps.set(each, stamp);
      }
    }
    for (const stamp of stamps.values())
      stamp.operands = stamp.operands.map((operand, at) =>
        stamp.kind !== "phi" && at === 0 ? operand : (stamps.get(operand) ?? this.index),
      );
    const first = stamps.get(this.copyOf(phi)) as Phi;
    first.operands[first.from.indexOf(this.entry)] = constant("i32", -1);
    this.want(first);
  }

  private want(phi: Phi): void {
    this.wanted.push(this.share.testsFirst ? phi : incoming(phi, this.latch));
  }

  private deriveCounters(loop: Loop, block: Block, indexOf: (make: Make) => Value): void {
    const steps: Instruction[] = [];
    const make: Make = (name, ...operands) => steps[steps.push(compute(name, operands, loop.latches[0].place)) - 1];
    const index = indexOf(make);
    for (const phi of loop.header.phis) {
      const counter = this.nest.counterOf(phi, loop);
      if (!counter) continue;
      const { constant: step, terms } = counter.step;
      const sum = combined(linearOf(this.copyOf(counter.start)), sumOf(index), step);
      const products = [...terms].map(([term, factor]): [Value, number] => [
        make("mul.i32", index, this.copyOf(term)),
        factor,
      ]);
      replace(
        this.copyOf(phi),
        products.reduce((total, [product, factor]) => emitTerm(total, product, factor, make), emitLinear(sum, make)),
      );
    }
    block.instructions.unshift(...steps);
  }
}
