import type { Timed } from "./arch/instruction-set.ts";
import type { Routes } from "./arch/routing.ts";
import type { Architecture } from "./arch/schema.ts";
import { CE_SIDE, CONTROL_SIDE, MEMORY_SIDE, portOf } from "./arch/topology.ts";
import type { Ledger } from "./ce/activity.ts";
import type { ControlStore } from "./ce/microcode.ts";
import { filled } from "./clock.ts";
import type { Decoded, Metadata } from "./decode.ts";
import type { DecodedMode } from "./decode-chain.ts";
import { Fault } from "./isa/fault.ts";
import type { Memory } from "./isa/memory.ts";
import type { ResolvedChain } from "./isa/resolve.ts";
import { Kind, type Packet, type PacketPool } from "./noc/packets.ts";
import type { Routers } from "./noc/router.ts";
import { NONE } from "./none.ts";
import type { Profile } from "./profile.ts";
import type { Ram } from "./ram.ts";
import type { LaunchCounts, Tally } from "./tally.ts";

/** Watches the run from outside. No unit reads it; the clock stops by `owed`. */
export class Progress {
  /** Launches, stored words and output words that the instances created so far still owe. */
  owed = 0;
  /** The cycle of the first launch, or of the first read of a stream. */
  began = NONE;
  launches = 0;
  instances = 0;
  /** The most instances that were on the fabric at once. */
  peakInstances = 0;
  /** The most stream contexts that running chains held at once. */
  peakStreams = 0;
  loads = 0;
  stores = 0;
  /** Launches, by CFU. */
  readonly unitUses: number[];
  onLaunch: ((cycle: number, tile: number, instruction: Decoded | DecodedMode) => void) | undefined = undefined;
  onChain: ((chain: ResolvedChain, hyperOp: number) => void) | undefined = undefined;

  constructor(units: number) {
    this.unitUses = filled(units, 0);
  }

  begin(now: number): void {
    if (this.began === NONE) this.began = now;
  }

  launched(now: number, { unit }: Timed): void {
    this.begin(now);
    this.launches++;
    this.owed--;
    if (unit >= 0) this.unitUses[unit]++;
  }
}

export interface Occupant {
  instructions: readonly Decoded[];
  placement: number;
}

/** What every part of the machine is connected to. */
export interface Wiring {
  arch: Architecture;
  routes: Routes;
  metadata: Metadata;
  ram: Ram;
  /** Only to tell a stray address: words reach it through the load/store unit. */
  memory: Memory;
  controlStore: ControlStore;
  /** By tile: the ordinary pHyperOp that was last launched there. Memory answers loads by it, and reports name instructions. */
  occupants: Occupant[];
  ledger: Ledger;
  routers: Routers;
  pool: PacketPool;
  progress: Progress;
  profile: Profile;
  tally: Tally;
  launchCounts: LaunchCounts;
}

export function tilesOf({ metadata }: Wiring, instruction: Decoded, placement: number): number[] {
  return metadata.hyperOps[instruction.hyperOp].source.placements[placement];
}

export function ceOf({ routes }: Wiring, tile: number): number {
  if (tile >= routes.topology.tiles) throw new Fault(`a CE is configured to send to tile ${tile}, which there is not`);
  return portOf(tile, CE_SIDE);
}

/** A CE reaches the forwarder and binder through one access router, so its packets arrive there in order. */
export function controlPortOf({ routes }: Wiring, tile: number): number {
  return portOf(routes.outboundAccess[tile], CONTROL_SIDE);
}

export function memoryPortOf({ routes }: Wiring, tile: number): number {
  return portOf(routes.outboundAccess[tile], MEMORY_SIDE);
}

/** Packet number `index` of memory's answer to a load or store. */
export function resultPacket(
  wiring: Wiring,
  instruction: Decoded,
  entry: number,
  placement: number,
  index: number,
  data: number,
): Packet {
  const tiles = tilesOf(wiring, instruction, placement);
  const part = instruction.sendParts[index];
  const target = instruction.sendTargets[index];
  return part === NONE
    ? wiring.pool.take(Kind.output, controlPortOf(wiring, tiles[instruction.part]), entry, target, data)
    : wiring.pool.take(Kind.operand, portOf(tiles[part], CE_SIDE), entry, target, data);
}
