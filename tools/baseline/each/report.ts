import { type Content, markup } from "../../export/markup.ts";
import { pageOf } from "../../export/page.ts";
import { wrapped } from "../../report/text.ts";
import type { Ratios } from "../comparison.ts";
import { COLUMNS, textOf } from "../report.ts";
import { rounded } from "../table.ts";
import {
  axisFor,
  bodyOf,
  type Column,
  cautionsOf,
  columnsOf,
  EACH_LEGEND,
  type Entry,
  eachClosing,
  type Mean,
  meansOf,
  RATIO_NAMES,
  ratiosTo,
  ratioText,
} from "./summary.ts";

/** Bars from 1 on a logarithmic axis: to the left where the fabric loses, and to the right where it wins. */
interface Chart {
  title: string;
  ends: [number, number];
  one: number;
  bars: { name: string; text: string; from: number; to: number; isLoss: boolean }[];
}

function chartOf(entries: readonly Entry[], mean: Mean, ratio: keyof Ratios): Chart {
  const values = [
    ...entries.map((entry) => ({ name: entry.name, value: ratiosTo(entry, mean.name)?.[ratio] })),
    { name: "geometric mean", value: mean[ratio] },
  ];
  const { place, ends } = axisFor(values.flatMap(({ value }) => value ?? []));
  const bars = values.map(({ name, value }) => {
    const [from, to] = [place(1), place(value ?? 1)].sort((a, b) => a - b);
    return { name, text: ratioText(value), from, to, isLoss: (value ?? 1) < 1 };
  });
  return { title: `${RATIO_NAMES[ratio]} of ${mean.name} over the fabric's`, ends, one: place(1), bars };
}

/** Those of the strongest baseline that has each. */
function chartsOf(entries: readonly Entry[], means: readonly Mean[]): Chart[] {
  return (["speedup", "energyRatio"] as const).flatMap((ratio) => {
    const mean = means.find((each) => each[ratio]);
    return mean ? chartOf(entries, mean, ratio) : [];
  });
}

function chartLines({ title, ends, one, bars }: Chart): string[] {
  const label = Math.max(...bars.map(({ name }) => name.length)) + 2;
  const room = Math.max(20, COLUMNS - label - 10);
  const middle = Math.round(one * room);
  const drawn = bars.map(({ name, text, from, to, isLoss }) => {
    const length = Math.min(Math.ceil((to - from) * room), isLoss ? middle : room - middle);
    const [left, right] = isLoss ? ["░".repeat(length), ""] : ["", "█".repeat(length)];
    return `${name.padEnd(label)}${left.padStart(middle)}│${right.padEnd(room - middle)} ${text}`;
  });
  const [low, high] = ends.map(rounded);
  return [
    "",
    `${title}, on a logarithmic scale`,
    "".padEnd(label) + low + high.padStart(room + 1 - low.length),
    ...drawn,
  ];
}

function groupsOf(columns: readonly Column[]): [name: string, columns: number][] {
  const names = [...new Set(columns.map(({ baseline }) => baseline))];
  return names.map((name) => [name, columns.filter(({ baseline }) => baseline === name).length]);
}

export function eachText(entries: readonly Entry[]): string {
  const means = meansOf(entries);
  const columns = columnsOf(means);
  const rows = [["", "cycles", ...columns.map(({ ratio }) => RATIO_NAMES[ratio])], ...bodyOf(entries, means, columns)];
  const widths = rows[0].map((_, at) => Math.max(at > 0 ? 6 : 0, ...rows.map((row) => row[at].length)));
  let first = 2;
  const groups = groupsOf(columns).map(([name, count]) => {
    first += count;
    return name.padStart(widths.slice(first - count, first).reduce((sum, width) => sum + width + 2, -2));
  });
  const lines = rows.map((row) =>
    row.map((cell, at) => (at === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[at]))).join("  "),
  );
  return textOf([
    ["".padEnd(widths[0]), "fabric".padStart(widths[1]), ...groups].join("  "),
    ...lines,
    ...chartsOf(entries, means).flatMap(chartLines),
    "",
    ...[EACH_LEGEND, ...cautionsOf(entries, means)].flatMap((text) => wrapped(text, COLUMNS)),
    "",
    ...wrapped(eachClosing(means), COLUMNS),
  ]);
}

function chartTable({ title, ends, one, bars }: Chart): Content {
  const rows = bars.map(({ name, text, from, to, isLoss }) => {
    const bar = markup`<div class="time ${isLoss ? "modelled" : "launch"}" style="margin-left:${100 * from}%;width:${100 * (to - from)}%"></div>`;
    const line = markup`<div style="position:absolute;top:0;bottom:0;left:${100 * one}%;border-left:1px solid #59616b"></div>`;
    return markup`<tr><td class="word">${name}</td><td class="number">${text}</td><td style="position:relative">${bar}${line}</td></tr>\n`;
  });
  const scale = markup`<tr><th></th><th></th><th>${rounded(ends[0])}<span style="float:right">${rounded(ends[1])}</span></th></tr>`;
  return markup`<h2>The ${title}</h2>\n<p class="quiet">The scale is logarithmic, and the line is at 1.</p>\n<table class="split">${scale}\n${rows}</table>\n`;
}

export function eachPage(entries: readonly Entry[]): string {
  const means = meansOf(entries);
  const columns = columnsOf(means);
  const groups = groupsOf(columns).map(([name, count]) => markup`<th class="number" colspan="${count}">${name}</th>`);
  const names = columns.map(({ ratio }) => markup`<th class="number">${RATIO_NAMES[ratio]}</th>`);
  const rows = bodyOf(entries, means, columns).map(
    (row) =>
      markup`<tr>${row.map((cell, at) => markup`<td class="${at === 0 ? "word" : "number"}">${cell}</td>`)}</tr>\n`,
  );
  const notes = [EACH_LEGEND, ...cautionsOf(entries, means)].map((text) => markup`<p class="quiet">${text}</p>\n`);
  const body = markup`<div class="scroll"><table><tr><th></th><th class="number">fabric</th>${groups}</tr>
<tr><th></th><th class="number">cycles</th>${names}</tr>\n${rows}</table></div>
${notes}${chartsOf(entries, means).map(chartTable)}<p><b>${eachClosing(means)}</b></p>\n`;
  return pageOf("The fabric beside processors", body);
}
