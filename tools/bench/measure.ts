import { emulate } from "../../fabric/emulate.ts";
import { setFlags } from "../cli/tuning.ts";
import { readSource } from "../kernels.ts";
import { DEFAULT_MAX_CYCLES } from "../run/defaults.ts";
import { prepare } from "../run/inputs.ts";
import { buildJob, type JobOptions } from "../run/job.ts";

/** One case of the benchmark, in a process of its own so that it starts as cold as a user's run. */

export interface Measurement {
  cycles: number;
  /** Launches and packet hops. */
  events: number;
  compileSeconds: number;
  emulateSeconds: number;
  peakBytes: number;
}

/** The processor's time, with that of V8's own threads. It depends less on other work than the clock's does. */
function timed<T>(work: () => T): [result: T, seconds: number] {
  const before = process.cpuUsage();
  const result = work();
  const { user, system } = process.cpuUsage(before);
  return [result, (user + system) / 1e6];
}

setFlags("ours");
const [kernel, options] = JSON.parse(process.argv[2]) as [string, JobOptions];
const [{ image, inputs }, compileSeconds] = timed(() => buildJob([readSource(kernel)], options));
const start = prepare(image, inputs);
const memory = start.memory();
const [{ counters }, emulateSeconds] = timed(() =>
  emulate(image.program, image.architecture, memory, start.words, { maxCycles: DEFAULT_MAX_CYCLES }),
);
const measurement: Measurement = {
  cycles: counters.cycles.total,
  events: counters.ces.reduce((sum, { launch }) => sum + launch, counters.noc.hops),
  compileSeconds,
  emulateSeconds,
  peakBytes: 1024 * process.resourceUsage().maxRSS,
};
process.stdout.write(JSON.stringify(measurement));
