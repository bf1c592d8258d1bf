import { grouped } from "../../../compiler/diagnostic.ts";
import { tileName } from "../../../fabric/arch/topology.ts";
import { isFloat } from "../../../fabric/isa/values.ts";
import { type Canvas, DIM, GOOD, NORMAL, type Span, STRONG, type Style } from "../canvas.ts";
import type { Holding, SlotState } from "../frame.ts";
import { percent, ratio, type Sight, SPLIT, scrolling } from "./widgets.ts";

const STATES: Record<SlotState["state"], [string, Style]> = {
  waits: ["waits", { colour: 214 }],
  ready: ["ready", GOOD],
  done: ["launched", DIM],
  rests: ["not in this iteration", DIM],
  absent: ["on its way from the launcher", DIM],
};
/** From this width on, a slot's line of source stands beside it. */
const WIDE = 120;
const STATE_COLUMNS = 42;

function slotRows({ slots }: Holding, { scene }: Sight, width: number): Span[][] {
  const origins = slots.map(({ origin }) => scene.origins[origin]);
  const opWidth = Math.max(2, ...slots.map(({ op }) => op.length)) + 1;
  const nameWidth = Math.min(16, Math.max(8, ...origins.map((origin) => origin?.name?.length ?? 0))) + 1;
  const columns = (slot: string, op: string, line: string, name: string): string[] => [
    `${slot.padStart(4)} `,
    op.padEnd(opWidth),
    `${line.padStart(4)} `,
    (name.length < nameWidth ? name : `${name.slice(0, nameWidth - 2)}…`).padEnd(nameWidth),
  ];
  const heading = columns("slot", "op", "line", "variable").join("");
  const rows = slots.flatMap(({ op, state, waits }, slot): Span[][] => {
    const origin = origins[slot];
    const [number, operation, line, name] = columns(String(slot), op, String(origin?.line ?? ""), origin?.name ?? "");
    const [word, style] = STATES[state];
    const [first, ...others] = waits.length > 0 ? waits.map((wait) => `${word} ${wait}`) : [word];
    const text = origin && width >= WIDE ? scene.sources[origin.source].lines[origin.line - 1]?.trim() : undefined;
    return [
      [
        [number, DIM],
        [operation, state === "rests" ? DIM : NORMAL],
        [line, DIM],
        [name, STRONG],
        [text ? `${first} `.padEnd(STATE_COLUMNS) : first, style],
        text ?? "",
      ],
      ...others.map((wait): Span[] => [" ".repeat(heading.length), [wait, style]]),
    ];
  });
  return [[[`${heading}${width >= WIDE ? `${"state".padEnd(STATE_COLUMNS)}source` : "state"}`, DIM]], ...rows];
}

/** Items in rows that fit. */
function flowed(items: Span[][], width: number): Span[][] {
  const rows: Span[][] = [];
  let used = width;
  for (const item of items) {
    const length = item.reduce((sum, span) => sum + (typeof span === "string" ? span : span[0]).length, 0);
    if (used + 2 + length > width) {
      rows.push([...item]);
      used = length;
    } else {
      rows[rows.length - 1].push("  ", ...item);
      used += 2 + length;
    }
  }
  return rows;
}

function scratchpadRows({ scratchpad }: Holding, width: number): Span[][] {
  const items = scratchpad.flatMap(({ name, type, values }) =>
    values.map((value, at): Span[] => {
      const text =
        value === undefined ? "·" : isFloat(type) ? String(Number(Number(value).toPrecision(4))) : String(value);
      return at === 0 ? [[`${name} = `, DIM], text] : [text];
    }),
  );
  return items.length > 0 ? [[], [["scratchpad", STRONG]], ...flowed(items, width)] : [];
}

function sourceRows({ slots }: Holding, { scene }: Sight): Span[][] {
  const origins = slots
    .flatMap(({ origin }) => scene.origins[origin] ?? [])
    .sort((a, b) => a.source - b.source || a.line - b.line);
  const rows = new Map(
    origins.map(({ source, line }): [string, Span[]] => [
      `${source}:${line}`,
      [[`${String(line).padStart(4)} `, DIM], scene.sources[source].lines[line - 1]?.trim() ?? ""],
    ]),
  );
  return rows.size > 0 ? [[], [["source", STRONG]], ...rows.values()] : [];
}

/** The selected CE, in a few words. */
export function describeElement({ controls: { tile }, scene, frame }: Sight): string {
  const holding = frame.holdings[tile];
  const iteration = holding?.iteration === undefined ? "" : `, iteration ${grouped(holding.iteration)}`;
  const what = !holding
    ? "is idle"
    : holding.held
      ? `holds H${holding.hyperOp}${iteration}`
      : `is idle, last held H${holding.hyperOp}`;
  return `CE ${tileName(scene.cols, tile)} ${what}`;
}

export function drawElement(canvas: Canvas, sight: Sight): void {
  const { controls, frame } = sight;
  const width = canvas.width - 4;
  const holding = frame.holdings[controls.tile];
  const split = SPLIT.map(([key, name, style]): Span[] => [
    [`${name} `, style],
    percent(ratio(frame.ces[controls.tile][key], frame.cycle), 0),
  ]);
  const { letters, meanings } = sight.scene.kinds;
  const letter = letters[controls.tile];
  const kind = letter
    ? `tile ${letter}: ${meanings[letter]}`.split(/(?<=[,;]) /).map((words): Span[] => [[words, DIM]])
    : [];
  const rows = [...flowed(kind, width), ...flowed(split, width), []];
  if (holding)
    rows.push(
      ...slotRows(holding, sight, width),
      ...scratchpadRows(holding, width),
      ...(width < WIDE ? sourceRows(holding, sight) : []),
    );
  else rows.push([["Nothing has run here. The arrow keys select another CE.", DIM]]);
  const { inside, visible } = scrolling(canvas, controls, describeElement(sight), {
    count: rows.length,
    keys: "PgUp PgDn",
  });
  for (const [y, row] of visible) inside.write(0, y, ...rows[row]);
}
