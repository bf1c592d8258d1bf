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
  const parameters = reference.functions[1].parameters.slice(1).map(({ name }) => name);
  const contentOf = (index: number): string =>
    `*(${ELEMENTS[places[index].element].cName} *)fabric_places[${index}].at`;
  const args = parameters.map((parameter) => {
    const index = places.findIndex(({ name }) => name === parameter);
    return argumentFor(places[index]) ?? (places[index].isArray ? `fabric_places[${index}].at` : contentOf(index));
  });
  const rows = places.map(({ name, isArray, changes, input }) => {
    const isGlobal = isArray && !parameters.includes(name);
    return `{ ${isGlobal ? `(void *)&${name}` : 0}, ${input.length}, ${Number(changes)} }`;
  });
  const caller = `
struct fabric_place { void *at; unsigned long bytes; int changes; } fabric_places[] = { ${rows.join(", ")} };
const int fabric_count = ${places.length};
extern __typeof__(${kernel}) ${kernel};
void fabric_call(void) { ${layout.result ? `${contentOf(places.length - 1)} = ` : ""}${kernel}(${args.join(", ")}); }
`;
  return units.with(home, units[home] + Buffer.from(caller).toString("latin1"));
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
    for (const { index, name, body } of unitDefining(timed, each)) {
      const unit = timed[index];
      timed[index] =
        `${unit.slice(0, name)}__attribute__((${attributes})) ${unit.slice(name, body)}${timer}${unit.slice(body)}`;
    }
  }
  return timed;
}
