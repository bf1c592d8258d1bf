import { ActiveSet } from "../active-set.ts";
import type { Routes } from "../arch/routing.ts";
import type { Architecture } from "../arch/schema.ts";
import { PORTS, portOf, routerOf } from "../arch/topology.ts";
import { NONE, type Packet, PacketQueue } from "./packets.ts";

/** Takes a packet that has left the network. It must always be able to. */
export type Receiver = (packet: Packet, now: number) => void;

/**
 * Every router and link, clocked together.
 *
 * An output port's FIFO and the link behind it keep packets in one order, so they are one queue here, named by the
 * input port that it feeds. The queue of a port without a link is the latch that its CE or support unit sends into.
 */
export class Routers {
  injected = 0;
  delivered = 0;
  hops = 0;
  /** Packets that have left by each output port, over its link or out of the network. */
  readonly carried: Float64Array;
  /** The input ports that hold a packet. */
  readonly busy: ActiveSet;

  private readonly peer: Int32Array;
  private readonly nextSide: Uint8Array;
  private readonly hopCycles: number;
  /** The FIFO, and one packet for each cycle of the link. */
  private readonly capacity: number;
  private readonly receive: Receiver;
  private readonly queues: PacketQueue[];
  /** For each output port: the input side with first claim, and the input that has won it this cycle. */
  private readonly favoured: Uint8Array;
  private readonly winner: Int32Array;
  private readonly granted: Int32Array;

  constructor(noc: Architecture["noc"], routes: Routes, receive: Receiver) {
    const ports = routes.topology.peer.length;
    this.peer = routes.topology.peer;
    this.nextSide = routes.nextSide;
    this.hopCycles = noc.hopCycles;
    this.capacity = noc.fifoDepth + noc.hopCycles;
    this.receive = receive;
    this.queues = Array.from({ length: ports }, () => new PacketQueue());
    this.carried = new Float64Array(ports);
    this.busy = new ActiveSet(ports);
    this.favoured = new Uint8Array(ports);
    this.winner = new Int32Array(ports).fill(NONE);
    this.granted = new Int32Array(ports);
  }

  canSend(port: number): boolean {
    return this.queues[port].length === 0;
  }

  /** The packet competes for its first output port in this same cycle. */
  send(port: number, packet: Packet, now: number): void {
    if (!this.canSend(port)) throw new Error(`the latch of port ${port} overflowed`);
    this.injected++;
    this.enqueue(port, packet, now);
  }

  tick(now: number): void {
    const grants = this.arbitrate(now);
    for (let index = 0; index < grants; index++) this.forward(this.granted[index], now);
  }

  /** The read phase: each output port with room picks one input, round robin. Nothing moves yet. */
  private arbitrate(now: number): number {
    const { queues, winner, favoured, busy } = this;
    let grants = 0;
    for (let index = 0; index < busy.size; index++) {
      const input = busy.items[index];
      const packet = queues[input].head;
      if (!packet || packet.readyAt > now) continue;
      const output = packet.nextPort;
      const downstream = this.peer[output];
      if (downstream >= 0 && queues[downstream].length >= this.capacity) continue;
      const rival = winner[output];
      if (rival === NONE) this.granted[grants++] = output;
      else if (((rival - favoured[output]) & (PORTS - 1)) < ((input - favoured[output]) & (PORTS - 1))) continue;
      winner[output] = input;
    }
    return grants;
  }

  /** The write phase for one output port. */
  private forward(output: number, now: number): void {
    const input = this.winner[output];
    this.winner[output] = NONE;
    this.carried[output]++;
    this.favoured[output] = (input + 1) % PORTS;
    const packet = this.queues[input].shift();
    if (this.queues[input].length === 0) this.busy.remove(input);
    const downstream = this.peer[output];
    if (downstream >= 0) {
      this.hops++;
      this.enqueue(downstream, packet, now + this.hopCycles);
    } else {
      this.delivered++;
      this.receive(packet, now);
    }
  }

  private enqueue(input: number, packet: Packet, readyAt: number): void {
    const here = routerOf(input);
    const there = routerOf(packet.to);
    packet.readyAt = readyAt;
    packet.nextPort = here === there ? packet.to : portOf(here, this.nextSide[there * this.peer.length + input]);
    this.queues[input].push(packet);
    this.busy.add(input);
  }
}
