import { type Place, placeName } from "../diagnostic.ts";

/** A nest cannot become an array. The message says why, for the report. */
export class Refusal extends Error {
  /** The stage at fault, where one is. */
  stage: number | undefined;

  constructor(why: string, place?: Place) {
    super(place ? `${placeName(place)}: ${why}` : why);
  }
}
