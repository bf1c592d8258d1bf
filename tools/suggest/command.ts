import { grouped, InputError, plural, type SourceFile } from "../../compiler/diagnostic.ts";
import { looksLikeImage } from "../../compiler/image-file.ts";
import { printArchitecture } from "../architecture.ts";
import { writeWhole } from "../data/files.ts";
import { checkTargets, inputsOf } from "../export/paths.ts";
import { readSource } from "../kernels.ts";
import { areaText, withPrefix } from "../report/energy.ts";
import { type Json, REPORT_SCHEMA, toJson } from "../report/json.ts";
import { aligned, plain, wrapped } from "../report/text.ts";
import { DEFAULT_TRIALS } from "../run/defaults.ts";
import type { RunOptions } from "../run/execute.ts";
import type { JobOptions } from "../run/job.ts";
import { standardInput } from "../sweep/measure.ts";
import { tell } from "../sweep/progress.ts";
import { type Findings, suggest } from "./suggest.ts";

export interface SuggestFlags {
  each?: boolean;
  output?: string;
  trials: number;
  maxCycles: number;
  stdin?: string;
  programArguments: string[];
  json?: boolean;
}

function findingsText({ baseline, mined, tried, units }: Findings): string {
  const { kernels, cycles, joules, machineMm2 } = baseline;
  const names = kernels.map(({ name }) => name).join(", ");
  const lines = [
    `${names}: ${plural(cycles, "cycle")} and ${withPrefix(joules, "J")}, on a machine of ${areaText(machineMm2)}`,
    `${plural(mined, "unit")} would save launches; ${tried} had a checked run, and ${units.length} saved cycles`,
  ];
  if (units.length > 0) {
    const rows = units.map((unit) => [
      unit.name,
      ...[unit.inputs, unit.results, unit.stages, unit.cycles].map(grouped),
      withPrefix(unit.joules, "J"),
      `+${unit.area.toFixed(2)}`,
      unit.gain.toFixed(2),
    ]);
    lines.push("", ...aligned([["unit", "in", "out", "stages", "cycles", "energy", "mm2", "gain"], ...rows], "right"));
    const verdict =
      units[0].gain > 1 ? "" : " No unit pays for its area in every tile; 'tiles' can confine one to a few.";
    lines.push(
      "",
      ...wrapped(`The gain is the factor by which cycles x area fall.${verdict} The best:`, 80),
      "",
      ...units[0].source.split("\n"),
    );
  }
  return `${lines.map(plain).join("\n")}\n`;
}

export function findingsOf(
  sources: SourceFile[],
  options: JobOptions,
  runOptions: RunOptions,
  { each, trials = DEFAULT_TRIALS }: Partial<Pick<SuggestFlags, "each" | "trials">>,
): Findings {
  if (sources.some(looksLikeImage))
    throw new InputError("an image has already been mapped; give 'fabric suggest' its source");
  return suggest({ kernels: each ? sources.map((source) => [source]) : [sources], options, runOptions, trials });
}

export function findingsJson(findings: Findings): Json {
  const units = findings.units.map(({ architecture: _, ...unit }) => ({ ...unit, interval: 1, verified: true }));
  return { schema: REPORT_SCHEMA, ...findings, baseline: { ...findings.baseline }, units };
}

export function suggestCommand(files: string[], options: JobOptions, flags: SuggestFlags): number {
  const { output, maxCycles, programArguments, json } = flags;
  const sources = files.map(readSource);
  if (output !== undefined)
    checkTargets([["-o", output]], [...inputsOf(files, options), ...(flags.stdin ? [flags.stdin] : [])], []);
  const environment = { argv: [files[0], ...programArguments], input: () => standardInput(flags), output: () => {} };
  const findings = findingsOf(sources, options, { maxCycles, environment }, flags);
  const [best] = findings.units;
  if (output !== undefined && best) writeWhole(output, printArchitecture("", best.architecture));
  else if (output !== undefined) tell("warning", `no unit saves cycles, so '${output}' was not written`);
  process.stdout.write(json ? `${toJson(findingsJson(findings))}\n` : findingsText(findings));
  return 0;
}
