import type { Parts } from "../../fabric/arch/area.ts";
import { energyAndArea } from "../report/energy.ts";
import { cesUsed, mappingOf, secondsOf } from "../report/figures.ts";
import type { Run } from "../run/execute.ts";
import type { Closeness } from "../run/tolerance.ts";

export interface Costs {
  energy: { joules: number; parts: Parts };
  area: { mm2: number; parts: Parts };
}

/** Another machine's time for the same work; and, if it is modelled, its energy and area. */
export interface Baseline extends Partial<Costs> {
  name: string;
  kind: "modelled" | "measured" | "published";
  cycles: number | null;
  seconds: number;
  /** Whether its results passed their check; null if that cannot be told. */
  verified: boolean | null;
  /** Why the speed-up over it should not be quoted as it stands. */
  caveat?: string;
  /** What it is, and how its figure came about. */
  remarks: string[];
  /** Further fields of its JSON. */
  details?: Details;
}

/** The caveat of a baseline that keeps the source's order where the fabric does not. */
export const UNEQUAL_LIBERTY = "only the fabric's sums were reordered";

type Details = { [key: string]: string | number | string[] | undefined | Details };

/** Plain data, which the table, the dashboard and the HTML report all show. */
export interface Comparison {
  fabric: Costs & {
    cycles: number;
    configure: number;
    seconds: number;
    clockMHz: number;
    mapping: string;
    cesUsed: number;
    verified: boolean;
    /** Where its sums were reordered, and so its check is to a tolerance. */
    fastMath: Closeness | undefined;
  };
  baselines: Baseline[];
  skipped: { name: string; reason: string }[];
}

export function comparisonOf(run: Run, baselines: Baseline[]): Comparison {
  const { energy, area } = energyAndArea(run);
  const { clockMHz } = run.image.architecture;
  const { total: cycles, configure } = run.counters.cycles;
  return {
    fabric: {
      cycles,
      configure,
      seconds: secondsOf(run),
      energy: { joules: energy.joules, parts: energy.parts },
      area: { mm2: area.mm2, parts: area.parts },
      clockMHz,
      mapping: mappingOf(run.image),
      cesUsed: cesUsed(run),
      verified: run.mismatch === undefined,
      fastMath: run.closeness,
    },
    baselines,
    skipped: [],
  };
}

/** Each is the baseline's figure over the fabric's, so below 1 the fabric loses. One that cannot be had is undefined. */
export interface Ratios {
  speedup: number | undefined;
  cycleRatio: number | undefined;
  energyRatio: number | undefined;
  areaRatio: number | undefined;
}

export function ratiosOf({ fabric }: Comparison, { seconds, cycles, energy, area }: Baseline): Ratios {
  const over = (theirs: number | null | undefined, ours: number): number | undefined =>
    theirs && ours ? theirs / ours : undefined;
  return {
    speedup: over(seconds, fabric.seconds),
    cycleRatio: over(cycles, fabric.cycles),
    energyRatio: over(energy?.joules, fabric.energy.joules),
    areaRatio: over(area?.mm2, fabric.area.mm2),
  };
}

/** The fastest, of those whose results are not known to be wrong. */
export function strongestOf(baselines: readonly Baseline[]): Baseline | undefined {
  return baselines.filter(({ verified }) => verified !== false).sort((a, b) => a.seconds - b.seconds)[0];
}

/** The fabric's clock at which it would take as long as the baseline, which stays as it is. */
export function breakEvenMHz({ fabric }: Comparison, { seconds }: Baseline): number {
  return fabric.cycles / seconds / 1e6;
}
