import { Affine, substitution, Variable } from "../../../compiler/affine/affine.ts";
import { equal, type Polyhedron } from "../../../compiler/affine/polyhedron.ts";
import type { Access } from "../../../compiler/ir/ir.ts";
import type { Reference } from "../../../compiler/loops/accesses.ts";
import { overlapOf } from "../../../compiler/loops/dependences.ts";
import type { Range } from "../../../compiler/loops/forms.ts";
import type { Analysis } from "./analyse.ts";
import type { Site } from "./nest.ts";

/** Which accesses touch one word, and how many iterations apart. That decides which orders of the loops are legal. */

/** `second` touches what `first` has touched, and one of them is a store. */
export interface Dependence {
  first: Reference;
  second: Reference;
  /** The loops around both, outermost first, and the least and greatest distance in each. */
  counters: Variable[];
  distances: Range[];
  /** Whether `second` stands before `first` in the text, with a loop at or between them. */
  crossesBack: boolean;
}

/** A new order for a loop and those inside it. */
export interface Plan {
  /** The loop and those that are perfectly nested in it, outermost first. */
  order: readonly Variable[];
  tiles: ReadonlyMap<Variable, number>;
  /** The copies that unrolling makes of a body. Those of a loop with loops inside it are jammed. */
  copies: ReadonlyMap<Variable, number>;
  /** The lanes of the loops that become vectors. */
  lanes: ReadonlyMap<Variable, number>;
}

export function widthOf({ copies, lanes }: Plan, counter: Variable): number {
  return (copies.get(counter) ?? 1) * (lanes.get(counter) ?? 1);
}

/** Of a dependence that no loop around the plan's carries. */
export function isKept(plan: Plan, { first, second, counters, distances, crossesBack }: Dependence): boolean {
  const distanceIn = (counter: Variable): Range => distances[counters.indexOf(counter)] ?? [0, 0];
  if (plan.order.some((counter) => plan.tiles.has(counter) && distanceIn(counter)[0] < 0)) return false;
  let isInLaterCopy = false;
  let mayShareVector = false;
  for (const counter of [...plan.order, ...counters.filter((each) => !plan.order.includes(each))]) {
    const [least, most] = distanceIn(counter);
    if (least < 0) return false;
    if (least >= widthOf(plan, counter)) return true;
    if (least >= (plan.lanes.get(counter) ?? 1)) isInLaterCopy = true;
    else if (most > 0 && plan.lanes.has(counter)) mayShareVector = true;
  }
  // The copies of a run follow one another, but a vector's lanes go statement by statement.
  return !crossesBack && (isInLaterCopy || !mayShareVector || first.position < second.position);
}

export class Distances {
  readonly all: Dependence[] = [];
  private readonly analysis: Analysis;
  private readonly byFirst = new Map<Access, Map<Access, Dependence[]>>();
  private readonly primed = new Map<Variable, Variable>();

  constructor(analysis: Analysis) {
    this.analysis = analysis;
    const { guard } = analysis.symbols;
    for (const counter of guard.counters) this.primed.set(counter, new Variable(`${counter.name}'`));
    for (const { references, isWritten } of analysis.accesses.arrays) {
      if (!isWritten) continue;
      const context = guard.contextFor(references.flatMap((each) => [...each.domain.constraints, ...each.subscripts]));
      for (const [at, a] of references.entries())
        for (const b of references.slice(at))
          if (a.access.kind === "store" || b.access.kind === "store") this.solve(a, b, context);
    }
  }

  /**
   * Whether two sites of one body may touch the same byte: in the same iteration of every loop but that of `across`,
   * in which they may be any distance apart.
   */
  mayMeet(a: Site, b: Site, across?: Variable): boolean {
    if (a.reference.array !== b.reference.array) return false;
    if (a.address.isParallel(b.address) && !(across && a.address.mentions(across))) {
      const gap = b.address.constant - a.address.constant;
      return gap < a.lanes * a.reference.bytes && -gap < b.lanes * b.reference.bytes;
    }
    const reaches = (from: Site, to: Site): boolean => {
      const admits = ({ counters, distances }: Dependence): boolean =>
        distances.every(([least, most], depth) => {
          const [ours, theirs] = [from.at[depth], to.at[depth]];
          if (!ours.isParallel(theirs) || (across && ours.mentions(across))) return true;
          const [behind, ahead] = [from, to].map(({ along, lanes }) => (along === counters[depth] ? lanes - 1 : 0));
          const gap = theirs.constant - ours.constant;
          return gap + ahead >= least && gap - behind <= most;
        });
      return this.byFirst.get(from.reference.access)?.get(to.reference.access)?.some(admits) ?? false;
    };
    return reaches(a, b) || reaches(b, a);
  }

  private solve(a: Reference, b: Reference, context: Polyhedron): void {
    const counters = a.counters.filter((counter, depth) => counter === b.counters[depth]);
    const primed = b.counters.map((counter) => this.primed.get(counter) ?? counter);
    const values = substitution(b.counters, primed);
    const gaps = b.subscripts.map((each, at) => each.substitute(values).minus(a.subscripts[at]));
    const steps = counters.map((counter, depth) => Affine.of(primed[depth]).minus(Affine.of(counter)));
    let pairs = a.domain
      .and(overlapOf(gaps, b.bytes, a.bytes))
      .and(b.domain.substitute(values))
      .and(context);
    for (const [level, step] of steps.entries()) {
      if (pairs.isEmpty) return;
      for (const sign of a === b ? [1] : [1, -1]) {
        const carried = pairs.and([step.times(sign).minus(1)]);
        if (carried.isEmpty) continue;
        const distances = steps.map((each, depth): Range => {
          const [least, most] = depth < level ? [0, 0] : carried.range(each.times(sign));
          return [depth === level ? Math.max(1, least) : least, most];
        });
        this.add(sign > 0 ? [a, b] : [b, a], counters, distances);
      }
      pairs = pairs.and(equal(step, 0));
    }
    if (a.access === b.access || pairs.isEmpty) return;
    const together = steps.map((): Range => [0, 0]);
    this.add(a.position < b.position ? [a, b] : [b, a], counters, together);
  }

  private add([first, second]: Reference[], counters: Variable[], distances: Range[]): void {
    const { flow } = this.analysis.tree;
    const between = flow.order.slice(flow.rank(second.block), flow.rank(first.block) + 1);
    const crossesBack =
      second.position < first.position && between.some((block) => (flow.loopOf(block)?.depth ?? 0) > counters.length);
    const dependence = { first, second, counters, distances, crossesBack };
    const own = this.byFirst.get(first.access) ?? new Map<Access, Dependence[]>();
    this.byFirst.set(first.access, own.set(second.access, [...(own.get(second.access) ?? []), dependence]));
    this.all.push(dependence);
  }
}
