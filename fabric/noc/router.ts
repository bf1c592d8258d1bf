import type { Shuffle } from "../active-set.ts";
import type { Routes } from "../arch/routing.ts";
import type { Architecture } from "../arch/schema.ts";
import { PORTS, portOf, routerOf } from "../arch/topology.ts";
import { type Clocked, FOREVER } from "../clock.ts";
import { NONE, type Packet, PacketQueue } from "./packets.ts";

/** Takes a packet that has left the network. It must always be able to, and may not send one in the same call. */
export type Receiver = (packet: Packet, now: number) => void;

/**
 * One side of a router. An output's FIFO and the link behind it keep packets in one order, so the FIFO is kept here at
 * the link's far end, as the queue of an input. The queue of a port without a link is the latch that its CE or support
 * unit sends into.
 */
class Port {
  readonly number: number;
  /** The other end of its link. */
  peer: Port | undefined = undefined;
  /** As an input: the ends of its queue, the packets in it or on their way, and the output that the first asks for. */
  head: Packet | undefined = undefined;
  tail: Packet | undefined = undefined;
  held = 0;
  request: Port = this;
  /** As an output: the side with first claim, and the input that has won it in this cycle. */
  favoured = 0;
  winner = NONE;
  carried = 0;

  constructor(number: number) {
    this.number = number;
  }
}

/** Every router and link, clocked together. */
export class Routers implements Clocked {
  injected = 0;
  delivered = 0;
  hops = 0;

  private readonly ports: Port[] = [];
  private readonly nextSide: Uint8Array;
  private readonly hopCycles: number;
  /** The FIFO, and one packet for each cycle of the link. */
  private readonly capacity: number;
  private readonly receive: Receiver;
  /** The packets on all links. Every hop takes equally long, so they arrive in the order that they left. */
  private readonly links = new PacketQueue();
  /** The inputs whose queues hold a packet. */
  private readonly contenders: Int32Array;
  private contending = 0;

  constructor(noc: Architecture["noc"], routes: Routes, receive: Receiver) {
    const { peer } = routes.topology;
    for (let number = 0; number < peer.length; number++) this.ports.push(new Port(number));
    for (const port of this.ports) if (peer[port.number] >= 0) port.peer = this.ports[peer[port.number]];
    this.nextSide = routes.nextSide;
    this.hopCycles = noc.hopCycles;
    this.capacity = noc.fifoDepth + noc.hopCycles;
    this.receive = receive;
    this.contenders = new Int32Array(peer.length);
  }

  /** Packets that have left by each output port, over its link or out of the network. */
  get carried(): number[] {
    return this.ports.map(({ carried }) => carried);
  }

  canSend(port: number): boolean {
    return this.ports[port].held === 0;
  }

  /** The packet competes for its first output port in this same cycle. */
  send(port: number, packet: Packet): void {
    const latch = this.ports[port];
    if (latch.held++ > 0) throw new Error(`the latch of port ${port} overflowed`);
    this.injected++;
    this.arrive(latch, packet);
  }

  tick(now: number): void {
    const { links } = this;
    for (let packet = links.head; packet !== undefined && packet.readyAt <= now; packet = links.head) {
      this.arrive(this.ports[packet.nextPort], links.shift());
    }
    if (this.contending === 0) return;
    this.arbitrate();
    this.traverse(now);
  }

  idleFor(now: number): number {
    if (this.contending > 0) return 0;
    return this.links.head === undefined ? FOREVER : this.links.head.readyAt - now;
  }

  /** When packets remain and none can move: routers each of which waits for room in the next. */
  waitingRing(): number[] {
    const path = new Set<Port>();
    let input = this.ports[this.contenders[0]];
    for (; !path.has(input); input = input.request.peer ?? input) path.add(input);
    return [...path].slice([...path].indexOf(input)).map(({ number }) => routerOf(number));
  }

  reorder(shuffle: Shuffle): void {
    shuffle(this.contenders.subarray(0, this.contending));
  }

  private arrive(input: Port, packet: Packet): void {
    const { tail } = input;
    packet.behind = undefined;
    input.tail = packet;
    if (tail !== undefined) tail.behind = packet;
    else {
      this.route(input, packet);
      this.contenders[this.contending++] = input.number;
    }
  }

  /** A packet has come to the head of its queue. */
  private route(input: Port, packet: Packet): void {
    const { ports } = this;
    const { to } = packet;
    const here = routerOf(input.number);
    const there = routerOf(to);
    input.head = packet;
    input.request = ports[here === there ? to : portOf(here, this.nextSide[there * ports.length + input.number])];
  }

  /** The read phase: each output with room picks one input, round robin. Nothing moves yet. */
  private arbitrate(): void {
    const { ports, contenders, contending, capacity } = this;
    for (let index = 0; index < contending; index++) {
      const input = contenders[index];
      const output = ports[input].request;
      const { peer, winner, favoured } = output;
      if (peer !== undefined && peer.held >= capacity) continue;
      if (winner === NONE || ((input - favoured) & (PORTS - 1)) < ((winner - favoured) & (PORTS - 1))) {
        output.winner = input;
      }
    }
  }

  /** The write phase: the winners cross their routers. */
  private traverse(now: number): void {
    const { ports, contenders, contending } = this;
    let left = 0;
    for (let index = 0; index < contending; index++) {
      const input = ports[contenders[index]];
      const { head, request } = input;
      if (request.winner === input.number && head !== undefined) {
        const { behind } = head;
        this.forward(head, input, request, now);
        if (behind === undefined) {
          input.head = input.tail = undefined;
          continue;
        }
        this.route(input, behind);
      }
      contenders[left++] = input.number;
    }
    this.contending = left;
  }

  private forward(packet: Packet, input: Port, output: Port, now: number): void {
    const { peer } = output;
    input.held--;
    output.winner = NONE;
    output.favoured = (input.number + 1) & (PORTS - 1);
    output.carried++;
    if (peer === undefined) {
      this.delivered++;
      this.receive(packet, now);
      return;
    }
    this.hops++;
    peer.held++;
    packet.nextPort = peer.number;
    packet.readyAt = now + this.hopCycles;
    this.links.push(packet);
  }
}
