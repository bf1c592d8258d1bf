import type { Architecture } from "../../fabric/arch/schema.ts";
import type { Loop } from "../analysis/control-flow.ts";
import { iterationOf, type Loops } from "../cost/generic.ts";
import { type Diagnostic, plural } from "../diagnostic.ts";
import { Refusal } from "../loops/refusal.ts";
import { cyclesOf } from "./candidate.ts";
import type { Planned } from "./nests.ts";

/** The cost model's figure for a whole run. */
export interface Estimate {
  cycles: number;
  /** What it had to guess, since only the data can tell. */
  assumed: Diagnostic[];
}

/** Over all its runs. */
export function cyclesOfPlan(plan: Planned): number {
  if ("groups" in plan)
    return plan.runs * plan.groups.reduce((sum, { mapped }) => sum + cyclesOf(mapped), plan.overhead);
  return plan.runs * ("candidates" in plan ? plan.candidates[0] : plan).cycles;
}

function assumptionsOf(plan: Planned): Diagnostic[] {
  if ("region" in plan)
    return [...plan.sizes.guessed].map(([{ name }, value]) => ({
      message: `${name ? `'${name}'` : "a bound"} is ${value}`,
      place: plan.region.loops[0].latches[0].place,
    }));
  const guessed = ({ latches }: Loop, trips: number): Diagnostic => ({
    message: `this loop has ${plural(Math.round(trips), "iteration")}`,
    place: latches[0].place,
  });
  if ("why" in plan) return plan.isGuessed ? [guessed(plan.loop, plan.trips)] : [];
  const { counting } = plan.candidates[0];
  const unknown = counting.flow.loops.filter((loop) => !counting.isKnown(loop)).reverse();
  return unknown.map((loop) => guessed(loop, counting.tripsOf(loop, !loop.parent && !plan.loop.parent)));
}

function allLaunched({ flow, inductions }: Loops, arch: Architecture): Planned[] {
  const runsOf = ({ parent }: Loop): number => (parent ? inductions.usualIterations(parent).trips * runsOf(parent) : 1);
  return flow.loops.toReversed().map((loop) => {
    const own = inductions.usualIterations(loop);
    return {
      loop,
      why: new Refusal("as asked"),
      operations: 0,
      ...own,
      cycles: own.trips * iterationOf(loop, { flow, inductions }, arch),
      runs: runsOf(loop),
    };
  });
}

/** Without a plan, ordinary HyperOps run every loop. */
export function estimateOf(given: readonly Planned[] | undefined, loops: Loops, arch: Architecture): Estimate {
  const planned = given ?? allLaunched(loops, arch);
  return {
    cycles: planned.reduce((sum, plan) => sum + cyclesOfPlan(plan), iterationOf(undefined, loops, arch)),
    assumed: planned.flatMap(assumptionsOf),
  };
}
