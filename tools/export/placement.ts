import { grouped, plural } from "../../compiler/diagnostic.ts";
import { hasAccessInWraps } from "../../fabric/arch/links.ts";
import { routesOf } from "../../fabric/arch/routing.ts";
import { coordinatesOf, linkedPorts, linksDown, type Topology, tileName } from "../../fabric/arch/topology.ts";
import { cesUsed, mappingOf } from "../report/figures.ts";
import { tileKindsOf } from "../report/tile-kinds.ts";
import { machineNotes, stepOf } from "../report/tile-map.ts";
import type { Run } from "../run/execute.ts";
import { percent, runName } from "./labels.ts";
import { type Markup, markup } from "./markup.ts";

/** The fabric as SVG. Every quantity is a number and a lightness or a width, so that it survives greyscale. */

interface Point {
  x: number;
  y: number;
}

const PITCH = { x: 84, y: 100 };
/** How far a tile leans towards its vertical link, which turns the brick wall into hexagons. */
const LEAN = 14;
const RADIUS = 20;
const ORIGIN = { x: 140, y: 176 };
const LEGEND = { width: 740, height: 146 };
const NOTE_PITCH = 18;
const INK = "#1a1f26";
const FAINT = "#b4bac2";
const LINK = "#8a4b16";

function tileAt({ cols, shape }: Topology, tile: number): Point {
  const { x, y } = coordinatesOf(cols, tile);
  const lean = shape !== "honeycomb" ? 0 : linksDown(x, y) ? LEAN : -LEAN;
  return { x: ORIGIN.x + x * PITCH.x, y: ORIGIN.y + y * PITCH.y + lean };
}

/** Where a tile's link ends that does not lead straight to another tile: beyond the edge, or at an access router. */
function outerEnd(topology: Topology, port: number): Point {
  const { rows, cols, sideBits, wraps, peer, tiles } = topology;
  const tile = port >> sideBits;
  const at = tileAt(topology, tile);
  const step = stepOf(topology, port);
  const reach = peer[port] >> sideBits < tiles ? 0.6 : 1;
  if (step) return { x: at.x + step.dx * 76 * reach, y: at.y + step.dy * 66 * reach };
  const { x, y } = coordinatesOf(cols, tile);
  const [dx, dy] = [x === 0 ? -1 : Number(x === cols - 1), y === 0 ? -1 : Number(y === rows - 1)];
  const hanging = linkedPorts(topology, tile).filter((each) => peer[each] >> sideBits >= tiles);
  const aside = 26 * (hanging.indexOf(port) + Number(wraps.includes(1)));
  if (dx !== 0) return { x: at.x + dx * 76, y: at.y + aside };
  return dy !== 0 ? { x: at.x + aside, y: at.y + dy * 66 } : { x: at.x + 36, y: at.y - 40 + aside };
}

/** The top of a scale: a round share that holds them all. */
function ceilingOf(shares: readonly number[]): number {
  const most = shares.reduce((a, b) => Math.max(a, b), 0);
  return [0.01, 0.02, 0.04, 0.1, 0.2, 0.4, 0.6, 0.8].find((step) => most <= step) ?? 1;
}

function label({ x, y }: Point, text: string, size = 12, fill = INK, anchor = "middle"): Markup {
  return markup`<text x="${x}" y="${y + 0.35 * size}" font-size="${size}" fill="${fill}" text-anchor="${anchor}">${text}</text>`;
}

/** `level` runs from 0 to 1, and is undefined for a CE that launched nothing. */
function ceMark(at: Point, level: number | undefined, text: string): Markup {
  if (level === undefined)
    return markup`<circle cx="${at.x}" cy="${at.y}" r="${RADIUS / 2}" fill="#fff" stroke="${FAINT}"/>`;
  const fill = [232 - 224 * level, 241 - 177 * level, 250 - 120 * level].map(Math.round).join(",");
  return markup`<circle cx="${at.x}" cy="${at.y}" r="${RADIUS}" fill="rgb(${fill})" stroke="${INK}"/>${label(at, text, 14, level > 0.58 ? "#fff" : "#000")}`;
}

function accessMark(at: Point, name: string, double: boolean): Markup {
  const look = double ? markup`fill="#fff" stroke-dasharray="3 2"` : markup`fill="#e4e6e9"`;
  return markup`<rect x="${at.x - 15}" y="${at.y - 11}" width="30" height="22" stroke="${INK}" ${look}/>${label(at, name, 11)}`;
}

/** A link past other tiles bows, so that it hides neither them nor their links. */
function bowOf(from: Point, to: Point): Point | undefined {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const length = Math.hypot(dx, dy);
  if (length < 1.5 * PITCH.y) return undefined;
  return { x: (from.x + to.x) / 2 + (70 * dy) / length, y: (from.y + to.y) / 2 - (70 * dx) / length };
}

function linkMark(from: Point, to: Point, level: number): Markup {
  const [stroke, width] = level > 0 ? [LINK, 1.2 + 8 * level] : [FAINT, 0.8];
  const bow = bowOf(from, to);
  if (bow)
    return markup`<path d="M${from.x} ${from.y}Q${bow.x} ${bow.y} ${to.x} ${to.y}" fill="none" stroke="${stroke}" stroke-width="${width}"/>`;
  return markup`<line x1="${from.x}" y1="${from.y}" x2="${to.x}" y2="${to.y}" stroke="${stroke}" stroke-width="${width}"/>`;
}

/** Beside the link's middle, clear of its stroke. */
function linkLabel(from: Point, to: Point, level: number, text: string): Markup {
  const middle = { x: (from.x + to.x) / 2, y: (from.y + to.y) / 2 };
  const gap = 4 * level;
  const bow = bowOf(from, to);
  if (bow) return label({ x: (middle.x + bow.x) / 2, y: (middle.y + bow.y) / 2 - 10 - gap }, text, 11, LINK);
  if (Math.abs(to.x - from.x) < Math.abs(to.y - from.y))
    return label({ x: middle.x + (from.x === to.x ? 5 : 10) + gap, y: middle.y }, text, 11, LINK, "start");
  const slope = (to.y - from.y) / (to.x - from.x);
  return label({ x: middle.x + slope * (10 + gap), y: middle.y - 10 - gap }, text, 11, LINK);
}

function legend(top: number, ceScale: number, linkScale: number, hasDoubles: boolean, notes: string[]): Markup {
  const steps = [0.25, 0.5, 0.75, 1];
  const at = (x: number, y: number): Point => ({ x, y: top + y });
  const note = (x: number, y: number, text: string): Markup => label(at(x, y), text, 12, INK, "start");
  return markup`<g>
${note(24, 16, "CE utilization: % of cycles with a launch")}
${ceMark(at(44, 52), undefined, "")}${label(at(44, 73), "unused", 11)}
${steps.map((level, index) => ceMark(at(98 + 50 * index, 52), level, percent(level * ceScale)))}
${note(350, 16, "Link load: % of cycles with a packet, in the busier direction")}
${[0, ...steps].map((level, index) => {
  const [from, to] = [at(350 + 66 * index, 58), at(400 + 66 * index, 58)];
  return [linkMark(from, to, level), linkLabel(from, to, level, percent(level * linkScale))];
})}
${accessMark(at(44, 110), "A0", false)}${note(68, 110, "Access router, to memory and the support logic")}
${hasDoubles ? [accessMark(at(365, 110), "A0", true), note(389, 110, "The same router, where its link wraps around")] : ""}
${notes.map((text, index) => note(24, 140 + NOTE_PITCH * index, text))}
</g>`;
}

export function placementSvg(run: Run): Markup {
  const { rows, cols } = run.image.architecture;
  const { ces, ports, cycles } = run.counters;
  const { topology } = routesOf(run.image.architecture);
  const { tiles, routers, peer, sideBits, wraps, beats } = topology;
  const routerOf = (port: number): number => port >> sideBits;
  const { letters, meanings } = tileKindsOf(run.image);
  const notes = [
    ...machineNotes(run.image.architecture),
    ...Object.entries(meanings).map(([letter, text]) => `${letter}: ${text}`),
  ];
  const share = (count: number): number => count / Math.max(1, cycles.total);
  const nameOf = (router: number): string => (router < tiles ? tileName(cols, router) : `A${router - tiles}`);
  const endOf = (port: number): Point =>
    routerOf(port) < tiles ? tileAt(topology, routerOf(port)) : outerEnd(topology, peer[port]);

  const links = [...peer.entries()].filter(([port, other]) => port < other);
  const loads = links.map(([port, other]) => share(beats * Math.max(ports[port], ports[other])));
  const linkScale = ceilingOf(loads);
  const ceScale = ceilingOf(ces.map(({ launch }) => share(launch)));

  const linkMarks = links.map(([port, other], index) => {
    const level = loads[index] / linkScale;
    const isCut = wraps[port] && routerOf(other) < tiles;
    const pieces = isCut
      ? [port, other].map((end) => [endOf(end), outerEnd(topology, end)])
      : [[endOf(port), endOf(other)]];
    const delay = topology.cycles[port] - beats + 1;
    const figures = [
      ...(level > 0 ? [percent(loads[index])] : []),
      ...(delay === topology.hopCycles ? [] : [`(${plural(delay, "cycle")})`]),
    ];
    const tip = `${nameOf(routerOf(port))} to ${nameOf(routerOf(other))}: ${plural(ports[port], "packet")}, and ${grouped(ports[other])} back`;
    const marks = pieces.map(([from, to]) => [
      linkMark(from, to, level),
      figures.length > 0 ? linkLabel(from, to, level, figures.join(" ")) : "",
    ]);
    return markup`<g class="link"><title>${tip}</title>${marks}</g>\n`;
  });
  const ceMarks = ces.map(({ launch }, tile) => {
    const at = tileAt(topology, tile);
    const letter = letters[tile] && label({ x: at.x - 22, y: at.y + 22 }, letters[tile], 13);
    const mark = ceMark(at, launch > 0 ? share(launch) / ceScale : undefined, percent(share(launch)));
    return markup`<g class="ce"><title>CE ${nameOf(tile)}: ${grouped(launch)} launched</title>${mark}${letter}</g>\n`;
  });
  const accessMarks = Array.from({ length: routers - tiles }, (_, index) => {
    const marks = linkedPorts(topology, tiles + index).map((port, side) =>
      accessMark(endOf(port), nameOf(tiles + index), side === 1),
    );
    return markup`<g class="access">${marks}</g>\n`;
  });
  // Room above and below, for links that wrap around and for access routers.
  const columnsWrap = !hasAccessInWraps(run.image.architecture) || routers - tiles > rows;
  const axes = [
    Array.from({ length: cols }, (_, x) =>
      label({ x: ORIGIN.x + x * PITCH.x, y: columnsWrap ? 72 : 126 }, `x=${x}`, 11, "#59616b"),
    ),
    Array.from({ length: rows }, (_, y) => label({ x: 26, y: tileAt(topology, y * cols).y }, `y=${y}`, 11, "#59616b")),
  ];

  const title = runName(run);
  const summary = `${mappingOf(run.image)} mapping, ${plural(cycles.total, "cycle")}, ${cesUsed(run)} of ${plural(tiles, "CE")} used`;
  const drawn = ORIGIN.x + (cols - 1) * PITCH.x + 116;
  const width = Math.max(LEGEND.width, drawn);
  const bottom = ORIGIN.y + (rows - 1) * PITCH.y + (columnsWrap ? 110 : 56);
  const height = bottom + LEGEND.height + NOTE_PITCH * notes.length;
  const titleSize = Math.min(16, (width - 48) / (0.56 * title.length));
  const size = markup`width="${width}" height="${height}" viewBox="0 0 ${width} ${height}"`;
  return markup`<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="Helvetica, Arial, sans-serif" role="img">
<title>${title}</title>
<rect width="${width}" height="${height}" fill="#fff"/>
<g font-weight="bold">${label({ x: 24, y: 22 }, title, titleSize, INK, "start")}</g>
${label({ x: 24, y: 43 }, summary, 13, INK, "start")}
<g transform="translate(${(width - drawn) / 2} 0)">
${axes}
${linkMarks}${accessMarks}${ceMarks}</g>
<line x1="24" y1="${bottom}" x2="${width - 24}" y2="${bottom}" stroke="${FAINT}"/>
${legend(bottom + 6, ceScale, linkScale, hasAccessInWraps(run.image.architecture), notes)}
</svg>
`;
}
