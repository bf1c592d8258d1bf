import type { Shuffle } from "../active-set.ts";
import type { Routes } from "../arch/routing.ts";
import type { Architecture } from "../arch/schema.ts";
import { portAt, routerOf, type Topology } from "../arch/topology.ts";
import type { Clocked } from "../clock.ts";
import { NONE, NULL } from "../none.ts";
import { type Ram, until } from "../ram.ts";
import { Links } from "./links.ts";
import { Field, type Packet, type PacketQueue } from "./packets.ts";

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
  /** As an input: the ends of its queue, and the packets in it or on their way, less one for each cycle of its link. */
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

/** A port's record has 2 ^ `bits` words; and a router's begin at a multiple of their size. */
enum Layout {
  bits = 3,
}

/** An output's arbiter has a request line for each side, and above those the side with first claim. */
enum Arbiter {
  lines = 0xffff,
  favoured = 16,
}

/** The cycles after which the ports' counts are taken, before they can overflow. */
const COUNT_EVERY = 1 << 29;

/** Round robin: the first side that asks, from the favoured one on. */
function winnerOf(arbiter: number): number {
  const favoured = arbiter >> Arbiter.favoured;
  const lines = arbiter & Arbiter.lines;
  const first = (lines >> favoured) << favoured || lines;
  return 31 - Math.clz32(first & -first);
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
  private readonly topology: Topology;
  /** The bits of a port's address that are its side. */
  private readonly sides: number;
  /** A link holds one packet for each of its cycles, beside those of its FIFO. */
  private readonly fifoDepth: number;
  private readonly receive: Receiver;
  private readonly links: Links;
  /** By port: its link's. */
  private readonly linksOf: Links[];
  /** All links have one delay, and carry a word a cycle. */
  private readonly isPlain: boolean;
  /** By output port. On narrow links: the cycle from which it is free. On wide ones: the words beyond each packet's first. */
  private readonly freeAt: Float64Array;
  private readonly ridden: Float64Array;
  /** A list of the inputs whose queues hold a packet, and its end. */
  private readonly contenders: number;
  private contendersEnd: number;
  /** A list of the packets that leave the network in this cycle. */
  private readonly leavers: number;
  private readonly counted: Float64Array;
  private countAt = COUNT_EVERY;

  /** Packets have room for more than one word. */
  readonly isWide: boolean;

  constructor(ram: Ram, { fifoDepth }: Pick<Architecture["noc"], "fifoDepth">, routes: Routes, receive: Receiver) {
    const { topology } = routes;
    const { peer, cycles, sideBits } = topology;
    const router = 1 << (sideBits + Layout.bits);
    this.ram = ram;
    this.topology = topology;
    this.firstPort = (ram.allocate((peer.length << Layout.bits) + router) + router - 1) & -router;
    this.ports = peer.length;
    this.sides = router - (1 << Layout.bits);
    this.nextSide = routes.nextSide;
    this.fifoDepth = fifoDepth;
    this.receive = receive;
    const byDelay = new Map<number, Links>();
    let links: Links | undefined;
    for (const delay of new Set(cycles.filter(Boolean))) {
      links = new Links(delay, links);
      byDelay.set(delay, links);
    }
    this.links = links ?? new Links(1, undefined);
    this.linksOf = Array.from(cycles, (delay) => byDelay.get(delay) ?? this.links);
    this.isWide = topology.packetWords > 1;
    this.isPlain = byDelay.size === 1 && topology.beats === 1 && !this.isWide;
    this.freeAt = new Float64Array(peer.length);
    this.ridden = new Float64Array(peer.length);
    this.contenders = ram.allocate(peer.length);
    this.contendersEnd = this.contenders;
    this.leavers = ram.allocate(peer.length);
    this.counted = new Float64Array(peer.length);
    for (let number = 0; number < peer.length; number++) {
      if (peer[number] >= 0) ram.words[this.portAt(number) | Port.peer] = this.portAt(peer[number]);
      ram.words[this.portAt(number) | Port.held] = -Math.ceil(cycles[number] / topology.beats);
      ram.words[this.portAt(number) | Port.destination] = NONE;
    }
  }

  /** Words that have left by each output port. */
  get carriedWords(): number[] {
    return this.carried.map((packets, number) => packets + this.ridden[number]);
  }

  /** Packets that have left by each output port, over its link or out of the network. */
  get carried(): number[] {
    return Array.from(this.counted, (count, number) => count + this.ram.words[this.portAt(number) | Port.carried]);
  }

  canSend(end: number): boolean {
    return this.ram.words[this.endAt(end) | Port.held] === 0;
  }

  /** The packet competes for its first output port in this same cycle. */
  send(end: number, packet: Packet): void {
    const { words } = this.ram;
    const latch = this.endAt(end);
    if (words[latch | Port.held] > 0) throw new Error(`the latch of port ${end} overflowed`);
    words[latch | Port.held] = 1;
    words[packet | Field.rider] = NULL;
    this.injected++;
    this.arrive(latch, packet);
  }

  /** Puts another word into the packet that has just been sent, if that has room and goes to the same end point. */
  join(end: number, word: Packet): boolean {
    const { words } = this.ram;
    let last = words[this.endAt(end) | Port.head];
    let count = 1;
    for (; words[last | Field.rider] !== NULL; count++) last = words[last | Field.rider];
    if (count === this.topology.packetWords || words[last | Field.to] !== words[word | Field.to]) return false;
    words[last | Field.rider] = word;
    words[word | Field.rider] = NULL;
    return true;
  }

  /** Likewise with the head of a queue, which the caller then takes off; with `now`, only if it is ready. */
  takesHead(end: number, { length, head }: PacketQueue, now?: number): boolean {
    if (length === 0 || (now !== undefined && until(this.ram.words[head | Field.readyAt], now) > 0)) return false;
    return this.join(end, head);
  }

  tick(now: number): void {
    for (let links: Links | undefined = this.links; links !== undefined; links = links.next) {
      if (links.first !== NULL) this.leave(links, now);
    }
    if (this.contendersEnd === this.contenders) return;
    this.arbitrate(now);
    const end = this.traverse(now);
    this.delivered += end - this.leavers;
    if (this.isWide) this.unpack(end, now);
    else for (let at = this.leavers; at < end; at++) this.receive(this.ram.words[at], now);
    if (now >= this.countAt) this.count(now);
  }

  idleFor(now: number): number {
    if (this.contendersEnd > this.contenders) return 0;
    return this.links.idleFor(this.ram.words, now);
  }

  /** When packets remain and none can move: routers each of which waits for room in the next. */
  waitingRing(): number[] {
    const { words } = this.ram;
    const path = new Set<number>();
    let input = words[this.contenders];
    for (; !path.has(input); input = words[words[input | Port.request] | Port.peer] || input) path.add(input);
    return [...path].slice([...path].indexOf(input)).map((port) => this.numberOf(port) >> this.topology.sideBits);
  }

  reorder(shuffle: Shuffle): void {
    shuffle(this.ram.words.subarray(this.contenders, this.contendersEnd));
  }

  private portAt(number: number): number {
    return (this.firstPort + (number << Layout.bits)) | 0;
  }

  private endAt(end: number): number {
    return this.portAt(portAt(this.topology, end));
  }

  private numberOf(port: number): number {
    return (port - this.firstPort) >> Layout.bits;
  }

  private unpack(end: number, now: number): void {
    for (let at = this.leavers; at < end; at++) {
      for (let word = this.ram.words[at]; word !== NULL; ) {
        const next = this.ram.words[word | Field.rider];
        this.receive(word, now);
        word = next;
      }
    }
  }

  private leave(links: Links, now: number): void {
    const { words } = this.ram;
    let packet = links.first;
    while (packet !== NULL && until(words[packet | Field.readyAt], now) <= 0) {
      const behind = words[packet | Field.behind];
      this.arrive(words[packet | Field.nextPort], packet);
      packet = behind;
    }
    links.first = packet;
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
    const router = input & ~this.sides;
    const exit = this.endAt(to);
    if ((exit & ~this.sides) === router) words[input | Port.request] = exit;
    else {
      const side = this.nextSide[(Math.imul(routerOf(to), this.ports) + this.numberOf(input)) | 0];
      words[input | Port.request] = router | (side << Layout.bits);
    }
  }

  /** The read phase: each input asks for its output, if there is room behind that. Nothing moves yet. */
  private arbitrate(now: number): void {
    const { words } = this.ram;
    const { contendersEnd, fifoDepth, sides, isPlain } = this;
    for (let at = this.contenders; at < contendersEnd; at++) {
      const input = words[at];
      const output = words[input | Port.request];
      if (!isPlain && this.freeAt[this.numberOf(output)] > now) continue;
      // An exit has no peer, and the words at NULL stay zero.
      if (words[words[output | Port.peer] | Port.held] < fifoDepth)
        words[output | Port.arbiter] |= 1 << ((input & sides) >> Layout.bits);
    }
  }

  /** The write phase: the winners cross their routers. Returns the end of the list of leavers. */
  private traverse(now: number): number {
    const { words } = this.ram;
    const { contenders, contendersEnd, sides, isPlain } = this;
    let left = contenders;
    let leavers = this.leavers;
    for (let at = contenders; at < contendersEnd; at++) {
      const input = words[at];
      const output = words[input | Port.request];
      const arbiter = words[output | Port.arbiter];
      const side = (input & sides) >> Layout.bits;
      const lines = arbiter & Arbiter.lines;
      if (lines === 1 << side || (lines !== 0 && winnerOf(arbiter) === side)) {
        const packet = words[input | Port.head];
        const behind = words[packet | Field.behind];
        const peer = words[output | Port.peer];
        words[input | Port.held]--;
        words[output | Port.arbiter] = (side + 1) << Arbiter.favoured;
        words[output | Port.carried]++;
        const links = isPlain ? this.links : this.occupy(output, packet, now);
        if (peer === NULL) words[leavers++] = packet;
        else this.enterLink(links, packet, peer, now);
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

  /** For links that are not plain: notes what a packet takes of an output, and returns the links that it is among. */
  private occupy(output: number, packet: Packet, now: number): Links {
    const { words } = this.ram;
    const number = this.numberOf(output);
    if (words[output | Port.peer] !== NULL) this.freeAt[number] = now + this.topology.beats;
    for (let word = words[packet | Field.rider]; word !== NULL; word = words[word | Field.rider]) this.ridden[number]++;
    return this.linksOf[number];
  }

  private enterLink(links: Links, packet: Packet, peer: number, now: number): void {
    const { words } = this.ram;
    this.hops++;
    words[peer | Port.held]++;
    words[packet | Field.nextPort] = peer;
    links.enter(words, packet, now);
  }

  private count(now: number): void {
    this.counted.set(this.carried);
    for (let number = 0; number < this.ports; number++) this.ram.words[this.portAt(number) | Port.carried] = 0;
    this.countAt = now + COUNT_EVERY;
  }
}
