import { QUIET } from "../../tools/run/execute.ts";
import { openJob } from "../../tools/run/job.ts";
import { runJob } from "../../tools/run/run-job.ts";
import { source } from "./run.ts";

/** Runs a whole program in this process. It writes no file. */
export function runProgram(file, { argv = [], input = "", ...options } = {}) {
  const job = openJob(
    [file].flat().map((each) => (typeof each === "string" ? source(each) : each)),
    { effort: 0, ...options },
  );
  const environment = { ...QUIET, argv: ["program", ...argv], input: () => input };
  const run = runJob(job, { maxCycles: 5e6, environment });
  return { ...run, stdout: run.host?.files.printed.stdout, stderr: run.host?.files.printed.stderr };
}
