import { emulate } from "../../fabric/emulate.ts";
import { setFlags } from "../cli/tuning.ts";
import { readSource } from "../kernels.ts";
import { DEFAULT_MAX_CYCLES } from "../run/defaults.ts";
import { prepare } from "../run/inputs.ts";
import { buildJob, type JobOptions } from "../run/job.ts";

/** One case of the benchmark, in a process of its own so that it starts as cold as a user's run. */

interface Seconds {
  /** What a user waits. */
  wall: number;
  /** With V8's compiling and collecting threads. It depends less on the host's other work. */
  processor: number;
}

export interface Measurement {
  cycles: number;
  /** Launches and packet hops. */
  events: number;
  compileSeconds: Seconds;
  emulateSeconds: Seconds;
  peakBytes: number;
}

function timed<T>(work: () => T): [result: T, seconds: Seconds] {
  const before = process.cpuUsage();
  const began = performance.now();
  const result = work();
  const { user, system } = process.cpuUsage(before);
  return [result, { wall: (performance.now() - began) / 1000, processor: (user + system) / 1e6 }];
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
