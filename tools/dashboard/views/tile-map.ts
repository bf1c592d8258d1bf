import { routesOf } from "../../../fabric/arch/routing.ts";
import { linkedPorts, linksDown } from "../../../fabric/arch/topology.ts";
import { junctionOf, portTowards } from "../../report/tile-map.ts";
import { ACCENT, type Canvas, FAINT, SELECTED, type Style } from "../canvas.ts";
import { heatChip, heatInk, type Sight } from "./widgets.ts";

/** The columns and lines from one tile to the next. From 4 lines up, a honeycomb's rows zigzag and its cells are hexagons. */
interface Scale {
  across: number;
  down: number;
}

const SCALES: Scale[] = [
  { across: 10, down: 5 },
  { across: 8, down: 4 },
  { across: 6, down: 4 },
  { across: 6, down: 2 },
  { across: 4, down: 1 },
];
const ACCESS: Style = { colour: 141 };
const UNUSED: Style = { colour: 243, background: 236 };
const BUSY_LINK = 0.25;

export interface Colouring {
  /** Undefined for a tile that has done nothing. */
  shareOf(tile: number): number | undefined;
  captionOf(tile: number): string;
  /** Packets a cycle through an output port; undefined leaves the links plain. */
  loadOf?(port: number): number;
}

function sizeOf({ across, down }: Scale, rows: number, cols: number): [width: number, height: number] {
  return [cols * across + (down === 2 ? 2 : 3), down === 1 ? rows : rows * down + (down > 2 ? 5 - down : 1)];
}

function scaleFor(rows: number, cols: number, width: number, height: number): Scale {
  const fits = (scale: Scale): boolean => {
    const size = sizeOf(scale, rows, cols);
    return size[0] <= width && size[1] <= height;
  };
  return SCALES.find(fits) ?? SCALES[SCALES.length - 1];
}

/** The width of the largest drawing that fits, or `width` if it has to scroll. */
export function mapWidth(rows: number, cols: number, width: number, height: number): number {
  return Math.min(width, sizeOf(scaleFor(rows, cols, width, height), rows, cols)[0]);
}

/** Centres a drawing that fits, and else keeps `focus` in view. */
function offsetOf(size: number, room: number, focus: number): number {
  return size <= room ? (room - size) >> 1 : -Math.max(0, Math.min(size - room, focus - (room >> 1)));
}

export function drawTileMap(canvas: Canvas, { scene, controls }: Sight, colouring: Colouring): void {
  const { rows, cols } = scene;
  const scale = scaleFor(rows, cols, canvas.width, canvas.height);
  const { across, down } = scale;
  const [width, height] = sizeOf(scale, rows, cols);
  const { topology } = routesOf(scene.architecture);
  const { peer, tiles, sideBits, wraps } = topology;
  const selected = controls.tile;
  const left = offsetOf(width, canvas.width, (selected % cols) * across + 2);
  const top = offsetOf(height, canvas.height, Math.floor(selected / cols) * down);
  const put = (x: number, y: number, text: string, style: Style): number => canvas.put(left + x, top + y, text, style);
  const zigzag = down > 2 && topology.shape === "honeycomb";
  const chip = zigzag ? across - 1 : down > 1 ? Math.max(4, across - 3) : 3;

  const link = (x: number, y: number, port: number | undefined, light: string, heavy = light): void => {
    if (port === undefined) return;
    const load = colouring.loadOf ? Math.max(colouring.loadOf(port), colouring.loadOf(peer[port])) : 0;
    put(x, y, load >= BUSY_LINK ? heavy : light, load > 0 ? heatInk(load) : FAINT);
  };

  for (let tile = 0; tile < tiles; tile++) {
    const [col, row] = [tile % cols, Math.floor(tile / cols)];
    const lower = linksDown(col, row);
    const x = 2 + col * across;
    const y = row * down + Number(down > 1) + (zigzag && lower ? 2 : 0);
    const towards = (dx: number, dy: number): number | undefined => portTowards(topology, tile, dx, dy);
    const isAccess = (port: number | undefined): boolean => port !== undefined && peer[port] >> sideBits >= tiles;
    const [west, east] = [towards(-1, 0), towards(1, 0)];
    const middle = zigzag ? x + (chip >> 1) : x;
    const between = zigzag ? row * down + 2 : y;
    const beyond = zigzag ? between + (lower ? -1 : 1) : y;
    const gap = col === cols - 1 ? width - 1 - x - chip : across - chip;

    if (col === 0) link(1, between, west, zigzag ? (lower ? "╲" : "╱") : "─", zigzag ? undefined : "━");
    if (zigzag) link(x + chip, between, east, lower ? "╱" : "╲");
    else if (down > 1) link(x + chip, y, east, "─".repeat(gap), "━".repeat(gap));
    else link(x + chip, y, towards(0, 1) ?? towards(0, -1) ?? east, junctionOf(topology, tile));
    if (isAccess(west)) put(0, beyond, "◆", ACCESS);
    if (isAccess(east)) put(zigzag ? x + chip + 1 : width - 1, beyond, "◆", ACCESS);
    for (const dy of down > 1 ? [1, -1] : []) {
      const port = towards(0, dy);
      const lines = port !== undefined && wraps[port] ? 1 : dy < 0 ? 0 : down - (zigzag ? 3 : 1);
      if (isAccess(port)) put(middle, y + dy, "◆", ACCESS);
      else for (let line = 1; line <= lines; line++) link(middle, y + dy * line, port, "│", "┃");
    }
    if (down > 1 && col < cols - 1) {
      const [falling, rising] = [towards(1, 1), portTowards(topology, tile + 1, -1, 1)];
      const mark = falling === undefined ? "╱" : rising === undefined ? "╲" : "╳";
      link(down > 2 ? x + (across >> 1) : x + chip + (gap >> 1), y + (down >> 1), falling ?? rising, mark);
    }
    // An access router that hangs on a tile stands outside it, or beside it if the tile is not at an edge.
    if (linkedPorts(topology, tile).some((port) => isAccess(port) && !wraps[port])) {
      if (col === 0) put(1, y, "◆", ACCESS);
      else if (down > 1 && (row === 0 || row === rows - 1)) put(x + chip - 1, y + (row === 0 ? -1 : 1), "◆", ACCESS);
      else put(x + chip, y, "◆", ACCESS);
    }

    const share = colouring.shareOf(tile);
    const figure = share === undefined ? "·" : share < 0.005 && share > 0 ? "<1" : (100 * share).toFixed(0);
    const number = share === undefined || chip < 4 ? figure : `${figure}%`;
    const caption = colouring.captionOf(tile) + scene.kinds.letters[tile];
    const inner = Math.min(chip, 7);
    const inline = chip >= 7 && caption !== "" && caption.length + number.length < chip;
    const label = inline ? `${caption} ${number.padStart(inner - caption.length - 1)}` : number;
    put(
      x,
      y,
      label.padStart((chip + label.length + 1) >> 1).padEnd(chip),
      tile === selected ? SELECTED : share === undefined ? UNUSED : heatChip(share),
    );
    if (!inline && down > 1 && caption) put(x + 1, y + (zigzag && lower ? -1 : 1), caption, heatInk(share ?? 0));
  }

  // Arrows show where more of the fabric lies.
  const [lastX, lastY] = [canvas.width - 1, canvas.height - 1];
  if (left < 0) canvas.put(0, lastY >> 1, "←", ACCENT);
  if (left + width > canvas.width) canvas.put(lastX, lastY >> 1, "→", ACCENT);
  if (top < 0) canvas.put(lastX, 0, "↑", ACCENT);
  if (top + height > canvas.height) canvas.put(lastX, lastY, "↓", ACCENT);
}
