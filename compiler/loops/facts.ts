import { ELEMENTS } from "../../fabric/isa/values.ts";
import { Affine } from "../affine/affine.ts";
import { coalesce, intersect, restrict } from "../affine/pieces.ts";
import { between, Polyhedron } from "../affine/polyhedron.ts";
import type { Loop } from "../analysis/control-flow.ts";
import { type Interval, intervalOf } from "../analysis/intervals.ts";
import { type Block, type Computation, incoming, isBoolean, type Phi, type Value } from "../ir/ir.ts";
import { casesOf, type Form, formOf, narrowRangeOf, type Range, SIGNED, sole } from "./forms.ts";
import type { Outline } from "./outline.ts";
import type { Symbols } from "./symbols.ts";

/** The nearest branches before a nest whose conditions are noted. */
const MAX_BRANCHES = 24;

/** What a value's type or its declaration says. */
export function rangeOf(value: Value): Range | undefined {
  if (value.kind === "parameter") return value.range;
  if (isBoolean(value)) return [0, 1];
  if (value.kind !== "load") return narrowRangeOf(value);
  const { bytes, signed } = ELEMENTS[value.element];
  const half = 2 ** (8 * bytes - 1);
  return bytes > 2 ? undefined : signed ? [-half, half - 1] : [0, 2 * half - 1];
}

/** What the code around a nest says of its symbols: how each is computed, the branches taken, and the loops' tests. */
export class Facts {
  private readonly symbols: Symbols;
  private readonly around: Outline["around"];

  constructor(symbols: Symbols, around: Outline["around"]) {
    this.symbols = symbols;
    this.around = around;
  }

  /** The headers of the loops around the nest, and the blocks before it that a branch leads to; outermost first. */
  get path(): Block[] {
    const { flow, entry } = this.around;
    const path: Block[] = [];
    for (let block = entry.from, branches = 0; flow.rank(block) > 0; block = flow.dominator(block)) {
      const loop = flow.loopOf(block);
      const [source, other] = flow.predecessors(block);
      const isHeader = loop?.header === block && flow.contains(loop, entry.from);
      if (isHeader || (!other && source.targets.length === 2 && branches++ < MAX_BRANCHES)) path.unshift(block);
    }
    return path;
  }

  /** Notes what follows from having reached a block of the path. */
  note(block: Block): void {
    const loop = this.around.flow.loopOf(block);
    if (loop?.header !== block) this.symbols.guard.know(this.conditionOf(block));
    else if (loop.latches.length === 1) for (const phi of block.phis) this.noteCounter(phi, loop);
  }

  /** The constraints under which a block's one predecessor goes to it, if they are one conjunction. */
  private conditionOf(block: Block): readonly Affine[] {
    const [source, other] = this.around.flow.predecessors(block);
    const cases = coalesce((!other && this.casesOfEdge(source, block)) || []);
    return cases.length === 1 ? cases[0].simplified(this.symbols.guard.context).constraints : [];
  }

  /** Constraints on the symbol that stands for a value, from how that is computed. */
  of(value: Value, symbol: Affine): Affine[] {
    if (isBoolean(value)) return [];
    const form = value.kind === "phi" ? this.casesOfPhi(value) : value.kind === "operation" && this.exactForm(value);
    const facts = form && this.ofCases(form, symbol);
    return facts || (value.kind === "operation" ? this.ofIntervals(value, symbol) : []);
  }

  private casesOfEdge({ targets, operand }: Block, target: Block): Polyhedron[] | undefined {
    const { symbols } = this;
    const isComputed = targets.length === 2 && operand?.kind === "operation";
    const form = isComputed && (isBoolean(operand) || operand.operands.every(isBoolean)) && symbols.form(operand);
    if (!form) return undefined;
    return intersect(casesOf(form, targets[0] === target), [Polyhedron.ALL]).filter(
      (each) => !each.and(symbols.guard.context).isEmpty,
    );
  }

  private exactForm(value: Computation): Form | undefined {
    const { symbols } = this;
    return formOf(value, {
      form: (operand) => symbols.form(operand),
      within: (operand, range) => symbols.within(operand, range, false),
      reaches: (domain) => !domain.and(symbols.guard.context).isEmpty,
      steps: () => false,
    });
  }

  /** Its cases overlap, unless the two arms of a branch meet at once, as they do for a minimum. */
  private casesOfPhi(phi: Phi): Form | undefined {
    const { flow } = this.around;
    const join = phi.from[0].targets.find(({ phis }) => phis.includes(phi));
    if (!join || phi.from.some((from) => flow.rank(from) < 0 || flow.rank(from) >= flow.rank(join))) return undefined;
    const branch = flow.dominator(join);
    const form: Form = [];
    for (const [at, from] of phi.from.entries()) {
      const isArm = from === branch || flow.predecessors(from).every((source) => source === branch);
      const cases = (isArm && this.casesOfEdge(branch, from === branch ? join : from)) || [Polyhedron.ALL];
      const own = this.symbols.within(phi.operands[at], SIGNED, false);
      if (!own) return undefined;
      form.push(...restrict(own, cases));
    }
    return form;
  }

  /** The value's range, and how it compares with the expression of each case. */
  private ofCases(form: Form, symbol: Affine): Affine[] | undefined {
    const { guard } = this.symbols;
    const always = (holds: (value: Affine) => Affine): boolean =>
      form.every(({ domain, value }) => guard.proves(domain, holds(value)));
    if (form.length === 0 || ![0, 1].every((side) => always((value) => between(value, SIGNED)[side]))) return undefined;
    const ends = form.flatMap(({ domain, value }) => domain.and(guard.context).range(value));
    const facts = this.within(symbol, [Math.min(...ends), Math.max(...ends)]);
    for (const { value: own } of form) {
      const quotients = own.variables.filter(({ quotient }) => quotient);
      if (quotients.length === 0) {
        if (always((value) => own.minus(value))) facts.push(own.minus(symbol));
        if (always((value) => value.minus(own))) facts.push(symbol.minus(own));
      } else if (form.length === 1 && quotients.length === 1 && own.coefficient(quotients[0]) === 1) {
        const [quotient] = quotients;
        const value = symbol.minus(own.without(quotient));
        facts.push(
          ...quotient.definingConstraints.map((each) => each.without(quotient).plus(value, each.coefficient(quotient))),
        );
      }
    }
    return facts;
  }

  private ofIntervals({ operation, operands }: Computation, symbol: Affine): Affine[] {
    const { symbols } = this;
    const forms = operands.map((operand) => sole(symbols.within(operand, SIGNED, false)));
    const intervals = forms.map((form, at): Interval | undefined => {
      const [low, high] = form ? symbols.guard.context.range(form) : SIGNED;
      return form || operands[at].type === "i32" ? [Math.max(low, SIGNED[0]), Math.min(high, SIGNED[1])] : undefined;
    });
    const interval = intervalOf(operation, intervals);
    if (!interval) return [];
    const [dividend, divisor] = forms;
    const shrinks = dividend && (intervals[0]?.[0] ?? -1) >= 0 && /^u?(div|rem|shr)\./.test(operation.name);
    const isRemainder = divisor && (intervals[1]?.[0] ?? 0) > 0 && /^u?rem\./.test(operation.name);
    return [
      ...this.within(symbol, interval),
      ...(shrinks ? [dividend.minus(symbol)] : []),
      ...(isRemainder ? [divisor.minus(symbol).minus(1)] : []),
    ];
  }

  /** Without the ends that say no more than the type does. */
  private within(symbol: Affine, range: Range): Affine[] {
    return between(symbol, range).filter((_, side) => Math.abs(range[side]) < 2 ** 30);
  }

  /** A counter that goes on while it is short of a fixed bound stays so, and if it never turns back, past its start. */
  private noteCounter(phi: Phi, loop: Loop): void {
    const { symbols } = this;
    const { guard } = symbols;
    const [latch] = loop.latches;
    const [next, test] = [incoming(phi, latch), latch.operand];
    const verb = test?.kind === "operation" && /^(u?l[te]|ne)\.i/.exec(test.operation.name)?.[1];
    if (!verb || phi.from.length !== 2 || latch.targets[0] !== loop.header || !test.operands.includes(next)) return;
    const limit = test.operands[1 - test.operands.indexOf(next)];
    const isFixed = this.around.inductions.isInvariant(limit, loop);
    if (!isFixed && (phi.type !== "i32" || !verb.startsWith("l"))) return;
    const rises = test.operands[0] === next;
    const first = sole(symbols.within(phi.operands[1 - phi.from.indexOf(latch)], SIGNED, false));
    const bound = isFixed ? sole(symbols.within(limit, SIGNED, false)) : Affine.of(SIGNED[rises ? 1 : 0]);
    const unknown = sole(symbols.form(phi));
    if (!first || !bound || !unknown) return;
    const step = sole(symbols.form(next))?.minus(unknown);
    const isUnit = step?.isConstant === true && Math.abs(step.constant) === 1;
    const sign = (verb === "ne" ? step?.constant !== -1 : rises) ? 1 : -1;
    const [counter, start] = [unknown, first].map((each) => each.times(sign));
    const last = bound.times(sign).minus(verb.endsWith("le") ? 0 : 1);
    const holds = (constraint: Affine): boolean => guard.proves(Polyhedron.ALL, constraint);
    const startsShort = holds(last.minus(start));
    const advances = (end: Affine): boolean => {
      const before = Polyhedron.ALL.and([counter.minus(start), end.minus(counter)]);
      const forward = step?.times(sign);
      const margins = forward && [forward, Affine.of(SIGNED[1]).minus(counter).minus(forward)];
      return margins?.every((margin) => guard.proves(before, margin)) ?? false;
    };
    const isMonotonic = advances(last) && (startsShort || advances(start));
    // Other tests say as much as a signed one only of a counter that cannot pass its bound, or zero.
    const meetsBound = isUnit && startsShort && isMonotonic;
    if (verb === "ne" && !meetsBound) return;
    const staysNatural = sign > 0 ? isMonotonic : meetsBound && verb === "ult";
    if (verb.startsWith("u") && !(staysNatural && holds(first) && holds(bound))) return;
    guard.know([
      ...(isMonotonic ? [counter.minus(start)] : []),
      ...(startsShort && isFixed ? [last.minus(counter)] : []),
    ]);
  }
}
