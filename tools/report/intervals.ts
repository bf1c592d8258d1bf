import type { Nest } from "../../compiler/image/schema.ts";
import type { Run } from "../run/execute.ts";

/** The initiation interval of a nest's main pipeline: the cycles from one iteration of a lane to the next. */
export type Interval = {
  /** From the emulator's counters. */
  achieved: number;
  least: number;
  /** What sets the least. */
  limit: string;
};

export function intervalOf({ longest }: Run, { pipeline }: Nest): Interval | undefined {
  if (!pipeline) return undefined;
  const { hyperOp, part, least, limit, unroll = 1 } = pipeline;
  const pace = [...longest.profile.paces.values()].find((each) => each.hyperOp === hyperOp && each.part === part);
  if (!pace || pace.iterations === 0) return undefined;
  return { achieved: pace.held / (pace.iterations * unroll), least: least / unroll, limit };
}

export function intervalText({ achieved, least, limit }: Interval): string {
  const cycles = (value: number): string => String(Number(value.toFixed(1)));
  return `${cycles(achieved)} cycles an iteration in each lane; at least ${cycles(least)}, set by ${limit}`;
}
