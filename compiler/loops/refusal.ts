import { type Place, placeName } from "../diagnostic.ts";

/** Why something cannot be had. It is returned, and ends up in the report. */
export class Refusal {
  readonly why: string;
  readonly place: Place | undefined;
  /** The compiler's work budget ran out, and the user is warned. */
  readonly overBudget: boolean;

  constructor(why: string, place?: Place, overBudget = false) {
    this.why = why;
    this.place = place;
    this.overBudget = overBudget;
  }

  get message(): string {
    return this.place ? `${placeName(this.place)}: ${this.why}` : this.why;
  }
}
