import { plural } from "../../compiler/diagnostic.ts";
import { CCompiler, OPTIMISED, type Sources } from "../native/c-compiler.ts";
import { KERNEL_HARNESS, PROGRAM_HARNESS, SAMPLES, SCRIPT_HARNESS, type Times } from "../native/harnesses.ts";
import { withCaller, withTimers } from "../native/instrument.ts";
import { differenceFromRun, type Place, placesOf } from "../native/places.ts";
import { scriptForNode } from "../native/script.ts";
import { NativeFailure, type Workshop } from "../native/workshop.ts";
import { exitStatusOf } from "../report/figures.ts";
import type { Run } from "../run/execute.ts";
import { prepare, type Start } from "../run/inputs.ts";
import type { Job } from "../run/job.ts";
import type { OffloadJob } from "../run/offload.ts";
import { closenessText } from "../run/tolerance.ts";

/** Times a source on this machine, and checks that it does what the fabric did. */

/** Libraries round `<math.h>` differently. Results may then differ by this many units of precision, over the largest. */
const MATH_TOLERANCE = 1024;
/** Where C leaves the result undefined, these give the fabric's. They can slow code down, so they are a second try. */
const AS_THE_FABRIC = ["-fwrapv", "-fno-strict-aliasing"];
/** The liberty that --fast-math gives the fabric. gcc ignores the first option without the other two. */
export const REORDERING = ["-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math"];

/** What ran on the fabric, and what it was given. */
export interface HostTask {
  sources: Sources;
  job: Job | OffloadJob;
  run: Run;
  argv: readonly string[];
  /** Standard input, as far as the program asked for it. */
  input: string;
  /** Whether what ran on the fabric called on the host's C library. */
  callsLibrary: boolean;
}

interface Timing extends Times {
  method: string;
  verified: boolean | null;
  /** How the results were checked, or how they differ. */
  check: string;
}

function usesMath({ image }: Run): boolean {
  return image.reference.functions.some(({ blocks }) =>
    blocks.some(({ instructions }) =>
      instructions.some((each) => each.kind === "operation" && each.operation.unit === "math"),
    ),
  );
}

function timesIn(workshop: Workshop, status: number): Times {
  try {
    const times = JSON.parse(workshop.read("times.json").toString()) as Times;
    workshop.write("times.json", "");
    return times;
  } catch {
    throw new NativeFailure(`it ended with status ${status} before it had been timed`);
  }
}

/** Runs a harness for a kernel or a script. */
async function timeCalls(
  workshop: Workshop,
  command: string[],
  { run, input }: HostTask,
  start: Start,
  places: Place[],
): Promise<Timing> {
  const env = {
    FABRIC_INPUT: workshop.write("input.bin", Buffer.concat(places.map((place) => place.input))),
    FABRIC_OUTPUT: workshop.path("output.bin"),
    FABRIC_TIMES: workshop.path("times.json"),
  };
  const { status } = await workshop.run(command[0], command.slice(1), { env, input, name: run.image.kernel });
  const times = timesIn(workshop, status);
  const difference = differenceFromRun(run, start, places, workshop.read("output.bin"));
  const method = `${plural(times.calls, "call")} on fresh inputs, in ${plural(times.samples.length, "sample")}`;
  if (!difference) return { ...times, method, verified: true, check: "its results equal the fabric's, bit for bit" };
  if (run.closeness && difference.share <= run.closeness.tolerance) {
    const closeness = closenessText({ ...run.closeness, difference: difference.share });
    return { ...times, method, verified: true, check: `its results equal the fabric's, ${closeness}` };
  }
  if (!usesMath(run) || difference.size > MATH_TOLERANCE)
    return { ...times, method, verified: false, check: `ITS RESULTS DIFFER: ${difference.first}` };
  const size = plural(Math.ceil(difference.size), "unit");
  return {
    ...times,
    method,
    verified: true,
    check: `its <math.h> rounds differently, and results agree within ${size} of precision`,
  };
}

/** Runs a whole program several times. The first run warms up, and each is checked by what it prints. */
async function timeRuns(workshop: Workshop, program: string, { run, argv, input }: HostTask): Promise<Timing> {
  const options = { env: { FABRIC_TIMES: workshop.path("times.json"), LD_BIND_NOW: "1" }, input, name: argv[0] };
  const expected = { stdout: "", stderr: "", ...run.host?.files.printed, status: exitStatusOf(run) };
  const runs: Times[] = [];
  let differs: string | undefined;
  const began = performance.now();
  while (runs.length <= SAMPLES.least || 1e6 * (performance.now() - began) < 2 * SAMPLES.budgetNs) {
    const ended = await workshop.run(program, argv.slice(1), options);
    runs.push(timesIn(workshop, ended.status));
    differs ??= (["status", "stdout", "stderr"] as const).find((key) => ended[key] !== expected[key]);
  }
  const samples = runs.slice(1).flatMap((times) => times.samples);
  const what = run.calls ? `the kernel's ${plural(runs[0].calls, "call")}` : "main, with its library calls,";
  const timing = { ...runs[0], samples, method: `${what} in ${plural(samples.length, "run")} of the program` };
  if (run.calls && runs[0].calls !== run.calls) differs ??= "number of calls";
  // Text cannot be held to a tolerance.
  const doubt = run.closeness ? ", perhaps only because sums were reordered" : "";
  if (differs)
    return { ...timing, verified: false, check: `its ${differs} DIFFERS from that of the run on the fabric${doubt}` };
  if (expected.stdout || expected.stderr)
    return { ...timing, verified: true, check: "it prints the same, byte for byte" };
  return { ...timing, verified: null, check: "the program prints nothing, so only its exit status was checked" };
}

export async function timeC(workshop: Workshop, task: HostTask): Promise<Timing & { tool: string }> {
  const { job, run, sources } = task;
  const compiler = await CCompiler.find(workshop, process.env.CC);
  const units = await compiler.preprocess(sources);
  const attempt = async (flags: string[]): Promise<Timing & { tool: string }> => {
    const tool = `${compiler.version} ${flags.join(" ")}`;
    if ("image" in job && !job.image.layout.program) {
      const start = prepare(job.image, job.inputs);
      const places = placesOf(start);
      const program = await compiler.build(withCaller(units, run.image, places), KERNEL_HARNESS, flags);
      return { ...(await timeCalls(workshop, [program], task, start, places)), tool };
    }
    const names = "image" in job ? ["main"] : (job.kernel.offloads ?? []).map(({ fn }) => fn.name);
    return {
      ...(await timeRuns(workshop, await compiler.build(withTimers(units, names), PROGRAM_HARNESS, flags), task)),
      tool,
    };
  };
  const plain = await attempt([...OPTIMISED, ...(run.closeness ? REORDERING : [])]);
  const careful = plain.verified === false && (await attempt([...OPTIMISED, ...AS_THE_FABRIC]));
  return careful && careful.verified !== false ? careful : plain;
}

export async function timeScript(
  workshop: Workshop,
  task: HostTask,
  { image, inputs }: Job,
): Promise<Timing & { tool: string }> {
  const start = prepare(image, inputs);
  const places = placesOf(start);
  const { module, description } = scriptForNode(task.sources.files[0], image.kernel, places);
  workshop.write("kernel.mjs", module);
  const command = [process.execPath, workshop.write("harness.mjs", SCRIPT_HARNESS), description];
  return { ...(await timeCalls(workshop, command, task, start, places)), tool: `Node ${process.versions.node}` };
}
