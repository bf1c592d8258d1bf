import { ELEMENTS } from "../../fabric/isa/values.ts";
import type { Loop } from "../analysis/control-flow.ts";
import { combined, difference, gcd, type Linear, linearOf, sumOf } from "../analysis/linear.ts";
import { type Access, type Block, type Instruction, isOperation, type Phi, type Value } from "../ir/ir.ts";
import { type Counting, comparisonsOf, isMultipleOf } from "./counting.ts";

/** What one iteration of a loop can touch, whatever the loops and branches inside it do. */

/** Sums of the iteration's number and of invariants, of which each bounds an address. */
interface Footprint {
  lows: Linear[];
  highs: Linear[];
}

/** Substitutions for one bound. */
const BUDGET = 300;
/** More iterations than a lane ever has under way. */
const FAR = 1000;

export class Footprints {
  /** Stands for the number of the iteration. */
  readonly index: Value = { kind: "parameter", type: "i32" };
  private readonly counting: Counting;
  private readonly loop: Loop;
  /** What stands for that number times an invariant, and the other way round. */
  private readonly products = new Map<Value, Value>();
  private readonly factors = new Map<Value, Linear>([[this.index, sumOf(1)]]);
  private readonly known = new Map<Access, Footprint>();
  private readonly open = new Set<Value>();
  private budget = 0;

  constructor(counting: Counting, loop: Loop) {
    this.counting = counting;
    this.loop = loop;
  }

  of(access: Access): Footprint {
    let footprint = this.known.get(access);
    if (!footprint) {
      const facts = this.factsAt(this.counting.homes.get(access) ?? this.loop.header);
      const [lows, highs] = [-1, 1].map((sign) => {
        this.budget = BUDGET;
        return this.extremes(linearOf(access.operands[0]), sign, facts);
      });
      footprint = { lows, highs };
      this.known.set(access, footprint);
    }
    return footprint;
  }

  /** With the loop's counters, and their products with invariants, in terms of the iteration's number. */
  indexed(sum: Linear): Linear {
    const { counting, loop } = this;
    let result = sumOf(sum.constant);
    for (const [term, factor] of sum.terms) {
      const counter = counting.counterOf(term, loop);
      const [moving, fixed] =
        isOperation(term, "mul.i32") && !counting.isInvariant(term, loop)
          ? term.operands.toSorted((a) => (counting.isInvariant(a, loop) ? 1 : -1))
          : [];
      const own = fixed && counting.isInvariant(fixed, loop) ? this.indexed(linearOf(moving)) : undefined;
      let part = sumOf(term);
      if (counter) part = combined(linearOf(counter.start), this.timesIndex(counter.step), 1);
      else if (own?.terms.size === 1 && own.terms.has(this.index))
        part = combined(
          combined(sumOf(0), linearOf(fixed), own.constant),
          this.timesIndex(linearOf(fixed)),
          own.terms.get(this.index) ?? 0,
        );
      result = combined(result, part, factor);
    }
    return result;
  }

  /** By how much a sum grows from one iteration to the next. */
  strideOf({ terms }: Linear): Linear {
    return [...terms].reduce(
      (stride, [term, factor]) => combined(stride, this.factors.get(term) ?? sumOf(0), factor),
      sumOf(0),
    );
  }

  /** Whether no two iterations, of so many at most, can touch one byte by these two. */
  keepApart(a: Access, b: Access, trips: number): boolean {
    const [first, second] = [a, b].map((each) => this.counting.rangeOf(each.operands[0]));
    const bytesOf = ({ element }: Access): number => ELEMENTS[element].bytes;
    if (first && second && (first[1] + bytesOf(a) <= second[0] || second[1] + bytesOf(b) <= first[0])) return true;
    const endsBefore = (x: Access, y: Access): boolean =>
      this.of(x).highs.some((high) =>
        this.of(y).lows.some((low) =>
          [1, -1].some((sign) => {
            const stride = this.strideOf(high);
            const room = combined(difference(low, high), stride, sign);
            const isForward = stride.terms.size > 0 ? sign > 0 : sign * stride.constant > 0;
            return isForward && room.terms.size === 0 && room.constant >= bytesOf(x);
          }),
        ),
      );
    return (endsBefore(a, b) && endsBefore(b, a)) || this.takeColumns(a, b, trips);
  }

  /** The fewest iterations after which `b` may touch what `a` did, in a loop with no others inside. */
  distanceOf(a: Access, b: Access): number {
    const [first, second] = [a, b].map((each) => this.indexed(linearOf(each.operands[0])));
    const [stride, { constant: gap, terms }] = [this.strideOf(second), difference(second, first)];
    const isPlain =
      terms.size === 0 &&
      stride.terms.size === 0 &&
      stride.constant !== 0 &&
      [...first.terms.keys()].every((term) => this.rankOf(term) < 0);
    if (!isPlain) return this.keepApart(a, b, Infinity) ? Infinity : 1;
    const step = stride.constant;
    const [low, high] = [-ELEMENTS[b.element].bytes, ELEMENTS[a.element].bytes];
    const distance = Math.max(1, 1 + Math.floor(((step > 0 ? low : high) - gap) / step));
    return low < gap + distance * step && gap + distance * step < high ? Math.min(distance, FAR) : Infinity;
  }

  /** Each iteration has a column of its own, where all that varies within it moves by whole rows. */
  private takeColumns(a: Access, b: Access, trips: number): boolean {
    const sums = [a, b].map((each) => this.indexed(linearOf(each.operands[0])));
    const [stride, other] = sums.map(({ terms }) => terms.get(this.index) ?? 0);
    const isFixed = (term: Value): boolean =>
      term === this.index || (!this.factors.has(term) && this.counting.isInvariant(term, this.loop));
    const apart = difference(sums[0], sums[1]);
    const row = [...sums.flatMap(({ terms }) => [...terms].filter(([term]) => !isFixed(term))), ...apart.terms].reduce(
      (sum, [, factor]) => gcd(sum, factor),
      0,
    );
    const bytes = Math.max(...[a, b].map(({ element }) => ELEMENTS[element].bytes));
    const offset = Math.min(...[apart.constant, -apart.constant].map((each) => ((each % row) + row) % row));
    return row > 0 && stride === other && offset + bytes <= Math.abs(stride) && Math.abs(stride) * trips <= row;
  }

  private timesIndex({ constant, terms }: Linear): Linear {
    let sum = combined(sumOf(0), sumOf(this.index), constant);
    for (const [term, factor] of terms) {
      const product: Value = this.products.get(term) ?? { kind: "parameter", type: "i32" };
      this.products.set(term, product);
      this.factors.set(product, sumOf(term));
      sum = combined(sum, sumOf(product), factor);
    }
    return sum;
  }

  /** Sums that are not negative on an edge, by its branch. */
  private factsOn(from: Block, to: Block): Linear[] {
    return this.factsOf(from.targets.length > 1 ? from.operand : undefined, from.targets[0] === to);
  }

  private factsOf(condition: Value | undefined, holds: boolean): Linear[] {
    return comparisonsOf(condition, holds).flatMap(({ name, operands }) => {
      if (!/^u?l[te]\.i32/.test(name)) return [];
      const [left, right] = operands.map(linearOf);
      const gap = combined(difference(right, left), sumOf(1), name.includes("lt") ? -1 : 0);
      return name.startsWith("u") && (this.counting.rangeOfSum(right)?.[0] ?? -1) >= 0 ? [gap, left] : [gap];
    });
  }

  private factsAt(block: Block): Linear[] {
    const { flow } = this.counting;
    const facts: Linear[] = [];
    for (let at = block; flow.dominator(at) !== at; at = flow.dominator(at))
      if (flow.predecessors(at).length === 1) facts.push(...this.factsOn(flow.dominator(at), at));
    return facts;
  }

  private rankOf(value: Value): number {
    const home = this.counting.homes.get(value);
    if (!home || !this.counting.flow.contains(this.loop, home)) return -1;
    return (
      this.counting.flow.rank(home) +
      (value.kind === "phi" ? 0 : 1 - 1 / (2 + home.instructions.indexOf(value as Instruction)))
    );
  }

  /** Upper bounds, or lower ones. The term that is computed last is replaced by its own bounds, until none varies. */
  private extremes(given: Linear, sign: number, facts: readonly Linear[]): Linear[] {
    const sum = this.indexed(given);
    const [term] = [...sum.terms.keys()]
      .filter((each) => this.rankOf(each) >= 0)
      .sort((a, b) => this.rankOf(b) - this.rankOf(a));
    if (!term) return [sum];
    if (this.budget-- <= 0) return [];
    const factor = sum.terms.get(term) ?? 0;
    const rest = combined(sum, sumOf(term), -factor);
    return this.boundsOf(term, sign * Math.sign(factor), facts).flatMap((bound) =>
      this.extremes(combined(rest, bound, factor), sign, facts),
    );
  }

  private boundsOf(term: Value, sign: number, facts: readonly Linear[]): Linear[] {
    const isEarlier = (sum: Linear): boolean =>
      [...sum.terms.keys()].every((each) => this.rankOf(each) < this.rankOf(term));
    const bounds = facts
      .flatMap((fact) => (fact.terms.get(term) === -sign ? combined(sumOf(term), fact, sign) : []))
      .filter(isEarlier);
    const range = this.counting.rangeOf(term);
    if (range) bounds.push(sumOf(range[Number(sign > 0)]));
    if (this.open.has(term)) return bounds;
    this.open.add(term);
    const inner = this.counting.loopOfPhi(term);
    if (term.kind === "phi" && inner && inner !== this.loop) bounds.push(...this.reachOf(term, inner, sign));
    if (term.kind === "phi" && inner !== this.loop) {
      const home = this.counting.homes.get(term) ?? this.loop.header;
      const ways = term.from.map((from, at) =>
        this.extremes(linearOf(term.operands[at]), sign, [...this.factsOn(from, home), ...this.factsAt(from)]),
      );
      bounds.push(...hullOf(ways, sign));
    } else if (isOperation(term, "select.i32")) {
      const [condition, ...arms] = term.operands;
      // Where an arm is not taken, the condition may show that it is a bound all the same, as for a minimum.
      const ways = arms.map((arm, at) => {
        const other = linearOf(arms[1 - at]);
        const excesses = this.factsOf(condition, at === 0).map((fact) =>
          combined(difference(other, linearOf(arm)), fact, -sign),
        );
        const isBound = excesses.some(({ constant, terms }) => terms.size === 0 && sign * constant >= 0);
        return [linearOf(arm), ...(isBound ? [other] : [])].flatMap((bound) => this.extremes(bound, sign, facts));
      });
      bounds.push(...hullOf(ways, sign));
    }
    this.open.delete(term);
    return bounds;
  }

  /** How far an inner loop can take one of its phis from its start. */
  private reachOf(phi: Phi, loop: Loop, sign: number): Linear[] {
    const { counting } = this;
    const start = linearOf(counting.startOf(phi, loop));
    const step = counting.changeOf(phi, loop)?.[Number(sign > 0)];
    const course = counting.courseOf(loop);
    if (step === undefined) return [];
    if (step * sign <= 0) return [start];
    if (!course) return [];
    const { left, right, closing, verb, most } = course;
    const reaches = Math.abs(step * most) < 2 ** 30 ? [combined(start, sumOf(1), step * most)] : [];
    const gap = combined(difference(right, left), sumOf(1), Number(verb.endsWith("le")));
    const rounded = combined(gap, sumOf(1), closing - 1);
    const isEntered = this.factsAt(counting.flow.dominator(loop.header))
      .map((fact) => difference(rounded, fact))
      .some(({ constant, terms }) => terms.size === 0 && constant >= 0);
    if (step % closing === 0 && (isEntered || (counting.rangeOfSum(rounded)?.[0] ?? -1) >= 0))
      reaches.push(combined(start, isMultipleOf(gap, closing) ? gap : rounded, step / closing));
    return reaches;
  }
}

/** The bounds that hold for all the ways. */
function hullOf([first, ...others]: readonly Linear[][], sign: number): Linear[] {
  return first.flatMap((bound) => {
    const excesses = others.map((way) =>
      Math.min(
        ...way
          .map((each) => difference(each, bound))
          .map(({ constant, terms }) => (terms.size > 0 ? Infinity : sign * constant)),
      ),
    );
    const excess = Math.max(0, ...excesses);
    return excess === Infinity ? [] : combined(bound, sumOf(1), sign * excess);
  });
}
