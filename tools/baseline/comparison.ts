import { grouped, plural } from "../../compiler/diagnostic.ts";
import { secondsOf } from "../report/json.ts";
import { execute, type Run, type RunOptions } from "../run/execute.ts";
import { prepare } from "../run/inputs.ts";
import type { Job } from "../run/job.ts";
import { executeOffloaded, type OffloadJob } from "../run/offload.ts";
import { InOrder, type InOrderRun } from "./inorder.ts";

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

type Details = { [key: string]: string | number | undefined | Details };

/** Plain data, which the table, the dashboard and the HTML report all show. */
export interface Comparison {
  fabric: { cycles: number; configure: number; seconds: number; clockMHz: number; verified: boolean };
  baselines: Baseline[];
  skipped: { name: string; reason: string }[];
}

/** Runs a job on the fabric and on the in-order core. Throws a RunFailure. */
export function runWithInOrder(job: Job | OffloadJob, options: RunOptions): { run: Run; inorder: InOrderRun } {
  const core = new InOrder();
  const run = runJob(job, { ...options, onTrial: core.onTrial });
  return { run, inorder: core.result };
}

export function runJob(job: Job | OffloadJob, options: RunOptions): Run {
  return "image" in job ? execute(job.image, prepare(job.image, job.inputs), options) : executeOffloaded(job, options);
}

function inOrderBaseline({ mismatch, cycles, ...counters }: InOrderRun, clockMHz: number): Baseline {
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
    seconds: cycles / (clockMHz * 1e6),
    verified: mismatch === undefined,
    caveat: mismatch && "the core's results are wrong",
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
    fabric: { cycles, configure, seconds: secondsOf(run), clockMHz, verified: run.mismatch === undefined },
    baselines: inorder ? [inOrderBaseline(inorder, clockMHz)] : [],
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
