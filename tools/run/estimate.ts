import { type Diagnostic, grouped, InputError, locate, type SourceFile } from "../../compiler/diagnostic.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { budgetWarnings } from "../../compiler/image/warnings.ts";
import { looksLikeImage } from "../../compiler/image-file.ts";
import { placeOfOrigin } from "../../compiler/origins.ts";
import type { Estimate } from "../../compiler/plan/estimate.ts";
import { jobOptions, type KernelFlags } from "../cli/options.ts";
import { Terminal } from "../cli/terminal.ts";
import type { Environment } from "../host/files.ts";
import { readSource } from "../kernels.ts";
import { mainNest, mappingOf } from "../report/figures.ts";
import { diagnosticJson, type Json, REPORT_SCHEMA, toJson } from "../report/json.ts";
import { labelled } from "../report/plain.ts";
import { duration, formatDiagnostic, plain } from "../report/text.ts";
import { DEFAULT_MAX_CYCLES } from "./defaults.ts";
import { type JobOptions, openJob } from "./job.ts";
import { firstImage } from "./offload.ts";

/** `fabric estimate`: the cycles that the compiler expects of the image that `fabric run` would make. */

interface Estimated extends Estimate {
  image: Image;
  warnings: Diagnostic[];
}

/** The plain report lists so many of the assumptions. */
const MAX_LISTED = 6;

export function estimate(files: readonly SourceFile[], options: JobOptions, environment?: Environment): Estimated {
  if (files.some(looksLikeImage))
    throw new InputError("an estimate is made while compiling, so it needs sources, not an image");
  const found: Estimate = { cycles: 0, assumed: [] };
  const job = openJob(files, { ...options, onEstimate: (own) => Object.assign(found, own) });
  if ("image" in job) return { ...found, image: job.image, warnings: job.warnings };
  const image = firstImage(job, { maxCycles: DEFAULT_MAX_CYCLES, environment });
  const assumed = [{ message: `only the first call of '${image.kernel}' counts` }, ...found.assumed];
  return { ...found, assumed, image, warnings: [...job.kernel.warnings, ...budgetWarnings(image)] };
}

function figuresOf({ image, cycles }: Estimated): { total: number; seconds: number } {
  const total = Math.round(cycles);
  return { total, seconds: total / (image.architecture.clockMHz * 1e6) };
}

export function estimateJson(estimated: Estimated): Json {
  const { image, assumed, warnings } = estimated;
  const { total, seconds } = figuresOf(estimated);
  return {
    schema: REPORT_SCHEMA,
    estimated: true,
    kernel: image.kernel,
    cycles: { total },
    seconds,
    mapping: mappingOf(image),
    nests: image.nests.map(({ origin, mapping, reason, estimate }) => {
      const place = placeOfOrigin(image, origin);
      return { file: place.file.name, line: locate(place).line, mapping, reason, estimate };
    }),
    assumed: assumed.map(diagnosticJson),
    warnings: warnings.map(diagnosticJson),
  };
}

export function estimateCommand(files: string[], flags: KernelFlags): void {
  const terminal = new Terminal(files[0], flags.programArguments, true);
  const estimated = estimate(files.map(readSource), jobOptions(flags), terminal);
  const { image, assumed, warnings } = estimated;
  const { rows, cols, clockMHz } = image.architecture;
  const { total, seconds } = figuresOf(estimated);
  for (const warning of warnings) terminal.say("stderr", formatDiagnostic("warning", warning));
  const guesses = [
    ...new Set(assumed.map(({ message, place }) => (place ? `line ${locate(place).line}: ${message}` : message))),
  ];
  const reason = mainNest(image)?.reason;
  const lines = [
    `${image.kernel} on ${image.architectureName}, ${rows}x${cols} tiles`,
    ...labelled(
      "estimate",
      `about ${grouped(Number(total.toPrecision(3)))} cycles; ${duration(Number(seconds.toPrecision(3)))} at ${clockMHz} MHz`,
    ),
    ...labelled("", "from the cost model: nothing was emulated, and no result checked"),
    ...labelled("mapping", mappingOf(image) + (reason ? `: ${reason}` : "")),
    ...guesses.slice(0, MAX_LISTED).flatMap((text, at) => labelled(at === 0 ? "assumed" : "", text)),
    ...labelled("", guesses.length > MAX_LISTED ? `--json lists ${guesses.length - MAX_LISTED} more` : ""),
  ];
  terminal.say("stdout", `${flags.json ? toJson(estimateJson(estimated)) : lines.map(plain).join("\n")}\n`);
}
