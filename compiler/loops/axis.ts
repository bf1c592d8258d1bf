import { Affine, type Substitution, substitution, Variable } from "../affine/affine.ts";
import { lexmax } from "../affine/lexmax.ts";
import { agree, coalesce, coalescePieces, greater, intersect, type Piece, subtract } from "../affine/pieces.ts";
import { equal, Polyhedron } from "../affine/polyhedron.ts";
import { hasProduct } from "../affine/products.ts";
import type { Loop } from "../analysis/control-flow.ts";
import type { Phi } from "../ir/ir.ts";
import { type Form, MAX_CASES, plain, sole } from "./forms.ts";
import type { Guard } from "./guard.ts";
import type { Symbols } from "./symbols.ts";

/** Counters stay this near to zero, so that a chain's iterations fit its 30 bits with room for delays. */
export const MAX_COUNTER = 2 ** 26;

/** A phi to which each iteration adds the same. */
export interface Course {
  /** What stands for it in the loop's condition. */
  unknown: Variable;
  start: Form;
  step: Affine;
}

/** A loop as an axis of the iteration space. */
export interface Axis {
  loop: Loop;
  /** It rises by one: the source's counter, or its negative, or else the number of the iteration from 0. */
  counter: Variable;
  /** The source's counter, and what `counter` multiplies it by; 0 if it numbers the iterations. */
  source: Phi | undefined;
  sign: number;
  domain: Polyhedron[];
  /** In the counters around it, wherever it is entered. */
  first: Form;
  last: Form;
  /** The last value as a plain test states it. In a small nest, `last` may be a constant that comes to the same. */
  bound: Affine | undefined;
  /** Undefined unless a phi of its header is a counter. */
  formOf(phi: Phi): Form | undefined;
}

/** What a probe has found of a loop that is left at its latch. */
interface Probed {
  loop: Loop;
  entry: Polyhedron[];
  /** Where another iteration follows, in the unknowns of the `tested` phis. */
  goesOn: Polyhedron[];
  tested: Phi[];
  courseOf: (phi: Phi) => Course | undefined;
}

/** A pointer, or a counter that runs from an unknown over a known length, makes a poor coordinate. */
function isCoordinate({ unknown, start, step }: Course, goesOn: readonly Polyhedron[], symbols: Symbols): boolean {
  if (!step.isConstant || Math.abs(step.constant) !== 1) return false;
  return start.every(({ value }) => {
    const atStart = new Map([[unknown, value]]);
    const cancels = (root: Variable): boolean =>
      symbols.guard.known.range(Affine.of(root))[1] > MAX_COUNTER &&
      !goesOn.some((part) => part.substitute(atStart).constraints.some((each) => each.mentions(root)));
    const roots = value.roots.filter((root) => symbols.recipes.has(root));
    return Math.abs(value.constant) < MAX_COUNTER / 4 && !hasProduct(value) && !roots.some(cancels);
  });
}

/**
 * What each iteration adds to a phi, given its `next` value. A pointer that an inner loop moves stands still if that
 * loop is not entered; where the symbols alone decide that, the guard rules it out.
 */
export function stepOf(next: Form, own: Affine, symbols: Symbols): Affine | undefined {
  const { guard } = symbols;
  const moving = next.filter(({ value }) => !value.equals(own));
  const step = sole(moving.length > 0 ? moving : next)?.minus(own);
  if (!step || !symbols.spans(step)) return undefined;
  const rulesOut = ({ domain }: Piece<Affine>): boolean => {
    const sizes = Polyhedron.ALL.and(domain.constraints.filter((each) => symbols.spans(each)));
    return moving.every((piece) => piece.domain.and(sizes).isEmpty) && guard.forbid(sizes);
  };
  const still = moving.length > 0 ? next.filter((piece) => !moving.includes(piece)) : [];
  return guard.attempt(() => still.every(rulesOut)) ? step : undefined;
}

export function isScaled(phi: Phi): boolean {
  return phi.operands.some(
    (next) =>
      next.kind === "operation" && /^(mul|u?div|shl|u?shr)\./.test(next.operation.name) && next.operands[0] === phi,
  );
}

/** Why a phi that the loop's test depends on is no counter. */
function whyStray(phi: Phi): string {
  return `'${phi.name ?? "its counter"}' ${isScaled(phi) ? "changes by a factor, not by a step" : "does not change by a fixed step"}`;
}

/** A phi's value in each iteration. */
function closedForm({ start, step }: Course, counter: Variable, first: Form): Form {
  const form = first.flatMap((from) =>
    start.flatMap(({ domain, value }) => {
      const both = from.domain.and(domain);
      const since = Affine.of(counter).minus(from.value);
      return both.isEmpty ? [] : { domain: both, value: value.plus(step.times(since)) };
    }),
  );
  const same = sole(form);
  return same ? plain(same) : form;
}

/** The same constraint without products of counters. A step that is a symbol makes the number of iterations one too. */
function linearised(constraint: Affine, counter: Variable, symbols: Symbols): Affine | undefined {
  const { guard } = symbols;
  if (!constraint.hides([counter])) return guard.multipliesCounters(constraint) ? undefined : constraint;
  const stride = constraint.stride(counter);
  const rest = stride && constraint.minus(stride.times(Affine.of(counter)));
  if (!stride || !rest || !symbols.spans(rest) || !symbols.spans(stride)) return undefined;
  return symbols.quotient(rest, stride.times(-1))?.minus(Affine.of(counter));
}

/** A loop from one case of its start. */
interface Run {
  start: Piece<Affine>;
  /** From the first iteration on. */
  begun: Polyhedron;
  /** The cases in which another iteration follows: those that the counter must come to the end of, and the others. */
  bounded: Affine[][];
  unbounded: Affine[][];
}

function runOf(start: Piece<Affine>, goesOn: Polyhedron[], counter: Variable, symbols: Symbols): Run | undefined {
  const begun = start.domain.and([Affine.of(counter).minus(start.value)]);
  const run: Run = { start, begun, bounded: [], unbounded: [] };
  for (const part of intersect(goesOn, [begun])) {
    const constraints = part.simplified(begun).constraints.map((each) => linearised(each, counter, symbols));
    if (!constraints.every((each) => each !== undefined)) return undefined;
    const factors = constraints.map((each) => each.coefficient(counter));
    const isBounded = factors.some((factor) => factor < 0) && factors.every((factor) => factor <= 0);
    (isBounded ? run.bounded : run.unbounded).push(constraints);
  }
  return run;
}

/** The first iteration, and each that follows one whose test held. Only a `guard` that is given may be added to. */
function iterationsOf({ start, begun, bounded }: Run, counter: Variable, guard: Guard | undefined): Polyhedron[] {
  const own = Affine.of(counter);
  const before = (next: Affine): Substitution => substitution([counter], [next.minus(1)]);
  // The test before the loop is usually the one at its end, even where that cannot be seen: then there is one case.
  const holdsAtStart = (test: Affine): boolean => {
    const first = test.substitute(before(start.value));
    return guard?.isInvariant(first) ? guard.require(start.domain, first) : start.domain.implies(first);
  };
  const isTestedFirst = (): boolean => bounded.length === 1 && bounded[0].every(holdsAtStart);
  if (guard ? guard.attempt(isTestedFirst) : isTestedFirst())
    return [begun.and(bounded[0].map((test) => test.substitute(before(own))))];
  const later = bounded.map((tests) => begun.and(tests).substitute(before(own)));
  return [start.domain.and(equal(own, start.value)), ...later];
}

function lastOf(domain: readonly Polyhedron[], counter: Variable): Form | undefined {
  let last: Form = [];
  for (const part of domain) {
    const found = lexmax(part, [counter])?.map(({ domain: where, value: [value] }) => ({ domain: where, value }));
    if (!found) return undefined;
    last = greater(last, found, (a, b) => [[a], [b]]);
  }
  return coalescePieces(last, (value, piece) => agree([value], [piece.value], piece.domain));
}

/** A test for inequality could be passed over, and the loop would then go on. */
function stopsAtBound({ begun, bounded, unbounded }: Run, domain: readonly Polyhedron[], guard: Guard): boolean {
  const [ending, endless] = [bounded, unbounded].map((cases) => cases.map((tests) => begun.and(tests)));
  return subtract(intersect(domain, endless), ending).every((part) => guard.forbid(part));
}

/** The axis, or why the loop has none. While `probing`, its bounds are taken on trust. */
export function axisOf(probed: Probed, symbols: Symbols, probing: boolean): Axis | string {
  const { loop, entry, goesOn, tested, courseOf } = probed;
  const { guard } = symbols;
  const courses = tested.flatMap((phi) => courseOf(phi) ?? []);
  const stray = tested.find((phi) => !courseOf(phi));
  if (stray) return whyStray(stray);
  const leading = courses.findIndex((course) => isCoordinate(course, goesOn, symbols));
  const source: Phi | undefined = tested[Math.max(0, leading)];
  const sign = leading < 0 ? 0 : courses[leading].step.constant;
  const counter = new Variable(source?.name ?? `loop ${loop.depth}`);
  guard.counters.push(counter);
  const first: Form =
    leading < 0
      ? entry.map((domain) => ({ domain, value: Affine.ZERO }))
      : courses[leading].start.map(({ domain, value }) => ({ domain, value: value.times(sign) }));

  let continuing = goesOn;
  for (const course of courses) {
    continuing = closedForm(course, counter, first).flatMap(({ domain, value }) =>
      continuing.map((part) => part.substitute(new Map([[course.unknown, value]])).and(domain)),
    );
  }
  const runs = first.map((start) => runOf(start, continuing, counter, symbols));
  if (!runs.every((run) => run !== undefined)) return "its bound is not affine";
  const parts = runs.flatMap((run) => iterationsOf(run, counter, probing ? undefined : guard));
  if (!probing && !runs.every((run) => stopsAtBound(run, parts, guard))) return "its counter may pass its bound";
  const domain = coalesce(parts.filter((part) => !part.and(guard.context).isEmpty));
  if (domain.length > MAX_CASES) return "its bounds have too many cases";
  const last = lastOf(domain, counter);
  if (!last) return "its bound is not affine";
  const values = domain.map((part) => ({ domain: part, value: Affine.of(counter) }));
  if (!probing && !guard.requireWithin(values, [-MAX_COUNTER, MAX_COUNTER])) return "it has too many iterations";
  const formOf = (phi: Phi): Form | undefined => {
    const course = courseOf(phi);
    return course && closedForm(course, counter, first);
  };
  const [test, ...more] = continuing.flatMap(({ constraints }) => constraints);
  const bound = test?.coefficient(counter) === -1 && more.length === 0 ? test.without(counter).plus(1) : undefined;
  return { loop, counter, source, sign, domain, first, last, bound, formOf };
}
