import { FOREVER, sooner } from "../clock.ts";
import { NULL } from "../none.ts";
import { until } from "../ram.ts";
import { Field, type Packet } from "./packets.ts";

/** The packets on all links of one delay. They arrive in the order that they left. */
export class Links {
  first: Packet = NULL;
  private last: Packet = NULL;
  private readonly cycles: number;
  /** Those of another delay. */
  readonly next: Links | undefined;

  constructor(cycles: number, next: Links | undefined) {
    this.cycles = cycles;
    this.next = next;
  }

  enter(words: Int32Array, packet: Packet, now: number): void {
    words[packet | Field.readyAt] = now + this.cycles;
    words[packet | Field.behind] = NULL;
    if (this.first === NULL) this.first = packet;
    else words[this.last | Field.behind] = packet;
    this.last = packet;
  }

  /** The cycles until a packet arrives, here or on the links after these. */
  idleFor(words: Int32Array, now: number): number {
    let idle = FOREVER;
    for (let links: Links | undefined = this; links !== undefined; links = links.next) {
      if (links.first !== NULL) idle = sooner(idle, until(words[links.first | Field.readyAt], now));
    }
    return idle;
  }
}
