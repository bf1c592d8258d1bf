import { later } from "../clock.ts";
import { Kind } from "../noc/packets.ts";
import { NONE } from "../none.ts";
import { ceOf, memoryPortOf, type Wiring } from "../wiring.ts";
import { ENDED } from "./iterations.ts";
import type { Program } from "./program.ts";

/** A CE, or memory, that sends to this one in the iterations from `first` to before `end`. */
export interface Producer {
  kind: Kind;
  port: number;
  first: number;
  end: number;
  /** The last iteration acknowledged to it. */
  told: number;
}

/** The least iteration up to which a request would release more than one up to `asked` has, or NONE. */
export function nextRelease({ releases }: Program, asked: number): number {
  let next = NONE;
  for (let at = 0; at < releases.length; at++) {
    const { first, end, burst } = releases[at];
    const due = later(first, asked < 0 ? 0 : asked - (asked % burst) + burst);
    if (due < end && (next === NONE || due < next)) next = due;
  }
  return next;
}

export function producersOf(wiring: Wiring, program: Program, own: number): Producer[] {
  return program.producers.map(({ tile, first, end }) => {
    if (tile !== 0) return { kind: Kind.acknowledgement, port: ceOf(wiring, tile ^ own), first, end, told: -1 };
    // A stream waits to be asked even for its first word.
    const port = memoryPortOf(wiring, own);
    return { kind: Kind.request, port, first: nextRelease(program, -1), end: ENDED, told: -1 - program.depth };
  });
}
