import type { Planned } from "./nests.ts";

/** Work that the search may spend on one kernel once its schedules are chosen: on layouts, and on small moves. */
const EFFORT = { descend: 500_000, polish: 500_000 };
/** Small moves are not worth more work than this for each instruction that runs. */
const POLISH_PER_LAUNCH = 1500;
/** Nor in a chain of more instructions than this, where one move changes little and costs much. */
const MAX_POLISHED = 250;

/** Improves each chain, with a share of the effort that is its share of the time. */
export function refine(planned: readonly Planned[], effort: number): void {
  const searches = planned.flatMap((plan) =>
    "groups" in plan
      ? plan.groups.flatMap(({ chains }) => chains.map(({ search }) => ({ search, cycles: plan.runs * search.cycles })))
      : [],
  );
  const all = searches.reduce((sum, { cycles }) => sum + cycles, 0);
  for (const { search, cycles } of searches) {
    const share = (effort * cycles) / all;
    const { length } = search.dataflow.runs;
    search.descend(EFFORT.descend * share);
    if (share > 0.02) search.finish();
    if (length <= MAX_POLISHED)
      search.polish(Math.min(EFFORT.polish * share, effort * POLISH_PER_LAUNCH * (search.best?.estimator.effort ?? 0)));
  }
}
