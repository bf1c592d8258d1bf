import type { CycleSplit } from "../../../fabric/ce/activity.ts";
import { type Canvas, DIM, FAINT, type Span, type Style } from "../canvas.ts";
import type { Controls } from "../controls.ts";
import type { Frame, Scene } from "../frame.ts";

/** What every view draws from. */
export interface Sight {
  controls: Controls;
  scene: Scene;
  frame: Frame;
}

/** From cold to hot. Most CEs launch in few cycles, so the steps are finer at the cold end. */
const HEAT = [33, 39, 44, 43, 77, 148, 220, 214, 208, 203];
const INKS: Style[] = HEAT.map((colour) => ({ colour }));
const CHIPS: Style[] = HEAT.map((background) => ({ colour: 16, background }));
const EIGHTHS = " ▁▂▃▄▅▆▇█";

function heatOf(share: number): number {
  return Math.min(HEAT.length - 1, Math.floor(Math.sqrt(share) * HEAT.length));
}

export function heatInk(share: number): Style {
  return INKS[heatOf(share)];
}

export function heatChip(share: number): Style {
  return CHIPS[heatOf(share)];
}

export function ratio(part: number, whole: number): number {
  return whole === 0 ? 0 : part / whole;
}

export function percent(share: number, digits = 1): string {
  return `${(100 * share).toFixed(digits)}%`;
}

export function bar(share: number, width: number, style: Style): Span[] {
  const filled = Math.max(0, Math.min(width, Math.round(share * width)));
  return [
    ["■".repeat(filled), style],
    ["·".repeat(Math.max(0, width - filled)), FAINT],
  ];
}

export const SPLIT: [key: keyof CycleSplit, name: string, style: Style][] = [
  ["launch", "launch", { colour: 41 }],
  ["operandWait", "operand", { colour: 214 }],
  ["ackWait", "ack", { colour: 170 }],
  ["networkWait", "network", { colour: 203 }],
  ["configure", "configure", { colour: 39 }],
  ["idle", "idle", DIM],
];

/** The CEs that have launched; before any has, those that are being configured. */
export function working({ ces }: Frame): CycleSplit[] {
  const used = ces.filter(({ launch }) => launch > 0);
  return used.length > 0 ? used : ces.filter(({ configure }) => configure > 0);
}

/** Launches a cycle in each of `columns` equal stretches of the cycles before `end`, as far as the frame has come. */
export function rates(
  track: Uint32Array,
  { cycle, timeline: { span } }: Frame,
  columns: number,
  end: number,
): number[] {
  const result: number[] = [];
  for (let column = 0; column < columns && (column * end) / columns < cycle; column++) {
    const [from, to] = [(column * end) / columns, Math.min(cycle, ((column + 1) * end) / columns)];
    let launches = 0;
    for (let bucket = Math.floor(from / span); bucket * span < to; bucket++) {
      const [first, last] = [bucket * span, Math.min(cycle, (bucket + 1) * span)];
      launches += (track[bucket] * (Math.min(to, last) - Math.max(from, first))) / (last - first);
    }
    result.push(launches / (to - from));
  }
  return result;
}

/** The cycle at the right edge of a chart over time. */
export function horizon({ controls, frame }: Sight): number {
  return Math.max(1, controls.session.outcome?.total ?? frame.cycle);
}

/** Columns that fill the canvas's height at `peak`. Anything above zero shows. */
export function drawChart(canvas: Canvas, values: number[], peak: number): void {
  const { height } = canvas;
  for (const [x, value] of values.entries()) {
    const eighths = Math.ceil(8 * height * ratio(value, peak) - 1e-9);
    for (let level = 0; level < height && 8 * level < eighths; level++) {
      const style = heatInk(height === 1 ? ratio(value, peak) : ((level + 0.5) / height) ** 2);
      canvas.put(x, height - 1 - level, EIGHTHS[Math.min(8, eighths - 8 * level)], style);
    }
  }
}

/** A panel of `count` rows that scrolls, below `fixed` rows that do not. `visible` pairs each line with its row. */
export function scrolling(
  canvas: Canvas,
  controls: Controls,
  title: string,
  { count, fixed = 0, start = 0, keys = "↑↓" }: { count: number; fixed?: number; start?: number; keys?: string },
): { inside: Canvas; visible: [y: number, row: number][] } {
  const room = Math.max(0, Math.min(count, canvas.height - 2 - fixed));
  const first = Math.max(0, Math.min(controls.scroll ?? start, count - room));
  controls.scroll = first;
  const inside = canvas.panel(title, room < count ? `${first + 1}-${first + room} of ${count}, ${keys}` : "");
  return { inside, visible: Array.from({ length: room }, (_, at) => [fixed + at, first + at]) };
}
