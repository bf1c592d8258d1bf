import { grouped, locate, plural } from "../../compiler/diagnostic.ts";
import type { Nest } from "../../compiler/image/schema.ts";
import { formatScalar } from "../../compiler/numerals.ts";
import { placeOfOrigin } from "../../compiler/origins.ts";
import { designName, ratioName } from "../designs/labels.ts";
import type { Run } from "../run/execute.ts";
import { closenessText } from "../run/tolerance.ts";
import { boundsText } from "./bounds.ts";
import { diagnose, diagnosisText } from "./diagnosis.ts";
import { energyText } from "./energy.ts";
import { cesUsed, designOf, dynamicNote, exitStatusOf, mainNest, mappingOf, secondsOf } from "./figures.ts";
import { intervalOf, intervalText } from "./intervals.ts";
import { outputLines } from "./outputs.ts";
import { duration, plain } from "./text.ts";
import { drawTileMap, fabricName } from "./tile-map.ts";

export const SCREEN = { lines: 24, columns: 80 };
const LABEL = 10;
const LEAST_OUTPUT_LINES = 5;
/** A resident nest with no more than this share of the main one's operations is left to --json. */
const MINOR_SHARE = 0.1;

function heading({ image, scalars, calls }: Run): string[] {
  const machine = `on ${image.architectureName}, ${fabricName(image.architecture)}`;
  if (calls) return [`${plural(calls, "call")} of ${image.kernel} ${machine}; the rest untimed`];
  const args = image.layout.scalars.map(
    ({ name, element }) => `${name}=${formatScalar(element, scalars.get(name) ?? 0)}`,
  );
  const assumed = [
    ...(image.layout.scalars.some(({ fixed }) => fixed)
      ? [`${dynamicNote(image) ? "other " : ""}sizes compiled in`]
      : []),
    ...(image.layout.arrays.length > 1 ? ["no overlap"] : []),
  ].join(", ");
  const what = `${image.kernel}(${args.join(", ")}) ${machine}${dynamicNote(image)}`;
  if (assumed === "") return [what];
  return what.length + assumed.length + 2 <= SCREEN.columns
    ? [`${what}; ${assumed}`]
    : [what, ...labelled("assumed", assumed)];
}

/** Text under a label, broken at spaces to fit the screen. */
export function labelled(label: string, text: string): string[] {
  const width = SCREEN.columns - LABEL;
  const lines = text.match(new RegExp(`[^ ].{0,${width - 1}}(?= |$)|[^ ]+`, "gs")) ?? [];
  return lines.map((line, index) => (index === 0 ? label : "").padEnd(LABEL) + line);
}

function mappingLines(run: Run): string[] {
  const { image } = run;
  const main = mainNest(image);
  const interval = main && intervalOf(run, main);
  const why = main ? `: ${main.reason}` : "";
  const matters = ({ mapping, operations }: Nest): boolean =>
    operations > (mapping === "generic" ? 0 : MINOR_SHARE * (main?.operations ?? 0));
  const others = image.nests.filter((nest) => nest.mapping !== main?.mapping && matters(nest));
  const lineOf = ({ origin }: Nest): number => locate(placeOfOrigin(image, origin)).line;
  return [
    ...labelled("mapping", mappingOf(image) + why),
    ...labelled("interval", interval ? intervalText(interval) : ""),
    ...others.slice(0, 2).flatMap((nest) => labelled("", `line ${lineOf(nest)} is ${nest.mapping}: ${nest.reason}`)),
    ...labelled("", others.length > 2 ? `--json lists ${plural(others.length - 2, "other nest")}` : ""),
  ];
}

/** The CFUs' launches share a line with the finite parts, so that an 8x8 result still fits the screen. */
function resourceLines({ image, counters }: Run): string[] {
  const { streams, configurationWords } = counters.resources;
  const fetched = image.program.hyperOps.filter((hyperOp) => hyperOp.fetched).length;
  const held = [
    plural(streams, "stream"),
    plural(configurationWords, "config word"),
    ...(fetched > 0 ? [`${plural(fetched, "HyperOp")} fetched from memory`] : []),
  ].join(", ");
  const uses = Object.entries(counters.units).flatMap(([unit, count]) =>
    count > 0 ? `${unit} ${grouped(count)}` : [],
  );
  return uses.length > 0 ? labelled("CFU uses", `${uses.join(", ")}; ${held}`) : labelled("resources", held);
}

function dramText({ image, counters }: Run): string {
  const { memory, dram } = image.architecture;
  const { readBytes, writtenBytes } = counters.dram;
  if (memory.bytes === 0) return "";
  const busy = (readBytes + writtenBytes) / dram.bytesPerCycle / Math.max(1, counters.cycles.total);
  return `${plural(readBytes, "byte")} read, ${grouped(writtenBytes)} written; busy in ${Math.round(100 * busy)}% of cycles`;
}

function designLines(run: Run): string[] {
  const design = designOf(run);
  if (!design) return [];
  const { cells, steps, cycles } = design;
  const ideal = `${plural(steps, "ideal step")} on ${plural(cells, "cell")}`;
  const real = `${plural(cycles, "cycle")}${run.calls ? " a call" : ""} on ${plural(cesUsed(run.longest), "CE")}`;
  return [...labelled("design", designName(design)), ...labelled("", `${ideal}; ${real}; ${ratioName(design)}`)];
}

function utilizationMap(run: Run): string[] {
  const { ces, cycles } = run.counters;
  const percent = (launches: number): string => ((100 * launches) / cycles.total).toFixed(1);
  const used = cesUsed(run);
  const mean =
    used === 0
      ? ""
      : `, launching in ${percent(ces.reduce((sum, { launch }) => sum + launch, 0) / used)}% of cycles on average`;
  const map = drawTileMap(run.image.architecture, (tile) => (ces[tile].launch === 0 ? "·" : percent(ces[tile].launch)));
  return [`CEs       ${used} of ${ces.length} used${mean}; each, in %:`, ...map.map((line) => `  ${line}`)];
}

/** One screen: the verdict, the cycles, a map of utilization, and as much of the outputs as fits. */
export function plainReport(run: Run, notes: string[]): string {
  const { image, counters, returnValue, mismatch } = run;
  const { total, configure, execute } = counters.cycles;
  const diagnosis = diagnose(run);
  const time = `${duration(secondsOf(run))} at ${image.architecture.clockMHz} MHz`;
  const cycles = `cycles    ${grouped(total)} = ${grouped(configure)} configure + ${grouped(execute)} execute; ${time}`;
  const energy = energyText(run);
  const lines = [
    ...heading(run),
    mismatch
      ? `WRONG     ${mismatch}`
      : `verified  the result equals the interpreter's, ${closenessText(run.closeness)}`,
    ...(cycles.length + energy.length + 2 <= SCREEN.columns
      ? [`${cycles}; ${energy}`]
      : [cycles, ...labelled("energy", energy)]),
    ...labelled("DRAM", dramText(run)),
    ...mappingLines(run),
    ...resourceLines(run),
    ...designLines(run),
    ...labelled("limit", diagnosis ? [diagnosisText(diagnosis), boundsText(run)].filter(Boolean).join("; ") : ""),
    ...notes.flatMap((note) => labelled("note", note)),
    ...utilizationMap(run),
  ];
  const status = exitStatusOf(run);
  if (status !== undefined) lines.push(`exited    with status ${status}`);
  else if (returnValue !== undefined && image.layout.result)
    lines.push(`returned  ${formatScalar(image.layout.result, returnValue)}`);
  lines.push(...outputLines(run.outputs, Math.max(LEAST_OUTPUT_LINES, SCREEN.lines - lines.length), SCREEN.columns));
  return `${lines.map(plain).join("\n")}\n`;
}
