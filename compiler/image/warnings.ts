import { type Diagnostic, placeName } from "../diagnostic.ts";
import { placeOfOrigin } from "../origins.ts";
import type { Image } from "./schema.ts";

/** Where a work budget forced a worse mapping. */
export function budgetWarnings(image: Image): Diagnostic[] {
  const nests = image.nests.flatMap(({ origin, budget }) => {
    if (budget === undefined) return [];
    const here = `${placeName(placeOfOrigin(image, origin))}: `;
    const why = budget.startsWith(here) ? budget.slice(here.length) : budget;
    return { origin, message: `this nest may be slower than it need be: ${why}` };
  });
  // Each call of an inlined function has its own copy of a nest.
  const distinct = new Map(
    [...(image.budgets ?? []), ...nests].map((each) => [`${each.origin} ${each.message}`, each]),
  );
  return [...distinct.values()].map(({ origin, message }) => ({
    message,
    place: placeOfOrigin(image, origin),
  }));
}
