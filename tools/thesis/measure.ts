import type { EmulationOptions } from "../../fabric/emulate.ts";
import { readSource } from "../kernels.ts";
import { DEFAULT_MAX_CYCLES } from "../run/defaults.ts";
import type { Run } from "../run/execute.ts";
import { buildJob, type JobOptions } from "../run/job.ts";
import { runJob } from "../run/run-job.ts";
import type { CurveCase, RowCase } from "./published.ts";

/** Runs a bundled kernel, and throws unless its result is verified. */
export function runBundled(kernel: string, options: JobOptions, onLaunch?: EmulationOptions["onLaunch"]): Run {
  const run = runJob(buildJob([readSource(kernel)], options), { maxCycles: DEFAULT_MAX_CYCLES, onLaunch });
  if (run.mismatch) throw new Error(`${kernel}: ${run.mismatch}`);
  return run;
}

type Settings = Record<string, number | boolean>;

function pairsOf(values: Settings): [string, string][] {
  return Object.entries(values).map(([key, value]) => [key, String(value)]);
}

/** QRD in the thesis's blocks, from the first generation's launch until the last one's c and s can be used. */
function measureQrd(
  { n, k, m1 }: RowCase,
  rows: number,
  set: Settings,
  more: JobOptions,
): { cycles: number; bands: number } {
  let [first, last] = [Infinity, 0];
  const options: JobOptions = {
    arg: pairsOf({ m: rows, n }),
    set: pairsOf({ "stages.givensGenerate": m1, ...set }),
    mapping: "systolic",
    project: [1, 0, 0],
    block: k,
    ...more,
  };
  const { image, longest } = runBundled("qrd", options, (cycle, _, { code }) => {
    if (code.cfu?.unit === "givensGenerate") [first, last] = [Math.min(first, cycle), cycle];
  });
  // Other chains only clear R, and one chain may be launched for many bands.
  const launches = new Map<number, number>();
  for (const { hyperOp, instances } of longest.profile.paces.values()) {
    const slots = image.program.hyperOps[hyperOp].chain?.parts.flatMap((part) => part.slots) ?? [];
    if (slots.some(({ modes }) => modes.some(({ op }) => op.startsWith("gg."))))
      launches.set(hyperOp, Math.max(instances, launches.get(hyperOp) ?? 0));
  }
  return { cycles: last - first + m1 + 1, bands: [...launches.values()].reduce((a, b) => a + b, 0) };
}

/** With a rotation unit, on the default machine. No search, which would move CEs apart to configure them sooner. */
export function measureRows(each: RowCase, rows: number): number {
  return measureQrd(each, rows, { "stages.givensRotate": each.m2 }, { effort: 0 }).cycles;
}

/** On a fabric with enough tiles, slots and scratchpad that nothing folds. */
export function measureCurve(each: CurveCase): number {
  const { n, k, m2, pairs, rows } = each;
  const machine = { "ce.slots": 1024, "ce.scratchpadWords": 4096, "ce.rotationUnit": false, "stages.multiplyAdd": m2 };
  // Room for the whole square of blocks, since the zeros under R's diagonal take a share of the tiles.
  const least = Math.max(8, 2 * Math.ceil((Math.sqrt(2 * pairs) * n) / k / 2));
  for (let side = least; side <= 2 * least; side += 2) {
    // The cut is given, so there is little to search for.
    const { cycles, bands } = measureQrd(each, rows, { ...machine, rows: side, cols: side }, { pairs, effort: 0 });
    if (bands === 1) return cycles;
    if (bands === 0) break;
  }
  throw new Error(`${JSON.stringify(each)} did not become one unfolded array`);
}
