import { indicesTo, vectorName } from "../../compiler/designs/vectors.ts";
import { plural } from "../../compiler/diagnostic.ts";
import { type Markup, markup } from "../export/markup.ts";
import { everyEdge } from "./graph/routes.ts";
import { functionName, letterOf } from "./labels.ts";
import type { Study } from "./study.ts";
import { arrow, type Point, page, shadeOf, textWidth } from "./svg-parts.ts";

const RADIUS = 9;

/** The first two loops run down and across, and a third runs into the page. Further ones repeat that picture. */
function stepsOnPage(extents: readonly number[]): Point[] {
  const [rows, columns, deep = 1] = extents.slice(-3);
  const oblique = extents.length > 2;
  const [across, down] = oblique ? [34 * deep + 16, 24 * deep + 14] : [56, 56];
  const steps = [
    { x: 0, y: down },
    { x: across, y: 0 },
    { x: 34, y: 24 },
  ]
    .slice(extents.length === 1 ? 1 : 0)
    .slice(0, extents.length);
  const size = { x: across * columns + 40, y: down * rows + 40 };
  for (let axis = extents.length - 4; axis >= 0; axis--) {
    const way = (extents.length - axis) % 2 === 0 ? "x" : "y";
    steps.unshift({ x: 0, y: 0, [way]: size[way] });
    size[way] = size[way] * extents[axis] + 40;
  }
  return steps;
}

export function graphSvg(study: Study): string {
  const { graph, functions, image, nest } = study;
  const { nodes } = graph;
  const steps = stepsOnPage(nodes.high.map((last, axis) => last - nodes.low[axis] + 1));
  const spots = indicesTo(nodes.count).map((node): Point => {
    const [x, y] = (["x", "y"] as const).map((way) =>
      steps.reduce((sum, step, axis) => sum + step[way] * (nodes.coordinate(node, axis) - nodes.low[axis]), 2 * RADIUS),
    );
    return { x, y };
  });
  const edges = everyEdge(graph, nest.routes);
  const lanes = new Map<string, number>();
  const arrows = edges.map(({ from, to, variable, reuse }) => {
    const [a, b] = [spots[from], spots[to]];
    const lane = lanes.get(`${from} ${to}`) ?? 0;
    lanes.set(`${from} ${to}`, lane + 1);
    const length = Math.hypot(b.x - a.x, b.y - a.y);
    const [dx, dy] = [(RADIUS * (b.x - a.x)) / length, (RADIUS * (b.y - a.y)) / length];
    const bow = 1.5 * lane + (nodes.between(from, to).some((entry) => Math.abs(entry) > 1) ? 3 : 0);
    const path = markup`M${a.x + dx},${a.y + dy} Q${(a.x + b.x) / 2 + dy * bow},${(a.y + b.y) / 2 - dx * bow} ${b.x - dx},${b.y - dy}`;
    return arrow(path, variable, reuse);
  });
  const circles = spots.map(
    ({ x, y }, node) => markup`<g><title>${vectorName(nodes.at(node))}</title>
<circle cx="${x}" cy="${y}" r="${RADIUS}" fill="${shadeOf(functions.of[node])}" stroke="#1a1f26"/>
<text x="${x}" y="${y + 3.5}" text-anchor="middle" font-size="11">${letterOf(functions.of[node])}</text></g>\n`,
  );
  const ways = steps.map(
    ({ x, y }, axis) => `${graph.axes[axis]} runs ${x && y ? "into the page" : x ? "across" : "down"}`,
  );
  const key: [Markup | string, string][] = [
    ...[...new Set(edges.map(({ variable }) => variable))].map((at): [Markup, string] => [
      arrow(markup`M0,-4 H30`, at, false),
      graph.variables[at],
    ]),
    ...functions.names.map((name, at): [string, string] => ["", `${letterOf(at)}: ${functionName(name)}`]),
    ["", `${ways.join(", ")}; dashed edges pass a value on`],
  ];
  const [width, height] = (["x", "y"] as const).map((way) => Math.max(...spots.map((spot) => spot[way])) + 2 * RADIUS);
  return page(
    `${image.kernel}: dependence graph`,
    `${plural(nodes.count, "node")} and ${plural(edges.length, "edge")}`,
    [
      { width, height, content: [arrows, circles] },
      {
        width: 40 + Math.max(...key.map(([, text]) => textWidth(text))),
        height: 20 * key.length,
        content: key.map(
          ([sign, text], at) =>
            markup`<g transform="translate(0,${20 * at + 10})">${sign}<text x="38">${text}</text></g>\n`,
        ),
      },
    ],
  );
}
