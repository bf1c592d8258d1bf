import type { Place } from "./diagnostic.ts";

/** What the source says of a loop beyond what it computes. It is found by the place of the loop's test, which the IR keeps. */
export interface SourceLoop {
  /** A pragma that promises independent iterations, and the names that its clauses keep out of that promise. */
  pragma: Place | undefined;
  excepted: ReadonlySet<string>;
  /** The `restrict` pointers in scope, each with its declaration; and the other names that cannot be based on them. */
  restricted: ReadonlyMap<string, Place>;
  unrelated: ReadonlySet<string>;
  /** The places in its text, if it has such pointers. */
  places: ReadonlySet<Place>;
  /** Arrays that begin anew in each iteration: those that its body declares, and the objects of the functions that it calls. */
  locals: ReadonlySet<string>;
  calleeLocals: WeakSet<object>;
}

export const SOURCE_LOOPS = new WeakMap<Place, SourceLoop>();
