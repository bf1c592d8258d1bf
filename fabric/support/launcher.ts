import { CE_SIDE, CONTROL_SIDE, portOf } from "../arch/topology.ts";
import { Kind, NONE } from "../noc/packets.ts";
import type { Wiring } from "../wiring.ts";
import type { Forwarder } from "./forwarder.ts";
import type { Instance } from "./instance.ts";
import { InstanceQueue } from "./instance-queue.ts";
import { PortQueues } from "./port-queues.ts";

/** Sends a bound instance to its CEs: each instruction, then its constant and input words, a packet apiece. */
export class Launcher {
  readonly queue: InstanceQueue;
  private readonly wiring: Wiring;
  private readonly forwarder: Forwarder;
  private readonly ports: PortQueues;

  constructor(wiring: Wiring, forwarder: Forwarder) {
    this.wiring = wiring;
    this.forwarder = forwarder;
    this.queue = new InstanceQueue(wiring.arch.support.entries);
    this.ports = new PortQueues(wiring, CONTROL_SIDE);
  }

  tick(now: number): void {
    const instance = this.queue.peek(now);
    if (instance) {
      this.queue.drop();
      this.read(instance);
    }
    this.ports.send(now, this.wiring.arch.support.launchWidth);
  }

  private read({ hyperOp, entry, placement }: Instance): void {
    const { pool, routes } = this.wiring;
    const { words } = this.forwarder;
    const inputs = 2 * this.forwarder.inputCell(entry, 0);
    for (let part = 0; part < hyperOp.parts.length; part++) {
      const tile = hyperOp.source.placements[placement][part];
      const to = portOf(tile, CE_SIDE);
      const access = routes.inboundAccess[tile];
      for (const instruction of hyperOp.parts[part]) {
        const packet = pool.take(Kind.instruction, to, entry, 0, 0);
        packet.instruction = instruction.id;
        packet.placement = placement;
        this.ports.push(access, packet);
        for (const { target, inputWord, constant } of instruction.feeds) {
          const data = inputWord === NONE ? constant : words[inputs + inputWord];
          this.ports.push(access, pool.take(Kind.operand, to, entry, target, data));
        }
      }
    }
  }
}
