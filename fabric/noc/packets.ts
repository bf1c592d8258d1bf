/** What a packet is, which says how its fields are read. */
export enum Kind {
  /** Launcher to CE: `instruction`, for the instance `entry` at `placement`. */
  instruction,
  /** To a CE: `data` is word `target` of its operand buffers. Predicates and replies to loads travel so too. */
  operand,
  /** To the forwarder: `data` is word `target` of the outputs of the instance `entry`. */
  output,
  /** CE to memory: `instruction` reads `address`. */
  load,
  /** CE to memory: `data` is word `target` of what `instruction` writes at `address`. */
  store,
  /** Memory to CE: a store that no instruction waits for has been done. */
  stored,
  /** CE to binder: the CE at tile `target` has finished its part of the instance `entry`. */
  finished,

  // The rest serve persistent HyperOps.
  /** Launcher to CE: one mode or window of an instruction. */
  mode,
  /** Launcher to CE: `data` fills the iteration counter, and starts the CE. */
  count,
  /** CE to launcher: the counter of the CE at tile `target` has run out. */
  recount,
  /** To a CE: `data` is word `target` of its buffers, for `iteration`. */
  value,
  /** CE to a producer: the part `target` has launched all of `iteration`. */
  acknowledgement,
  /** The same, to memory: it releases the next words of that part's streams. */
  request,
  /** Launcher to memory: one word of a stream's description. */
  descriptor,
  /** CE to memory: the transfer `instruction` reads `address`, in `iteration`. */
  pull,
  /** CE to memory: `data` is word `target` of the transfer `instruction`. */
  push,
}

export const NONE = -1;
const BATCH = 256;

/** Packets are recycled, so a run allocates only as many as are ever in flight at once. */
export class Packet {
  kind: Kind = Kind.operand;
  /** The port through which it leaves the network. */
  to = 0;
  target = 0;
  data = 0;
  address = 0;
  entry = 0;
  instruction = 0;
  placement = 0;
  iteration = 0;
  /** The cycle from which it may move on. */
  readyAt = 0;
  /** On a link: the input port at the far end. */
  nextPort = 0;
  behind: Packet | undefined = undefined;
}

export class PacketQueue {
  head: Packet | undefined = undefined;
  length = 0;
  private tail: Packet | undefined = undefined;

  push(packet: Packet): void {
    packet.behind = undefined;
    if (this.tail !== undefined) this.tail.behind = packet;
    else this.head = packet;
    this.tail = packet;
    this.length++;
  }

  /** Keeps the queue in order of `readyAt`; of two that are ready together, the earlier comer goes first. */
  insert(packet: Packet): void {
    if (this.head === undefined || this.tail === undefined || this.tail.readyAt <= packet.readyAt) {
      this.push(packet);
      return;
    }
    this.length++;
    if (this.head.readyAt > packet.readyAt) {
      packet.behind = this.head;
      this.head = packet;
      return;
    }
    let before = this.head;
    while (before.behind !== undefined && before.behind.readyAt <= packet.readyAt) before = before.behind;
    packet.behind = before.behind;
    before.behind = packet;
  }

  shift(): Packet {
    const packet = this.head;
    if (packet === undefined) throw new Error("took a packet from an empty queue");
    this.head = packet.behind;
    if (this.head === undefined) this.tail = undefined;
    this.length--;
    return packet;
  }
}

export class PacketPool {
  /** The last one released, which the host's cache still holds. */
  private free: Packet | undefined = undefined;

  take(kind: Kind, to: number, entry: number, target: number, data: number): Packet {
    const packet = this.free ?? this.grow();
    this.free = packet.behind;
    packet.kind = kind;
    packet.to = to;
    packet.entry = entry;
    packet.target = target;
    packet.data = data;
    return packet;
  }

  release(packet: Packet): void {
    packet.behind = this.free;
    this.free = packet;
  }

  /** Packets that are made together lie together in the host's memory. */
  private grow(): Packet {
    for (let made = 1; made < BATCH; made++) this.release(new Packet());
    const packet = new Packet();
    packet.behind = this.free;
    return packet;
  }
}
