import { Hindrance, type Pace } from "../profile.ts";

/** What a CE does in a cycle. docs/reports.md defines each. */
export enum Activity {
  launch,
  operandWait,
  ackWait,
  networkWait,
  configure,
  idle,
}

/** Where a CE's cycles went. */
export type CycleSplit = Record<keyof typeof Activity, number>;

/** A CE's page has its present state, the cycle since which it has been in that, and the cycles of each state. */
enum Page {
  state,
  since,
  spent,
  hindrances = 5,
  activities = 6,
  /** A power of two. */
  length = spent + hindrances * activities,
}

function stateOf(activity: Activity, hindrance: Hindrance): number {
  return (Page.spent + activity * Page.hindrances + hindrance) | 0;
}

/** Counts each CE's cycles by activity and hindrance. Only changes are noted, so a CE that rests costs nothing. */
export class Ledger {
  private readonly pages: Float64Array;

  constructor(tiles: number) {
    this.pages = new Float64Array(tiles * Page.length);
    for (let tile = 0; tile < tiles; tile++)
      this.pages[tile * Page.length + Page.state] = stateOf(Activity.idle, Hindrance.notRunning);
  }

  enter(tile: number, activity: Activity, hindrance: Hindrance, now: number): void {
    const { pages } = this;
    const page = Math.imul(tile, Page.length);
    const before = pages[page] | 0;
    const state = stateOf(activity, hindrance);
    if (state === before) return;
    pages[page | before] += now - pages[page | Page.since];
    pages[page] = state;
    pages[page | Page.since] = now;
  }

  /** Moves to a part's record what has held up the CE that it leaves. */
  handOver(tile: number, pace: Pace): void {
    const { pages } = this;
    const page = tile * Page.length;
    const taken = [Hindrance.launch, Hindrance.own, Hindrance.memory, Hindrance.others].map((hindrance) => {
      let cycles = 0;
      for (let activity = Activity.launch; activity <= Activity.idle; activity++) {
        const at = page + stateOf(activity, hindrance);
        cycles += pages[at];
        pages[page + stateOf(activity, Hindrance.notRunning)] += pages[at];
        pages[at] = 0;
      }
      return cycles;
    });
    pace.held += taken.reduce((sum, cycles) => sum + cycles);
    pace.launch += taken[Hindrance.launch];
    pace.own += taken[Hindrance.own];
    pace.memory += taken[Hindrance.memory];
  }

  /** Of the cycles before `end`. */
  split(tile: number, end: number): CycleSplit {
    return {
      launch: this.spentIn(tile, Activity.launch, end),
      operandWait: this.spentIn(tile, Activity.operandWait, end),
      ackWait: this.spentIn(tile, Activity.ackWait, end),
      networkWait: this.spentIn(tile, Activity.networkWait, end),
      configure: this.spentIn(tile, Activity.configure, end),
      idle: this.spentIn(tile, Activity.idle, end),
    };
  }

  private spentIn(tile: number, activity: Activity, end: number): number {
    const { pages } = this;
    const page = tile * Page.length;
    let cycles = 0;
    for (let state = stateOf(activity, 0); state < stateOf(activity + 1, 0); state++) {
      cycles += pages[page + state] + (state === pages[page + Page.state] ? end - pages[page + Page.since] : 0);
    }
    return cycles;
  }
}
