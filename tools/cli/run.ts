import { resolve } from "node:path";
import { unknownName } from "../../compiler/arguments.ts";
import { InputError } from "../../compiler/diagnostic.ts";
import { checkWritable, writeAll } from "../data/files.ts";
import { writerFor } from "../data/formats.ts";
import { readSource } from "../kernels.ts";
import { diagnosticJson, REPORT_SCHEMA, runJson, toJson } from "../report/json.ts";
import { plainReport } from "../report/plain.ts";
import { formatDiagnostic } from "../report/text.ts";
import { execute, RunFailure } from "../run/execute.ts";
import { prepare } from "../run/inputs.ts";
import { buildJob, type Job } from "../run/job.ts";
import { jobOptions, type KernelFlags, type Pair } from "./options.ts";

export type RunFlags = KernelFlags & { out?: Pair[]; maxCycles: number };

/** A stall in a large HyperOp has hundreds of parties; the first ones show its cause. */
const MAX_NOTES = 24;

function checkOutputs({ image }: Job, outs: Pair[]): void {
  const names = image.layout.arrays.flatMap(({ name, output }) => (output ? name : []));
  for (const [index, [name, path]] of outs.entries()) {
    if (!names.includes(name)) throw unknownName("--out", name, image.kernel, "output array", names);
    if (outs.slice(0, index).some(([, other]) => resolve(other) === resolve(path)))
      throw new InputError(`--out: '${path}' is named twice`);
    writerFor(path);
    checkWritable(path);
  }
}

function notesOf({ image, inputs }: Job, { mapping = "auto" }: RunFlags): string[] {
  const refused = mapping === "auto" ? undefined : image.nests.find((nest) => nest.mapping !== mapping);
  const skipped = [...inputs.data.values()].flatMap((table) =>
    typeof table === "object" ? table.notes.map((note) => `${table.file}: ${note}`) : [],
  );
  return [...(refused ? [`not ${mapping}: ${refused.reason}`] : []), ...skipped];
}

export function runCommand(files: string[], flags: RunFlags): number {
  const { out = [], json, maxCycles } = flags;
  const job = buildJob(files.map(readSource), jobOptions(flags));
  checkOutputs(job, out);
  const start = prepare(job.image, job.inputs);
  try {
    const run = execute(job.image, start, { maxCycles });
    run.warnings.unshift(...job.warnings);
    for (const warning of run.warnings) process.stderr.write(formatDiagnostic("warning", warning));
    const outputs = out.flatMap(([name, path]) =>
      run.outputs.flatMap((array) => (array.name === name ? [[path, writerFor(path)(array)] as const] : [])),
    );
    if (!run.mismatch) writeAll(outputs);
    const notes = notesOf(job, flags);
    process.stdout.write(json ? `${toJson(runJson(run, notes))}\n` : plainReport(run, notes));
    if (run.mismatch) process.stderr.write(formatDiagnostic("error", { message: `wrong result: ${run.mismatch}` }));
    return run.mismatch ? 1 : 0;
  } catch (error) {
    if (!(error instanceof RunFailure)) throw error;
    const notes = error.notes.slice(0, MAX_NOTES);
    if (error.notes.length > MAX_NOTES) notes.push({ message: `and ${error.notes.length - MAX_NOTES} more` });
    process.stderr.write(
      formatDiagnostic("error", error) + notes.map((note) => formatDiagnostic("note", note)).join(""),
    );
    if (json)
      process.stdout.write(`${toJson({ schema: REPORT_SCHEMA, verified: false, error: diagnosticJson(error) })}\n`);
    return 1;
  }
}
