import { cpus } from "node:os";
import { grouped } from "../../compiler/diagnostic.ts";
import { isScript } from "../../compiler/files.ts";
import { looksLikeImage } from "../../compiler/image-file.ts";
import { NativeFailure, Workshop } from "../native/workshop.ts";
import { duration } from "../report/text.ts";
import { type Baseline, UNEQUAL_LIBERTY } from "./comparison.ts";
import { type HostTask, REORDERING, timeC, timeScript } from "./timing.ts";

/** Builds the source for this machine, and times the work that the fabric did. Throws a NativeFailure. */
export async function timeOnHost(task: HostTask): Promise<Baseline> {
  const { sources, job, run } = task;
  if (sources.files.some(looksLikeImage)) throw new NativeFailure("a saved image cannot be built; give the source");
  if (run.host && run.host.files.contents().length + run.host.files.refused.size > 0)
    throw new NativeFailure("it writes files, and timing it would write them again and again");
  const { samples, clock, drifted, method, verified, check, tool } = await Workshop.with((workshop) =>
    "image" in job && sources.files.some(isScript) ? timeScript(workshop, task, job) : timeC(workshop, task),
  );
  samples.sort((a, b) => a - b);
  // Less than a nanosecond cannot be told from nothing.
  const [least, lower, median, upper] = [0, 0.25, 0.5, 0.75].map(
    (rank) => Math.max(1, samples[Math.floor(rank * samples.length)]) / 1e9,
  );
  const processor = cpus()[0]?.model.trim() || "this machine";
  const caveats = [
    verified === false && "the host's results differ",
    run.closeness && !tool.includes(REORDERING[0]) && UNEQUAL_LIBERTY,
    task.callsLibrary && "the host's time includes the work of library calls, which the models leave out",
    drifted && "the host's repeats did not all do the same work",
    median * 1e9 < 2 * clock && "the host's time is too short to trust",
  ];
  const remarks = [
    `${tool}, on one core of ${processor}`,
    `the median of ${method}; the middle half took ${duration(lower)} to ${duration(upper)}; ${check}`,
    ...(drifted ? ["the kernel keeps state from call to call"] : []),
    ...(median * 1e9 < 2 * clock ? [`reading the clock takes ${grouped(Math.round(clock))} ns`] : []),
  ];
  const spread = { least, lowerQuartile: lower, upperQuartile: upper };
  return {
    name: "host",
    kind: "measured",
    cycles: null,
    seconds: median,
    verified,
    caveat: caveats.filter(Boolean).join(", and ") || undefined,
    remarks,
    details: { tool, processor, samples: samples.length, spread },
  };
}
