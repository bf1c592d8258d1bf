import { jobOptions, type KernelFlags } from "../cli/options.ts";
import { Terminal } from "../cli/terminal.ts";
import { writeAll } from "../data/files.ts";
import { Exports } from "../export/exports.ts";
import { readSource } from "../kernels.ts";
import { diagnosticJson, REPORT_SCHEMA, toJson } from "../report/json.ts";
import { formatDiagnostic } from "../report/text.ts";
import { RunFailure } from "../run/checked.ts";
import { compare } from "./compare.ts";
import { compileForCore } from "./core/compile.ts";
import { listingOf } from "./core/listing.ts";
import { comparisonJson, comparisonText } from "./report.ts";

export interface CompareFlags extends KernelFlags {
  baselines: string[];
  published?: { name: string; seconds: number }[];
  html?: string;
  listing?: boolean;
  each?: boolean;
  maxCycles: number;
}

export async function compareCommand(files: string[], flags: CompareFlags): Promise<number> {
  const { json, baselines, published = [], maxCycles } = flags;
  const exported = new Exports(files, flags);
  const terminal = new Terminal(files[0], flags.programArguments, true);
  const options = exported.watching({ ...terminal.runOptions, maxCycles });
  try {
    const { run, comparison, processors, mismatch, notes } = await compare(
      files.map(readSource),
      jobOptions(flags),
      baselines,
      options,
    );
    for (const each of published) {
      const remarks = ["as given with --published"];
      comparison.baselines.push({ ...each, kind: "published", cycles: null, verified: null, remarks });
    }
    for (const warning of run.warnings) terminal.say("stderr", formatDiagnostic("warning", warning));
    for (const message of json ? [] : notes) terminal.say("stderr", formatDiagnostic("note", { message }));
    if (!mismatch) writeAll(exported.files(run, { notes, comparison }));
    const listings = flags.listing ? processors.listings(run.image) : undefined;
    // `listing` is that of `inorder`, whether or not it ran.
    const listing = listings && listingOf(compileForCore(run.image));
    const code = listings && { listing, listings: Object.fromEntries(listings) };
    const shown = listings?.length === 0 ? [["inorder", listing]] : (listings ?? []);
    if (json) terminal.say("stdout", `${toJson({ ...comparisonJson(run, comparison), notes, ...code })}\n`);
    else
      terminal.say(
        "stdout",
        comparisonText(run, comparison) + shown.map(([name, text]) => `\n# ${name}\n${text}`).join(""),
      );
    if (mismatch) terminal.say("stderr", formatDiagnostic("error", { message: `wrong result: ${mismatch}` }));
    return mismatch ? 1 : 0;
  } catch (error) {
    if (error instanceof RunFailure && json)
      terminal.say("stdout", `${toJson({ schema: REPORT_SCHEMA, verified: false, error: diagnosticJson(error) })}\n`);
    throw error;
  }
}
