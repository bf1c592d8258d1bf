import { emulate } from "../../fabric/emulate.ts";
import { readSource } from "../kernels.ts";
import { prepare } from "../run/inputs.ts";
import { buildJob, DEFAULT_MAX_CYCLES, type JobOptions } from "../run/job.ts";

/** One case of the benchmark, in a process of its own so that its peak memory is its own. */

export interface Measurement {
  cycles: number;
  compileSeconds: number;
  emulateSeconds: number;
  peakBytes: number;
}

const [kernel, options] = JSON.parse(process.argv[2]) as [string, JobOptions];
const began = performance.now();
const { image, inputs } = buildJob([readSource(kernel)], options);
const compiled = performance.now();
const start = prepare(image, inputs);
const memory = start.memory();
const prepared = performance.now();
const { counters } = emulate(image.program, image.architecture, memory, start.words, { maxCycles: DEFAULT_MAX_CYCLES });
const measurement: Measurement = {
  cycles: counters.cycles.total,
  compileSeconds: (compiled - began) / 1000,
  emulateSeconds: (performance.now() - prepared) / 1000,
  peakBytes: process.resourceUsage().maxRSS * 1024,
};
process.stdout.write(JSON.stringify(measurement));
