import { pathToFileURL } from "node:url";
import { InputError } from "../../compiler/diagnostic.ts";
import { packagePath } from "../../compiler/files.ts";
import { jobOptions, type KernelFlags } from "../cli/options.ts";
import { Terminal } from "../cli/terminal.ts";
import { appearanceOf } from "../dashboard/command.ts";
import { writeAll } from "../data/files.ts";
import { checkTargets, inputsOf, type Target } from "../export/paths.ts";
import { readSource } from "../kernels.ts";
import { toJson } from "../report/json.ts";
import { formatDiagnostic } from "../report/text.ts";
import { graphWriterFor } from "./graph-file.ts";
import { studyJson } from "./json.ts";
import { type Examined, Study } from "./study.ts";
import { designSvg } from "./svg.ts";
import { studyText } from "./text.ts";

export interface SystolicFlags extends KernelFlags {
  top?: number;
  full?: boolean;
  fabric?: boolean;
  svg?: string;
  graph?: string;
  watch?: boolean;
  ascii?: boolean;
}

const TOP = 8;
/** Unless told otherwise, no more designs are run than come to this many operations in all. */
const MAX_WORK = 6_000_000;

function faultOf({ mismatch, fabric }: Examined): string | undefined {
  if (mismatch || fabric?.verified !== false) return mismatch;
  return "error" in fabric ? `on the fabric, ${fabric.error}` : "the fabric's result is wrong";
}

export async function systolicCommand(files: string[], flags: SystolicFlags): Promise<number> {
  const { json, full = false, svg, graph } = flags;
  if (flags.mapping && flags.mapping !== "auto" && flags.mapping !== "systolic")
    throw new InputError(`a design is a systolic array, so it cannot go with --mapping ${flags.mapping}`);
  if (flags.fastMath) throw new InputError("a design keeps the source's roundings, so it cannot go with --fast-math");
  const targets = Object.entries({ "--svg": svg, "--graph": graph }).filter(
    (target): target is [string, string] => target[1] !== undefined,
  );
  checkTargets(targets satisfies Target[], inputsOf(files, flags), []);
  const writeGraph = graph && graphWriterFor(graph);
  const watching = flags.watch && !json && process.stdout.isTTY && process.stdin.isTTY && process.env.TERM !== "dumb";

  const study = new Study(files.map(readSource), jobOptions(flags), [files[0], ...flags.programArguments]);
  const selected = flags.project !== undefined || flags.allocate !== undefined;
  const affordable = Math.ceil(MAX_WORK / study.graph.trace.statements.length);
  const top = flags.top ?? (full ? Infinity : Math.min(json || watching ? Infinity : TOP, affordable));
  const examined = study.designs.slice(0, top).map((design) => study.examine(design));
  const outputs = [
    ...(svg ? [[svg, [designSvg(study, examined[0])]] as const] : []),
    ...(graph && writeGraph ? [[graph, [writeGraph(study)]] as const] : []),
  ];
  for (const each of (flags.fabric ?? selected) ? examined : []) each.fabric = study.onFabric(each.design);
  writeAll(outputs);

  const terminal = new Terminal(files[0], [], false);
  const appearance = appearanceOf(flags);
  for (const warning of study.warnings) terminal.say("stderr", formatDiagnostic("warning", warning));
  if (watching) {
    const viewer: typeof import("./viewer.ts") = await import(
      pathToFileURL(packagePath("dist", "array-viewer.js")).href
    );
    await viewer.showArrays(study, examined, appearance);
  } else if (json) terminal.say("stdout", `${toJson(studyJson(study, examined, selected || full))}\n`);
  else terminal.say("stdout", studyText(study, examined, { selected, full, ascii: appearance.ascii }));
  const fault = examined.map(faultOf).find(Boolean);
  if (fault) terminal.say("stderr", formatDiagnostic("error", { message: `not verified: ${fault}` }));
  return fault ? 1 : 0;
}
