import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { DesignRequest } from "../../compiler/designs/request.ts";
import { InputError, type SourceFile } from "../../compiler/diagnostic.ts";
import { packagePath } from "../../compiler/files.ts";
import { jobOptions, type KernelFlags } from "../cli/options.ts";
import { Terminal } from "../cli/terminal.ts";
import { appearanceOf } from "../dashboard/command.ts";
import { writeAll } from "../data/files.ts";
import { checkTargets, inputsOf, type Target } from "../export/paths.ts";
import { readSource } from "../kernels.ts";
import { type Json, toJson } from "../report/json.ts";
import { formatDiagnostic } from "../report/text.ts";
import { RunFailure } from "../run/checked.ts";
import type { JobOptions } from "../run/job.ts";
import { MAX_OPERATIONS } from "./graph/enumerate.ts";
import { graphWriterFor } from "./graph-file.ts";
import type { LANGUAGES } from "./hdl/files.ts";
import { studyJson } from "./json.ts";
import { netWriterFor } from "./petri/formats.ts";
import { checkFolder, hdlProduct, makeFolder, petriProduct } from "./products.ts";
import type { Examined } from "./study.ts";
import { type Listed, Survey } from "./survey.ts";
import { designSvg } from "./svg.ts";
import { studyText } from "./text.ts";

export interface SystolicFlags extends KernelFlags {
  top?: number;
  full?: boolean;
  fabric?: boolean;
  svg?: string;
  graph?: string;
  hdl?: keyof typeof LANGUAGES;
  output?: string;
  petri?: string;
  watch?: boolean;
  ascii?: boolean;
}

const TOP = 8;
/** A plain listing of a nest with more operations than this is verified at smaller sizes. */
const MAX_LISTED = 40_000;
/** Unless told otherwise, no more designs are run than come to this many operations in all. */
const MAX_WORK = 6_000_000;

function faultOf({ mismatch, fabric }: Examined): string | undefined {
  if (mismatch || fabric?.verified !== false) return mismatch;
  return "error" in fabric ? `on the fabric, ${fabric.error}` : "the fabric's result is wrong";
}

type ListOptions = JobOptions & Pick<SystolicFlags, "top" | "full" | "fabric"> & { maxCycles?: number };

function isSelected({ project, allocate }: DesignRequest): boolean {
  return project !== undefined || allocate !== undefined;
}

/** `isWhole` wants the nest at its own sizes, however large; `isLong`, as many designs as can be afforded. */
function listed(
  sources: SourceFile[],
  flags: ListOptions,
  argv: string[],
  { isWhole, isLong, top }: { isWhole: boolean; isLong: boolean; top: number | undefined },
): { survey: Survey; examined: Listed[] } {
  if (flags.mapping && flags.mapping !== "auto" && flags.mapping !== "systolic")
    throw new InputError(`a design is a systolic array, so it cannot go with --mapping ${flags.mapping}`);
  if (flags.fastMath) throw new InputError("a design keeps the source's roundings, so it cannot go with --fast-math");
  const isDetailed =
    isSelected(flags) || [flags.full, isLong, flags.cells, flags.fold, flags.coalesce, flags.stages].some(Boolean);
  const survey = new Survey(sources, flags, isWhole ? Infinity : isDetailed ? MAX_OPERATIONS : MAX_LISTED, argv);
  const affordable = Math.ceil(MAX_WORK / survey.study.graph.trace.statements.length);
  const count = top ?? (flags.full ? Infinity : Math.min(isLong ? Infinity : TOP, affordable));
  return { survey, examined: survey.designs.slice(0, count).map((design) => survey.examine(design)) };
}

function runOnFabric(survey: Survey, examined: readonly Listed[], flags: DesignRequest & { fabric?: boolean }): void {
  if (flags.fabric ?? (isSelected(flags) && !survey.isReduced))
    for (const each of examined) Object.assign(each, survey.onFabric(each));
}

/** For the library: what `--json` prints. It throws if a design is not verified. */
export function designsJson(sources: SourceFile[], options: ListOptions, argv: string[]): Json {
  const { survey, examined } = listed(sources, options, argv, { isWhole: false, isLong: true, top: options.top });
  runOnFabric(survey, examined, options);
  const fault = examined.map(faultOf).find(Boolean);
  if (fault) throw new RunFailure(`not verified: ${fault}`);
  return studyJson(survey, examined, isSelected(options) || Boolean(options.full), []);
}

export async function systolicCommand(files: string[], flags: SystolicFlags): Promise<number> {
  const { json, full = false, svg, graph, hdl, output, petri } = flags;
  if (hdl && output === undefined) throw new InputError("--hdl needs a folder for its files; give it with -o DIR");
  if (!hdl && output !== undefined) throw new InputError("-o names the folder for --hdl verilog or --hdl vhdl");
  if (output !== undefined) checkFolder(output);
  if (petri) netWriterFor(petri);
  const targets = Object.entries({ "--svg": svg, "--graph": graph, "--petri": petri }).filter(
    (target): target is [string, string] => target[1] !== undefined,
  );
  // A file may go into the folder that is yet to be made.
  const isInNewFolder = ([, path]: Target): boolean =>
    output !== undefined && !existsSync(output) && resolve(dirname(path)) === resolve(output);
  checkTargets(
    targets.filter((target) => !isInNewFolder(target)),
    inputsOf(files, flags),
    [],
  );
  const writeGraph = graph && graphWriterFor(graph);
  const watching = flags.watch && !json && process.stdout.isTTY && process.stdin.isTTY && process.env.TERM !== "dumb";

  const selected = isSelected(flags);
  const { survey, examined } = listed(files.map(readSource), jobOptions(flags), [files[0], ...flags.programArguments], {
    isWhole: Boolean(targets.length > 0 || hdl || watching),
    isLong: Boolean(json || watching),
    top: flags.top ?? (!full && (hdl || petri) ? 1 : undefined),
  });
  const { study } = survey;
  const [best] = examined;
  // A testbench's words come from the run in lock step, so they are no use unless that was right.
  const products = [
    ...(hdl && output && !best.mismatch ? [hdlProduct(study, best, hdl, output)] : []),
    ...(petri ? [await petriProduct(study, best, petri)] : []),
  ];
  const outputs = [
    ...products.flatMap((product) => product.files.map(([path, text]) => [path, [text]] as const)),
    ...(svg ? [[svg, [designSvg(study, best)]] as const] : []),
    ...(graph && writeGraph ? [[graph, [writeGraph(study)]] as const] : []),
  ];
  runOnFabric(survey, examined, flags);
  if (output && !best.mismatch) makeFolder(output);
  checkTargets(
    outputs.map(([path]) => [targets.find((target) => target[1] === path)?.[0] ?? "--hdl", path]),
    inputsOf(files, flags),
    [],
  );
  writeAll(outputs);

  const terminal = new Terminal(files[0], [], false);
  const appearance = appearanceOf(flags);
  for (const warning of study.warnings) terminal.say("stderr", formatDiagnostic("warning", warning));
  if (watching) {
    const viewer: typeof import("./viewer.ts") = await import(
      pathToFileURL(packagePath("dist", "array-viewer.js")).href
    );
    await viewer.showArrays(study, examined, appearance);
  } else if (json) terminal.say("stdout", `${toJson(studyJson(survey, examined, selected || full, products))}\n`);
  else terminal.say("stdout", studyText(survey, examined, products, { selected, full, ascii: appearance.ascii }));
  const fault = [...examined.map(faultOf), ...products.map((product) => product.fault)].find(Boolean);
  if (fault) terminal.say("stderr", formatDiagnostic("error", { message: `not verified: ${fault}` }));
  return fault ? 1 : 0;
}
