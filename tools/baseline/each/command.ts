import { InputError } from "../../../compiler/diagnostic.ts";
import { jobOptions } from "../../cli/options.ts";
import { Terminal } from "../../cli/terminal.ts";
import { writeAll } from "../../data/files.ts";
import { Exports } from "../../export/exports.ts";
import { readSource } from "../../kernels.ts";
import { diagnosticJson, type Json, REPORT_SCHEMA, toJson } from "../../report/json.ts";
import { formatDiagnostic } from "../../report/text.ts";
import { RunFailure } from "../../run/checked.ts";
import type { CompareFlags } from "../command.ts";
import { compare } from "../compare.ts";
import { comparisonJson } from "../report.ts";
import { eachPage, eachText } from "./report.ts";
import { type Entry, meansOf } from "./summary.ts";

/** `fabric compare --each`. A kernel that fails is reported, and the others go on. */
export async function compareEachCommand(files: string[], flags: CompareFlags): Promise<number> {
  const { json, html, baselines, maxCycles, programArguments } = flags;
  // It refuses a report that would overwrite an input, before any time is spent.
  new Exports(files, flags);
  const sources = files.map(readSource);
  const entries: Entry[] = [];
  const kernels: Record<string, Json | undefined>[] = [];
  const terminal = new Terminal(files[0], programArguments, true);
  let input: string | undefined;
  let status = 0;
  for (const [at, file] of files.entries()) {
    const environment = {
      argv: [file, ...programArguments],
      input: (): string => (input ??= terminal.input()),
      output: (): void => {},
    };
    try {
      const options = { ...terminal.runOptions, environment, maxCycles };
      const { run, comparison, mismatch, notes } = await compare([sources[at]], jobOptions(flags), baselines, options);
      for (const warning of run.warnings) terminal.say("stderr", formatDiagnostic("warning", warning));
      for (const note of json ? [] : notes)
        terminal.say("stderr", formatDiagnostic("note", { message: `${file}: ${note}` }));
      if (mismatch)
        terminal.say("stderr", formatDiagnostic("error", { message: `${file}: wrong result: ${mismatch}` }));
      status = Math.max(status, mismatch ? 1 : 0);
      entries.push({ name: file, comparison: run.mismatch ? undefined : comparison });
      kernels.push({ file, ...comparisonJson(run, comparison), notes });
    } catch (error) {
      if (!(error instanceof RunFailure || error instanceof InputError)) throw error;
      const { message, place } = error;
      terminal.say("stderr", formatDiagnostic("error", { message: place ? message : `${file}: ${message}`, place }));
      status = Math.max(status, error instanceof InputError ? 2 : 1);
      entries.push({ name: file, comparison: undefined });
      kernels.push({ file, verified: false, error: diagnosticJson(error) });
    }
  }
  const means = meansOf(entries).map((mean) => ({ ...mean }));
  const hasRun = entries.some(({ comparison }) => comparison);
  if (html !== undefined && hasRun) writeAll([[html, [eachPage(entries)]]]);
  const report = { schema: REPORT_SCHEMA, verified: status === 0, kernels, means, strongest: means[0]?.name };
  if (json || hasRun) terminal.say("stdout", json ? `${toJson(report)}\n` : eachText(entries));
  return status;
}
