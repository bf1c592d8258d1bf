import { portOf } from "../arch/topology.ts";
import { type Packet, PacketQueue } from "../noc/packets.ts";
import type { Wiring } from "../wiring.ts";

/** A support unit's packets on their way into the network: one queue for each access router. */
export class PortQueues {
  waiting = 0;
  private readonly wiring: Wiring;
  private readonly side: number;
  private readonly queues: PacketQueue[];
  private favoured = 0;

  constructor(wiring: Wiring, side: number) {
    const { routers, tiles } = wiring.routes.topology;
    this.wiring = wiring;
    this.side = side;
    this.queues = Array.from({ length: routers - tiles }, () => new PacketQueue());
  }

  push(accessRouter: number, packet: Packet): void {
    this.queues[accessRouter - this.wiring.routes.topology.tiles].push(packet);
    this.waiting++;
  }

  /** Sends one packet through each access router that can take it, round robin, and at most `limit` in all. */
  send(now: number, limit: number): void {
    const { routers, routes } = this.wiring;
    const { queues } = this;
    let sent = 0;
    for (let step = 0, at = this.favoured; step < queues.length && this.waiting > 0 && sent < limit; step++) {
      const queue = queues[at];
      const port = portOf(routes.topology.tiles + at, this.side);
      if (++at === queues.length) at = 0;
      if (queue.length === 0 || !routers.canSend(port)) continue;
      routers.send(port, queue.shift(), now);
      this.waiting--;
      this.favoured = at;
      sent++;
    }
  }
}
