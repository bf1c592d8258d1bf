import { Affine, substitution } from "../../../compiler/affine/affine.ts";
import { lineOf } from "../../../compiler/designs/choose.ts";
import { axisNames, type IterationSpace } from "../../../compiler/designs/space.ts";
import { type Axis, MAX_COUNTER } from "../../../compiler/loops/axis.ts";
import { sole } from "../../../compiler/loops/forms.ts";
import { sumName } from "./fit.ts";

/** For each axis with a prime, such as `i = 3i'+1`. */
export function counterDefinitions({ loops: axes, axes: names, points }: IterationSpace): string[] {
  const counters = axes.map(({ counter }) => counter);
  const [, point = []] = [...points].find(([body]) => body.axes.at(-1)?.counter === counters.at(-1)) ?? [];
  const unshifted = substitution(
    counters,
    counters.map((counter, at) => Affine.of(counter).minus(point[at].constant)),
  );
  return axes.flatMap(({ source, sign, formOf }, at) => {
    if (sign === 1) return [];
    const form = sole(source && formOf(source))?.substitute(unshifted);
    const isPointer = form && Math.abs(form.constant) >= MAX_COUNTER / 4;
    if (!form || isPointer || form.hides(counters)) return `${names[at]} counts the turns of its loop`;
    const factors = counters.map((counter) => form.coefficient(counter));
    return `${names[at].slice(0, -1)} = ${sumName({ factors, constant: form.constant }, names)}`;
  });
}

/** For each nest that follows the first: its line, its deepest loops, and the node of their iteration. */
export function jointsOf({ statements, points }: IterationSpace): { line: number; loops: string[]; node: string[] }[] {
  const nests = [...new Set(statements.map(({ counters }) => counters[0]))].slice(1);
  return nests.map((outermost) => {
    const own = statements.filter(({ counters }) => counters[0] === outermost);
    const { body, counters } = own.reduce((a, b) => (b.counters.length > a.counters.length ? b : a));
    const axes = body.axes as Axis[];
    const loops = axisNames(axes);
    const node = (points.get(body) ?? []).map((each) =>
      sumName({ factors: counters.map((counter) => each.coefficient(counter)), constant: each.constant }, loops),
    );
    return { line: lineOf(axes[0].loop), loops, node };
  });
}
