import { CE_SIDE, portOf } from "../arch/topology.ts";
import { FOREVER, filled, sooner } from "../clock.ts";
import { CELLS_PER_SLOT, type Decoded, RESULT_CELL } from "../decode.ts";
import { blame } from "../isa/fault.ts";
import { PREDICATE_PORT } from "../isa/program.ts";
import { Field, Kind, type Packet } from "../noc/packets.ts";
import { NULL } from "../none.ts";
import { Hindrance } from "../profile.ts";
import { controlPortOf, memoryPortOf, resultPacket, type Wiring } from "../wiring.ts";
import { Activity, type CycleSplit } from "./activity.ts";
import { Resident, type Tenancy } from "./resident.ts";
import { wordsFor } from "./sequencer.ts";
import { Slots } from "./slots.ts";
import { Stoppable } from "./stoppable.ts";

/** A compute element: Launch, Execute and Transport around its slots. */
export class ComputeElement {
  readonly slots: Slots;
  /** From the first packet of a pHyperOp until the CE has told the binder that it is finished. */
  occupied = false;
  /** The first instruction of the pHyperOp that it holds, once that has arrived. */
  first: Decoded | undefined = undefined;
  /** The persistent pHyperOp that it holds instead. */
  resident: Resident | undefined = undefined;
  entry = 0;
  placement = 0;
  /** Words stored whose acknowledgement must come before the CE is finished. */
  unacknowledged = 0;
  /** Instructions that have arrived. */
  configured = 0;

  private readonly wiring: Wiring;
  private readonly tile: number;
  private readonly port: number;
  private storage = { address: NULL, words: 0 };
  private launched = 0;
  /** Ids of the launched instructions that have packets to send, in the order that they leave Execute. */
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
    this.results = new Int32Array(slots);
    this.doneAt = filled(slots, 0);
    this.ran = new Uint8Array(slots);
    this.unitFreeAt = filled(wiring.metadata.isa.units.length, 0);
  }

  /** Takes a persistent pHyperOp. Its state goes where the last one's was, if that has room. */
  settle(tenancy: Tenancy): Resident {
    const words = wordsFor(tenancy.chain.parts[tenancy.index]);
    if (words > this.storage.words) this.storage = { address: this.wiring.ram.allocate(2 * words), words: 2 * words };
    this.occupied = true;
    this.entry = tenancy.entry;
    const { stop } = tenancy.chain.parts[tenancy.index].source.source;
    const { address } = this.storage;
    this.resident = stop
      ? new Stoppable(this.wiring, tenancy, address, stop)
      : new Resident(this.wiring, tenancy, address);
    return this.resident;
  }

  receive(packet: Packet): void {
    const { pool, metadata } = this.wiring;
    const kind = pool.get(packet, Field.kind);
    this.occupied = true;
    if (kind === Kind.operand) this.slots.write(pool.get(packet, Field.target), pool.get(packet, Field.data));
    else if (kind === Kind.stored) this.unacknowledged--;
    else {
      const instruction = metadata.instructions[pool.get(packet, Field.instruction)];
      this.first ??= instruction;
      this.entry = pool.get(packet, Field.entry);
      this.placement = pool.get(packet, Field.placement);
      this.configured++;
      this.slots.configure(instruction);
    }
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
    this.enter(ready === undefined ? this.wait() : Activity.launch, now);
    if (ready !== undefined) this.launch(ready, now);
    const delay = ready !== undefined || this.slots.readyCount > 0 ? 1 : FOREVER;
    if (this.firstResult < this.endResult) {
      const instruction = this.wiring.metadata.instructions[this.results[this.firstResult]];
      if (this.doneAt[instruction.slot] > now) return sooner(delay, this.doneAt[instruction.slot] - now);
      this.transport(instruction);
      return 1;
    }
    const finished = ready === undefined && this.launched === this.first?.partSize && this.unacknowledged === 0;
    return finished ? 0 : delay;
  }

  private wait(): Activity {
    const { first } = this;
    if (first === undefined || this.configured < first.partSize) return Activity.configure;
    if (this.launched < first.partSize) return Activity.operandWait;
    return this.firstResult === this.endResult && this.unacknowledged > 0 ? Activity.ackWait : Activity.networkWait;
  }

  private launch(instruction: Decoded, now: number): void {
    const { progress } = this.wiring;
    const { cells } = this.slots;
    const { slot, runsWhen, code } = instruction;
    const { evaluate } = code;
    const base = slot * CELLS_PER_SLOT;
    progress.launched(now, code);
    progress.onLaunch?.(now, this.tile, instruction);
    if (code.unit >= 0) this.unitFreeAt[code.unit] = now + code.interval;
    this.launched++;

    // A false predicate turns the instruction into one stage that passes zeros on, so that no slot waits for ever.
    const runs = runsWhen < 0 || (cells.i32(base + PREDICATE_PORT) !== 0) === (runsWhen === 1);
    if (!runs) cells.setWords(base + RESULT_CELL, 0, 0);
    else if (instruction.code.kind === "store") {
      progress.owed += instruction.words;
      if (instruction.sendParts.length === 0) this.unacknowledged += instruction.words;
    } else if (evaluate) {
      try {
        evaluate(cells, base + RESULT_CELL, base, base + 1, base + 2);
      } catch (error) {
        throw blame(error, instruction.source.origin);
      }
    }
    this.ran[slot] = runs ? 1 : 0;
    this.wiring.launchCounts.count(instruction.id, this.placement, runs ? 1 : 0);
    this.doneAt[slot] = now + 1 + (runs ? code.stages : 1);
    if (this.packetsOf(instruction) > 0) this.queueResult(instruction);
  }

  /** A short operation overtakes a long one; of two that end together, the earlier launch goes first. */
  private queueResult({ id, slot }: Decoded): void {
    const { results, doneAt } = this;
    const { instructions } = this.wiring.metadata;
    let at = this.endResult++;
    for (; at > this.firstResult && doneAt[instructions[results[at - 1]].slot] > doneAt[slot]; at--) {
      results[at] = results[at - 1];
    }
    results[at] = id;
  }

  private goesToMemory(instruction: Decoded): boolean {
    return instruction.code.kind !== "compute" && this.ran[instruction.slot] === 1;
  }

  private packetsOf(instruction: Decoded): number {
    if (!this.goesToMemory(instruction)) return instruction.sendParts.length;
    return instruction.code.kind === "load" ? 1 : instruction.words;
  }

  /** Sends one packet, over the bypass or into the router. */
  private transport(instruction: Decoded): void {
    const { wiring, slots, sent } = this;
    const toMemory = this.goesToMemory(instruction);
    if (!toMemory && instruction.sendParts[sent] === instruction.part)
      slots.write(instruction.sendTargets[sent], this.resultWord(instruction, sent));
    else if (!wiring.routers.canSend(this.port)) return;
    else {
      wiring.routers.send(this.port, this.packetOf(instruction, toMemory, sent));
      // On wide links the two words of a value share a packet.
      const hasSecond = wiring.routers.isWide && instruction.words === 2 && sent + 1 < this.packetsOf(instruction);
      if (hasSecond) wiring.routers.join(this.port, this.packetOf(instruction, toMemory, ++this.sent));
    }

    if (++this.sent < this.packetsOf(instruction)) return;
    this.sent = 0;
    this.firstResult++;
  }

  private resultWord({ slot, words }: Decoded, packet: number): number {
    return this.slots.cells.words[2 * (slot * CELLS_PER_SLOT + RESULT_CELL) + (packet & (words - 1))];
  }

  private packetOf(instruction: Decoded, toMemory: boolean, index: number): Packet {
    if (toMemory) return this.memoryRequest(instruction, index);
    const data = this.resultWord(instruction, index);
    return resultPacket(this.wiring, instruction, this.entry, this.placement, index, data);
  }

  private memoryRequest(instruction: Decoded, word: number): Packet {
    const { pool } = this.wiring;
    const { words } = this.slots.cells;
    const address = 2 * instruction.slot * CELLS_PER_SLOT;
    const kind = instruction.code.kind === "load" ? Kind.load : Kind.store;
    const to = memoryPortOf(this.wiring, this.tile);
    const packet = pool.take(kind, to, this.entry, word, words[address + 2 + word]);
    pool.address(packet, instruction.id, words[address]);
    pool.set(packet, Field.placement, this.placement);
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
    this.occupied = false;
    this.first = this.resident = undefined;
    this.configured = this.launched = this.firstResult = this.endResult = 0;
    return FOREVER;
  }

  private enter(activity: Activity, now: number): void {
    this.wiring.ledger.enter(this.tile, activity, Hindrance.notRunning, now);
  }
}
