import { CE_SIDE, portOf } from "../arch/topology.ts";
import {
  cellOf,
  type DecodedChain,
  type DecodedMode,
  type DecodedResident,
  stampOf,
  type Transfer,
} from "../decode-chain.ts";
import { blame, Fault } from "../isa/fault.ts";
import { checkBounds } from "../isa/memory.ts";
import { Kind, NONE, type Packet, PacketQueue } from "../noc/packets.ts";
import type { Pace } from "../profile.ts";
import { controlPortOf, memoryPortOf, type Wiring } from "../wiring.ts";
import { Buffers } from "./buffers.ts";
import type { CycleSplit } from "./compute-element.ts";
import { ENDED, Sequencer } from "./sequencer.ts";

/** Packets that Execute and Transport hold for each slot: three destinations of two words. */
const PACKETS_PER_SLOT = 6;

/** A persistent pHyperOp in its CE: it repeats its instructions, and paces its producers by acknowledgements. */
export class Resident {
  readonly sequencer: Sequencer;
  readonly tiles: readonly number[];
  readonly index: number;
  readonly part: DecodedResident;
  readonly buffers: Buffers;

  private readonly wiring: Wiring;
  private readonly pace: Pace;
  private readonly entry: number;
  private readonly port: number;
  private readonly depth: number;
  /** In Execute or Transport, in the order that they can leave. */
  private readonly outgoing = new PacketQueue();
  private readonly unitFreeAt: Float64Array;
  private launchFreeAt = 0;
  /** Packets from the launcher that must come before it can start or go on. */
  private unconfigured: number;
  /** What the iteration counter holds. */
  private counter = 0;
  /** For each producer, the last iteration acknowledged to it. */
  private readonly told: Int32Array;
  private readonly lastStore = new Map<Transfer, number>();
  private undrained = true;
  /** Memory has yet to say that everything was stored. */
  private storing: boolean;

  constructor(wiring: Wiring, chain: DecodedChain, tiles: readonly number[], index: number, entry: number, pace: Pace) {
    this.pace = pace;
    this.wiring = wiring;
    this.tiles = tiles;
    this.index = index;
    this.entry = entry;
    this.part = chain.parts[index];
    this.port = portOf(tiles[index], CE_SIDE);
    this.depth = chain.depth;
    this.buffers = new Buffers(this.part);
    this.sequencer = new Sequencer(this.part, this.buffers, tiles.length, chain.depth);
    this.unitFreeAt = new Float64Array(wiring.metadata.isa.units.length);
    this.unconfigured = this.part.instructionPackets + 1;
    // A stream waits to be asked even for its first word.
    this.told = Int32Array.from(this.part.producers, ({ part }) => (part === NONE ? -1 - chain.depth : -1));
    this.storing = this.part.storedWords > 0;
  }

  get finished(): boolean {
    return this.sequencer.iteration === ENDED && this.outgoing.length === 0 && !this.storing;
  }

  receive({ kind, target, data, iteration }: Packet): void {
    if (kind === Kind.value) this.put(target, data, iteration);
    else if (kind === Kind.acknowledgement) this.sequencer.acknowledge(target, iteration);
    else if (kind === Kind.stored) this.storing = false;
    else {
      this.unconfigured--;
      if (kind === Kind.count) this.counter = data;
    }
  }

  tick(now: number, cycles: CycleSplit): void {
    const { sequencer, outgoing } = this;
    if (this.unconfigured === 0 && sequencer.iteration !== ENDED && sequencer.complete) this.nextIteration(now);
    if (this.undrained && sequencer.iteration === ENDED && outgoing.length === 0) this.drain(now);
    const full = outgoing.length >= PACKETS_PER_SLOT * this.wiring.arch.ce.slots;
    const free = this.unconfigured === 0 && !full && now >= this.launchFreeAt;
    const ready = free ? sequencer.takeReady(now, this.unitFreeAt) : undefined;
    if (ready) {
      cycles.launch++;
      this.launch(ready, now);
    } else if (this.unconfigured > 0) cycles.configure++;
    else if (full || (sequencer.iteration === ENDED && outgoing.length > 0)) cycles.networkWait++;
    else if (sequencer.unacknowledged > 0 || sequencer.iteration === ENDED) cycles.ackWait++;
    else cycles.operandWait++;
    if (this.unconfigured === 0 && sequencer.iteration !== ENDED) this.notePace(ready !== undefined);
    if (outgoing.head && outgoing.head.readyAt <= now) this.transport(outgoing.head, now);
  }

  private notePace(launched: boolean): void {
    const { pace } = this;
    const cause = launched ? "launch" : this.outgoing.head?.to === this.port ? "own" : this.sequencer.obstacle;
    pace.held++;
    if (cause === "launch") pace.launch++;
    else if (cause === "own") pace.own++;
    else if (cause) pace.memory++;
  }

  private put(word: number, data: number, stamp: number): void {
    this.buffers.write(word, data, stamp);
    this.sequencer.wake(this.buffers.ringOf[word >> 1]);
  }

  private queue(kind: Kind, to: number, target: number, data: number, readyAt: number): Packet {
    const packet = this.wiring.pool.take(kind, to, this.entry, target, data);
    packet.readyAt = readyAt;
    this.outgoing.insert(packet);
    return packet;
  }

  private nextIteration(now: number): void {
    const { sequencer, depth, told, wiring, tiles, index } = this;
    const { producers } = this.part;
    sequencer.advance();
    const done = sequencer.iteration - 1;
    for (let at = 0; at < producers.length; at++) {
      const { part, first, end } = producers[at];
      if (done + depth < first || told[at] + depth >= end - 1 || done === told[at]) continue;
      told[at] = done;
      const to = part === NONE ? memoryPortOf(wiring, tiles[index]) : portOf(tiles[part], CE_SIDE);
      this.queue(part === NONE ? Kind.request : Kind.acknowledgement, to, index, 0, now).iteration = done;
    }
    if (sequencer.iteration !== ENDED && this.counter-- === 0) {
      // The counter has run out before the loop. The launcher fills it again, and the buffers stay as they are.
      this.unconfigured++;
      this.queue(Kind.recount, controlPortOf(wiring, tiles[index]), tiles[index], 0, now);
    }
  }

  /** It waits for Transport to empty, as a last value may be on the bypass. */
  private drain(now: number): void {
    this.undrained = false;
    for (const { ring, transfer } of this.part.drains) {
      this.store(transfer, ring.cell, Math.max(now, this.buffers.usableAt[ring.cell]), NONE);
    }
  }

  /** A stream knows its own addresses, and is given NONE; so its words may not overtake each other. */
  private store(transfer: Transfer, cell: number, doneAt: number, address: number): void {
    const readyAt = Math.max(doneAt, this.lastStore.get(transfer) ?? 0);
    this.lastStore.set(transfer, readyAt);
    const to = memoryPortOf(this.wiring, this.tiles[this.index]);
    for (let word = 0; word < transfer.words; word++) {
      const packet = this.queue(Kind.push, to, word, this.buffers.cells.words[2 * cell + word], readyAt);
      packet.instruction = transfer.id;
      packet.address = address;
    }
  }

  private launch(mode: DecodedMode, now: number): void {
    const { code, transfer } = mode;
    const { operands, iteration } = this.sequencer;
    const { cells } = this.buffers;
    const doneAt = now + 1 + code.stages;
    this.wiring.progress.launched(now, this.tiles[this.index], mode);
    this.launchFreeAt = now + mode.launchCycles;
    if (code.unit >= 0) this.unitFreeAt[code.unit] = now + code.interval;

    if (!transfer) {
      this.execute(mode);
      this.writeScratchpad(mode, code.direct ? doneAt - 1 : doneAt + 1);
      this.send(mode, doneAt);
    } else if (code.kind === "store") this.store(transfer, operands[1], doneAt, cells.i32(operands[0]));
    else {
      const packet = this.queue(Kind.pull, memoryPortOf(this.wiring, this.tiles[this.index]), 0, 0, doneAt);
      packet.instruction = transfer.id;
      packet.address = cells.i32(operands[0]);
      packet.iteration = iteration;
    }
  }

  private execute({ code, source }: DecodedMode): void {
    const { operands } = this.sequencer;
    const { cells, firstResult } = this.buffers;
    try {
      if (code.run) code.run(cells, operands, firstResult);
      else if (code.evaluate) code.evaluate(cells, firstResult, operands[0], operands[1], operands[2]);
      else cells.copy(firstResult, operands[1] + this.indexIn(source.operands[1], cells.i32(operands[0])));
    } catch (error) {
      throw blame(error, source.origin);
    }
  }

  /** Indirect addressing: the place in a table that stands for an address of its array. */
  private indexIn(buffer: number, address: number): number {
    const { table, size } = this.part.source.buffers[buffer];
    if (!table) throw new Error("a lookup has no table");
    const bytes = table.bytes / size;
    checkBounds(table, address, bytes, "load");
    if ((address - table.address) % bytes !== 0) throw new Fault(`load from '${table.name}' is not aligned`);
    return (address - table.address) / bytes;
  }

  /** Results reach the scratchpad a word a cycle. */
  private writeScratchpad({ writes }: DecodedMode, firstUsable: number): void {
    const { cells, firstResult, usableAt } = this.buffers;
    const { iteration } = this.sequencer;
    for (let index = 0, usable = firstUsable; index < writes.length; index++) {
      const write = writes[index];
      const cell = cellOf(write, iteration);
      for (let word = 0; word < write.ring.words; word++) {
        usableAt[cell] = usable++;
        this.put(2 * cell + word, cells.words[2 * (firstResult + write.result) + word], stampOf(write, iteration));
      }
    }
  }

  private send({ sends }: DecodedMode, doneAt: number): void {
    const { cells, firstResult } = this.buffers;
    const { iteration } = this.sequencer;
    for (let index = 0; index < sends.length; index++) {
      const { result, words, part, route, transfer } = sends[index];
      if (transfer) this.store(transfer, firstResult + result, doneAt, NONE);
      for (let word = 0; route && word < words; word++) {
        const data = cells.words[2 * (firstResult + result) + word];
        const to = portOf(this.tiles[part], CE_SIDE);
        this.queue(Kind.value, to, 2 * cellOf(route, iteration) + word, data, doneAt).iteration = stampOf(
          route,
          iteration,
        );
      }
    }
  }

  /** Sends one packet, over the bypass or into the router. */
  private transport(packet: Packet, now: number): void {
    const { routers, pool } = this.wiring;
    if (packet.to === this.port) {
      this.put(packet.target, packet.data, packet.iteration);
      pool.release(this.outgoing.shift());
    } else if (routers.canSend(this.port)) routers.send(this.port, this.outgoing.shift(), now);
  }
}
