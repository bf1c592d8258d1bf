import { type Content, type Markup, markup } from "../export/markup.ts";
import { axisTitle, type Chart, type Mark, scalesOf } from "./chart.ts";

const [WIDTH, HEIGHT] = [760, 340];
const [LEFT, RIGHT, TOP, BOTTOM] = [92, 730, 14, 290];
/** About the width of a character of a tick's label. */
const CHARACTER = 7.5;
/** Okabe and Ito's colours, which colour-blind readers can tell apart. */
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const BACKGROUND = "#b4bac2";

/** A chart and its legend. With more lines than colours, all have the first, and only their marks name them. */
export function chartFigure(chart: Chart): Markup {
  const { x, y } = scalesOf(chart);
  const across = (value: number): number => LEFT + 12 + x.place(value) * (RIGHT - LEFT - 24);
  const down = (value: number): number => BOTTOM - y.place(value) * (BOTTOM - TOP);
  const lines = chart.series.filter(({ line }) => line !== "none");
  const named = lines.length <= COLOURS.length;
  const colours = chart.series.map((each) =>
    each.line === "none" ? BACKGROUND : COLOURS[named ? lines.indexOf(each) : 0],
  );

  const grid = y.ticks.map(
    ({ value, label }) =>
      markup`<path d="M${LEFT} ${down(value)}H${RIGHT}" stroke="#e4e7eb"/><text x="${LEFT - 8}" y="${down(value) + 4}" text-anchor="end">${label}</text>`,
  );
  let taken = -Infinity;
  const ticks = x.ticks.map(({ value, label }): Content => {
    const [at, half] = [across(value), (label.length * CHARACTER) / 2];
    if (at - half < taken) return "";
    taken = at + half + CHARACTER;
    return markup`<path d="M${at} ${BOTTOM}v5" stroke="#59616b"/><text x="${at}" y="${BOTTOM + 19}" text-anchor="middle">${label}</text>`;
  });
  const drawn = chart.series.map(({ marks, line }, index) => {
    const step = ({ x, y }: Mark, at: number): Markup =>
      at > 0 && line === "steps"
        ? markup`H${across(x)}V${down(y)}`
        : markup`${at > 0 ? "L" : "M"}${across(x)} ${down(y)}`;
    const joined = line !== "none" && line !== "marks" && !chart.categories;
    const path = joined
      ? markup`<path d="${marks.map(step)}" fill="none" stroke="${colours[index]}" opacity="${named ? 1 : 0.3}"/>`
      : "";
    const dots = marks.map(
      ({ x, y, note = "" }) => markup`<circle cx="${across(x)}" cy="${down(y)}" r="4"><title>${note}</title></circle>`,
    );
    return markup`<g fill="${colours[index]}">${path}${dots}</g>\n`;
  });
  const keys = chart.series.map(
    ({ name }, at) => markup`<span class="key"><i style="background:${colours[at]}"></i>${name}</span>`,
  );
  const legend = named
    ? keys
    : markup`<span class="quiet">${lines.length} lines; rest the pointer on a mark for its values.</span>`;
  return markup`<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" width="${WIDTH}" role="img" aria-label="${chart.yLabel} against ${chart.xLabel}" font-size="13">
${grid}${ticks}<path d="M${LEFT} ${TOP}V${BOTTOM}H${RIGHT}" fill="none" stroke="#59616b"/>
<text x="${(LEFT + RIGHT) / 2}" y="${HEIGHT - 8}" text-anchor="middle">${axisTitle(chart.xLabel, x)}</text>
<text transform="translate(14 ${(TOP + BOTTOM) / 2}) rotate(-90)" text-anchor="middle">${axisTitle(chart.yLabel, y)}</text>
${drawn}</svg>
${chart.series.length > 1 ? markup`<p style="text-align:center">${legend}</p>` : ""}`;
}
