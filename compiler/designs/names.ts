import { Affine, substitution } from "../affine/affine.ts";
import { type Axis, MAX_COUNTER } from "../loops/axis.ts";
import { sole } from "../loops/forms.ts";
import { sumName } from "./fit.ts";

/** A counter that does not rise by one gives way to a coordinate that does, with a prime. */
export function axisNames(axes: readonly Axis[]): string[] {
  return axes.map(({ counter: { name }, sign }, at) => {
    const namesakes = axes.slice(0, at).filter(({ counter }) => counter.name === name).length;
    return `${name.replace(" ", "")}${namesakes > 0 ? namesakes + 1 : ""}${sign === 1 ? "" : "'"}`;
  });
}

/** For each axis with a prime, such as `i = 3i'+1`. `point` is the node of a statement in all these loops. */
export function counterDefinitions(axes: readonly Axis[], point: readonly Affine[]): string[] {
  const names = axisNames(axes);
  const counters = axes.map(({ counter }) => counter);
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
