import { NULL } from "../none.ts";
import { type Ram, until } from "../ram.ts";

/** What a packet is, which says how its fields are read. */
export enum Kind {
  /** Launcher to CE: `data` is word `target` of the instructions, four to a slot, for the instance `entry`. */
  instruction,
  /** To a CE: `data` is word `target` of its operand buffers. Predicates and replies to loads travel so too. */
  operand,
  /** To the forwarder: `data` is word `target` of the outputs of the instance `entry`. */
  output,
  /** CE to memory: the slot `source` reads `address`. */
  load,
  /** CE to memory: `data` is word `target` of what the slot `source` writes at `address`. */
  store,
  /** Memory to CE: a store that no instruction waits for has been done. */
  stored,
  /** CE to binder: the CE at tile `target` has finished its part of the instance `entry`. */
  finished,

  // The rest serve persistent HyperOps.
  /** Launcher to CE: `data` is word `target` of its tables. */
  mode,
  /** Launcher to CE: `data` fills the iteration counter, and starts the CE. */
  count,
  /** CE to launcher: the counter of the CE at tile `target` has run out. */
  recount,
  /** To a CE: `data` is word `target` of its buffers, for `iteration`. */
  value,
  /** Memory to CE: `data` is a word of element `iteration` of an array. `target` is twice the array's number, plus the word. */
  element,
  /** CE to a producer: the CE at the tile `target`, exclusive-or the producer's own, has launched all of `iteration`. */
  acknowledgement,
  /** The same, to memory: it releases the next words of the streams of the CE `source`. */
  request,
  /** Launcher to memory: `data` is word `target` of the descriptors of the CE `source`. */
  descriptor,
  /** CE to memory: the mode `source` reads `address`, in `iteration`. */
  pull,
  /** CE to memory: `data` is word `target` of what the mode, port or drain `source` stores in `iteration`. */
  push,
  /** CE to memory: the CE `source` has been stopped, and has sent `data` words to be stored. */
  close,
  /** In the banks only: the launcher reads `address` of the HyperOps in global memory. */
  fetch,
}

/** The address of a packet's record. */
export type Packet = number;

export enum Field {
  /** The next in its queue, or NULL. */
  behind,
  /** The port through which it leaves the network. */
  to,
  /** The cycle from which it may move on. */
  readyAt,
  /** On a link: the input port at the far end. */
  nextPort,
  kind,
  entry,
  target,
  data,
  iteration,
  /** See `sourceOf`. */
  source,
  address,
  /** In the banks only. */
  placement,
  /** In Transport only: it is the last packet of a result, or of an iteration's acknowledgements. */
  closes,
  /** On wide links: the record of the next word that travels in this packet, or NULL. */
  rider,
  length = 16,
}

export class PacketQueue {
  head: Packet = NULL;
  length = 0;
  private tail: Packet = NULL;
  private readonly ram: Ram;

  constructor(ram: Ram) {
    this.ram = ram;
  }

  push(packet: Packet): void {
    const { words } = this.ram;
    words[packet | Field.behind] = NULL;
    if (this.length++ > 0) words[this.tail | Field.behind] = packet;
    else this.head = packet;
    this.tail = packet;
  }

  /** Keeps the queue in order of readiness; of two that are ready together, the earlier comer goes first. */
  insert(packet: Packet, readyAt: number): void {
    const { words } = this.ram;
    words[packet | Field.readyAt] = readyAt;
    if (this.length === 0 || until(words[this.tail | Field.readyAt], readyAt) <= 0) this.push(packet);
    else this.overtake(packet, readyAt);
  }

  shift(): Packet {
    const packet = this.head;
    if (packet === NULL) throw new Error("took a packet from an empty queue");
    this.head = this.ram.words[packet | Field.behind];
    this.length--;
    return packet;
  }

  private overtake(packet: Packet, readyAt: number): void {
    const { words } = this.ram;
    let before = NULL;
    let behind = this.head;
    for (; until(words[behind | Field.readyAt], readyAt) <= 0; behind = words[behind | Field.behind]) before = behind;
    words[packet | Field.behind] = behind;
    if (before === NULL) this.head = packet;
    else words[before | Field.behind] = packet;
    this.length++;
  }
}

/** Packets are recycled, so a run allocates only as many as are ever in flight at once. */
export class PacketPool {
  private readonly ram: Ram;
  /** The last one released, which the host's cache still holds. */
  private free: Packet = NULL;

  constructor(ram: Ram) {
    this.ram = ram;
  }

  take(kind: Kind, to: number, entry: number, target: number, data: number): Packet {
    if (this.free === NULL) this.release(this.ram.allocate(Field.length));
    const { words } = this.ram;
    const packet = this.free;
    this.free = words[packet | Field.behind];
    words[packet | Field.to] = to;
    words[packet | Field.kind] = kind;
    words[packet | Field.entry] = entry;
    words[packet | Field.target] = target;
    words[packet | Field.data] = data;
    return packet;
  }

  release(packet: Packet): void {
    this.ram.words[packet | Field.behind] = this.free;
    this.free = packet;
  }

  get(packet: Packet, field: Field): number {
    return this.ram.words[packet | field];
  }

  set(packet: Packet, field: Field, value: number): void {
    this.ram.words[packet | field] = value;
  }

  /** For a packet to memory: what it is from, and where it goes. */
  address(packet: Packet, source: number, address: number): void {
    const { words } = this.ram;
    words[packet | Field.source] = source;
    words[packet | Field.address] = address;
  }
}
