import { InputError } from "../../compiler/diagnostic.ts";
import { PORTS, routerOf } from "../../fabric/arch/topology.ts";
import { Kind, type Packet, type PacketPool } from "../../fabric/noc/packets.ts";
import { type Receiver, Routers } from "../../fabric/noc/router.ts";
import type { Ram } from "../../fabric/ram.ts";
import { type Design, routingTable } from "../rtl/design.ts";
import { instructionRegisters, keptBits, tableAt, tableRegisters } from "../rtl/tables.ts";
import { tableWordsOf } from "./build.ts";
import { Message, readMessage, tidy, writeMessage } from "./messages.ts";
import { Trace } from "./trace.ts";

/** What harness.cpp exports. It holds one fabric at a time. */
export interface Simulation {
  open(wiring: Int32Array, wavesPath: Uint8Array): void;
  reset(): void;
  cycle(exchange: Int32Array): void;
  close(): void;
}

const loaded = new Map<string, Simulation>();

export function openSimulation(path: string, design: Design, wavesPath = ""): Simulation {
  const addon = { exports: loaded.get(path) ?? ({} as Simulation) };
  if (!loaded.has(path)) process.dlopen(addon, path);
  loaded.set(path, addon.exports);
  const { routes, sizes } = design;
  const { peer, sideBits, tiles } = routes.topology;
  const wiring = [tiles];
  for (let router = 0; router < sizes.ROUTERS; router++) {
    wiring.push(router < tiles ? routes.outboundAccess[router] : 0);
    for (let side = 0; side < sizes.SIDES; side++) {
      const other = peer[(router << sideBits) | side];
      wiring.push(other < 0 ? -1 : (other >> sideBits) * sizes.SIDES + (other % (1 << sideBits)));
    }
    const table = routingTable(design, router);
    for (let word = 0; word < tableWordsOf(design); word++)
      wiring.push(Number(BigInt.asIntN(32, table >> BigInt(32 * word))));
  }
  addon.exports.open(Int32Array.from(wiring), Buffer.from(`${wavesPath}\0`));
  return addon.exports;
}

/** A run needs more of something than the RTL has. */
export class Unbuilt extends InputError {}

/** Throws if a configuration in a trace sets a bit for which the hardware has no register. */
export function checkConfigurations({ sizes }: Design, trace: Trace): void {
  const tables = tableRegisters(sizes);
  const kept = new Map([
    [Kind.mode, keptBits(tables)],
    [Kind.instruction, keptBits([instructionRegisters(sizes)])],
  ]);
  for (const at of trace.messages()) {
    const [kind, target, data] = [Message.kind, Message.target, Message.data].map((field) => trace.words[at + field]);
    const masks = kept.get(kind);
    if (masks && (data & ~(masks.get(target) ?? 0)) !== 0) {
      const what = kind === Kind.mode ? tableAt(tables, target) : "instructions";
      throw new Unbuilt(`a CE is sent more ${what}, or larger numbers in them, than the RTL has registers for`);
    }
    if (target >>> sizes.TARGET_BITS !== 0)
      throw new Unbuilt("a CE has more descriptors than the RTL's packets can number");
  }
}

/**
 * Takes the place of the emulator's network, and so of its CEs too: nothing reaches those but by a packet, and this
 * delivers only at access routers.
 */
export class SimulatedNetwork extends Routers {
  /** The packets of the last cycle. */
  readonly seen = new Trace();
  pool: PacketPool | undefined;
  private readonly design: Design;
  private readonly simulation: Simulation;
  private readonly memory: Ram;
  private readonly deliver: Receiver;
  private readonly exchange: Int32Array;
  /** By access router: a bit for each side whose latch is free. */
  private readonly free: Int32Array;

  constructor(
    design: Design,
    simulation: Simulation,
    ...[ram, noc, routes, receive]: ConstructorParameters<typeof Routers>
  ) {
    super(ram, noc, routes, receive);
    const { routers, tiles } = routes.topology;
    this.design = design;
    this.simulation = simulation;
    this.memory = ram;
    this.deliver = receive;
    this.exchange = new Int32Array(1 + routers * (2 * Message.length + 1));
    this.free = new Int32Array(routers - tiles).fill(-1);
    simulation.reset();
  }

  override canSend(end: number): boolean {
    return ((this.free[routerOf(end) - this.design.routes.topology.tiles] >> (end % PORTS)) & 1) === 1;
  }

  override send(end: number, packet: Packet): void {
    const { exchange } = this;
    this.free[routerOf(end) - this.design.routes.topology.tiles] &= ~(1 << (end % PORTS));
    writeMessage(this.design, this.memory.words, packet, end, exchange, 1 + Message.length * exchange[0]++);
    this.pool?.release(packet);
  }

  override tick(now: number): void {
    const { exchange, seen, design, pool } = this;
    const each = (visit: (at: number) => void): void => {
      for (let at = 1; at < 1 + exchange[0] * Message.length; at += Message.length) visit(at);
    };
    const note = (at: number, leaves: boolean): void => {
      const to = seen.add(now, leaves);
      seen.words.set(exchange.subarray(at, at + Message.length), to);
    };
    seen.end = 0;
    each((at) => note(at, false));
    this.simulation.cycle(exchange);
    each((at) => {
      const leaves = routerOf(exchange[at + Message.end]) >= design.routes.topology.tiles;
      tidy(exchange, at);
      note(at, leaves);
      if (leaves && pool) this.arrivals.push(readMessage(design, pool, exchange, at));
    });
    const first = 1 + exchange[0] * Message.length;
    this.free.set(exchange.subarray(first, first + this.free.length));
    exchange[0] = 0;
  }

  private readonly arrivals: Packet[] = [];

  /** Hands the last cycle's packets to the support logic, once they have been found to be right. */
  handOver(now: number): void {
    for (const packet of this.arrivals.splice(0)) this.deliver(packet, now);
  }
}
