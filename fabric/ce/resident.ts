import type { Timed } from "../arch/instruction-set.ts";
import { CE_SIDE, portOf } from "../arch/topology.ts";
import { FOREVER, filled, later, sooner } from "../clock.ts";
import type { DecodedChain, DecodedResident } from "../decode-chain.ts";

import { isKeptConstant } from "../isa/configuration.ts";
import type { Datapath } from "../isa/datapath.ts";
import { blame } from "../isa/fault.ts";

import { Field, Kind, type Packet, type PacketPool, PacketQueue } from "../noc/packets.ts";
import type { Routers } from "../noc/router.ts";
import { NONE, NULL } from "../none.ts";
import { Hindrance, type Pace } from "../profile.ts";
import { until } from "../ram.ts";

import type { Delivery } from "../support/instance.ts";
import { controlPortOf, memoryPortOf, type Progress, type Wiring } from "../wiring.ts";
import { Activity, type Ledger } from "./activity.ts";
import { Cell, recordOf } from "./buffers.ts";
import { ENDED, KEPT } from "./iterations.ts";
import { cellAt, Mode, Outside, Target } from "./microcode.ts";
import { Neighbour, Sequencer } from "./sequencer.ts";
import { useTable } from "./tables.ts";

/** Packets that Execute and Transport hold for each slot: three destinations of two words. */
const PACKETS_PER_SLOT = 6;
/** The cells' times are counted afresh after so many cycles, before they outgrow a word. */
const EPOCH = 1 << 29;

/** A CE, or memory, that sends to this one in the iterations from `first` to before `end`. */
interface Producer {
  kind: Kind;
  port: number;
  first: number;
  end: number;
  /** The last iteration acknowledged to it. */
  told: number;
}

/** Which part of which instance a CE holds. */
export interface Tenancy {
  chain: DecodedChain;
  tiles: readonly number[];
  index: number;
  entry: number;
  pace: Pace;
  delivery: Delivery;
}

/** The least iteration up to which a request would release more than one up to `asked` has, or NONE. */
function nextRelease({ releases }: DecodedResident, asked: number): number {
  let next = NONE;
  for (let at = 0; at < releases.length; at++) {
    const { first, end, burst } = releases[at];
    const unsent = later(first, asked < 0 ? 0 : asked - (asked % burst) + burst);
    if (unsent >= end) continue;
    const due = unsent - (unsent % burst);
    if (next === NONE || due < next) next = due;
  }
  return next;
}

/** A persistent pHyperOp in its CE: it repeats its instructions, and paces its producers by acknowledgements. */
export class Resident extends Sequencer {
  private launchFreeAt = 0;
  /** Packets from the launcher that must come before it can start or go on. */
  private unconfigured: number;
  /** In Execute or Transport, in the order that they can leave. */
  private readonly outgoing: PacketQueue;
  private readonly room: number;
  /** By rank: its launches, and those whose predicates failed. */
  private readonly launches: number[];
  protected readonly skipped: number[];
  private readonly unitFreeAt: number[];
  private readonly ledger: Ledger;
  private readonly pool: PacketPool;
  private readonly routers: Routers;
  protected readonly progress: Progress;
  private readonly entry: number;
  private readonly tile: number;
  private readonly port: number;

  protected readonly memoryPort: number;
  private readonly producers: Producer[];
  /** What the iteration counter holds. */
  private counter = 0;
  /** By transfer, from the part's first: when its last word leaves Execute. */
  protected readonly lastStore: number[];
  private readonly firstTransfer: number;
  private undrained = true;
  /** Memory has yet to say that everything was stored. */
  protected storing: boolean;
  readonly tenancy: Tenancy;
  protected readonly wiring: Wiring;

  /** `address` is that of `wordsFor` its part. */
  constructor(wiring: Wiring, tenancy: Tenancy, address: number) {
    const { chain, tiles, index } = tenancy;
    const part = chain.parts[index];
    const { depth } = chain;
    super(wiring, address, part, depth);
    this.unconfigured = tenancy.delivery.modes + 1;
    this.outgoing = new PacketQueue(wiring.ram);
    this.room = PACKETS_PER_SLOT * wiring.metadata.isa.tiles[tiles[index]].slots;
    this.launches = filled(part.modes.length, 0);
    this.skipped = filled(part.modes.length, 0);
    this.unitFreeAt = filled(wiring.metadata.isa.units.length, 0);
    this.ledger = wiring.ledger;
    this.pool = wiring.pool;
    this.routers = wiring.routers;
    this.progress = wiring.progress;
    this.entry = tenancy.entry;
    this.tile = tiles[index];
    this.port = portOf(this.tile, CE_SIDE);
    this.memoryPort = memoryPortOf(wiring, this.tile);
    this.producers = part.producers.map(({ part: other, first, end }) =>
      // A stream waits to be asked even for its first word.
      other === NONE
        ? { kind: Kind.request, port: this.memoryPort, first: nextRelease(part, -1), end, told: -1 - depth }
        : { kind: Kind.acknowledgement, port: portOf(tiles[other], CE_SIDE), first, end, told: -1 },
    );
    this.lastStore = filled(part.transfers[1] - part.transfers[0], 0);
    this.firstTransfer = part.transfers[0];

    this.storing = part.storedWords > 0;
    this.tenancy = tenancy;
    this.wiring = wiring;
    for (const [neighbour, other] of part.neighbours.entries()) {
      this.ram.words[this.neighbourAt(neighbour) | Neighbour.port] = portOf(tiles[other], CE_SIDE);
    }
    if (tenancy.delivery.retained) this.restoreConstants();
  }

  /** A CE that still holds its part has these from the last launch. Only the emulator builds its state anew. */
  private restoreConstants(): void {
    const { source, rings } = this.part;
    for (const { buffer, feed } of source.initials) {
      if (feed.from !== "constant" || !isKeptConstant(source.buffers[buffer])) continue;
      for (const [word, data] of feed.words.entries()) this.put(2 * rings[buffer].cell + word, data, KEPT);
    }
  }

  addToTally(): void {
    const { chain, index, tiles } = this.tenancy;
    this.wiring.tally.addResident(chain.parts, index, tiles, this.launches, this.skipped);
  }

  /** Says whether the packet changes what the CE does in the next cycle. */
  receive(packet: Packet): boolean {
    const { words } = this.ram;
    const kind = words[packet | Field.kind];
    const target = words[packet | Field.target];
    if (kind === Kind.value) return this.put(target, words[packet | Field.data], words[packet | Field.iteration]);
    if (kind === Kind.acknowledgement) return this.acknowledge(target, words[packet | Field.iteration]);
    if (kind === Kind.stored) this.storing = false;
    else this.unconfigured--;
    if (kind === Kind.count) this.counter = words[packet | Field.data];
    return true;
  }

  /** Returns the cycles until its state can next change, unless a packet comes; or 0 if it has finished. */
  tick(now: number): number {
    const { outgoing } = this;
    let delay = this.pending === 0 ? this.endIteration(now) : FOREVER;
    if (delay === 0) return 0;
    let mode = NULL;
    if (now < this.launchFreeAt) delay = 1;
    else if (this.unconfigured === 0 && outgoing.length < this.room) {
      mode = this.takeReady(now, this.unitFreeAt);
      if (this.retryAt !== NONE) delay = sooner(delay, this.retryAt - now);
    }
    if (mode === NULL) this.noteWait(now);
    else {
      this.ledger.enter(this.tile, Activity.launch, Hindrance.launch, now);
      this.launch(mode, now);
      delay = 1;
    }
    if (outgoing.length === 0) return delay;
    const wait = until(this.ram.words[outgoing.head | Field.readyAt], now);
    if (wait > 0) return sooner(delay, wait);
    this.transport(outgoing.head, now);
    return 1;
  }

  /** All of this iteration has launched. Returns as `tick` does. */
  private endIteration(now: number): number {
    let delay = FOREVER;
    if (this.unconfigured === 0 && this.iteration !== ENDED && this.hasReceipts()) {
      const wait = this.waitForNext(now);
      if (wait > 0) return wait;
      this.nextIteration(now);
      if (this.pending === 0) delay = 1;
    }
    if (this.iteration !== ENDED || this.outgoing.length > 0) return delay;
    if (this.undrained) this.drain(now);
    if (delay !== FOREVER || this.storing || this.outgoing.length > 0 || !this.isReleased()) return delay;
    this.noteWait(now);
    return 0;
  }

  /** The cycles until the next iteration may begin, when all else of this one is done. */
  protected waitForNext(_now: number): number {
    return 0;
  }

  /** Whether no packet can still be on its way here. */
  protected isReleased(): boolean {
    return true;
  }

  /** When the counter has run out before the loop, the launcher fills it again, and the buffers stay as they are. */
  protected count(now: number): void {
    if (this.counter-- !== 0) return;
    this.unconfigured++;
    this.queue(Kind.recount, controlPortOf(this.wiring, this.tile), this.tile, 0, this.iteration - 1, now);
  }

  private noteWait(now: number): void {
    const { outgoing } = this;
    let activity = this.unacknowledged > 0 ? Activity.ackWait : Activity.operandWait;
    let hindrance = Hindrance.notRunning;
    if (this.unconfigured > 0) activity = Activity.configure;
    else if (this.iteration === ENDED) activity = outgoing.length > 0 ? Activity.networkWait : Activity.ackWait;
    else {
      if (outgoing.length >= this.room) activity = Activity.networkWait;
      const bypasses = outgoing.length > 0 && this.ram.words[outgoing.head | Field.to] === this.port;
      hindrance = bypasses ? Hindrance.own : this.hindrance();
    }
    this.ledger.enter(this.tile, activity, hindrance, now);
  }

  protected queue(kind: Kind, to: number, target: number, data: number, iteration: number, readyAt: number): Packet {
    const packet = this.pool.take(kind, to, this.entry, target, data);
    this.ram.words[packet | Field.iteration] = iteration;
    this.outgoing.insert(packet, readyAt);
    return packet;
  }

  private nextIteration(now: number): void {
    const { depth, producers } = this;
    const { index } = this.tenancy;
    this.advance();
    const done = this.iteration - 1;
    for (let at = 0; at < producers.length; at++) {
      const producer = producers[at];
      if (done < producer.first - depth || producer.told >= producer.end - 1 - depth || done === producer.told)
        continue;
      producer.told = done;
      this.queue(producer.kind, producer.port, index, 0, done, now);
      if (producer.kind !== Kind.request) continue;
      // Memory is asked again only when that would release something.
      producer.first = this.iteration === ENDED ? NONE : nextRelease(this.part, done + depth);
      if (producer.first === NONE) producer.end = 0;
    }
    if (this.iteration !== ENDED) this.count(now);
  }

  /** It waits for Transport to empty, as a last value may be on the bypass. */
  protected drain(now: number): void {
    this.undrained = false;
    for (const { ring, transfer, address } of this.part.drains) {
      const { words } = this.ram;
      const readyAt = later(now, this.epoch + words[recordOf(this.cells, ring.cell) | Cell.usableAt]);
      for (let place = 0; place < ring.size; place++) {
        const at = address + place * transfer.bytes;
        this.store(
          transfer.id - this.firstTransfer,
          words,
          recordOf(this.cells, ring.cell + place),
          transfer.words,
          readyAt,
          at,
        );
      }
    }
  }

  /** The words of a transfer may not overtake each other. A port is given no address: its taps know them. */
  protected store(
    transfer: number,
    data: Int32Array,
    from: number,
    count: number,
    doneAt: number,
    address: number,
  ): void {
    const readyAt = later(doneAt, this.lastStore[transfer]);
    this.lastStore[transfer] = readyAt;
    for (let word = 0; word < count; word++) {
      const packet = this.queue(Kind.push, this.memoryPort, word, data[from + word], this.iteration, readyAt);
      this.pool.address(packet, this.firstTransfer + transfer, address);
    }
  }

  private launch(mode: number, now: number): void {
    const { progress } = this;
    const { words } = this.ram;
    const { code, datapath } = this.operations[words[mode]];
    this.launchFreeAt = now + words[mode + Mode.launchCycles];
    if (code.interval > 1) this.unitFreeAt[code.unit] = now + code.interval;
    progress.launched(now, code);
    this.launches[this.slot]++;
    progress.onLaunch?.(now, this.tile, this.modes[this.slot]);

    this.issue(mode, code, datapath, now);
  }

  protected issue(mode: number, code: Timed, datapath: Datapath, now: number): void {
    const latches = datapath.words;
    const doneAt = now + 1 + code.stages;
    const transfer = this.ram.words[mode + Mode.transfer];
    if (transfer !== NONE) this.access(transfer, code, latches, doneAt);
    else {
      this.execute(code, datapath);
      this.writeScratchpad(mode, latches, code.direct === true ? doneAt - 1 : doneAt + 1);
      this.send(mode, latches, doneAt);
    }
  }

  /** A load or store that repeats. Its operands are the address and the value. */
  protected access(transfer: number, { kind }: Timed, latches: Int32Array, doneAt: number): void {
    const id = this.firstTransfer + transfer;
    if (kind === "store") this.store(transfer, latches, 2, this.tenancy.chain.transfers[id].words, doneAt, latches[0]);
    else this.pool.address(this.queue(Kind.pull, this.memoryPort, 0, 0, this.iteration, doneAt), id, latches[0]);
  }

  protected execute(code: Timed, datapath: Datapath): void {
    try {
      if (code.kind === "compute") datapath.run(datapath.cells);
      else useTable(this.ram.words, this.cells, this.part, this.modes[this.slot], datapath);
    } catch (error) {
      throw blame(error, this.modes[this.slot].source.origin);
    }
  }

  /** The iteration that a value made in this one is for, at the target with this address. */
  private stampAt(words: Int32Array, target: number): number {
    const lead = words[target + Target.lead];
    return lead === NONE ? KEPT : (this.iteration + lead) | 0;
  }

  /** Results reach the scratchpad a word a cycle. */
  protected writeScratchpad(mode: number, results: Int32Array, firstUsable: number): void {
    if (firstUsable - this.epoch > EPOCH) this.beginEpoch(firstUsable - (EPOCH >> 1));
    const { words } = this.ram;
    const end = (mode + words[mode + Mode.sends]) | 0;
    let usableAt = (firstUsable - this.epoch) | 0;
    for (let at = (mode + words[mode + Mode.writes]) | 0; at < end; at = (at + Target.length) | 0) {
      const stamp = this.stampAt(words, at);
      const cell = cellAt(words, at, stamp);
      const from = words[at + Target.from];
      for (let word = 0, count = words[at + Target.words]; word < count; word++) {
        words[recordOf(this.cells, cell) | Cell.usableAt] = usableAt++;
        this.put((cell << 1) | word, results[from | word], stamp);
      }
    }
  }

  private beginEpoch(epoch: number): void {
    const { words } = this.ram;
    for (let record = this.cells; record < this.neighbours; record += Cell.length) {
      words[record | Cell.usableAt] = later(0, this.epoch + words[record | Cell.usableAt] - epoch);
    }
    this.epoch = epoch;
  }

  /** It only reads `words`, and what it reads there never changes. */
  protected send(mode: number, results: Int32Array, doneAt: number): void {
    const { words } = this.ram;
    const end = (mode + words[mode + Mode.end]) | 0;
    for (let at = (mode + words[mode + Mode.sends]) | 0; at < end; at = (at + Target.length) | 0) {
      const neighbour = words[at + Target.neighbour];
      const from = words[at + Target.from];
      const count = words[at + Target.words];
      if (neighbour < 0) {
        if (neighbour === Outside.stream) this.store(words[at], results, from, count, doneAt, NONE);
        else this.output(words[at], results, from, count, doneAt);
        continue;
      }
      const stamp = this.stampAt(words, at);
      const cell = cellAt(words, at, stamp);
      const to = words[this.neighbourAt(neighbour)];
      for (let word = 0; word < count; word++)
        this.queue(Kind.value, to, (cell << 1) | word, results[from | word], stamp, doneAt);
    }
  }

  protected output(output: number, results: Int32Array, from: number, count: number, doneAt: number): void {
    const to = controlPortOf(this.wiring, this.tile);
    for (let word = 0; word < count; word++)
      this.queue(Kind.output, to, 2 * output + word, results[from | word], 0, doneAt);
  }

  /** Sends one packet, over the bypass or into the router. */
  private transport(packet: Packet, now: number): void {
    const { routers, port } = this;
    if (this.ram.words[packet | Field.to] === port) {
      this.receive(packet);
      this.pool.release(this.outgoing.shift());
    } else if (routers.canSend(port)) {
      routers.send(port, this.outgoing.shift());
      if (routers.isWide) routers.fill(port, this.outgoing, now);
    }
  }
}
