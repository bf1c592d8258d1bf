import { Random } from "../../compiler/random.ts";
import type { Routes } from "../../fabric/arch/routing.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import { CE_SIDE, portOf, routerOf } from "../../fabric/arch/topology.ts";
import { filled } from "../../fabric/clock.ts";
import { Field, Kind, type Packet, PacketPool } from "../../fabric/noc/packets.ts";
import { Routers } from "../../fabric/noc/router.ts";
import { Ram } from "../../fabric/ram.ts";
import { Latencies } from "./latencies.ts";
import type { Traffic } from "./traffic.ts";

export interface Experiment {
  noc: Architecture["noc"];
  routes: Routes;
  traffic: Traffic;
  /** The cycles before the measured ones, and those. */
  warmup: number;
  cycles: number;
  seed: number;
}

/** The network under one load. Rates are in packets a tile a cycle; a mean of no packets is null. */
export type LoadPoint = {
  rate: number;
  state: "stable" | "saturated" | "deadlocked";
  offered: number;
  accepted: number;
  packets: number;
  latency: { mean: number | null; p99: number | null };
  meanHops: number | null;
  /** In a deadlock: routers each of which waits for room in the next, and the last in the first. */
  ring: number[] | undefined;
};

/** A tile that has fallen behind by this share of the run offers more than the network takes from it. */
const SATURATED_LAG = 0.05;
/** A shorter wait, in hops' times, can be chance. */
const LEAST_LAG = 25;

export function slowestLink({ topology }: Routes): number {
  return topology.cycles.reduce((most, cycles) => Math.max(most, cycles));
}

/** The fabric's routers, with a source of packets in place of each CE. */
class LoadedNetwork {
  readonly routers: Routers;
  readonly latencies = new Latencies();
  /** Of the packets made, and of those delivered, in the measured cycles. */
  made = 0;
  hops = 0;
  /** By tile: when its oldest unsent packet is made. The next is drawn once that has gone, so no queue is kept. */
  readonly oldest: number[];

  private readonly experiment: Experiment;
  private readonly end: number;
  private readonly random: Random;
  private readonly pool: PacketPool;
  private readonly logOfMiss: number;
  /** The hops between two tiles, once a packet has gone that way. */
  private readonly lengths: Uint16Array;

  constructor(experiment: Experiment, rate: number) {
    this.experiment = experiment;
    this.end = experiment.warmup + experiment.cycles;
    const ram = new Ram();
    this.pool = new PacketPool(ram);
    this.routers = new Routers(ram, experiment.noc, experiment.routes, (packet, now) => this.receive(packet, now));
    this.random = new Random(experiment.seed, "traffic");
    this.logOfMiss = Math.log1p(-rate);
    this.oldest = filled(experiment.routes.topology.tiles, -1);
    this.lengths = new Uint16Array(this.oldest.length ** 2);
    for (const tile of this.oldest.keys()) this.draw(tile);
  }

  run(): void {
    for (let now = 0; now < this.end; now++) {
      this.inject(now);
      this.routers.tick(now);
    }
  }

  /** With the sources off, a saturated network empties. Says whether it did. */
  drain(): boolean {
    const { routers } = this;
    const slowest = slowestLink(this.experiment.routes);
    for (let now = this.end, moved = now; routers.delivered < routers.injected; now++) {
      const before = routers.hops + routers.delivered;
      routers.tick(now);
      if (routers.hops + routers.delivered > before) moved = now;
      else if (now - moved > slowest) return false;
    }
    return true;
  }

  /** Counts the packets that were made and never sent. */
  countBacklog(): void {
    for (const tile of this.oldest.keys()) while (this.oldest[tile] < this.end) this.draw(tile);
  }

  /** A packet in each cycle with a fixed chance leaves gaps of geometric length. */
  private draw(tile: number): void {
    const gap = 1 + Math.floor(Math.log((this.random.word() + 0.5) / 2 ** 32) / this.logOfMiss);
    const next = Math.min(this.oldest[tile] + gap, this.end) | 0;
    this.oldest[tile] = next;
    if (next >= this.experiment.warmup && next < this.end) this.made++;
  }

  private inject(now: number): void {
    const { oldest, routers } = this;
    for (let tile = 0; tile < oldest.length; tile++) {
      if (oldest[tile] > now || !routers.canSend(portOf(tile, CE_SIDE))) continue;
      const to = portOf(this.experiment.traffic(tile, this.random), CE_SIDE);
      routers.send(portOf(tile, CE_SIDE), this.pool.take(Kind.operand, to, 0, tile, oldest[tile]));
      this.draw(tile);
    }
  }

  /** A CE can use a packet in the cycle after it arrives. */
  private receive(packet: Packet, now: number): void {
    const { pool } = this;
    if (now >= this.experiment.warmup && now < this.end) {
      this.latencies.add(now + 1 - pool.get(packet, Field.data));
      const [from, to] = [pool.get(packet, Field.target), routerOf(pool.get(packet, Field.to))];
      const pair = from * this.oldest.length + to;
      this.lengths[pair] ||= this.experiment.routes.hops(from, to);
      this.hops += this.lengths[pair];
    }
    pool.release(packet);
  }
}

export function measure(experiment: Experiment, rate: number): LoadPoint {
  const { warmup, cycles, routes } = experiment;
  const network = new LoadedNetwork(experiment, rate);
  network.run();
  const lag = warmup + cycles - Math.min(...network.oldest);
  const saturated = lag > Math.max(SATURATED_LAG * (warmup + cycles), LEAST_LAG * slowestLink(routes));
  network.countBacklog();
  const ring = network.drain() ? undefined : network.routers.waitingRing();
  const { latencies } = network;
  const { count } = latencies;
  const chances = routes.topology.tiles * cycles;
  return {
    rate,
    state: ring ? "deadlocked" : saturated ? "saturated" : "stable",
    offered: network.made / chances,
    accepted: count / chances,
    packets: count,
    latency: count > 0 ? { mean: latencies.mean, p99: latencies.percentile(0.99) } : { mean: null, p99: null },
    meanHops: count > 0 ? network.hops / count : null,
    ring,
  };
}

const STEPS = [0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005, 0.0002, 0.0001, 0.00005, 0.00002];
const FEWEST_POINTS = 8;

/** Rising loads, up to the first that the network cannot carry, in the largest round step that shows the curve. */
export function measureCurve(experiment: Experiment): LoadPoint[] {
  const known = new Map<number, LoadPoint>();
  let points: LoadPoint[] = [];
  for (const step of STEPS) {
    points = [];
    for (let rate = step; rate <= 1; rate = Number((rate + step).toPrecision(6))) {
      const point = known.get(rate) ?? measure(experiment, rate);
      known.set(rate, point);
      points.push(point);
      if (point.state !== "stable") break;
    }
    if (points.length >= FEWEST_POINTS) break;
  }
  return points;
}
