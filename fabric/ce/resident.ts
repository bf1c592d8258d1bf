import { resultsHeld, type Timed } from "../arch/instruction-set.ts";
import { CE_SIDE, portOf, routerOf } from "../arch/topology.ts";
import { FOREVER, filled, later, sooner } from "../clock.ts";
import type { DecodedChain, DecodedMode } from "../decode-chain.ts";
import type { Datapath } from "../isa/datapath.ts";
import { Channel, sourceOf } from "../isa/encoding.ts";
import { blame, Fault } from "../isa/fault.ts";
import { checkBounds } from "../isa/memory.ts";
import { wordsOf } from "../isa/values.ts";
import { Field, Kind, type Packet, type PacketPool, PacketQueue } from "../noc/packets.ts";
import type { Routers } from "../noc/router.ts";
import { NONE, NULL } from "../none.ts";
import { Hindrance, type Pace } from "../profile.ts";
import { until } from "../ram.ts";
import { ceOf, controlPortOf, memoryPortOf, type Progress, type Wiring } from "../wiring.ts";
import { Activity, type Ledger } from "./activity.ts";
import { Cell, recordOf } from "./buffers.ts";
import { ENDED, KEPT } from "./iterations.ts";
import { cellAt, type Microcode, Mode, Outside, Target } from "./microcode.ts";
import { nextRelease, type Producer, producersOf } from "./producers.ts";
import { Neighbour, Sequencer } from "./sequencer.ts";
import { readElement, useTable } from "./tables.ts";

/** The cells' times are counted afresh after so many cycles, before they outgrow a word. */
const EPOCH = 1 << 29;

/** Which part of which instance a CE holds. The CE takes only `entry` from it: the rest serves reports. */
export interface Tenancy {
  chain: DecodedChain;
  tiles: readonly number[];
  index: number;
  entry: number;
  pace: Pace;
}

/** A persistent pHyperOp in its CE: it repeats its instructions, and paces its producers by acknowledgements. */
export class Resident extends Sequencer {
  private launchFreeAt = 0;
  /** It waits for a count from the launcher. */
  private uncounted = true;
  /** In Execute or Transport, in the order that they can leave. */
  private readonly outgoing: PacketQueue;
  /** The results among them, and the iterations' acknowledgements; and how many there is room for. */
  private held = 0;
  private readonly room: number;
  private lastQueued: Packet = NULL;
  /** By rank: its launches, and those whose predicates failed. */
  private readonly launches: number[];
  protected readonly skipped: number[];
  private readonly unitFreeAt: number[];
  private readonly ledger: Ledger;
  private readonly pool: PacketPool;
  private readonly routers: Routers;
  protected readonly progress: Progress;
  private readonly entry: number;
  protected readonly tile: number;
  private readonly port: number;

  protected readonly memoryPort: number;
  private readonly producers: Producer[];
  /** What the iteration counter holds. */
  private counter = 0;
  /** By port: when its last word leaves Execute. */
  private readonly lastStore: number[];
  private undrained = true;
  /** Memory has yet to say that everything was stored. */
  protected storing: boolean;
  readonly tenancy: Tenancy;
  protected readonly wiring: Wiring;

  /** `address` is that of `wordsFor` its program. */
  constructor(wiring: Wiring, tenancy: Tenancy, address: number, microcode: Microcode) {
    const { program } = microcode;
    const { isa } = wiring.metadata;
    const tile = tenancy.tiles[tenancy.index];
    super(wiring, address, microcode);
    this.outgoing = new PacketQueue(wiring.ram);
    this.room = resultsHeld(isa.tiles[tile], isa);
    this.launches = filled(program.slots.length, 0);
    this.skipped = filled(program.slots.length, 0);
    this.unitFreeAt = filled(wiring.metadata.isa.units.length, 0);
    this.ledger = wiring.ledger;
    this.pool = wiring.pool;
    this.routers = wiring.routers;
    this.progress = wiring.progress;
    this.entry = tenancy.entry;
    this.tile = tile;
    this.port = portOf(this.tile, CE_SIDE);
    this.memoryPort = memoryPortOf(wiring, this.tile);
    this.producers = producersOf(wiring, program, tile);
    this.lastStore = filled(program.ports, 0);
    this.storing = program.storing;
    this.tenancy = tenancy;
    this.wiring = wiring;
    for (const [neighbour, other] of program.neighbours.entries())
      this.ram.words[this.neighbourAt(neighbour) | Neighbour.port] = ceOf(wiring, other ^ tile);
  }

  /** What the image says of the instruction that a slot now holds, for reports and for faults. */
  describe(rank: number): DecodedMode {
    const { chain, index } = this.tenancy;
    const modes = chain.parts[index].modes[rank];
    return modes[this.modes[rank] === this.program.slots[rank][0] ? 0 : modes.length - 1];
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
    if (kind === Kind.element)
      return this.putElement(target, words[packet | Field.data], words[packet | Field.iteration]);
    if (kind === Kind.stored) this.storing = false;
    else {
      this.uncounted = false;
      this.counter = words[packet | Field.data];
    }
    return true;
  }

  /** Returns the cycles until its state can next change, unless a packet comes; or 0 if it has finished. */
  tick(now: number): number {
    const { outgoing } = this;
    let delay = this.pending === 0 ? this.endIteration(now) : FOREVER;
    if (delay === 0) return 0;
    let mode = NULL;
    if (now < this.launchFreeAt) delay = 1;
    else if (!this.uncounted && this.held < this.room) {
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
    if (!this.uncounted && this.iteration !== ENDED && this.held < this.room && this.hasReceipts()) {
      const wait = this.waitForNext(now);
      if (wait > 0) return wait;
      this.nextIteration(now);
      if (this.pending === 0) delay = 1;
    }
    if (this.iteration !== ENDED || this.outgoing.length > 0) return delay;
    if (this.undrained) {
      this.drain(now);
      this.closeResult();
    }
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
    this.uncounted = true;
    this.queue(Kind.recount, controlPortOf(this.wiring, this.tile), this.tile, 0, this.iteration - 1, now);
  }

  private noteWait(now: number): void {
    const { outgoing } = this;
    let activity = this.unacknowledged > 0 ? Activity.ackWait : Activity.operandWait;
    let hindrance = Hindrance.notRunning;
    if (this.uncounted) {
      activity = Activity.configure;
      // The wait for the counter to be filled again is part of the loop's time.
      if (this.counter < 0) hindrance = Hindrance.others;
    } else if (this.iteration === ENDED) activity = outgoing.length > 0 ? Activity.networkWait : Activity.ackWait;
    else {
      if (this.held >= this.room) activity = Activity.networkWait;
      const bypasses = outgoing.length > 0 && this.ram.words[outgoing.head | Field.to] === this.port;
      hindrance = bypasses ? Hindrance.own : this.hindrance();
    }
    this.ledger.enter(this.tile, activity, hindrance, now);
  }

  protected queue(kind: Kind, to: number, target: number, data: number, iteration: number, readyAt: number): Packet {
    const packet = this.pool.take(kind, to, this.entry, target, data);
    this.ram.words[packet | Field.iteration] = iteration;
    this.ram.words[packet | Field.closes] = 0;
    this.outgoing.insert(packet, readyAt);
    this.lastQueued = packet;
    return packet;
  }

  /** The packets since the last call take one place in Transport between them. */
  private closeResult(): void {
    if (this.lastQueued === NULL) return;
    this.ram.words[this.lastQueued | Field.closes] = 1;
    this.lastQueued = NULL;
    this.held++;
  }

  private nextIteration(now: number): void {
    const { depth, producers } = this;
    const before = this.iteration;
    this.advance();
    const done = this.iteration - 1;
    // Finding each ring's place after a jump takes a cycle.
    if (done !== before) this.launchFreeAt = later(this.launchFreeAt, now + 1);
    for (let at = 0; at < producers.length; at++) {
      const producer = producers[at];
      if (done < producer.first - depth || producer.told >= producer.end - 1 - depth || done === producer.told)
        continue;
      producer.told = done;
      const packet = this.queue(producer.kind, producer.port, routerOf(producer.port) ^ this.tile, 0, done, now);
      if (producer.kind !== Kind.request) continue;
      this.pool.address(packet, this.tile, 0);
      // Memory is asked again only when that would release something.
      producer.first = this.iteration === ENDED ? NONE : nextRelease(this.program, done + depth);
      if (producer.first === NONE) producer.end = 0;
    }
    if (this.iteration !== ENDED) this.count(now);
    this.closeResult();
  }

  /** It waits for Transport to empty, as a last value may be on the bypass. Returns when its last word can leave. */
  protected drain(now: number): number {
    let readyAt = now;
    this.undrained = false;
    for (const [drain, { cell, words: count, array }] of this.program.drains.entries()) {
      const record = recordOf(this.cells, cell);
      readyAt = later(readyAt, this.epoch + this.ram.words[record | Cell.usableAt]);
      for (let place = 0; place < (array?.elements ?? 1); place++) {
        for (let word = 0; word < count; word++) {
          const { words } = this.ram;
          const data = array ? readElement(words, this.cells, array, place, word) : words[record | word];
          this.push(sourceOf(this.tile, Channel.drain, drain), word, data, place, 0, readyAt);
        }
      }
    }
    return readyAt;
  }

  /** Only a store gives an address: the taps of a port or a drain know theirs. */
  protected push(
    source: number,
    word: number,
    data: number,
    iteration: number,
    address: number,
    readyAt: number,
  ): void {
    this.pool.address(this.queue(Kind.push, this.memoryPort, word, data, iteration, readyAt), source, address);
  }

  private launch(mode: number, now: number): void {
    const { progress } = this;
    const { words } = this.ram;
    const { code, datapath } = this.operations[words[mode]];
    this.launchFreeAt = now + words[mode + Mode.launchCycles];
    if (code.interval > 1) this.unitFreeAt[code.unit] = now + code.interval;
    progress.launched(now, code);
    this.launches[this.slot]++;
    progress.onLaunch?.(now, this.tile, this.describe(this.slot));
    this.issue(mode, code, datapath, now);
    this.closeResult();
  }

  protected issue(mode: number, code: Timed, datapath: Datapath, now: number): void {
    const latches = datapath.words;
    const doneAt = now + 1 + code.stages;
    const access = this.ram.words[mode + Mode.access];
    if (access !== NONE) this.access(access, code, latches, doneAt);
    else {
      this.execute(code, datapath);
      this.writeScratchpad(mode, latches, code.direct === true ? doneAt - 1 : doneAt + 1);
      this.send(mode, latches, doneAt);
    }
  }

  /** A load or store that repeats. Its operands are the address and the value. */
  protected access(number: number, { kind, results }: Timed, latches: Int32Array, doneAt: number): void {
    const source = sourceOf(this.tile, Channel.access, number);
    if (kind === "load")
      this.pool.address(this.queue(Kind.pull, this.memoryPort, 0, 0, this.iteration, doneAt), source, latches[0]);
    else
      for (let word = 0, count = wordsOf(results[0]); word < count; word++)
        this.push(source, word, latches[2 + word], this.iteration, latches[0], doneAt);
  }

  protected execute(code: Timed, datapath: Datapath): void {
    try {
      if (code.kind === "compute") datapath.run(datapath.cells);
      else this.useArray(code, datapath);
    } catch (error) {
      throw blame(error, this.describe(this.slot).source.origin);
    }
  }

  private useArray(code: Timed, datapath: Datapath): void {
    const array = this.modes[this.slot].operands[1]?.buffer.array;
    if (!array) throw new Fault("a lookup has no table");
    if (useTable(this.ram.words, this.cells, array, code, datapath)) return;
    const { chain, index } = this.tenancy;
    const { table } = chain.parts[index].source.buffers[this.describe(this.slot).source.operands[1]];
    const verb = code.kind === "lookup" ? "load" : "store";
    if (table) checkBounds(table, datapath.words[0], 1 << array.shift, verb);
    throw new Fault(`${verb} from '${table?.name}' is not aligned`);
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

  /** The words of a port may not overtake each other, so a result waits for any earlier one to the same port. */
  private inTurn(mode: number, doneAt: number): number {
    const { words } = this.ram;
    const end = (mode + words[mode + Mode.end]) | 0;
    let readyAt = doneAt;
    for (let at = (mode + words[mode + Mode.sends]) | 0; at < end; at = (at + Target.length) | 0)
      if (words[at + Target.neighbour] === Outside.stream) readyAt = later(readyAt, this.lastStore[words[at]]);
    return readyAt;
  }

  /** It only reads `words`, and what it reads there never changes. */
  protected send(mode: number, results: Int32Array, executedAt: number): void {
    const { words } = this.ram;
    const doneAt = words[mode + Mode.hasPort] === 0 ? executedAt : this.inTurn(mode, executedAt);
    const end = (mode + words[mode + Mode.end]) | 0;
    for (let at = (mode + words[mode + Mode.sends]) | 0; at < end; at = (at + Target.length) | 0) {
      const neighbour = words[at + Target.neighbour];
      const from = words[at + Target.from];
      const count = words[at + Target.words];
      if (neighbour < 0) {
        if (neighbour === Outside.stream) this.toPort(words[at], results, from, count, doneAt);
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

  private toPort(port: number, results: Int32Array, from: number, count: number, doneAt: number): void {
    this.lastStore[port] = doneAt;
    for (let word = 0; word < count; word++)
      this.push(sourceOf(this.tile, Channel.port, port), word, results[from | word], this.iteration, 0, doneAt);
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
      this.pool.release(this.leave());
    } else if (routers.canSend(port)) {
      routers.send(port, this.leave());
      while (routers.isWide && routers.takesHead(port, this.outgoing, now)) this.leave();
    }
  }

  private leave(): Packet {
    const packet = this.outgoing.shift();
    this.held -= this.ram.words[packet | Field.closes];
    return packet;
  }
}
