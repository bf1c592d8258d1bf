import { Refusal } from "../loops/refusal.ts";
import { type Candidate, costOf, cyclesOf, type Mapped } from "./candidate.ts";
import type { GroupPlan } from "./group.ts";
import type { Planned } from "./nests.ts";
import type { PlanSite } from "./site.ts";

/**
 * Work that the search may spend on one kernel once its groups are chosen: on layouts and shapes, and on small moves.
 * The first gets less where choosing has taken much of `all`.
 */
const EFFORT = { descend: 300_000, polish: 120_000, all: 700_000 };
/** Neither is worth more work than this for each instruction that runs. */
const PER_LAUNCH = 1500;
/** Small moves are not made in a chain of more instructions than this, where one changes little and costs much. */
const MAX_POLISHED = 250;
/** A rival is made if its guess is within this factor of the best so far, and improved if it then is. */
const PROMISE = 1.6;
/** Within this factor, it is made before any is improved. */
const CLOSE = 1.15;
/** One that takes no more than this share of the effort to make gets a wider factor. */
const CHEAP = { work: 0.05, factor: 3 };

/** Gives each chain a share of the effort that is its share of the time. */
function descend(mapped: Mapped, effort: number): void {
  const all = cyclesOf(mapped);
  for (const { search } of mapped.chains) search.descend((effort * search.cycles) / all);
}

/** Other shapes and projections get whatever effort the chosen one leaves. */
function improve(group: GroupPlan, effort: number, work: PlanSite["work"]): void {
  const limit = work.spent + effort;
  const isWithin = (factor: number, candidate: Candidate): boolean =>
    candidate.guess <= (candidate.work < CHEAP.work * effort ? CHEAP.factor : factor) * costOf(group.mapped);
  // The closed form cannot tell close projections apart, and improving the wrong one is effort lost.
  for (const candidate of group.candidates.filter(({ made }) => made.length === 0).sort((a, b) => a.guess - b.guess))
    if (isWithin(CLOSE, candidate) && work.spent + candidate.work <= limit - effort / 2) candidate.make();
  const isCheap = ({ chains }: Mapped): boolean =>
    chains.reduce((sum, { search }) => sum + search.trialWork, 0) < CHEAP.work * effort;
  const finalists = group.candidates
    .flatMap(({ made }) => made)
    .filter((each) => costOf(each) <= (isCheap(each) ? CHEAP.factor : CLOSE) * costOf(group.mapped));
  const heat = (limit - work.spent) / (finalists.length + 1);
  for (const each of finalists.length > 1 ? finalists : []) descend(each, heat);
  group.mapped = finalists.reduce((a, b) => (costOf(b) < costOf(a) ? b : a), group.mapped);
  const began = work.spent;
  descend(group.mapped, limit - began);
  const each = (work.spent - began) / 2;
  for (;;) {
    const promising = group.candidates.filter(
      (one) => isWithin(PROMISE, one) && work.spent + Math.max(each, one.work) < limit,
    );
    // Shapes of one projection differ less than projections do.
    const [candidate] = promising.sort((a, b) => a.made.length - b.made.length || a.guess - b.guess);
    if (!candidate) return;
    const rival = candidate.make();
    if (rival instanceof Refusal || costOf(rival) > PROMISE * costOf(group.mapped)) continue;
    descend(rival, limit - work.spent);
    if (costOf(rival) < costOf(group.mapped)) group.mapped = rival;
  }
}

export function refine(planned: readonly Planned[], site: Pick<PlanSite, "work" | "effort">): void {
  const groups = planned.flatMap((plan) =>
    "groups" in plan ? plan.groups.map((group) => ({ group, cycles: plan.runs * costOf(group.mapped) })) : [],
  );
  const all = groups.reduce((sum, { cycles }) => sum + cycles, 0);
  const left = Math.max(
    EFFORT.descend / 3,
    Math.min(EFFORT.descend, EFFORT.all - site.work.spent / Math.max(1, site.effort)),
  );
  for (const { group, cycles } of groups.filter((each) => each.cycles > 0)) {
    const share = (site.effort * cycles) / all;
    const launches = group.mapped.chains.reduce((sum, { search }) => sum + (search.best?.estimator.effort ?? 0), 0);
    const most = site.effort * PER_LAUNCH * launches;
    improve(group, Math.min(left * share, most), site.work);
    const own = cyclesOf(group.mapped);
    for (const { search } of group.mapped.chains) {
      const part = search.cycles / own;
      if (share * part > 0.05) search.finish();
      if (share * part > 0.1) search.relieve();
      if (search.dataflow.runs.length <= MAX_POLISHED) search.polish(part * Math.min(EFFORT.polish * share, most));
    }
  }
}
