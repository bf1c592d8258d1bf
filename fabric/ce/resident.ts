import type { Timed } from "../arch/instruction-set.ts";
import { CE_SIDE, portOf } from "../arch/topology.ts";
import { FOREVER, filled, later, sooner, Tally } from "../clock.ts";
import type { DecodedChain, DecodedResident } from "../decode-chain.ts";
import { blame, Fault } from "../isa/fault.ts";
import { checkBounds } from "../isa/memory.ts";
import { Kind, NONE, type Packet, type PacketPool, PacketQueue } from "../noc/packets.ts";
import type { Routers } from "../noc/router.ts";
import { HINDRANCES, Hindrance, type Pace } from "../profile.ts";
import { controlPortOf, memoryPortOf, type Progress, type Wiring } from "../wiring.ts";
import { Activity } from "./activity.ts";
import { Buffers } from "./buffers.ts";
import { ENDED, KEPT } from "./iterations.ts";
import { assemble, cellAt, ModeField, TargetField } from "./microcode.ts";
import { Sequencer } from "./sequencer.ts";

/** Packets that Execute and Transport hold for each slot: three destinations of two words. */
const PACKETS_PER_SLOT = 6;

/** A CE, or memory, that sends to this one in the iterations from `first` to before `end`. */
interface Producer {
  kind: Kind;
  port: number;
  first: number;
  end: number;
  /** The last iteration acknowledged to it. */
  told: number;
}

/** A persistent pHyperOp in its CE: it repeats its instructions, and paces its producers by acknowledgements. */
export class Resident {
  readonly sequencer: Sequencer;
  readonly buffers: Buffers;
  private readonly words: Int32Array;
  private readonly operations: Timed[];
  /** By neighbour. */
  private readonly ports: number[] = [];
  /** In Execute or Transport, in the order that they can leave. */
  private readonly outgoing = new PacketQueue();
  private readonly room: number;
  private readonly unitFreeAt: number[];
  private launchFreeAt = 0;
  /** Packets from the launcher that must come before it can start or go on. */
  private unconfigured: number;
  private readonly hindrances = new Tally(HINDRANCES, Hindrance.notRunning);
  private readonly pool: PacketPool;
  private readonly routers: Routers;
  private readonly progress: Progress;
  private readonly entry: number;
  private readonly tile: number;
  private readonly port: number;
  private readonly memoryPort: number;
  readonly tiles: readonly number[];
  readonly index: number;
  private readonly depth: number;
  private readonly producers: Producer[];
  /** What the iteration counter holds. */
  private counter = 0;
  /** By transfer, from the part's first: when its last word leaves Execute. */
  private readonly lastStore: number[] = [];
  private readonly firstTransfer: number;
  private undrained = true;
  /** Memory has yet to say that everything was stored. */
  private storing: boolean;
  readonly chain: DecodedChain;
  readonly part: DecodedResident;
  private readonly wiring: Wiring;
  private readonly pace: Pace;

  constructor(wiring: Wiring, chain: DecodedChain, tiles: readonly number[], index: number, entry: number, pace: Pace) {
    const part = chain.parts[index];
    const { depth } = chain;
    part.microcode ??= assemble(part, chain.controlStores);
    this.buffers = new Buffers(part, part.microcode);
    this.sequencer = new Sequencer(part, part.microcode, this.buffers, depth);
    this.words = part.microcode.words;
    this.operations = part.microcode.operations;
    for (const neighbour of part.microcode.neighbours) this.ports.push(portOf(tiles[neighbour], CE_SIDE));
    this.room = PACKETS_PER_SLOT * wiring.arch.ce.slots;
    this.unitFreeAt = filled(wiring.metadata.isa.units.length, 0);
    this.unconfigured = part.instructionPackets + 1;
    this.pool = wiring.pool;
    this.routers = wiring.routers;
    this.progress = wiring.progress;
    this.entry = entry;
    this.tile = tiles[index];
    this.port = portOf(this.tile, CE_SIDE);
    this.memoryPort = memoryPortOf(wiring, this.tile);
    this.tiles = tiles;
    this.index = index;
    this.depth = depth;
    this.producers = part.producers.map(({ part, first, end }) =>
      // A stream waits to be asked even for its first word.
      part === NONE
        ? { kind: Kind.request, port: this.memoryPort, first, end, told: -1 - depth }
        : { kind: Kind.acknowledgement, port: portOf(tiles[part], CE_SIDE), first, end, told: -1 },
    );
    this.firstTransfer = part.transfers[0];
    for (let id = part.transfers[0]; id < part.transfers[1]; id++) this.lastStore.push(0);
    this.storing = part.storedWords > 0;
    this.chain = chain;
    this.part = part;
    this.wiring = wiring;
    this.pace = pace;
  }

  /** Says whether the packet changes what the CE does in the next cycle. */
  receive(packet: Packet): boolean {
    const { kind } = packet;
    if (kind === Kind.value) return this.put(packet.target, packet.data, packet.iteration);
    if (kind === Kind.acknowledgement) return this.sequencer.acknowledge(packet.target, packet.iteration);
    if (kind === Kind.stored) this.storing = false;
    else this.unconfigured--;
    if (kind === Kind.count) this.counter = packet.data;
    return true;
  }

  /** Returns the cycles until its state can next change, unless a packet comes; or 0 if it has finished. */
  tick(now: number, activities: Tally): number {
    const { sequencer, outgoing } = this;
    let delay = FOREVER;
    if (sequencer.pending === 0) {
      if (this.unconfigured === 0 && sequencer.iteration !== ENDED && sequencer.hasReceipts()) {
        this.nextIteration(now);
        if (sequencer.pending === 0) delay = 1;
      }
      if (sequencer.iteration === ENDED && outgoing.length === 0) {
        const finished = delay === FOREVER && !this.storing;
        if (this.undrained) this.drain(now);
        if (finished) {
          this.noteWait(now, activities);
          return 0;
        }
      }
    }
    let slot = NONE;
    if (now < this.launchFreeAt) delay = 1;
    else if (this.unconfigured === 0 && outgoing.length < this.room) {
      slot = sequencer.takeReady(now, this.unitFreeAt);
      if (sequencer.retryAt !== NONE) delay = sooner(delay, sequencer.retryAt - now);
    }
    if (slot === NONE) this.noteWait(now, activities);
    else {
      activities.enter(Activity.launch, now);
      this.hindrances.enter(Hindrance.launch, now);
      this.launch(slot, now);
      delay = 1;
    }
    const { head } = outgoing;
    if (head === undefined) return delay;
    if (head.readyAt > now) return sooner(delay, head.readyAt - now);
    this.transport(head);
    return 1;
  }

  /** It leaves its CE, and adds what held it up to its part's record. */
  retire(now: number): void {
    const { pace, hindrances } = this;
    const [launch, own, memory, others] = [Hindrance.launch, Hindrance.own, Hindrance.memory, Hindrance.others].map(
      (hindrance) => hindrances.spentIn(hindrance, now),
    );
    pace.held += launch + own + memory + others;
    pace.launch += launch;
    pace.own += own;
    pace.memory += memory;
  }

  private noteWait(now: number, activities: Tally): void {
    const { sequencer, outgoing, hindrances } = this;
    if (this.unconfigured > 0) {
      activities.enter(Activity.configure, now);
      hindrances.enter(Hindrance.notRunning, now);
    } else if (sequencer.iteration === ENDED) {
      activities.enter(outgoing.length > 0 ? Activity.networkWait : Activity.ackWait, now);
      hindrances.enter(Hindrance.notRunning, now);
    } else {
      const wait = sequencer.unacknowledged > 0 ? Activity.ackWait : Activity.operandWait;
      const { head } = outgoing;
      activities.enter(outgoing.length >= this.room ? Activity.networkWait : wait, now);
      hindrances.enter(head !== undefined && head.to === this.port ? Hindrance.own : sequencer.hindrance(), now);
    }
  }

  private put(word: number, data: number, stamp: number): boolean {
    return this.sequencer.wake(this.buffers.write(word, data, stamp));
  }

  private queue(kind: Kind, to: number, target: number, data: number, readyAt: number): Packet {
    const packet = this.pool.take(kind, to, this.entry, target, data);
    packet.readyAt = readyAt;
    this.outgoing.insert(packet);
    return packet;
  }

  private nextIteration(now: number): void {
    const { sequencer, depth, producers } = this;
    sequencer.advance();
    const done = sequencer.iteration - 1;
    for (let at = 0; at < producers.length; at++) {
      const producer = producers[at];
      if (done < producer.first - depth || producer.told >= producer.end - 1 - depth || done === producer.told)
        continue;
      producer.told = done;
      this.queue(producer.kind, producer.port, this.index, 0, now).iteration = done;
    }
    if (sequencer.iteration !== ENDED && this.counter-- === 0) {
      // The counter has run out before the loop. The launcher fills it again, and the buffers stay as they are.
      this.unconfigured++;
      this.queue(Kind.recount, controlPortOf(this.wiring, this.tile), this.tile, 0, now);
    }
  }

  /** It waits for Transport to empty, as a last value may be on the bypass. */
  private drain(now: number): void {
    this.undrained = false;
    for (const { ring, transfer } of this.part.drains) {
      this.store(
        transfer.id - this.firstTransfer,
        transfer.words,
        ring.cell,
        later(now, this.buffers.usableAt[ring.cell]),
        NONE,
      );
    }
  }

  /** A stream knows its own addresses, and is given NONE; so its words may not overtake each other. */
  private store(transfer: number, words: number, cell: number, doneAt: number, address: number): void {
    const readyAt = later(doneAt, this.lastStore[transfer]);
    this.lastStore[transfer] = readyAt;
    for (let word = 0; word < words; word++) {
      const packet = this.queue(Kind.push, this.memoryPort, word, this.buffers.cells.words[2 * cell + word], readyAt);
      packet.instruction = this.firstTransfer + transfer;
      packet.address = address;
    }
  }

  private launch(slot: number, now: number): void {
    const { words, sequencer, progress } = this;
    const mode = sequencer.modeOf(slot);
    const code = this.operations[words[mode + ModeField.operation]];
    const doneAt = now + 1 + code.stages;
    progress.launched(now, code);
    progress.onLaunch?.(now, this.tile, sequencer.modes[slot]);
    this.launchFreeAt = now + words[mode + ModeField.launchCycles];
    if (code.interval > 1) this.unitFreeAt[code.unit] = now + code.interval;

    if (words[mode + ModeField.transfer] !== NONE) this.access(words[mode + ModeField.transfer], code, doneAt);
    else {
      this.execute(code, slot);
      this.writeScratchpad(mode, code.direct ? doneAt - 1 : doneAt + 1);
      this.send(mode, doneAt);
    }
  }

  /** A load or store that repeats. */
  private access(transfer: number, { kind }: Timed, doneAt: number): void {
    const { operands, iteration } = this.sequencer;
    const address = this.buffers.cells.i32(operands[0]);
    if (kind === "store") {
      this.store(transfer, this.chain.transfers[this.firstTransfer + transfer].words, operands[1], doneAt, address);
      return;
    }
    const packet = this.queue(Kind.pull, this.memoryPort, 0, 0, doneAt);
    packet.instruction = this.firstTransfer + transfer;
    packet.address = address;
    packet.iteration = iteration;
  }

  private execute({ run, evaluate }: Timed, slot: number): void {
    const { operands } = this.sequencer;
    const { cells, firstResult } = this.buffers;
    try {
      if (run !== undefined) run(cells, operands, firstResult);
      else if (evaluate !== undefined) evaluate(cells, firstResult, operands[0], operands[1], operands[2]);
      else cells.copy(firstResult, operands[1] + this.lookUp(slot, cells.i32(operands[0])));
    } catch (error) {
      throw blame(error, this.sequencer.modes[slot].source.origin);
    }
  }

  /** Indirect addressing: the place in a table that stands for an address of its array. */
  private lookUp(slot: number, address: number): number {
    const { table, size } = this.part.source.buffers[this.sequencer.modes[slot].source.operands[1]];
    if (!table) throw new Error("a lookup has no table");
    const bytes = table.bytes / size;
    checkBounds(table, address, bytes, "load");
    if ((address - table.address) % bytes !== 0) throw new Fault(`load from '${table.name}' is not aligned`);
    return (address - table.address) / bytes;
  }

  /** The iteration that a value made in this one is for, at the target with this address. */
  private stampAt(target: number): number {
    const lead = this.words[target + TargetField.lead];
    return lead === NONE ? KEPT : this.sequencer.iteration + lead;
  }

  /** Results reach the scratchpad a word a cycle. */
  private writeScratchpad(mode: number, firstUsable: number): void {
    const { words } = this;
    const { cells, firstResult, usableAt } = this.buffers;
    const end = words[mode + ModeField.sends];
    for (let at = words[mode + ModeField.writes], usable = firstUsable; at < end; at += TargetField.length) {
      const stamp = this.stampAt(at);
      const cell = cellAt(words, at, stamp);
      const result = 2 * (firstResult + words[at + TargetField.result]);
      for (let word = 0, count = words[at + TargetField.words]; word < count; word++) {
        usableAt[cell] = usable++;
        this.put(2 * cell + word, cells.words[result + word], stamp);
      }
    }
  }

  private send(mode: number, doneAt: number): void {
    const { words } = this;
    const { cells, firstResult } = this.buffers;
    const end = words[mode + ModeField.end];
    for (let at = words[mode + ModeField.sends]; at < end; at += TargetField.length) {
      const neighbour = words[at + TargetField.neighbour];
      const result = firstResult + words[at + TargetField.result];
      const count = words[at + TargetField.words];
      if (neighbour === NONE) {
        this.store(words[at + TargetField.cell], count, result, doneAt, NONE);
        continue;
      }
      const stamp = this.stampAt(at);
      const target = 2 * cellAt(words, at, stamp);
      const to = this.ports[neighbour];
      for (let word = 0; word < count; word++) {
        this.queue(Kind.value, to, target + word, cells.words[2 * result + word], doneAt).iteration = stamp;
      }
    }
  }

  /** Sends one packet, over the bypass or into the router. */
  private transport(packet: Packet): void {
    const { routers, port } = this;
    if (packet.to === port) {
      this.put(packet.target, packet.data, packet.iteration);
      this.pool.release(this.outgoing.shift());
    } else if (routers.canSend(port)) routers.send(port, this.outgoing.shift());
  }
}
