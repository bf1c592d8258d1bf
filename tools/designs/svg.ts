import { indicesTo, norm, vectorName } from "../../compiler/designs/vectors.ts";
import { grouped, InputError } from "../../compiler/diagnostic.ts";
import { type Content, type Markup, markup } from "../export/markup.ts";
import type { Link } from "./graph/wiring.ts";
import { delayName, designName, functionName, letterOf, sizeName, wayName } from "./labels.ts";
import { Plane, type Spot } from "./plane.ts";
import type { Examined, Study } from "./study.ts";
import { arrow, colourOf, MARGIN, type Part, type Point, page, shadeOf, textWidth } from "./svg-parts.ts";

/** Past these a browser struggles, and nobody could read the picture. */
const LIMIT = { cells: 5000, nodes: 100_000, steps: 20_000 };
const CELL = { size: 40, pitch: 80 };
const BOX = 16;
const LINE = 20;
const MAX_LEGEND = 24;

/** A wire without one has a delay of 1. */
function delayMark({ x, y }: Point, delay: number, variable: number): Markup {
  const width = 4 + 5 * String(delay).length;
  return markup`<rect x="${x - width / 2}" y="${y - 5}" width="${width}" height="10" fill="#fff" stroke="${colourOf(variable)}"/>
<text x="${x}" y="${y + 3}" text-anchor="middle" font-size="8">${delay}</text>\n`;
}

function arrayPart({ graph }: Study, { design, wiring, measures }: Examined): Part {
  const plane = new Plane(design);
  const half = CELL.size / 2;
  const centreOf = ([row, column]: Spot): Point => ({ x: CELL.pitch * (column + 0.5), y: CELL.pitch * (row + 0.5) });
  const along = ({ displacement }: Link): string =>
    String(displacement.map((entry) => entry * Math.sign(displacement.find(Boolean) ?? 0)));
  const wires = wiring.links.map((link) => {
    const variable = graph.variables.indexOf(link.variable);
    const beside = wiring.links.filter((other) => along(other) === along(link));
    const lane = beside.indexOf(link);
    return plane.wiresOf(link).map((ends) => {
      const [from, to] = ends.map(centreOf);
      if (norm(link.displacement) === 0) {
        const reach = 14 + (12 * lane) / beside.length;
        const path = markup`M${from.x + half - 9},${from.y - half} c0,${-reach} ${reach + 9},${9 - reach / 2} 10,11`;
        return arrow(path, variable, false);
      }
      const length = Math.hypot(to.x - from.x, to.y - from.y);
      const [dx, dy] = [(to.x - from.x) / length, (to.y - from.y) / length];
      const side =
        Math.sign(link.displacement.find(Boolean) ?? 1) *
        (lane - (beside.length - 1) / 2) *
        Math.min(9, 28 / beside.length);
      const inset = half / Math.max(Math.abs(dx), Math.abs(dy)) + 1;
      const [x1, y1] = [from.x + dx * inset - dy * side, from.y + dy * inset + dx * side];
      const [x2, y2] = [to.x - dx * inset - dy * side, to.y - dy * inset + dx * side];
      // A long wire bows, so as to pass the cells between its ends.
      const bow = length > 1.5 * CELL.pitch ? 56 + 4 * lane : 0;
      const beyondMiddle = (by: number): Point => ({ x: (x1 + x2) / 2 - dy * by, y: (y1 + y2) / 2 + dx * by });
      const control = beyondMiddle(bow);
      return [
        arrow(markup`M${x1},${y1} Q${control.x},${control.y} ${x2},${y2}`, variable, link.delay === 0),
        link.delay > 1 ? delayMark(beyondMiddle(bow / 2), link.delay, variable) : "",
      ];
    });
  });
  const cells = plane.spots.map((spot, cell) => {
    const { x, y } = centreOf(spot);
    const type = measures.typeOf[cell];
    const entering = measures.inputs
      .filter(({ cells }) => cells.has(cell))
      .map(({ variable }, at) => {
        const fill = colourOf(graph.variables.indexOf(variable));
        return markup`<circle cx="${x - half + 5 + 7 * (at % 4)}" cy="${y - half + 5}" r="2.8" fill="${fill}"/>`;
      });
    const leaving = measures.outputs.some(({ cells }) => cells.has(cell));
    const name = design.cells.at(cell).join(",");
    return markup`<rect x="${x - half}" y="${y - half}" width="${CELL.size}" height="${CELL.size}" rx="4" fill="${shadeOf(type)}"
stroke="#1a1f26" stroke-width="${leaving ? 2.5 : 0.8}"/>${entering}
<text x="${x}" y="${y + 3}" text-anchor="middle" font-weight="bold">${letterOf(type, true)}</text>
<text x="${x}" y="${y + 15}" text-anchor="middle" font-size="${Math.min(9, 66 / Math.max(1, name.length))}">${name}</text>\n`;
  });
  return { width: CELL.pitch * plane.columns, height: CELL.pitch * plane.rows, content: [cells, wires] };
}

function legendPart({ graph, functions }: Study, { wiring, measures }: Examined): Part {
  const swatch = (fill: string): Markup =>
    markup`<rect x="8" y="-11" width="14" height="14" fill="${fill}" stroke="#1a1f26" stroke-width="0.6"/>`;
  const links = wiring.links.map((link): [Content, string] => [
    arrow(markup`M0,-4 H30`, graph.variables.indexOf(link.variable), link.delay === 0),
    `${link.variable} ${wayName(link)}, ${delayName(link)}`,
  ]);
  const more: [Content, string][] =
    links.length > MAX_LEGEND ? [["", `and ${links.length - MAX_LEGEND} more links`]] : [];
  const entries: [Content, string][] = [
    ...links.slice(0, MAX_LEGEND),
    ...more,
    ...measures.inputs.map(({ variable }): [Content, string] => [
      markup`<circle cx="15" cy="-4" r="3.5" fill="${colourOf(graph.variables.indexOf(variable))}"/>`,
      `${variable} enters here`,
    ]),
    [
      markup`<rect x="8" y="-11" width="14" height="14" fill="none" stroke="#1a1f26" stroke-width="2.5"/>`,
      "results leave here",
    ],
    ...measures.cellTypes.map(({ functions: own }, type): [Content, string] => [
      swatch(shadeOf(type)),
      `${letterOf(type, true)}: ${own.map((at) => functionName(functions.names[at])).join("; ")}`,
    ]),
  ];
  return {
    width: 40 + Math.max(...entries.map(([, text]) => textWidth(text))),
    height: LINE * (entries.length + 1),
    content: entries.map(
      ([sign, text], at) =>
        markup`<g transform="translate(0,${LINE * (at + 1.5)})">${sign}<text x="38">${text}</text></g>\n`,
    ),
  };
}

function chartPart({ graph, functions }: Study, { design, measures }: Examined): Part {
  const { cells, timeOf, steps } = design;
  const names = indicesTo(cells.count).map((cell) => vectorName(cells.at(cell)));
  const left = 8 + Math.max(textWidth("busy"), ...names.map(textWidth));
  const width = Math.max(2, Math.min(BOX + 6, Math.floor(1400 / steps)));
  const [top, bottom] = [2 * LINE, 2 * LINE + BOX * cells.count];
  const every = [1, 5, 10, 50, 100].find((gap) => gap * width >= 8 * String(steps).length + 4) ?? 100;
  const number = (step: number, y: number, value: number): Markup =>
    markup`<text x="${left + width * (step + 0.5)}" y="${y}" text-anchor="middle" font-size="10">${value}</text>`;
  const label = (y: number, text: string): Markup =>
    markup`<text x="${left - 6}" y="${y}" text-anchor="end" font-size="11">${text}</text>`;
  const numbered = indicesTo(steps).filter((step) => step === 0 || (step + 1) % every === 0);
  const key = functions.names.map((name, at) => `${letterOf(at)}: ${functionName(name)}`).join(",  ");
  const nodes = [...timeOf].map((step, node) => {
    const [x, y, does] = [left + width * step, top + BOX * cells.of[node], functions.of[node]];
    const letter =
      width >= 10
        ? markup`<text x="${x + width / 2}" y="${y + 11}" text-anchor="middle" font-size="10" fill="#fff">${letterOf(does)}</text>`
        : "";
    return markup`<g><title>${vectorName(graph.nodes.at(node))}</title><rect x="${x}" y="${y}" width="${width - 1}" height="${BOX - 1}"
fill="${colourOf(does)}"/>${letter}</g>\n`;
  });
  return {
    width: Math.max(left + width * steps, textWidth(`Space-time chart. ${key}`)),
    height: bottom + LINE,
    content: [
      markup`<text y="12"><tspan font-weight="bold">Space-time chart.</tspan> ${key}</text>`,
      label(top - 5, "step"),
      numbered.map((step) => number(step, top - 5, step + 1)),
      names.map((name, cell) => [
        label(top + BOX * cell + 11, name),
        markup`<rect x="${left}" y="${top + BOX * cell}" width="${width * steps - 1}" height="${BOX - 1}" fill="#f1f3f5"/>\n`,
      ]),
      nodes,
      label(bottom + 13, "busy"),
      numbered.map((step) => number(step, bottom + 13, measures.activity[step])),
    ],
  };
}

/** The array, its legend and its space-time chart. */
export function designSvg(study: Study, examined: Examined): string {
  const { design } = examined;
  const sizes = { cells: design.cells.count, nodes: design.timeOf.length, steps: design.steps };
  for (const what of ["cells", "nodes", "steps"] as const) {
    if (sizes[what] > LIMIT[what])
      throw new InputError(
        `--svg: ${grouped(sizes[what])} ${what} are too many to draw, as the limit is ${grouped(LIMIT[what])}; give smaller sizes`,
      );
  }
  const [array, legend] = [arrayPart(study, examined), legendPart(study, examined)];
  const above: Part = {
    width: array.width + MARGIN + legend.width,
    height: Math.max(array.height, legend.height),
    content: [array.content, markup`<g transform="translate(${array.width + MARGIN},0)">${legend.content}</g>`],
  };
  return page(
    `${study.image.kernel}: ${designName(design)}`,
    sizeName(design.cells.count, design.steps, design.timeOf.length),
    [above, chartPart(study, examined)],
  );
}
