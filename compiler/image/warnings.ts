import { type Diagnostic, locate, placeName } from "../diagnostic.ts";
import { placeOfOrigin } from "../origins.ts";
import type { Image } from "./schema.ts";

/** For a run that went wrong: the promises of the source that its mapping relied on, each as a note. */
export function promiseNotes(image: Image): Diagnostic[] {
  const promises = image.nests.flatMap(({ origin, promises: own = [] }) => own.map((promise) => ({ origin, promise })));
  return promises.map(({ origin, promise }) => {
    const place = placeOfOrigin(image, promise);
    const verdict = promises.length > 1 ? "it, or another, is broken" : "it is broken";
    return {
      place,
      message: `the loop at line ${locate(placeOfOrigin(image, origin)).line} relied on the promise of independence at ${placeName(place)}, so ${verdict}`,
    };
  });
}

/** With those notes. */
export function withPromises(mismatch: string | undefined, image: Image): string | undefined {
  return mismatch && [mismatch, ...promiseNotes(image).map(({ message }) => message)].join("; ");
}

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
