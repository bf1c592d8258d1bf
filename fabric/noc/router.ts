import type { Shuffle } from "../active-set.ts";
import type { Routes } from "../arch/routing.ts";
import type { Architecture } from "../arch/schema.ts";
import { routerOf } from "../arch/topology.ts";
import { type Clocked, FOREVER } from "../clock.ts";
import { NONE, NULL } from "../none.ts";
import type { Ram } from "../ram.ts";
import { until } from "../ram.ts";
import { Field, type Packet } from "./packets.ts";

/** Takes a packet that has left the network. It must always be able to, and may not send one in the same call. */
export type Receiver = (packet: Packet, now: number) => void;

/**
 * One side of a router. An output's FIFO and the link behind it keep packets in one order, so the FIFO is kept here at
 * the link's far end, as the queue of an input. The queue of a port without a link is the latch that its CE or support
 * unit sends into.
 */
enum Port {
  /** The other end of its link, or NULL. */
  peer,
  /** As an input: the ends of its queue, and the packets in it or on their way. */
  head,
  tail,
  held,
  /** Where the first packet is going, and the output that it asks for. */
  destination,
  request,
  /** As an output: its Arbiter, and the packets that it has carried since they were last counted. */
  arbiter,
  carried,
}

/** A port's record has 2 ^ `bits` words; and a router's four begin at a multiple of their size. */
enum Layout {
  bits = 3,
  sides = 3 << bits,
  router = 4 << bits,
}

/** An output's arbiter has a request line for each side, and above those the side with first claim. */
enum Arbiter {
  lines = 0b1111,
  favoured = 4,
}

/** The cycles after which the ports' counts are taken, before they can overflow. */
const COUNT_EVERY = 1 << 29;

/** Round robin: the first side that asks, from the favoured one on. */
function winnerOf(arbiter: number): number {
  const favoured = arbiter >> Arbiter.favoured;
  const lines = arbiter & Arbiter.lines;
  const turned = (lines | (lines << 4)) >> favoured;
  return (favoured + 31 - Math.clz32(turned & -turned)) & 3;
}

function sideOf(port: number): number {
  return (port >> Layout.bits) & 3;
}

/** Every router and link, clocked together. Inside, a port goes by the address of its record. */
export class Routers implements Clocked {
  injected = 0;
  delivered = 0;
  hops = 0;

  private readonly ram: Ram;
  private readonly firstPort: number;
  private readonly ports: number;
  private readonly nextSide: Uint8Array;
  private readonly hopCycles: number;
  /** The FIFO, and one packet for each cycle of the link. */
  private readonly capacity: number;
  private readonly receive: Receiver;
  /** The packets on all links. Every hop takes equally long, so they arrive in the order that they left. */
  private firstOnLink: Packet = NULL;
  private lastOnLink: Packet = NULL;
  /** A list of the inputs whose queues hold a packet, and its end. */
  private readonly contenders: number;
  private contendersEnd: number;
  /** A list of the packets that leave the network in this cycle. */
  private readonly leavers: number;
  private readonly counted: Float64Array;
  private countAt = COUNT_EVERY;

  constructor(ram: Ram, noc: Architecture["noc"], routes: Routes, receive: Receiver) {
    const { peer } = routes.topology;
    this.ram = ram;
    this.firstPort = (ram.allocate((peer.length << Layout.bits) + Layout.router) + Layout.router - 1) & -Layout.router;
    this.ports = peer.length;
    this.nextSide = routes.nextSide;
    this.hopCycles = noc.hopCycles;
    this.capacity = noc.fifoDepth + noc.hopCycles;
    this.receive = receive;
    this.contenders = ram.allocate(peer.length);
    this.contendersEnd = this.contenders;
    this.leavers = ram.allocate(peer.length);
    this.counted = new Float64Array(peer.length);
    for (let number = 0; number < peer.length; number++) {
      if (peer[number] >= 0) ram.words[this.portAt(number) | Port.peer] = this.portAt(peer[number]);
      ram.words[this.portAt(number) | Port.destination] = NONE;
    }
  }

  /** Packets that have left by each output port, over its link or out of the network. */
  get carried(): number[] {
    return Array.from(this.counted, (count, number) => count + this.ram.words[this.portAt(number) | Port.carried]);
  }

  canSend(port: number): boolean {
    return this.ram.words[this.portAt(port) | Port.held] === 0;
  }

  /** The packet competes for its first output port in this same cycle. */
  send(port: number, packet: Packet): void {
    const { words } = this.ram;
    const latch = this.portAt(port);
    if (words[latch | Port.held] > 0) throw new Error(`the latch of port ${port} overflowed`);
    words[latch | Port.held] = 1;
    this.injected++;
    this.arrive(latch, packet);
  }

  tick(now: number): void {
    if (this.firstOnLink !== NULL) this.leaveLinks(now);
    if (this.contendersEnd === this.contenders) return;
    this.arbitrate();
    const end = this.traverse(now);
    this.delivered += end - this.leavers;
    for (let at = this.leavers; at < end; at++) this.receive(this.ram.words[at], now);
    if (now >= this.countAt) this.count(now);
  }

  idleFor(now: number): number {
    if (this.contendersEnd > this.contenders) return 0;
    return this.firstOnLink === NULL ? FOREVER : until(this.ram.words[this.firstOnLink | Field.readyAt], now);
  }

  /** When packets remain and none can move: routers each of which waits for room in the next. */
  waitingRing(): number[] {
    const { words } = this.ram;
    const path = new Set<number>();
    let input = words[this.contenders];
    for (; !path.has(input); input = words[words[input | Port.request] | Port.peer] || input) path.add(input);
    return [...path].slice([...path].indexOf(input)).map((port) => routerOf(this.numberOf(port)));
  }

  reorder(shuffle: Shuffle): void {
    shuffle(this.ram.words.subarray(this.contenders, this.contendersEnd));
  }

  private portAt(number: number): number {
    return (this.firstPort + (number << Layout.bits)) | 0;
  }

  private numberOf(port: number): number {
    return (port - this.firstPort) >> Layout.bits;
  }

  private leaveLinks(now: number): void {
    const { words } = this.ram;
    let packet = this.firstOnLink;
    while (packet !== NULL && until(words[packet | Field.readyAt], now) <= 0) {
      const behind = words[packet | Field.behind];
      this.arrive(words[packet | Field.nextPort], packet);
      packet = behind;
    }
    this.firstOnLink = packet;
  }

  private arrive(input: number, packet: Packet): void {
    const { words } = this.ram;
    words[packet | Field.behind] = NULL;
    if (words[input | Port.head] !== NULL) words[words[input | Port.tail] | Field.behind] = packet;
    else {
      this.route(input, packet);
      words[this.contendersEnd++] = input;
    }
    words[input | Port.tail] = packet;
  }

  /** A packet has come to the head of its queue. Most go where the last one went. */
  private route(input: number, packet: Packet): void {
    const { words } = this.ram;
    const to = words[packet | Field.to];
    words[input | Port.head] = packet;
    if (to === words[input | Port.destination]) return;
    words[input | Port.destination] = to;
    const router = input & ~Layout.sides;
    const exit = this.portAt(to);
    if ((exit & ~Layout.sides) === router) words[input | Port.request] = exit;
    else {
      const side = this.nextSide[(Math.imul(routerOf(to), this.ports) + this.numberOf(input)) | 0];
      words[input | Port.request] = router | (side << Layout.bits);
    }
  }

  /** The read phase: each input asks for its output, if there is room behind that. Nothing moves yet. */
  private arbitrate(): void {
    const { words } = this.ram;
    const { contendersEnd, capacity } = this;
    for (let at = this.contenders; at < contendersEnd; at++) {
      const input = words[at];
      const output = words[input | Port.request];
      // An exit has no peer, and the words at NULL stay zero.
      if (words[words[output | Port.peer] | Port.held] < capacity) words[output | Port.arbiter] |= 1 << sideOf(input);
    }
  }

  /** The write phase: the winners cross their routers. Returns the end of the list of leavers. */
  private traverse(now: number): number {
    const { words } = this.ram;
    const { contenders, contendersEnd } = this;
    let left = contenders;
    let leavers = this.leavers;
    for (let at = contenders; at < contendersEnd; at++) {
      const input = words[at];
      const output = words[input | Port.request];
      const arbiter = words[output | Port.arbiter];
      const side = sideOf(input);
      const lines = arbiter & Arbiter.lines;
      if (lines === 1 << side || (lines !== 0 && winnerOf(arbiter) === side)) {
        const packet = words[input | Port.head];
        const behind = words[packet | Field.behind];
        const peer = words[output | Port.peer];
        words[input | Port.held]--;
        words[output | Port.arbiter] = ((side + 1) & 3) << Arbiter.favoured;
        words[output | Port.carried]++;
        if (peer === NULL) words[leavers++] = packet;
        else this.enterLink(packet, peer, now);
        if (behind === NULL) {
          words[input | Port.head] = NULL;
          continue;
        }
        this.route(input, behind);
      }
      words[left++] = input;
    }
    this.contendersEnd = left;
    return leavers;
  }

  private enterLink(packet: Packet, peer: number, now: number): void {
    const { words } = this.ram;
    this.hops++;
    words[peer | Port.held]++;
    words[packet | Field.nextPort] = peer;
    words[packet | Field.readyAt] = now + this.hopCycles;
    words[packet | Field.behind] = NULL;
    if (this.firstOnLink === NULL) this.firstOnLink = packet;
    else words[this.lastOnLink | Field.behind] = packet;
    this.lastOnLink = packet;
  }

  private count(now: number): void {
    this.counted.set(this.carried);
    for (let number = 0; number < this.ports; number++) this.ram.words[this.portAt(number) | Port.carried] = 0;
    this.countAt = now + COUNT_EVERY;
  }
}
