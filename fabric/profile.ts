import type { DecodedResident } from "./decode-chain.ts";
import type { Machine } from "./machine.ts";
import { recurrenceOf } from "./recurrence.ts";

/** What a CE of a chain is held up by in a cycle: its own launches, a result of its own, memory, or other CEs. */
export enum Hindrance {
  launch,
  own,
  memory,
  others,
  notRunning,
}

/** What kept one CE of a chain from going faster, in cycles. The rest of `held` it waited for other CEs. */
export interface Pace {
  hyperOp: number;
  part: number;
  /** The launches in which it had something to do, and the iterations in which an instruction launched. */
  instances: number;
  iterations: number;
  /** Its instructions in the launch that had most to do. */
  busiest: DecodedResident;
  held: number;
  launch: number;
  /** Waiting for a result of its own, or for a word from memory. */
  own: number;
  memory: number;
  /** The least that its own recurrences let `held` be. */
  recurrence: number;
}

/** What the whole machine did in some cycles: instructions launched, words loaded and stored, and links crossed. */
export interface Activity {
  launches: number;
  loads: number;
  stores: number;
  hops: number;
}

/** The cycles in which a HyperOp had the oldest instance, and what the support logic did in them. */
export interface Tenure {
  cycles: number;
  launching: number;
  /** An instance was ready and found no idle CEs; or had its inputs, and waited for an older one's memory accesses. */
  unbound: number;
  ordered: number;
}

/** Counters for explaining a run. No part of the machine reads them. */
export class Profile {
  /** By HyperOp. */
  readonly tenures: Tenure[];
  /** Likewise: in the cycles of its tenure. */
  readonly activities: Activity[];
  readonly paces = new Map<object, Pace>();
  /** Accesses, by bank. */
  readonly banks: number[];
  /** Packets that the launcher sent. */
  launched = 0;
  private readonly seen: Activity = { launches: 0, loads: 0, stores: 0, hops: 0 };
  /** By record, and by the size of a launch. */
  private readonly recurrences = new Map<Pace, Map<string, number>>();

  constructor(hyperOps: number, banks: number) {
    this.tenures = Array.from({ length: hyperOps }, () => ({ cycles: 0, launching: 0, unbound: 0, ordered: 0 }));
    this.activities = this.tenures.map(() => ({ ...this.seen }));
    this.banks = Array<number>(banks).fill(0);
  }

  /** Every instance of a chain's part adds to one record. */
  paceOf(launch: DecodedResident, hyperOp: number, part: number): Pace {
    const key = launch.source.source;
    const pace = this.paces.get(key) ?? {
      hyperOp,
      part,
      instances: 0,
      iterations: 0,
      busiest: launch,
      held: 0,
      launch: 0,
      own: 0,
      memory: 0,
      recurrence: 0,
    };
    if (launch.launches > 0) pace.instances++;
    if (launch.launches > pace.busiest.launches) pace.busiest = launch;
    pace.iterations += launch.iterations;
    const known = this.recurrences.get(pace) ?? new Map<string, number>();
    const size = `${launch.launches} ${launch.iterations}`;
    const recurrence = known.get(size) ?? recurrenceOf(launch);
    pace.recurrence += recurrence;
    this.recurrences.set(pace, known.set(size, recurrence));
    this.paces.set(key, pace);
    return pace;
  }

  /** The machine has been as it is now for the last `cycles`. */
  sample({ waitMatch, launcher, binder, wiring }: Machine, cycles: number): void {
    if (waitMatch.count === 0) return;
    const { hyperOpIndex } = waitMatch.at(0);
    const tenure = this.tenures[hyperOpIndex];
    this.credit(this.activities[hyperOpIndex], wiring);
    const next = waitMatch.at(Math.min(1, waitMatch.count - 1));
    tenure.cycles += cycles;
    if (launcher.busy) tenure.launching += cycles;
    if (binder.blocked) tenure.unbound += cycles;
    if (next.state === "waiting" && next.missing === 0 && next.blockers > 0) tenure.ordered += cycles;
  }

  private credit(activity: Activity, { progress, routers }: Machine["wiring"]): void {
    const { seen } = this;
    activity.launches += progress.launches - seen.launches;
    activity.loads += progress.loads - seen.loads;
    activity.stores += progress.stores - seen.stores;
    activity.hops += routers.hops - seen.hops;
    seen.launches = progress.launches;
    seen.loads = progress.loads;
    seen.stores = progress.stores;
    seen.hops = routers.hops;
  }
}
