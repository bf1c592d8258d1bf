import { Walk, type WalkStep } from "../systolic/walk-code.ts";

function successorsOf({ does, b, c }: WalkStep, at: number): number[] {
  if (does === Walk.branch) return [b, c];
  if (does === Walk.jump || does === Walk.stop) return b > 0 ? [b] : [];
  return [at + 1];
}

function readsOf({ does, a, b, c, issue }: WalkStep): number[] {
  if (does === Walk.copy) return [a];
  if (does === Walk.choose) return [b, c];
  return does === Walk.store ? [b] : (issue?.inputs ?? []);
}

function writesOf({ does, r, issue }: WalkStep): number[] {
  const sets = does === Walk.copy || does === Walk.count || does === Walk.choose || does === Walk.load;
  return sets ? [r] : (issue?.results ?? []);
}

/** Which registers hold data that a later step reads. */
export class Liveness {
  private readonly predecessors: number[][];
  private readonly writes: number[][];
  private readonly readers = new Map<number, number[]>();
  /** By register: the steps before which it is live. */
  private readonly ranges = new Map<number, Set<number>>();

  constructor(steps: readonly WalkStep[]) {
    this.predecessors = steps.map(() => []);
    this.writes = steps.map(writesOf);
    for (const [at, step] of steps.entries()) {
      for (const next of successorsOf(step, at)) this.predecessors[next].push(at);
      for (const register of readsOf(step)) this.readers.set(register, [...(this.readers.get(register) ?? []), at]);
    }
  }

  isLive(register: number, before: number): boolean {
    let range = this.ranges.get(register);
    if (!range) {
      range = new Set(this.readers.get(register));
      for (const at of range)
        for (const earlier of this.predecessors[at]) if (!this.writes[earlier].includes(register)) range.add(earlier);
      this.ranges.set(register, range);
    }
    return range.has(before);
  }
}
