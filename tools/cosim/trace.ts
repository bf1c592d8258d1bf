import { routerOf } from "../../fabric/arch/topology.ts";
import type { Connect } from "../../fabric/machine.ts";
import { Field, Kind, type Packet } from "../../fabric/noc/packets.ts";
import { Routers } from "../../fabric/noc/router.ts";
import type { Design } from "../rtl/design.ts";
import { areAlike, endName, Message, messageText, writeMessage } from "./messages.ts";

/** The packets that enter the network, from a CE or from the support logic, and those that leave it at an access router. */

/** A record is its cycle, whether the packet leaves, and then its Message. */
const RECORD = 2 + Message.length;

export class Trace {
  words = new Int32Array(1024 * RECORD);
  end = 0;

  /** Returns where the Message goes. */
  add(cycle: number, leaves: boolean): number {
    if (this.end === this.words.length) {
      const words = new Int32Array(2 * this.end);
      words.set(this.words);
      this.words = words;
    }
    this.words[this.end] = cycle;
    this.words[this.end + 1] = Number(leaves);
    this.end += RECORD;
    return this.end - Message.length;
  }

  *messages(): Generator<number> {
    for (let at = 2; at < this.end; at += RECORD) yield at;
  }

  /** The cycles until the last output reached the forwarder, or 0 if none did. */
  get untilLastOutput(): number {
    for (let at = this.end - RECORD; at >= 0; at -= RECORD)
      if (this.words[at + 1] === 1 && this.words[at + 2 + Message.kind] === Kind.output) return this.words[at] + 1;
    return 0;
  }

  get packets(): number {
    return this.end / RECORD;
  }
}

/** The emulator's own network, with a note made of each such packet. */
export function recording(design: Design, trace: Trace): Connect {
  return (ram, noc, routes, receive) => {
    let dated = 0;
    const note = (end: number, packet: Packet, now: number, leaves: boolean): void => {
      const at = trace.add(now, leaves);
      writeMessage(design, ram.words, packet, end, trace.words, at);
    };
    const watched = (packet: Packet, now: number): void => {
      const to = ram.words[packet | Field.to];
      if (routerOf(to) >= routes.topology.tiles) note(to, packet, now, true);
      receive(packet, now);
    };
    return new (class extends Routers {
      override send(end: number, packet: Packet): void {
        note(end, packet, 0, false);
        super.send(end, packet);
      }

      // Senders do not say what cycle it is, and the routers go last in each.
      override tick(now: number): void {
        for (; dated < trace.end; dated += RECORD) trace.words[dated] = now;
        super.tick(now);
        dated = trace.end;
      }
    })(ram, noc, routes, watched);
  };
}

export interface Difference {
  cycle: number;
  /** A tile, or an access router and its side. */
  place: string;
  /** What that sends or gives out in each, if anything. */
  emulator: string | undefined;
  hardware: string | undefined;
}

/** Follows a plain run's trace, a cycle at a time. */
export class Comparison {
  private readonly design: Design;
  private readonly expected: Trace;
  private at = 0;

  constructor(design: Design, expected: Trace) {
    this.design = design;
    this.expected = expected;
  }

  get ended(): boolean {
    return this.at === this.expected.end;
  }

  /** `seen` holds all of this cycle, and nothing else. Each end point sends one packet at most, and gets one. */
  check(cycle: number, seen: Trace): Difference | undefined {
    const { words, end } = this.expected;
    const keyOf = (own: Int32Array, at: number): number => 2 * own[at + 2 + Message.end] + own[at + 1];
    const due = new Map<number, number>();
    for (; this.at < end && words[this.at] === (cycle | 0); this.at += RECORD)
      due.set(keyOf(words, this.at), this.at + 2);
    for (let at = 0; at < seen.end; at += RECORD) {
      const key = keyOf(seen.words, at);
      const wanted = due.get(key);
      if (wanted === undefined || !areAlike(words, wanted, seen.words, at + 2))
        return this.difference(cycle, key, wanted, messageText(this.design, seen.words, at + 2));
      due.delete(key);
    }
    for (const [key, wanted] of due) return this.difference(cycle, key, wanted, undefined);
    return undefined;
  }

  private difference(cycle: number, key: number, wanted: number | undefined, hardware: string | undefined): Difference {
    const { design, expected } = this;
    const place = `${key % 2 === 1 ? "arriving at" : "sent by"} ${endName(design, key >> 1)}`;
    return {
      cycle,
      place,
      emulator: wanted === undefined ? undefined : messageText(design, expected.words, wanted),
      hardware,
    };
  }
}
