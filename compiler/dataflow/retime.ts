import { componentsOf } from "../analysis/components.ts";
import { MAX_COUNTER } from "../loops/axis.ts";
import { type Dataflow, forEachEdge } from "./run.ts";
import { onlyIteration } from "./window.ts";

/** A value may wait this many iterations where that keeps a run in step with its producer. */
const TOLERATED_LEAD = 2;
/** Offsets beyond this would take a chain past the iterations that it can count. */
const MAX_OFFSET = 12 * MAX_COUNTER;

interface Edge {
  from: number;
  to: number;
  /** The least that the consumer's time is after the producer's. */
  lead: number;
  /** One value serves all of the consumer's iterations, so it may wait for any length of time. */
  isHeld: boolean;
  /** Its producer runs once, in the consumer's cell and just before it, so the two can be modes of one slot. */
  isPrelude: boolean;
  /** In the offsets being found, its value waits an iteration. */
  waits: boolean;
}

/** What each run's times are shifted by to become the chain's iterations, so that no value is used before it is made. */
export class Retiming {
  private readonly incoming: Edge[][];
  private readonly outgoing: Edge[][];
  /** The recurrences and the single runs, producers first. */
  private readonly components: number[][];
  private readonly componentOf: Int32Array;
  /** By run: its earliest time. */
  private readonly starts: number[];

  constructor({ runs, windows }: Dataflow) {
    this.incoming = runs.map(() => []);
    this.outgoing = runs.map(() => []);
    forEachEdge(runs, ({ id: to, cell }, segment) => {
      const isHeld = segment.kind === "held";
      const lead = isHeld
        ? Math.max(-2 * MAX_COUNTER - 4, ...segment.window.first.map((first) => windows.gap(first, segment.time)))
        : segment.lead;
      const isPrelude = lead === 1 && segment.run.cell === cell && segment.run.windows.every(onlyIteration);
      const edge = { from: segment.run.id, to, lead, isHeld, isPrelude, waits: false };
      // A run's own values come in the order of the source.
      if (edge.from === to) return;
      this.incoming[to].push(edge);
      this.outgoing[edge.from].push(edge);
    });
    this.components = componentsOf(this.incoming.map((edges) => edges.map(({ from }) => from)));
    this.componentOf = new Int32Array(runs.length);
    for (const [component, members] of this.components.entries())
      for (const id of members.sort((a, b) => a - b)) this.componentOf[id] = component;
    this.starts = runs.map((run) =>
      Math.min(
        ...run.windows.map(({ first }) => Math.max(-MAX_COUNTER - 2, ...first.map((bound) => windows.least(bound)))),
      ),
    );
  }

  /** Whether any value passes outside a recurrence, so that a stage can make it wait. */
  get hasStages(): boolean {
    return this.incoming.some((edges) => edges.some(({ from, to }) => this.componentOf[from] !== this.componentOf[to]));
  }

  /**
   * Undefined if there are none. The first iteration is `start`. Outside recurrences, a value waits an iteration where the
   * way through one would else pass `stage` cycles; `latency` is from the launch of a run until another's on its result.
   */
  offsets(start: number, stage: number, latency: (from: number, to: number) => number): Int32Array | undefined {
    const { incoming, outgoing, components, componentOf } = this;
    const offsets = new Float64Array(incoming.length).fill(-Infinity);
    const depths = new Float64Array(incoming.length);
    const depthOf = ({ from, to }: Edge): number => depths[from] + latency(from, to);
    const leadOf = (edge: Edge): number => edge.lead - Number(edge.waits);
    for (const members of components) {
      for (const id of members)
        for (const edge of incoming[id])
          edge.waits = componentOf[edge.from] !== componentOf[id] && depthOf(edge) > stage;
      for (let [round, changed] = [0, true]; changed; round++) {
        if (round > members.length + 1) return undefined;
        changed = false;
        for (const id of members) {
          let least = offsets[id];
          for (const edge of incoming[id]) {
            const slack = round > 0 ? Infinity : edge.isHeld ? 0 : Math.max(0, edge.lead - TOLERATED_LEAD);
            least = Math.max(least, offsets[edge.from] - Math.min(slack, leadOf(edge)));
          }
          if (least === -Infinity) least = 0;
          changed ||= least > offsets[id] && members.length > 1;
          offsets[id] = least;
        }
      }
      for (const id of members)
        for (const edge of incoming[id])
          if (edge.lead + offsets[id] === offsets[edge.from]) depths[id] = Math.max(depths[id], depthOf(edge));
    }
    // A run that would be far ahead of all its consumers is delayed, so that its values need not wait.
    for (const members of components.toReversed()) {
      let [slack, prelude, flows, isSource] = [Infinity, Infinity, false, true];
      for (const id of members) {
        isSource &&= incoming[id].length === 0;
        for (const edge of outgoing[id]) {
          if (componentOf[edge.to] === componentOf[id]) continue;
          slack = Math.min(slack, leadOf(edge) + offsets[edge.to] - offsets[id]);
          if (edge.isPrelude) prelude = Math.min(prelude, offsets[edge.to] - offsets[id]);
          flows ||= !edge.isHeld;
        }
      }
      const isEarly = flows && slack > (isSource ? 1 : 2 * TOLERATED_LEAD);
      const delay = prelude < Infinity && prelude <= slack ? Math.max(0, prelude) : isEarly ? slack - 1 : 0;
      for (const id of members) offsets[id] += delay;
    }
    const earliest = offsets.reduce((least, offset, id) => Math.min(least, offset + this.starts[id]), Infinity);
    const result = offsets.map((offset) => offset - earliest + start);
    return result.every((offset, id) => offset + this.starts[id] < MAX_OFFSET) ? Int32Array.from(result) : undefined;
  }
}
