import { jobOptions, type KernelFlags } from "../cli/options.ts";
import { Terminal } from "../cli/terminal.ts";
import { readSource } from "../kernels.ts";
import { diagnosticJson, REPORT_SCHEMA, toJson } from "../report/json.ts";
import { formatDiagnostic } from "../report/text.ts";
import { RunFailure } from "../run/checked.ts";
import { openJob } from "../run/job.ts";
import { comparisonOf, runJob, runWithInOrder } from "./comparison.ts";
import { comparisonJson, comparisonText } from "./report.ts";

export type CompareFlags = KernelFlags & { baselines: string[]; maxCycles: number };

export async function compareCommand(files: string[], flags: CompareFlags): Promise<number> {
  const { json, baselines, maxCycles } = flags;
  const job = openJob(files.map(readSource), jobOptions(flags));
  const terminal = new Terminal(files[0], flags.programArguments, true);
  const options = { maxCycles, environment: terminal, onCycle: terminal.onCycle };
  try {
    const { run, inorder } = baselines.includes("inorder")
      ? runWithInOrder(job, options)
      : { run: runJob(job, options), inorder: undefined };
    run.warnings.unshift(...("image" in job ? job : job.kernel).warnings);
    for (const warning of run.warnings) terminal.say("stderr", formatDiagnostic("warning", warning));
    const comparison = comparisonOf(run, inorder);
    terminal.say("stdout", json ? `${toJson(comparisonJson(run, comparison))}\n` : comparisonText(run, comparison));
    const mismatch = run.mismatch ?? inorder?.mismatch;
    if (mismatch) terminal.say("stderr", formatDiagnostic("error", { message: `wrong result: ${mismatch}` }));
    return mismatch ? 1 : 0;
  } catch (error) {
    if (error instanceof RunFailure && json)
      terminal.say("stdout", `${toJson({ schema: REPORT_SCHEMA, verified: false, error: diagnosticJson(error) })}\n`);
    throw error;
  }
}
