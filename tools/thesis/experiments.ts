import { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import type { EmulationOptions } from "../../fabric/emulate.ts";
import { readSource } from "../kernels.ts";
import { execute, type Run } from "../run/execute.ts";
import { prepare } from "../run/inputs.ts";
import { buildJob, DEFAULT_MAX_CYCLES, type JobOptions } from "../run/job.ts";
import type { RowCase } from "./published.ts";

/** Runs a bundled kernel, and throws unless its result is verified. */
export function runBundled(kernel: string, options: JobOptions, onLaunch?: EmulationOptions["onLaunch"]): Run {
  const { image, inputs } = buildJob([readSource(kernel)], options);
  const run = execute(image, prepare(image, inputs), { maxCycles: DEFAULT_MAX_CYCLES, onLaunch });
  if (run.mismatch) throw new Error(`${kernel}: ${run.mismatch}`);
  return run;
}

/** One row of QRD, from the first generation's launch until the last one's c and s can be used. */
export function measureOneRow({ n, k, m1, m2 }: RowCase): number {
  const launches: number[] = [];
  const options: JobOptions = {
    arg: Object.entries({ m: "1", n: String(n) }),
    set: Object.entries({ "stages.givensGenerate": String(m1), "stages.givensRotate": String(m2) }),
    mapping: "systolic",
    project: [1, 0, 0],
    block: k,
  };
  runBundled("qrd", options, (cycle, _, { code }) => {
    if (code.cfu?.unit === "givensGenerate") launches.push(cycle);
  });
  return launches[launches.length - 1] - launches[0] + m1 + 1;
}

/** What no mapping of an n x n Faddeev problem on so many CEs can beat. */
export function faddeevBounds({ image, counters }: Run, n: number, ces: number): { launches: number; path: number } {
  const { architecture } = image;
  const isa = new InstructionSet(architecture, []);
  // A word from memory and one to it, each over a hop; and for each pivot a division and a multiply-add in one CE.
  const edges = 2 * (architecture.memory.latency + architecture.noc.hopCycles + 1) - 1;
  const pivot = isa.of("ndiv.f32").stages + isa.of("madd.f32").stages + 2;
  return { launches: Math.ceil(counters.units.multiplyAdd / ces), path: edges + n * pivot };
}
