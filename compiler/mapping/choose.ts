import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { lowerPlan, type NestShare, sharesOf } from "../pipelines/pipelines.ts";
import { type Plan, planPipelines } from "../pipelines/plan.ts";
import { deriveArrays } from "../systolic/derive.ts";
import type { StaticNests } from "../systolic/nest.ts";
import { attempt, Refusal } from "../systolic/refusal.ts";
import type { Derived, DeriveSite } from "./derived.ts";

/** What `auto` makes of nests that follow one another: arrays, pipelines, or some of each. */

/** It leaves an array only for a mapping that it expects to be faster by more than the two estimates can be wrong. */
const CLEARLY = 1.25;
const DOUBT_CYCLES = 200;
/** The search for an array takes long for a nest of more operations than this, */
const LARGE = 50_000;
/** and is then made only if pipelines need a cycle or this many words for each: an array gains by keeping values on the fabric. */
const WORDS_PER_OPERATION = 1.75;
/** The search is quick for a nest of no more operations than this. */
const QUICK = 5000;
/** Nests that take less than this share of the time go with their neighbours. */
const MINOR = 0.1;

/** The chains; or, where the nests had better be mapped apart, why some of them are for pipelines. */
export type Choice = Derived | { whys: (string | undefined)[] };

function about(cycles: number): string {
  return `about ${Math.round(cycles).toLocaleString("en-US")}`;
}

function allowance(cycles: number): number {
  return CLEARLY * cycles + DOUBT_CYCLES;
}

function sum(values: readonly number[]): number {
  return values.reduce((so, value) => so + value, 0);
}

export function explained(derived: Derived, whys: readonly (string | undefined)[]): Derived {
  for (const [at, stage] of derived.stages.entries()) if (whys[at]) stage.summary += `; ${whys[at]}`;
  return derived;
}

function againstArray({ operations, words, cycles, looksUp }: NestShare): string | undefined {
  if (looksUp) return "it reads at subscripts not known when compiling, which an array cannot";
  const lean = operations > Math.max(LARGE, cycles) && words < WORDS_PER_OPERATION * operations;
  return lean ? "it needs memory too little to be worth the search for an array" : undefined;
}

function between(plan: Plan, nests: StaticNests, site: DeriveSite, outlives: Outlives): Choice {
  const shares = sharesOf(plan);
  const whys = shares.map(againstArray);
  const pipelines = (): Choice => {
    const open = sum(shares.map(({ cycles }, at) => (whys[at] ? 0 : cycles)));
    return open > MINOR * plan.cycles ? { whys } : explained(lowerPlan(plan, site), whys);
  };
  if (nests.lookups.size > 0 && !whys.some(Boolean)) return lowerPlan(plan, site);
  if (whys.some(Boolean)) return pipelines();

  const used = site.workspace.object.bytes;
  const rivals = shares.map(({ cycles }) => allowance(Math.max(cycles, MINOR * plan.cycles)));
  const arrays = attempt(() => deriveArrays(nests, { ...site, rivals }, outlives));
  if (arrays instanceof Refusal) {
    for (const at of arrays.stage === undefined ? whys.keys() : [arrays.stage])
      whys[at] = `not systolic: ${arrays.message}`;
    const next = (arrays.stage ?? whys.length) + 1;
    if (shares[next]?.operations > QUICK && shares[next].cycles < MINOR * plan.cycles)
      whys[next] = "it takes too little of the time to be worth the search for an array";
  } else {
    const losses = arrays.stages.map(({ cycles }, at) => Math.max(0, cycles - allowance(shares[at].cycles)));
    const mixed = arrays.cycles - sum(losses);
    const keeps = arrays.cycles < allowance(plan.cycles);
    const splits = CLEARLY * mixed < Math.min(arrays.cycles, plan.cycles) && losses.includes(0);
    if (keeps && !splits) return arrays;
    for (const [at, { cycles }] of arrays.stages.entries())
      if (!splits || losses[at] > 0)
        whys[at] = `it should take ${about(shares[at].cycles)} cycles, and an array ${about(cycles)}`;
  }
  site.workspace.object.bytes = used;
  return pipelines();
}

/** Whether anything after the nests may read an object. */
type Outlives = (object: MemoryObject, isRead: boolean) => boolean;

/** Throws a Refusal. */
export function chooseMapping(nests: StaticNests, site: DeriveSite, outlives: Outlives): Choice {
  const used = site.workspace.object.bytes;
  let arrays: Derived | Refusal | undefined;
  const alone = (): Derived | Refusal => (arrays ??= attempt(() => deriveArrays(nests, site, outlives)));
  const isBeaten = (least: number): boolean => {
    const rival = nests.lookups.size > 0 ? undefined : alone();
    return rival !== undefined && !(rival instanceof Refusal) && rival.cycles < allowance(least);
  };
  const plan = attempt(() => planPipelines(nests, site, { isBeaten }));
  if (!(plan instanceof Refusal)) {
    site.workspace.object.bytes = used;
    return between(plan, nests, site, outlives);
  }
  const last = nests.lookups.size > 0 ? plan : alone();
  if (last instanceof Refusal) throw last;
  return last;
}
