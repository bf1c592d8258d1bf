import { preprocess, printPreprocessed } from "../../compiler/c/preprocess.ts";
import { type Diagnostic, InputError, type SourceFile } from "../../compiler/diagnostic.ts";
import { isScript } from "../../compiler/files.ts";
import { budgetWarnings } from "../../compiler/image/warnings.ts";
import { looksLikeImage, saveImage } from "../../compiler/image-file.ts";
import { printFunction } from "../../compiler/ir/print.ts";
import { optimise } from "../../compiler/passes/pipeline.ts";
import type { CompileFlags, Stage } from "../cli/compile.ts";
import { jobOptions } from "../cli/options.ts";
import { Terminal } from "../cli/terminal.ts";
import { writeWhole } from "../data/files.ts";
import { readSource } from "../kernels.ts";
import { diagnosticJson, REPORT_SCHEMA, toJson } from "../report/json.ts";
import { printDataflow, printHyperOps, printMapping } from "../report/listings.ts";
import { formatDiagnostic, plain } from "../report/text.ts";
import { DEFAULT_MAX_CYCLES } from "../run/defaults.ts";
import { buildJob, openJob } from "../run/job.ts";
import { firstImage } from "../run/offload.ts";
import { type Format, formatOf } from "./formats.ts";
import { drawGraph } from "./graphs.ts";
import { checkTargets, inputsOf } from "./paths.ts";

async function stageText(
  sources: SourceFile[],
  stage: Stage,
  format: Format,
  flags: CompileFlags,
  warnings: Diagnostic[],
): Promise<string> {
  const isGraph = stage === "dfg" || stage === "hyperops";
  if (format !== "text" && !isGraph)
    throw new InputError(`only dfg and hyperops can be drawn as ${format}, not ${stage}`);
  if (stage === "c") {
    if (sources.some(looksLikeImage)) throw new InputError("--emit c needs C sources, not an image");
    if (sources.some(isScript)) throw new InputError("--emit c needs C sources, not a script");
    return sources
      .map((file) => printPreprocessed(preprocess(file, { defines: flags.D ?? [], includeDirs: flags.I ?? [] })))
      .join("");
  }
  const job = (stage === "image" ? buildJob : openJob)(sources, jobOptions(flags));
  const environment = new Terminal(sources[0].name, flags.programArguments, true);
  const image = "image" in job ? job.image : firstImage(job, { maxCycles: DEFAULT_MAX_CYCLES, environment });
  warnings.push(...("image" in job ? job.warnings : [...job.kernel.warnings, ...budgetWarnings(image)]));
  for (const warning of warnings) process.stderr.write(formatDiagnostic("warning", warning));
  if (format !== "text" && isGraph) return drawGraph(image, stage, format);
  if (stage === "ir") return printFunction(optimise(image.reference));
  return { dfg: printDataflow, hyperops: printHyperOps, mapping: printMapping, image: saveImage }[stage](image);
}

export async function compileCommand(files: string[], flags: CompileFlags): Promise<number> {
  const { output, json, format = formatOf(output), emit = output && format === "text" ? "image" : "hyperops" } = flags;
  if (output) checkTargets([["-o", output]], inputsOf(files, flags), []);
  const warnings: Diagnostic[] = [];
  const text = await stageText(files.map(readSource), emit, format, flags, warnings);
  if (output) writeWhole(output, text);
  if (json && (output || emit !== "image")) {
    process.stdout.write(
      `${toJson({ schema: REPORT_SCHEMA, stage: emit, ...(output ? { file: output } : { text }), warnings: warnings.map(diagnosticJson) })}\n`,
    );
  } else if (!output) process.stdout.write(emit === "image" ? text : text.split("\n").map(plain).join("\n"));
  return 0;
}
