import { type Place, placeName } from "../diagnostic.ts";

/** A nest cannot become an array. The message says why, for the report. */
export class Refusal extends Error {
  /** The stage at fault, where one is. */
  stage: number | undefined;
  readonly why: string;
  readonly place: Place | undefined;

  constructor(why: string, place?: Place) {
    super(place ? `${placeName(place)}: ${why}` : why);
    this.why = why;
    this.place = place;
  }
}

/** The result, or why there is none. */
export function attempt<T>(make: () => T): T | Refusal {
  try {
    return make();
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}
