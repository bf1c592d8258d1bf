import { grouped, plural } from "../../compiler/diagnostic.ts";
import { cesUsed, mappingOf, secondsOf } from "../report/figures.ts";
import type { Run } from "../run/execute.ts";
import type { Closeness } from "../run/tolerance.ts";
import type { InOrderRun } from "./inorder.ts";

/** Another machine's time for the same work. */
export interface Baseline {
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

type Details = { [key: string]: string | number | undefined | Details };

/** Plain data, which the table, the dashboard and the HTML report all show. */
export interface Comparison {
  fabric: {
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

function inOrderBaseline({ mismatch, cycles, ...counters }: InOrderRun, { image, closeness }: Run): Baseline {
  const { instructions, stalls } = counters;
  const split = [
    plural(instructions, "instruction"),
    `${grouped(stalls.operands)} waiting for operands`,
    `${grouped(stalls.branches)} lost to branches`,
    `${grouped(stalls.cache)} to the cache`,
  ];
  return {
    name: "inorder",
    kind: "modelled",
    cycles,
    seconds: cycles / (image.architecture.clockMHz * 1e6),
    verified: mismatch === undefined,
    caveat: mismatch ? "the core's results are wrong" : closeness && UNEQUAL_LIBERTY,
    remarks: [
      `a single-issue core at the same clock: ${split.join(" + ")}`,
      ...(mismatch ? [`WRONG: ${mismatch}`] : []),
    ],
    details: { ...counters, mismatch },
  };
}

/** The fabric, beside the core if that ran too. */
export function comparisonOf(run: Run, inorder: InOrderRun | undefined): Comparison {
  const { clockMHz } = run.image.architecture;
  const { total: cycles, configure } = run.counters.cycles;
  return {
    fabric: {
      cycles,
      configure,
      seconds: secondsOf(run),
      clockMHz,
      mapping: mappingOf(run.image),
      cesUsed: cesUsed(run),
      verified: run.mismatch === undefined,
      fastMath: run.closeness,
    },
    baselines: inorder ? [inOrderBaseline(inorder, run)] : [],
    skipped: [],
  };
}

/** How many times as fast the fabric is. */
export function speedup({ fabric }: Comparison, { seconds }: Baseline): number {
  return seconds / fabric.seconds;
}

/** The fabric's clock at which it would take as long as the baseline, which stays as it is. */
export function breakEvenMHz({ fabric }: Comparison, { seconds }: Baseline): number {
  return fabric.cycles / seconds / 1e6;
}
