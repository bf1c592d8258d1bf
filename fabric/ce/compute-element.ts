import { CE_SIDE, portOf } from "../arch/topology.ts";
import { FOREVER, filled, sooner } from "../clock.ts";
import type { Decoded } from "../decode.ts";
import { Channel, INSTRUCTION_WORDS, PORTS_PER_SLOT, Predicate, sourceOf } from "../isa/encoding.ts";
import { blame } from "../isa/fault.ts";
import { PREDICATE_PORT } from "../isa/program.ts";
import { Words } from "../isa/records.ts";
import { Field, Kind, type Packet, PacketQueue } from "../noc/packets.ts";
import { NONE, NULL } from "../none.ts";
import { Hindrance } from "../profile.ts";
import { ceOf, controlPortOf, memoryPortOf, type Wiring } from "../wiring.ts";
import { Activity, type CycleSplit } from "./activity.ts";
import type { Microcode } from "./microcode.ts";
import { Resident, type Tenancy } from "./resident.ts";
import { wordsFor } from "./sequencer.ts";
import { Slots } from "./slots.ts";
import { Stoppable } from "./stoppable.ts";

/** A compute element: Launch, Execute and Transport around its slots. */
export class ComputeElement {
  readonly slots: Slots;
  /** From the first packet of a pHyperOp until the CE has told the binder that it is finished. */
  occupied = false;
  /** For reports: the first instruction of the pHyperOp that it holds, once that has arrived, and its placement. */
  first: Decoded | undefined = undefined;
  placement = 0;
  /** The persistent pHyperOp that it holds instead. */
  resident: Resident | undefined = undefined;
  entry = 0;
  /** Words stored whose acknowledgement must come before the CE is finished. */
  unacknowledged = 0;
  /** Instructions that have arrived. */
  configured = 0;

  private readonly wiring: Wiring;
  private readonly tile: number;
  private readonly port: number;
  private storage = { address: NULL, words: 0 };
  /** The tables of a persistent pHyperOp, and what was made of them, unless they have been written since. */
  private tables = new Words();
  private microcode: Microcode | undefined = undefined;
  /** Values and acknowledgements that have come before the count. The hardware has its words for them all along. */
  private readonly early: PacketQueue;
  /** The words of the instruction that is arriving, and whether the last instruction has. */
  private readonly record = new Int32Array(INSTRUCTION_WORDS.length);
  private complete = false;
  private launched = 0;
  /** The launched slots that have packets to send, in the order that they leave Execute. */
  private readonly results: Int32Array;
  private firstResult = 0;
  private endResult = 0;
  /** By slot: the cycle at which its result reaches Transport, and whether its predicate held. */
  private readonly doneAt: number[];
  private readonly ran: Uint8Array;
  /** Packets of the first result that have left. */
  private sent = 0;
  /** The cycle from which each CFU takes another instruction. */
  private readonly unitFreeAt: number[];

  constructor(wiring: Wiring, tile: number) {
    const { slots } = wiring.metadata.isa.tiles[tile];
    this.wiring = wiring;
    this.tile = tile;
    this.port = portOf(tile, CE_SIDE);
    this.slots = new Slots(slots);
    this.early = new PacketQueue(wiring.ram);
    this.results = new Int32Array(slots);
    this.doneAt = filled(slots, 0);
    this.ran = new Uint8Array(slots);
    this.unitFreeAt = filled(wiring.metadata.isa.units.length, 0);
  }

  /** Starts the persistent pHyperOp in its tables. Its state goes where the last one's was, if that has room. */
  settle(tenancy: Tenancy): Resident {
    const { wiring, storage, early } = this;
    this.microcode ??= wiring.controlStore.load(this.tables);
    const { microcode } = this;
    const words = wordsFor(microcode.program);
    if (words > storage.words) {
      this.storage = { address: wiring.ram.allocate(2 * words), words: 2 * words };
      wiring.ram.words.copyWithin(this.storage.address, storage.address, storage.address + storage.words);
    }
    this.occupied = true;
    this.entry = tenancy.entry;
    const { stop } = microcode.program;
    const { address } = this.storage;
    this.resident = stop
      ? new Stoppable(wiring, tenancy, address, microcode, stop)
      : new Resident(wiring, tenancy, address, microcode);
    while (early.length > 0) {
      this.resident.receive(early.head);
      wiring.pool.release(early.shift());
    }
    return this.resident;
  }

  receive(packet: Packet): void {
    const { pool } = this.wiring;
    const kind = pool.get(packet, Field.kind);
    const target = pool.get(packet, Field.target);
    const data = pool.get(packet, Field.data);
    this.occupied = true;
    if (kind === Kind.operand) this.slots.write(target, data);
    else if (kind === Kind.stored) this.unacknowledged--;
    else if (kind === Kind.instruction) this.configure(target, data, pool.get(packet, Field.entry));
    else if (kind === Kind.mode) {
      if (target === 0) this.tables = new Words();
      this.tables.set(target, data);
      this.microcode = undefined;
    } else {
      const copy = pool.take(kind, this.port, 0, target, data);
      pool.set(copy, Field.iteration, pool.get(packet, Field.iteration));
      this.early.push(copy);
    }
  }

  private configure(target: number, data: number, entry: number): void {
    const { record } = this;
    record[target & 3] = data;
    if ((target & 3) !== 0) return;
    const instruction = this.wiring.controlStore.slotDecoder.decode(record);
    const { instructions, placement } = this.wiring.occupants[this.tile];
    record[1] = record[2] = record[3] = 0;
    this.first = instructions[0];
    this.placement = placement;
    this.entry = entry;
    this.configured++;
    this.complete ||= instruction.last;
    this.slots.configure(target >> 2, instruction, instructions[target >> 2]);
  }

  /** The split of the cycles before `end`. */
  cyclesUntil(end: number): CycleSplit {
    return this.wiring.ledger.split(this.tile, end);
  }

  /**
   * Launch goes first, so a result that takes the bypass in this cycle is launched on in the next. Returns the cycles
   * until the CE's state can next change, unless a packet comes; or 0 if it has finished.
   */
  tick(now: number): number {
    const ready = this.slots.takeReady(now, this.unitFreeAt);
    this.enter(ready === NONE ? this.wait() : Activity.launch, now);
    if (ready !== NONE) this.launch(ready, now);
    const delay = ready !== NONE || this.slots.readyCount > 0 ? 1 : FOREVER;
    if (this.firstResult < this.endResult) {
      const slot = this.results[this.firstResult];
      if (this.doneAt[slot] > now) return sooner(delay, this.doneAt[slot] - now);
      this.transport(slot);
      return 1;
    }
    const finished = ready === NONE && this.complete && this.launched === this.configured && this.unacknowledged === 0;
    return finished ? 0 : delay;
  }

  private wait(): Activity {
    if (!this.complete) return Activity.configure;
    if (this.launched < this.configured) return Activity.operandWait;
    return this.firstResult === this.endResult && this.unacknowledged > 0 ? Activity.ackWait : Activity.networkWait;
  }

  private launch(slot: number, now: number): void {
    const { progress, occupants } = this.wiring;
    const { cells, held, firstResult } = this.slots;
    const { predicate, code, words, awaitsStore } = held[slot];
    const { evaluate } = code;
    const described = occupants[this.tile].instructions[slot];
    const base = slot * PORTS_PER_SLOT;
    progress.launched(now, code);
    progress.onLaunch?.(now, this.tile, described);
    if (code.unit >= 0) this.unitFreeAt[code.unit] = now + code.interval;
    this.launched++;

    // A false predicate turns the instruction into one stage that passes zeros on, so that no slot waits for ever.
    const runs =
      predicate === Predicate.none || (cells.i32(base + PREDICATE_PORT) !== 0) === (predicate === Predicate.whenTrue);
    if (!runs) cells.setWords(firstResult + slot, 0, 0);
    else if (code.kind === "store") {
      progress.owed += words;
      if (awaitsStore) this.unacknowledged += words;
    } else if (evaluate) {
      try {
        evaluate(cells, firstResult + slot, base, base + 1, base + 2);
      } catch (error) {
        throw blame(error, described.source.origin);
      }
    }
    this.ran[slot] = runs ? 1 : 0;
    this.wiring.launchCounts.count(described.id, this.placement, runs ? 1 : 0);
    this.doneAt[slot] = now + 1 + (runs ? code.stages : 1);
    if (this.packetsOf(slot) > 0) this.queueResult(slot);
  }

  /** A short operation overtakes a long one; of two that end together, the earlier launch goes first. */
  private queueResult(slot: number): void {
    const { results, doneAt } = this;
    let at = this.endResult++;
    for (; at > this.firstResult && doneAt[results[at - 1]] > doneAt[slot]; at--) results[at] = results[at - 1];
    results[at] = slot;
  }

  private goesToMemory(slot: number): boolean {
    return this.slots.held[slot].code.kind !== "compute" && this.ran[slot] === 1;
  }

  private packetsOf(slot: number): number {
    const { sendTiles, code, words } = this.slots.held[slot];
    if (!this.goesToMemory(slot)) return sendTiles.length;
    return code.kind === "load" ? 1 : words;
  }

  /** Sends one packet, over the bypass or into the router. */
  private transport(slot: number): void {
    const { wiring, slots, sent } = this;
    const { sendTiles, sendTargets, words } = slots.held[slot];
    const toMemory = this.goesToMemory(slot);
    if (!toMemory && sendTiles[sent] === 0) slots.write(sendTargets[sent], this.resultWord(slot, sent));
    else if (!wiring.routers.canSend(this.port)) return;
    else {
      wiring.routers.send(this.port, this.packetOf(slot, toMemory, sent));
      // On wide links the two words of a value share a packet.
      const hasSecond = wiring.routers.isWide && words === 2 && sent + 1 < this.packetsOf(slot);
      if (hasSecond) wiring.routers.join(this.port, this.packetOf(slot, toMemory, ++this.sent));
    }

    if (++this.sent < this.packetsOf(slot)) return;
    this.sent = 0;
    this.firstResult++;
  }

  private resultWord(slot: number, packet: number): number {
    const { cells, held, firstResult } = this.slots;
    return cells.words[2 * (firstResult + slot) + (packet & (held[slot].words - 1))];
  }

  private packetOf(slot: number, toMemory: boolean, index: number): Packet {
    if (toMemory) return this.memoryRequest(slot, index);
    const { wiring, tile, entry } = this;
    const { sendTiles, sendTargets } = this.slots.held[slot];
    const data = this.resultWord(slot, index);
    return sendTiles[index] === NONE
      ? wiring.pool.take(Kind.output, controlPortOf(wiring, tile), entry, sendTargets[index], data)
      : wiring.pool.take(Kind.operand, ceOf(wiring, sendTiles[index] ^ tile), entry, sendTargets[index], data);
  }

  private memoryRequest(slot: number, word: number): Packet {
    const { pool } = this.wiring;
    const { words } = this.slots.cells;
    const address = 2 * slot * PORTS_PER_SLOT;
    const kind = this.slots.held[slot].code.kind === "load" ? Kind.load : Kind.store;
    const to = memoryPortOf(this.wiring, this.tile);
    const packet = pool.take(kind, to, this.entry, word, words[address + 2 + word]);
    pool.address(packet, sourceOf(this.tile, Channel.access, slot), words[address]);
    return packet;
  }

  /** Tells the binder, once its latch is free. Returns as `tick` does. */
  finish(now: number): number {
    const { routers, pool, ledger } = this.wiring;
    if (!routers.canSend(this.port)) return 1;
    routers.send(this.port, pool.take(Kind.finished, controlPortOf(this.wiring, this.tile), this.entry, this.tile, 0));
    if (this.resident) ledger.handOver(this.tile, this.resident.tenancy.pace);
    this.resident?.addToTally();
    this.enter(Activity.idle, now + 1);
    this.occupied = this.complete = false;
    this.unitFreeAt.fill(0);
    this.first = this.resident = undefined;
    this.configured = this.launched = this.firstResult = this.endResult = 0;
    return FOREVER;
  }

  private enter(activity: Activity, now: number): void {
    this.wiring.ledger.enter(this.tile, activity, Hindrance.notRunning, now);
  }
}
