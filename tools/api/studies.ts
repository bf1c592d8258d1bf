import { availableParallelism } from "node:os";
import { InputError } from "../../compiler/diagnostic.ts";
import { BASELINES } from "../baseline/names.ts";
import { toJson } from "../report/json.ts";
import { RunFailure } from "../run/checked.ts";
import { estimate as estimated, estimateJson } from "../run/estimate.ts";
import { guarded, rethrow } from "./error.ts";
import {
  COMPARE_RULES,
  check,
  filesOf,
  jobOptionsOf,
  pairsOf,
  runOptionsOf,
  STUDY_RULES,
  SUGGEST_RULES,
  SWEEP_RULES,
  SYSTOLIC_RULES,
} from "./options.ts";
import type {
  CompareOptions,
  Comparison,
  Designs,
  Estimate,
  StudyOptions,
  Suggestions,
  SuggestOptions,
  SweepOptions,
  SweepReport,
  SystolicOptions,
} from "./study-types.ts";
import type { Source } from "./types.ts";

/** The commands that compile for themselves. Those that return a promise load their code when they are first called. */

type Sources = Source | readonly Source[];

/** As a reader of the command's output would have it. */
function published<T>(json: Parameters<typeof toJson>[0]): T {
  return JSON.parse(toJson(json));
}

function study<T>(work: () => Promise<T>): Promise<T> {
  return work().catch(rethrow);
}

/** The cost model's cycles, at any size. Nothing is emulated or checked. */
export function estimate(source: Sources, options: StudyOptions = {}): Estimate {
  return guarded(() => {
    check(options, STUDY_RULES);
    const files = filesOf(source);
    return published(
      estimateJson(estimated(files, jobOptionsOf(options), runOptionsOf(files[0].name, options).environment)),
    );
  });
}

/** The fabric beside ordinary processors. */
export function compare(source: Sources, options: CompareOptions = {}): Promise<Comparison> {
  return study(async () => {
    check(options, COMPARE_RULES);
    const [own, { comparisonJson }] = await Promise.all([
      import("../baseline/compare.ts"),
      import("../baseline/report.ts"),
    ]);
    const files = filesOf(source);
    const { baselines = BASELINES } = options;
    const { run, comparison, mismatch, notes } = await own.compare(
      files,
      jobOptionsOf(options),
      baselines,
      runOptionsOf(files[0].name, options),
    );
    if (mismatch) throw new RunFailure(`wrong result: ${mismatch}`);
    return published({ ...comparisonJson(run, comparison), notes });
  });
}

/** Runs a grid of configurations in worker threads, which read the sources for themselves. A point that fails says why. */
export function sweep(source: string | readonly string[], options: SweepOptions): Promise<SweepReport> {
  return study(async () => {
    check(options ?? {}, SWEEP_RULES);
    const files = [source].flat();
    if (files.length === 0 || files.some((each) => typeof each !== "string"))
      throw new InputError("a sweep takes paths, or the name of a bundled kernel");
    const varied = Object.entries(options?.vary ?? {}).map(([key, values]): [string, string] => [
      key,
      typeof values === "string"
        ? values
        : pairsOf(values)
            .map(([, value]) => value)
            .join(),
    ]);
    if (varied.length === 0) throw new InputError("a sweep needs 'vary', with a key and its values");
    const { quietSweep } = await import("../sweep/commands.ts");
    const { maxCycles, environment } = runOptionsOf(files[0], options);
    const request = {
      files,
      options: jobOptionsOf(options),
      maxCycles,
      programArguments: environment.argv.slice(1),
      stdin: options.stdinFile,
    };
    return published(await quietSweep(request, varied, options.results, options.jobs ?? availableParallelism()));
  });
}

/** The custom units that are worth their area, each proved by a checked run. */
export function suggest(source: Sources, options: SuggestOptions = {}): Promise<Suggestions> {
  return study(async () => {
    check(options, SUGGEST_RULES);
    const { findingsJson, findingsOf } = await import("../suggest/command.ts");
    const files = filesOf(source);
    const findings = findingsOf(files, jobOptionsOf(options), runOptionsOf(files[0].name, options), options);
    return {
      ...published<Suggestions>(findingsJson(findings)),
      architecture: structuredClone(findings.units[0]?.architecture),
    };
  });
}

/** The systolic arrays of a loop nest, each checked in lock step. */
export function systolic(source: Sources, options: SystolicOptions = {}): Promise<Designs> {
  return study(async () => {
    check(options, SYSTOLIC_RULES);
    const { designsJson } = await import("../designs/command.ts");
    const files = filesOf(source);
    const { maxCycles, environment } = runOptionsOf(files[0].name, options);
    const { top, full, fabric } = options;
    return published(designsJson(files, { ...jobOptionsOf(options), maxCycles, top, full, fabric }, environment.argv));
  });
}
