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
  return (
    plan.runs *
    ("groups" in plan ? plan.groups.reduce((sum, { mapped }) => sum + cyclesOf(mapped), plan.overhead) : plan.cycles)
  );
}

function assumptionsOf(plan: Planned): Diagnostic[] {
  if ("region" in plan)
    return [...plan.sizes.guessed].map(([{ name }, value]) => ({
      message: `${name ? `'${name}'` : "a bound"} is ${value}`,
      place: plan.region.loops[0].latches[0].place,
    }));
  const message = `this loop has ${plural(Math.round(plan.trips), "iteration")}`;
  return plan.isGuessed ? [{ message, place: plan.loop.latches[0].place }] : [];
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
