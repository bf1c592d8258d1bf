import { product, shapeName } from "../../compiler/arguments.ts";
import { grouped, placeName, plural } from "../../compiler/diagnostic.ts";
import { formatScalar } from "../../compiler/numerals.ts";
import { tileName } from "../../fabric/arch/topology.ts";
import type { CycleSplit } from "../../fabric/ce/activity.ts";
import type { Comparison } from "../baseline/comparison.ts";
import { type ArrayData, asMatrix } from "../data/table.ts";
import { diagnose, diagnosisText } from "../report/diagnosis.ts";
import { cesUsed, decoded, exitStatusOf, mappingOf, secondsOf } from "../report/figures.ts";
import { duration } from "../report/text.ts";
import type { Run } from "../run/execute.ts";
import { closenessText } from "../run/tolerance.ts";
import { comparisonSection } from "./comparison.ts";
import { energySection } from "./energy.ts";
import { lineName, percent, runName, STATE_NAMES } from "./labels.ts";
import { type Content, type Markup, markup } from "./markup.ts";
import { pageOf } from "./page.ts";
import { placementSvg } from "./placement.ts";
import type { FileProfile } from "./profile.ts";

/** What the report says besides the run's own figures. */
export interface Remarks {
  notes: readonly string[];
  comparison?: Comparison;
}

const SHOWN = { rows: 32, columns: 16, printedBytes: 100_000, wholeFileLines: 2000, contextLines: 3 };
const STATES = Object.keys(STATE_NAMES) as (keyof CycleSplit)[];

function upTo(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}

function summary(run: Run): Markup {
  const { image, counters, mismatch, calls } = run;
  const { total, configure, execute } = counters.cycles;
  const { noc, memory, ces } = counters;
  const figures = [
    [plural(total, "cycle"), `${grouped(configure)} configure + ${grouped(execute)} execute`],
    [duration(secondsOf(run)), `at ${image.architecture.clockMHz} MHz${calls ? `, in ${plural(calls, "call")}` : ""}`],
    [`${cesUsed(run)} of ${plural(ces.length, "CE")}`, `${mappingOf(image)} mapping`],
    [plural(noc.packets, "packet"), `${plural(memory.loads, "word")} loaded, ${grouped(memory.stores)} stored`],
  ];
  const verdict = mismatch
    ? markup`<p class="verdict wrong"><b>Wrong:</b> ${mismatch}</p>`
    : markup`<p class="verdict"><b>Verified:</b> the result equals the interpreter's, ${closenessText(run.closeness)}.</p>`;
  const cards = figures.map(([value, note]) => markup`<div><b>${value}</b><span class="quiet">${note}</span></div>`);
  return markup`${verdict}\n<div class="figures">${cards}</div>`;
}

function mappingTable({ image, calls = 1 }: Run): Content[] {
  if (image.nests.length === 0) return [];
  const rows = image.nests.map(
    ({ origin, mapping, reason }) =>
      markup`<tr><td class="word">${lineName(image, origin)}</td><td class="word"><b>${mapping}</b></td><td>${reason}</td></tr>\n`,
  );
  return [
    markup`<div class="scroll"><table><tr><th>Loop nest</th><th>Mapping</th><th>Why</th></tr>\n${rows}</table></div>`,
    calls > 1 ? markup`<p class="quiet">Of the image that ran for the most cycles.</p>` : "",
  ];
}

function splitTable({ image, counters }: Run): Content[] {
  const { total } = counters.cycles;
  const used = [...counters.ces.entries()].filter(([, { idle }]) => idle < total);
  if (used.length === 0) return [];
  const keys = STATES.map((state) => {
    const mean = used.reduce((sum, [, split]) => sum + split[state], 0) / (used.length * total);
    return markup`<span class="key"><i class="${state}"></i>${STATE_NAMES[state]} <b>${percent(mean)}%</b></span>`;
  });
  const rows = used.map(([tile, split]) => {
    const bar = STATES.map(
      (state) =>
        markup`<div class="${state}" style="flex:${split[state]}" title="${STATE_NAMES[state]}: ${plural(split[state], "cycle")}"></div>`,
    );
    const figures = [grouped(split.launch), `${percent(split.launch / total)}%`].map(
      (text) => markup`<td class="number">${text}</td>`,
    );
    return markup`<tr><td class="word">${tileName(image.architecture.cols, tile)}</td>${figures}<td><div class="bar">${bar}</div></td></tr>\n`;
  });
  const headings = markup`<th>CE</th><th class="number">Launches</th><th class="number">Utilization</th><th>${plural(total, "cycle")}</th>`;
  return [
    markup`<p><span class="quiet">The mean of the ${plural(used.length, "CE")} that held a HyperOp:</span><br>${keys}</p>
<table class="split"><tr>${headings}</tr>\n${rows}</table>`,
  ];
}

function sourceTable({ file, lines }: FileProfile, { image, counters }: Run): Markup {
  const all = counters.ces.reduce((sum, { launch }) => sum + launch, 0);
  const texts = file.text.replace(/\n$/, "").split("\n");
  const whole = !file.builtIn && texts.length <= SHOWN.wholeFileLines;
  const isShown = (line: number): boolean =>
    whole || upTo(2 * SHOWN.contextLines + 1).some((step) => lines.has(line + step - SHOWN.contextLines));
  const rows = texts.map((text, index): Content => {
    const line = index + 1;
    if (!isShown(line))
      return line === 1 || isShown(line - 1) ? markup`<tr><td colspan="4"></td><td>…</td></tr>\n` : "";
    const code = markup`<td class="number quiet">${line}</td><td class="code">${text}</td>`;
    const count = lines.get(line);
    if (!count) return markup`<tr><td colspan="3"></td>${code}</tr>\n`;
    const share = count.launches / all;
    const tiles = [...count.tiles].sort((a, b) => a - b).map((tile) => tileName(image.architecture.cols, tile));
    const cells = [
      markup`<td class="number">${grouped(count.launches)}</td>`,
      markup`<td title="${percent(share)}% of all launches"><div class="heat"><div class="launch" style="width:${100 * share}%"></div></div></td>`,
      markup`<td class="number" title="${tiles.join(" ")}">${tiles.length}</td>`,
    ];
    return markup`<tr class="hot">${cells}${code}</tr>\n`;
  });
  return markup`<h3>${file.name}</h3>
<table class="source"><tr><th class="number">Launches</th><th>Share</th><th class="number">CEs</th><th class="number">Line</th><th></th></tr>\n${rows}</table>`;
}

function arrayTable({ name, element, shape, at }: ArrayData): Markup {
  const [height, width] =
    shape.length > 1 ? asMatrix(shape) : [Math.ceil(product(shape) / 8), Math.min(8, product(shape))];
  const [rows, columns] = [upTo(Math.min(height, SHOWN.rows)), upTo(Math.min(width, SHOWN.columns))];
  const cell = (index: number): Content =>
    index < product(shape) ? markup`<td>${formatScalar(element, at(index))}</td>` : "";
  const body = rows.map(
    (row) =>
      markup`<tr><th>[${shape.length > 1 ? row : row * width}]</th>${columns.map((column) => cell(row * width + column))}</tr>\n`,
  );
  const shown = rows.length * columns.length;
  const cut =
    shown < product(shape)
      ? markup`<p class="quiet">${grouped(shown)} of ${plural(product(shape), "value")}; --out ${name}=FILE writes them all.</p>`
      : "";
  return markup`<h3>${name} <span class="quiet">${element}, ${shapeName(shape)}</span></h3>
<div class="scroll"><table class="values">${body}</table></div>${cut}`;
}

function results(run: Run): Content[] {
  const { image, returnValue, outputs } = run;
  const status = exitStatusOf(run);
  const arrays = outputs.map(arrayTable);
  if (status !== undefined) return [markup`<p>Exited with status <b>${status}</b>.</p>`, arrays];
  if (returnValue === undefined || !image.layout.result) return arrays;
  return [markup`<p>Returned <b>${formatScalar(image.layout.result, returnValue)}</b>.</p>`, arrays];
}

function printed({ host }: Run): Content[] {
  return Object.entries(host?.files.printed ?? {}).flatMap(([channel, bytes]) => {
    if (bytes === "") return [];
    const more = bytes.length - SHOWN.printedBytes;
    const cut = more > 0 ? markup`<p class="quiet">And ${plural(more, "more byte")}.</p>` : "";
    const text = decoded(bytes.slice(0, SHOWN.printedBytes)).replaceAll("\r\n", "\n");
    // A parser drops the newline that follows <pre>, so the program's first one needs another before it.
    return markup`<h3>${channel}</h3><pre>\n${text}</pre>${cut}`;
  });
}

/** One page with no script, whose policy forbids it to load anything. */
export function htmlReport(run: Run, profile: readonly FileProfile[], { notes, comparison }: Remarks): string {
  const diagnosis = diagnose(run);
  const warnings = run.warnings.map(({ message, place }) => `${place ? `${placeName(place)}: ` : ""}${message}`);
  const paragraphs = (texts: readonly string[]): Content[] => texts.map((text) => markup`<p>${text}</p>\n`);
  const candidates: [id: string, heading: string, body: Content[]][] = [
    ["diagnosis", "Diagnosis", paragraphs(diagnosis ? [`The limit is ${diagnosisText(diagnosis)}.`] : [])],
    ["notes", "Warnings and notes", paragraphs([...warnings, ...notes])],
    ["comparison", "Beside processors", comparison ? comparisonSection(comparison) : []],
    ["mapping", "Mapping", mappingTable(run)],
    ["placement", "Placement", [placementSvg(run)]],
    ["cycles", "Where the cycles go", splitTable(run)],
    ["energy", "Energy and area", energySection(run)],
    ["source", "Source", profile.map((file) => sourceTable(file, run))],
    ["outputs", "Outputs", results(run)],
    ["printed", "Program output", printed(run)],
  ];
  const sections = candidates.filter(([, , body]) => body.length > 0);
  const body = markup`${summary(run)}
<nav>${sections.map(([id, heading]) => markup`<a href="#${id}">${heading}</a> `)}</nav>
${sections.map(([id, heading, body]) => markup`<section id="${id}"><h2>${heading}</h2>\n${body}</section>\n`)}`;
  return pageOf(runName(run), body);
}
