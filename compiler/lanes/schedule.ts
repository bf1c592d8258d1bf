import type { Architecture } from "../../fabric/arch/schema.ts";
import type { Random } from "../random.ts";
import { isEffect } from "./graph.ts";
import { type Partition, unitsOf } from "./partition.ts";
import { type Distances, type Stages, Timing } from "./timing.ts";

/**
 * Modulo scheduling of one lane. Each instruction has a time, of which the quotient by a period is its stage and the
 * remainder its turn. The CEs fire by dataflow, so times only give an order, and the model says what that achieves.
 */

/** A lane is no deeper than this, since its values wait in scratchpads and it takes as long to fill. */
const MAX_STAGES = 96;

interface State {
  period: number;
  times: Int32Array;
  partOf: Int32Array;
  /** Stages that the stop may wait for, where nothing stores sooner. */
  slack: number;
}

export class LaneSchedule {
  readonly partition: Partition;
  stages: Stages | undefined = undefined;
  /** Cycles from one iteration to the next. */
  interval = Infinity;

  private state: State | undefined = undefined;
  private readonly timing: Timing;
  private readonly slots: number;
  private readonly effects: number[];
  private readonly turns: { from: number; to: number; distance: number }[];
  private readonly fits: (stages: Stages) => boolean;

  /** `fits` says whether the scratchpads can hold what a schedule keeps in them. */
  constructor(partition: Partition, arch: Architecture, distances: Distances, fits: (stages: Stages) => boolean) {
    const { nodes, turns } = partition.graph;
    this.partition = partition;
    this.timing = new Timing(partition, arch, distances);
    this.slots = arch.ce.slots;
    this.effects = [...nodes.keys()].filter((at) => isEffect(nodes[at]));
    this.turns = turns.map(({ from, to, distance }) => ({
      from: nodes.indexOf(from),
      to: nodes.indexOf(to),
      distance,
    }));
    this.fits = fits;
    const partOf = Int32Array.from(partition.partOf);
    if (this.timing.route(partOf) === Infinity) return;
    const tried: { state: State; stages: Stages; interval: number }[] = [];
    let period = Math.max(2, Math.ceil(nodes.length / partition.parts / 2));
    for (let least = Infinity; period < 2 ** 20; period = Math.ceil(period * (period > least ? 1.6 : 1.2))) {
      const state = { period, times: new Int32Array(nodes.length), partOf, slack: 1 };
      if (!this.settle(state, true)) continue;
      const stages = this.stagesOf(state);
      const interval = this.timing.interval(stages);
      tried.push({ state, stages, interval });
      least = Math.min(least, interval);
      if (state.times.every((time) => time < period)) break;
    }

    Object.assign(
      this,
      tried.sort((a, b) => a.interval - b.interval).find(({ stages }) => fits(stages)),
    );
  }

  /** Takes each small change that does no harm. */
  improve(work: number, random: Random): void {
    const { nodes } = this.partition.graph;
    const units = unitsOf(nodes);
    const best = { state: this.state, stages: this.stages, interval: this.interval };
    let [current, cost] = [this.state, this.interval];
    const steps = Math.min(work / this.timing.work, 100 * nodes.length);
    for (let step = 0; current && step < steps; step++) {
      const state = { ...current, times: current.times.slice(), partOf: current.partOf.slice() };
      if (!this.change(state, units, random)) continue;
      const stages = this.stagesOf(state);
      const interval = this.timing.interval(stages);

      if (interval > cost && random.fraction() > Math.exp((cost - interval) / (0.015 * cost * (1 - step / steps))))
        continue;
      [current, cost] = [state, interval];
      if (interval < best.interval - 0.01 && this.fits(stages)) Object.assign(best, { state, stages, interval });
    }
    Object.assign(this, best);
  }

  private change(state: State, units: readonly number[][], random: Random): boolean {
    const { period, times, partOf } = state;
    const { parts } = this.partition;
    const kind = random.below(parts > 1 ? 18 : 12) - 2;
    const node = random.below(times.length);
    if (kind < 0) {
      // A fresh start at about the interval so far, with its stages beginning elsewhere.
      state.period = Math.max(2, Math.round(this.interval * (0.75 + 0.4 * random.fraction())));
      times.fill(0)[node] = random.below(2 * state.period);
      if (this.timing.route(partOf) === Infinity || !this.settle(state, true)) return false;
      const by = random.below(state.period);
      for (let at = 0; at < times.length; at++) times[at] += by;
    } else if (kind === 0) state.slack = random.below(3);
    else if (kind < 6) times[node] += random.below(2 * period + 1) - period;
    else if (kind < 8) times[node] += random.below(7) - 3;
    else if (kind < 10) {
      // All from some time on, so that a path is cut at another place.
      const [from, by] = [times[node], random.below(period + 1) - (period >> 1)];
      for (let at = 0; at < times.length; at++) if (times[at] >= from) times[at] += by;
    } else {
      const [unit, other] = [random.pick(units), random.pick(units)];
      const [from, to] = [partOf[unit[0]], partOf[other[0]]];
      for (const each of unit) partOf[each] = to;
      if (kind > 13) for (const each of other) partOf[each] = from;
      const sizeOf = (part: number): number => partOf.reduce((size, each) => size + Number(each === part), 0);
      return from !== to && sizeOf(to) <= this.slots && sizeOf(from) <= this.slots && sizeOf(from) > 0;
    }
    for (let at = 0; at < times.length; at++) times[at] += state.period;
    return this.settle(state, false);
  }

  /** Delays what comes too early: by the latencies if `inTime`, and else just enough to keep the order. False if a recurrence forbids it. */
  private settle({ period, times }: State, inTime: boolean): boolean {
    const { firstEdge, sources, distances, latencies, stops } = this.timing;
    let changed = true;
    const delay = (node: number, time: number): void => {
      changed ||= time > times[node];
      times[node] = Math.max(times[node], time);
    };
    const beginOf = (time: number): number => time - (time % period);
    for (let round = 0; changed; round++) {
      if (round > 12 + Math.min(times.length, 40)) return false;
      changed = false;
      for (let node = 0; node < times.length; node++) {
        for (let edge = firstEdge[node]; edge < firstEdge[node + 1]; edge++) {
          delay(node, times[sources[edge]] + (inTime ? latencies[edge] : 1) - distances[edge] * period);
        }
      }
      for (const { from, to, distance } of this.turns) delay(to, beginOf(times[from]) + (1 - distance) * period);
      const known = Math.max(...stops.map((node) => beginOf(times[node])));
      for (const node of this.effects) delay(node, known);
    }
    const first = beginOf(times.reduce((a, b) => Math.min(a, b)));
    for (let node = 0; node < times.length; node++) times[node] -= first;
    return times.every((time) => time < MAX_STAGES * period);
  }

  private stagesOf({ period, times, partOf, slack }: State): Stages {
    const stageOf = times.map((time) => Math.floor(time / period));
    const count = times.length;
    const order = times
      .map((time, node) => (time % period) * count + node)
      .sort()
      .map((key) => key % count);
    const known = Math.max(...this.timing.stops.map((node) => stageOf[node]));
    return { partOf, stageOf, order, stop: Math.min(known + slack, ...this.effects.map((node) => stageOf[node])) };
  }
}
