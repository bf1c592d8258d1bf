import { Affine, Variable } from "../affine/affine.ts";
import { lexmax } from "../affine/lexmax.ts";
import { agree, coalesce, coalescePieces, greater, intersect, subtract } from "../affine/pieces.ts";
import { equal, Polyhedron } from "../affine/polyhedron.ts";
import type { Loop } from "../analysis/control-flow.ts";
import type { Phi } from "../ir/ir.ts";
import { type Form, MAX_CASES } from "./forms.ts";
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
    const roots = value.variables.flatMap((each) => each.roots).filter((root) => symbols.recipes.has(root));
    return (
      Math.abs(value.constant) < MAX_COUNTER / 4 &&
      !value.variables.some(({ factors }) => factors.length > 1) &&
      !roots.some(cancels)
    );
  });
}

/** The axis, or why the loop has none. While `probing`, nothing is added to the guard. */
export function axisOf(probed: Probed, symbols: Symbols, probing: boolean): Axis | string {
  const { loop, entry, goesOn, tested, courseOf } = probed;
  const { guard } = symbols;
  const courses = tested.flatMap((phi) => courseOf(phi) ?? []);
  const stray = tested.find((phi) => !courseOf(phi));
  if (stray) {
    const scales = stray.operands.some(
      (next) =>
        next.kind === "operation" && /^(mul|u?div|shl|u?shr)\./.test(next.operation.name) && next.operands[0] === stray,
    );
    return `'${stray.name ?? "its counter"}' ${scales ? "changes by a factor, not by a step" : "does not change by a fixed step"}`;
  }
  const leading = courses.findIndex((course) => isCoordinate(course, goesOn, symbols));
  const source: Phi | undefined = tested[Math.max(0, leading)];
  const sign = leading < 0 ? 0 : courses[leading].step.constant;
  const counter = new Variable(source?.name ?? `loop ${loop.depth}`);
  const own = Affine.of(counter);
  guard.counters.push(counter);
  const first: Form =
    leading < 0
      ? entry.map((domain) => ({ domain, value: Affine.ZERO }))
      : courses[leading].start.map(({ domain, value }) => ({ domain, value: value.times(sign) }));

  const closed = ({ start, step }: Course): Form => {
    const form = first.flatMap((from) =>
      start.flatMap(({ domain, value }) => {
        const both = from.domain.and(domain);
        return both.isEmpty ? [] : { domain: both, value: value.plus(step.times(own.minus(from.value))) };
      }),
    );
    return form.length > 0 && form.every(({ value }) => value.equals(form[0].value))
      ? [{ domain: Polyhedron.ALL, value: form[0].value }]
      : form;
  };
  /** A step that is a symbol makes the number of iterations one too. */
  const linear = (constraint: Affine): Affine | undefined => {
    if (!constraint.hides([counter])) return guard.multipliesCounters(constraint) ? undefined : constraint;
    const stride = constraint.stride(counter);
    const rest = stride && constraint.minus(stride.times(own));
    if (!stride || !rest || !guard.isInvariant(rest) || !guard.isInvariant(stride)) return undefined;
    return symbols.quotient(rest, stride.times(-1))?.minus(own);
  };

  const begun = first.map(({ domain, value }) => domain.and([own.minus(value)]));
  let continuing = goesOn;
  for (const course of courses) {
    continuing = closed(course).flatMap(({ domain, value }) =>
      continuing.map((part) => part.substitute(new Map([[course.unknown, value]])).and(domain)),
    );
  }
  const shrinking: Polyhedron[] = [];
  const others: Polyhedron[] = [];
  for (const from of begun) {
    for (const part of intersect(continuing, [from])) {
      const constraints = part.simplified(from).constraints.map(linear);
      if (!constraints.every((each) => each !== undefined)) return "its bound is not affine";
      const factors = constraints.map((each) => each.coefficient(counter));
      const isBounded = factors.some((factor) => factor < 0) && factors.every((factor) => factor <= 0);
      (isBounded ? shrinking : others).push(from.and(constraints));
    }
  }
  const earlier = new Map([[counter, own.minus(1)]]);
  const later = shrinking.map((part) => part.substitute(earlier));
  const starts = first.map(({ domain, value }) => domain.and(equal(own, value)));
  const domain = coalesce(intersect([...starts, ...later], [Polyhedron.ALL]));
  if (domain.length > MAX_CASES) return "its bounds have too many cases";

  let last: Form = [];
  for (const part of domain) {
    const found = lexmax(part, [counter])?.map(({ domain: where, value: [value] }) => ({ domain: where, value }));
    if (!found) return "its bound is not affine";
    last = greater(last, found, (a, b) => [[a], [b]]);
  }
  last = coalescePieces(last, (value, piece) => agree([value], [piece.value], piece.domain));
  if (!probing) {
    // A test for inequality could be passed over, and the loop would then go on.
    const overruns = intersect(subtract(domain, shrinking), others);
    if (!overruns.every((part) => guard.forbid(part))) return "its counter may pass its bound";
    const limits = [own.plus(MAX_COUNTER), Affine.of(MAX_COUNTER).minus(own)];
    if (!domain.every((part) => limits.every((limit) => guard.require(part, limit))))
      return "it has too many iterations";
  }
  const formOf = (phi: Phi): Form | undefined => {
    const course = courseOf(phi);
    return course && closed(course);
  };
  const [test, ...more] = continuing.flatMap(({ constraints }) => constraints);
  const bound = test?.coefficient(counter) === -1 && more.length === 0 ? test.without(counter).plus(1) : undefined;
  return { loop, counter, source, sign, domain, first, last, bound, formOf };
}
