import { REGION_NAME } from "../../compiler/c/region.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { ELEMENTS } from "../../fabric/isa/values.ts";
import { definitionOf } from "./c-compiler.ts";
import type { Place } from "./places.ts";
import { NativeFailure } from "./workshop.ts";

/** What is added to preprocessed sources, so that a harness can time them. */

function unitDefining(units: readonly string[], name: string): { index: number; name: number; body: number }[] {
  const bytes = Buffer.from(name).toString("latin1");
  const found = units.flatMap((unit, index) => {
    const definition = definitionOf(unit, bytes);
    return definition ? { index, ...definition } : [];
  });
  if (found.length === 0)
    throw new NativeFailure(`the definition of '${name}' was not found in the preprocessed sources`);
  return found;
}

/**
 * Adds `fabric_call`, which calls the kernel with what is in the places, to the kernel's own unit, since the kernel may be
 * static. `argumentFor` may give another expression for an argument.
 */
export function withCaller(
  units: readonly string[],
  { kernel, reference, layout }: Image,
  places: readonly Place[],
  argumentFor: (place: Place) => string | undefined = () => undefined,
): string[] {
  const [{ index: home }] = unitDefining(units, kernel);
  const parameters = reference.functions[1].parameters.slice(1).flatMap(({ name }) => name ?? []);
  const isComplex = (index: number, kind: string): boolean =>
    layout.arrays.some(({ name, complex }) => name === places[index].name && complex === kind);
  const returned = places.findIndex((_, index) => isComplex(index, "result"));
  const contentOf = (index: number, complex = ""): string =>
    `*(${complex}${ELEMENTS[places[index].element].cName} *)fabric_places[${index}].at`;
  const args = parameters.map((parameter) => {
    const index = places.findIndex(({ name }) => name === parameter);
    if (isComplex(index, "parameter")) return contentOf(index, "_Complex ");
    return argumentFor(places[index]) ?? (places[index].isArray ? `fabric_places[${index}].at` : contentOf(index));
  });
  const result = layout.result
    ? `${contentOf(places.length - 1)} = `
    : returned >= 0
      ? `${contentOf(returned, "_Complex ")} = `
      : "";
  const rows = places.map(({ name, isArray, changes, input }, index) => {
    const isGlobal = isArray && index !== returned && !parameters.includes(name);
    return `{ ${isGlobal ? `(void *)&${name}` : 0}, ${input.length}, ${Number(changes)} }`;
  });
  const caller = `
struct fabric_place { void *at; unsigned long bytes; int changes; } fabric_places[] = { ${rows.join(", ")} };
const int fabric_count = ${places.length};
extern __typeof__(${kernel}) ${kernel};
void fabric_call(void) { ${result}${kernel}(${args.join(", ")}); }
`;
  // Under --alone the sources may have a main of their own, beside the harness's.
  const renamed = units.map((unit) => {
    const at = definitionOf(unit, "main")?.name;
    return at === undefined ? unit : `${unit.slice(0, at)}fabric_unused_${unit.slice(at)}`;
  });
  return renamed.with(home, renamed[home] + Buffer.from(caller).toString("latin1"));
}

/** Has each of these functions start the clock, and stop it however it returns. None is inlined, so none of its work can be dropped. */
export function withTimers(
  units: readonly string[],
  names: readonly string[],
  attributes = "noinline, noipa",
): string[] {
  const timed = [...units];
  const timer =
    "extern int fabric_start(void); extern void fabric_stop(int *); __attribute__((cleanup(fabric_stop))) int fabric_timer = fabric_start();";
  for (const each of new Set(names)) {
    if (each === REGION_NAME) {
      const [{ index }] = unitDefining(timed, "main");
      timed[index] = timed[index]
        .replace(/^\s*#\s*pragma\s+scop\b.*/gm, "{ extern int fabric_start(void); fabric_start(); }")
        .replace(/^\s*#\s*pragma\s+endscop\b.*/gm, "{ extern void fabric_stop(int *); fabric_stop(0); }");
      continue;
    }
    for (const { index, name, body } of unitDefining(timed, each)) {
      const unit = timed[index];
      timed[index] =
        `${unit.slice(0, name)}__attribute__((${attributes})) ${unit.slice(name, body)}${timer}${unit.slice(body)}`;
    }
  }
  return timed;
}
