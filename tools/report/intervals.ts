import type { Nest } from "../../compiler/image/schema.ts";
import type { Pace } from "../../fabric/profile.ts";
import type { Run } from "../run/execute.ts";

/** The initiation interval of a nest's main pipeline: the cycles from one iteration of a lane to the next. */
export type Interval = {
  /** From the emulator's counters. */
  achieved: number;
  least: number;
  /** What sets the least. */
  limit: string;
};

/** Lanes that run until they are stopped have no bound from the compiler, so the counters of their busiest CE give one. */
function intervalOfLanes(paces: readonly Pace[]): Interval | undefined {
  const boundOf = ({ launch, recurrence }: Pace): number => Math.max(launch, recurrence);
  const [pace] = paces.filter(({ busiest }) => busiest.source.source.stop).sort((a, b) => boundOf(b) - boundOf(a));
  if (!pace) return undefined;
  return {
    achieved: pace.held / pace.iterations,
    least: boundOf(pace) / pace.iterations,
    limit: pace.recurrence > pace.launch ? "a recurrence" : "the CE's launches",
  };
}

/**
 * The compiler's bound is for full launches. A run's may be emptier, in a last wave or at a small dynamic size, and
 * then all that is known to bound it is the CE's launches.
 */
export function intervalOf({ longest }: Run, { pipeline, hyperOps = [] }: Nest): Interval | undefined {
  const busy = [...longest.profile.paces.values()].filter(({ iterations }) => iterations > 0);
  if (!pipeline) return intervalOfLanes(busy.filter(({ hyperOp }) => hyperOps.includes(hyperOp)));
  const { hyperOp, part, least, limit, unroll = 1 } = pipeline;
  const paces = busy.filter((each) => each.hyperOp === hyperOp);
  const pace = paces.find((each) => each.part === part) ?? paces.toSorted((a, b) => b.launch - a.launch).at(0);
  if (!pace) return undefined;
  const iterations = pace.iterations * unroll;
  const achieved = pace.held / iterations;
  // The last iteration need not wait for its result.
  if (pace.part === part && least * (pace.iterations - pace.instances) <= pace.held)
    return { achieved, least: Math.min(least / unroll, achieved), limit };
  return { achieved, least: pace.launch / iterations, limit: "the CE's launches" };
}

export function intervalText({ achieved, least, limit }: Interval): string {
  const cycles = (value: number): string => String(Number(value.toFixed(1)));
  return `${cycles(achieved)} cycles an iteration in each lane; at least ${cycles(least)}, set by ${limit}`;
}
