import { resolve } from "node:path";
import { unknownName } from "../../compiler/arguments.ts";
import { InputError } from "../../compiler/diagnostic.ts";
import { jobOptions, type KernelFlags, type Pair } from "../cli/options.ts";
import { Terminal } from "../cli/terminal.ts";
import { checkWritable, writeAll } from "../data/files.ts";
import { writerFor } from "../data/formats.ts";
import { type ExportFlags, Exports } from "../export/exports.ts";
import { readSource } from "../kernels.ts";
import { energyTables, tableText } from "../report/energy.ts";
import { decoded } from "../report/figures.ts";
import { diagnosticJson, REPORT_SCHEMA, runJson, toJson } from "../report/json.ts";
import { plainReport } from "../report/plain.ts";
import { formatDiagnostic, plain } from "../report/text.ts";
import { type Advice, adviceLines, tryRemedies } from "./advice.ts";
import { RunFailure } from "./checked.ts";
import { type Job, openJob } from "./job.ts";
import type { OffloadJob } from "./offload.ts";
import { notesOf, runJob } from "./run-job.ts";

export type RunFlags = KernelFlags &
  ExportFlags & { out?: Pair[]; maxCycles: number; quiet?: boolean; energy?: boolean; advice?: number };

/** A stall in a large HyperOp has hundreds of parties; the first ones show its cause. */
const MAX_NOTES = 24;

function checkOutputs(job: Job | OffloadJob, outs: Pair[]): void {
  const { kernel, layout } = "image" in job ? job.image : { kernel: "main", layout: undefined };
  const names = layout?.arrays.flatMap(({ name, output }) => (output ? name : [])) ?? [];
  for (const [index, [name, path]] of outs.entries()) {
    if (!names.includes(name)) throw unknownName("--out", name, kernel, "output array", names);
    if (outs.slice(0, index).some(([, other]) => resolve(other) === resolve(path)))
      throw new InputError(`--out: '${path}' is named twice`);
    writerFor(path);
    checkWritable(path);
  }
}

export function runCommand(files: string[], flags: RunFlags): number {
  const { out = [], json, quiet, maxCycles } = flags;
  const exported = new Exports(files, flags);
  const sources = files.map(readSource);
  const job = openJob(sources, jobOptions(flags));
  checkOutputs(job, out);
  const terminal = new Terminal(files[0], flags.programArguments, Boolean(json));
  const options = exported.watching({ ...terminal.runOptions, maxCycles });
  try {
    const run = runJob(job, options);
    run.warnings.push(...exported.warnings());
    for (const warning of run.warnings) terminal.say("stderr", formatDiagnostic("warning", warning));
    const outputs = out.flatMap(([name, path]) =>
      run.outputs.flatMap((array) => (array.name === name ? [[path, writerFor(path)(array)] as const] : [])),
    );
    const notes = notesOf(job, run, flags);
    const written = run.mismatch ? [] : [...outputs, ...(run.host?.files.contents() ?? [])];
    const advises = !run.mismatch && flags.advice !== 0 && (json || !quiet);
    const advised = (): Advice[] =>
      (run.advice ??= tryRemedies(run, sources, jobOptions(flags), { trials: flags.advice, environment: terminal }));
    // A trial must read the files that the run did. Otherwise the plain report need not wait for it.
    if (advises && (json || written.length > 0 || flags.html)) advised();
    if (!run.mismatch) writeAll([...written, ...exported.files(run, { notes })]);
    if (json || !quiet) terminal.say("stdout", json ? `${toJson(runJson(run, notes))}\n` : plainReport(run, notes));
    if (advises && !json)
      terminal.say("stdout", `${adviceLines(advised(), run.counters.cycles.total).map(plain).join("\n")}\n`);
    if (flags.energy && !json) for (const table of energyTables(run)) terminal.say("stdout", `\n${tableText(table)}`);
    if (run.mismatch) terminal.say("stderr", formatDiagnostic("error", { message: `wrong result: ${run.mismatch}` }));
    return run.mismatch ? 1 : 0;
  } catch (error) {
    if (!(error instanceof RunFailure)) throw error;
    const notes = error.notes.slice(0, MAX_NOTES);
    if (error.notes.length > MAX_NOTES) notes.push({ message: `and ${error.notes.length - MAX_NOTES} more` });
    terminal.say(
      "stderr",
      formatDiagnostic("error", error) + notes.map((note) => formatDiagnostic("note", note)).join(""),
    );
    const printed = { stdout: decoded(terminal.held.stdout), stderr: decoded(terminal.held.stderr) };
    const report = { schema: REPORT_SCHEMA, verified: false, error: diagnosticJson(error), ...printed };
    if (json) terminal.say("stdout", `${toJson(report)}\n`);
    return 1;
  }
}
