import { routesOf } from "../../fabric/arch/routing.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import { accessOf } from "../mapping/access.ts";
import { wordsIn } from "./body.ts";
import type { Lane } from "./lane.ts";

/** The cost model of pipelines. It only guides choices: no reported cycle comes from it. */

/** What the lanes that share some CEs ask of the machine. */
export interface Demand {
  lane: Lane;
  lanes: number;
  /** The lanes' own iterations, at most. */
  iterations: number;
  /** In each iteration: words from streams, and all words to and from memory. */
  streamed: number;
  words: number;
  /** For the whole run. */
  traffic: number;
  configuration: number;
}

/** `streams` is the number of streams that fill `streamed`, and `fill` the lanes' mean length over the longest. */
export function demandOf(
  lane: Lane,
  lanes: number,
  iterations: number,
  streamed: number,
  streams: number,
  fill = 1,
): Demand {
  const words = streamed + lanes * lane.otherWords;
  const tables = lane.tables.reduce((sum, table) => sum + wordsIn(table), 0);
  return {
    lane,
    lanes,
    iterations,
    streamed,
    words,
    traffic: words * iterations * fill + lanes * lane.onceWords + tables,
    configuration: lanes * lane.configuration + 4 * streams + lane.parts.length,
  };
}

/** The share of its peak rate that memory keeps up when many CEs wait for it. */
const EFFICIENCY = 0.93;

/** A queue makes the slower of two limits slower still, when they are close. */
function blend(a: number, b: number): number {
  const [x, y] = [a * a, b * b];
  return Math.sqrt(Math.sqrt(x * x + y * y));
}

export class Costs {
  readonly arch: Architecture;
  /** Those nearest to memory first, and in turn from each access router. */
  readonly tiles: number[];
  /** By place in `tiles`: the cycles from asking for a word to having it. */
  readonly trips: number[];
  /** By number of tiles: the words a cycle that memory can bring to that many, and the packets that the launcher can. */
  private readonly bandwidths: number[];
  private readonly launchRates: number[];
  /** From one chain's last store to the binding of the next. */
  private readonly handover: number;

  constructor(arch: Architecture, free: readonly number[]) {
    const { noc, memory, support } = arch;
    const { tiles, rates } = accessOf(arch, free);
    this.arch = arch;
    this.tiles = tiles;
    this.trips = tiles.map((tile) => noc.hopCycles * routesOf(arch).memoryTrips[tile] + memory.latency + 2);
    this.bandwidths = rates.map((rate) => EFFICIENCY * Math.min(memory.banks, rate));
    this.launchRates = rates.map((rate) => Math.min(support.launchWidth, rate));
    this.handover = support.matchCycles + support.selectCycles + support.bindCycles + 4;
  }

  /** The cycles of an iteration on a quiet network, where memory is `trip` away. */
  interval({ lane, lanes, streamed }: Demand, trip: number): number {
    const { parts, path, gathers } = lane;
    let [launches, packets] = [0, 0];
    for (const part of parts) {
      launches = Math.max(launches, lanes * part.launches);
      packets = Math.max(packets, lanes * part.packets);
    }
    const computing = Math.max(launches, packets, blend(path + gathers * trip + lanes - 1, 0.9 * launches));
    const fetching = streamed > 0 ? trip / this.arch.ce.operandDepth + streamed / parts.length : 0;
    return Math.max(computing, fetching);
  }

  /** From its start to its last store, on a quiet network. */
  duration(demand: Demand, trip: number): number {
    const { lane, lanes, iterations, streamed } = demand;
    const filling = (lane.parts.length - 1) * lane.path + 2 * trip + streamed + lanes * lane.onceWords;
    return (iterations + lane.overhang - 1) * this.interval(demand, trip) + filling;
  }

  /** A chain on `ces` CEs, whose slowest lanes take `duration`. It has `share` of the memory's and the launcher's time. */
  wave(ces: number, duration: number, traffic: number, configuration: number, share = 1): number {
    const all = Math.min(this.tiles.length, Math.ceil(ces / share));
    const launching = configuration / (share * this.launchRates[all]);
    return this.handover + this.trips[all - 1] + launching + blend(duration, traffic / (share * this.bandwidths[all]));
  }
}
