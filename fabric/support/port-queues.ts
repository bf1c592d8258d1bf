import { MEMORY_SIDE, portOf } from "../arch/topology.ts";
import { BitSet } from "../bit-set.ts";
import { type Packet, PacketQueue } from "../noc/packets.ts";
import type { Wiring } from "../wiring.ts";

/** A support unit's packets on their way into the network: one queue for each access router. */
export class PortQueues {
  waiting = 0;
  private readonly wiring: Wiring;
  private readonly side: number;
  private readonly queues: PacketQueue[];
  private readonly occupied: BitSet;
  private favoured = 0;

  constructor(wiring: Wiring, side: number) {
    const { routers, tiles } = wiring.routes.topology;
    this.wiring = wiring;
    this.side = side;
    this.queues = Array.from({ length: routers - tiles }, () => new PacketQueue(wiring.ram));
    this.occupied = new BitSet(this.queues.length);
  }

  push(accessRouter: number, packet: Packet): void {
    const at = accessRouter - this.wiring.routes.topology.tiles;
    this.queues[at].push(packet);
    this.occupied.add(at);
    this.waiting++;
  }

  /** Sends one packet through each access router that can take it, round robin, and at most `limit` in all. Returns how many. */
  send(limit: number): number {
    const { favoured } = this;
    const sent = this.sendFrom(favoured, this.queues.length, limit);
    return sent + (this.waiting > 0 ? this.sendFrom(0, favoured, limit - sent) : 0);
  }

  private sendFrom(first: number, end: number, limit: number): number {
    const { routers, routes } = this.wiring;
    const { queues, occupied } = this;
    let sent = 0;
    for (let at = occupied.next(first); at >= 0 && at < end && sent < limit; at = occupied.next(at + 1)) {
      const port = portOf(routes.topology.tiles + at, this.side);
      if (!routers.canSend(port)) continue;
      const before = queues[at].length;
      routers.send(port, queues[at].shift());
      // Each bank of the launcher's store gives one word a cycle, however wide the links.
      while (routers.isWide && this.side === MEMORY_SIDE && routers.takesHead(port, queues[at])) queues[at].shift();
      this.waiting -= before - queues[at].length;
      if (queues[at].length === 0) occupied.remove(at);
      this.favoured = at + 1;
      sent++;
    }
    return sent;
  }
}
