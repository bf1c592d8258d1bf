import { type Diagnostic, plural } from "../diagnostic.ts";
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

export function estimateOf(planned: readonly Planned[]): Estimate {
  return {
    cycles: planned.reduce((sum, plan) => sum + cyclesOfPlan(plan), 0),
    assumed: planned.flatMap(assumptionsOf),
  };
}
