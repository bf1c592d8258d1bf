import { grouped } from "../../../compiler/diagnostic.ts";
import { routesOf } from "../../../fabric/arch/routing.ts";
import { linkedPorts, tileName } from "../../../fabric/arch/topology.ts";
import { fabricName, machineNotes } from "../../report/tile-map.ts";
import { type Canvas, DIM } from "../canvas.ts";
import { describeElement, drawElement } from "./element.ts";
import { drawSummary, SUMMARY_LINES } from "./summary.ts";
import { drawTileMap, mapWidth } from "./tile-map.ts";
import { bar, heatInk, percent, ratio, type Sight } from "./widgets.ts";

/** The two views that have the map of tiles on their left. */

const SIDE_COLUMNS = 26;
const BORDER = 4;
/** A side this large has room for the selected CE below the summary. */
const ROOMY = { width: 68, height: 36 };

function divide(canvas: Canvas, { scene }: Sight): [map: Canvas, side: Canvas] {
  const room = canvas.width - SIDE_COLUMNS - BORDER;
  const width = Math.max(Math.min(room, 50), mapWidth(scene.rows, scene.cols, room, canvas.height - 2)) + BORDER;
  const spare = canvas.width - width >= ROOMY.width + 8 ? 4 : 0;
  return [canvas.part(0, 0, width + spare), canvas.part(width + spare, 0)];
}

export function drawFabric(canvas: Canvas, sight: Sight): void {
  const { scene, frame } = sight;
  const [map, side] = divide(canvas, sight);
  const roomy = side.width >= ROOMY.width && side.height >= ROOMY.height;
  const note = roomy ? "H0 is HyperOp 0, ◆ an access router" : describeElement(sight);
  drawTileMap(map.panel(`utilization of ${fabricName(scene.architecture).replace(/tiles/, "CEs")}`, note), sight, {
    shareOf: (tile) =>
      frame.holdings[tile] || frame.ces[tile].launch > 0 ? ratio(frame.ces[tile].launch, frame.cycle) : undefined,
    captionOf: (tile) => (frame.holdings[tile]?.held ? `H${frame.holdings[tile].hyperOp}` : ""),
  });
  const height = roomy ? SUMMARY_LINES + 2 + Math.floor(side.height / 10) : side.height;
  drawSummary(side.part(0, 0, side.width, height), sight);
  if (roomy) drawElement(side.part(0, height), sight);
}

export function drawLinks(canvas: Canvas, sight: Sight): void {
  const { scene, frame, controls } = sight;
  const { topology } = routesOf(scene.architecture);
  const { peer, tiles, sideBits, beats } = topology;
  const routerOf = (port: number): number => port >> sideBits;
  const [map, side] = divide(canvas, sight);
  const loadOf = (port: number): number => ratio(beats * frame.ports[port], frame.cycle);
  const linked = [...peer.keys()].filter((port) => peer[port] >= 0 && frame.ports[port] > 0);
  const sidesOf = (tile: number): number[] => linkedPorts(topology, tile);
  drawTileMap(
    map.panel(
      "load of each router's busiest link",
      machineNotes(scene.architecture).join("; ") || "100% is a packet every cycle",
    ),
    sight,
    {
      shareOf: (tile) => Math.max(0, ...sidesOf(tile).map(loadOf)) || undefined,
      captionOf: () => "",
      loadOf,
    },
  );

  const list = side.panel("links");
  const nameOf = (port: number): string =>
    routerOf(port) < tiles ? tileName(scene.cols, routerOf(port)) : `◆${routerOf(port) - tiles}`;
  const drawLink = (y: number, port: number): void => {
    const load = loadOf(port);
    list.write(
      0,
      y,
      `${nameOf(port)}→${nameOf(peer[port])}`.padEnd(16),
      ...bar(load, list.width < 30 ? 0 : list.width - 23, heatInk(load)),
    );
    list.writeRight(y, percent(load));
  };
  for (const [y, [name, count]] of Object.entries({ ...frame.noc, ...frame.memory }).entries()) {
    list.write(0, y, [name, DIM]);
    list.writeRight(y, grouped(count));
  }
  list.write(0, 5, [`from ${tileName(scene.cols, controls.tile)}`, DIM]);
  for (const [at, port] of sidesOf(controls.tile).entries()) drawLink(6 + at, port);
  const top = 7 + Math.max(3, sidesOf(controls.tile).length);
  list.write(0, top, ["busiest", DIM]);
  const busiest = linked.sort((a, b) => frame.ports[b] - frame.ports[a]).slice(0, Math.max(0, list.height - top - 1));
  for (const [at, port] of busiest.entries()) drawLink(top + 1 + at, port);
}
