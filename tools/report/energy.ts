import { basename } from "node:path";
import { locate, plural } from "../../compiler/diagnostic.ts";
import { placeOfOrigin } from "../../compiler/origins.ts";
import { type Area, areaOf, type Parts } from "../../fabric/arch/area.ts";
import { tileName } from "../../fabric/arch/topology.ts";
import { energyOf } from "../../fabric/energy.ts";
import type { Run } from "../run/execute.ts";
import { secondsOf } from "./figures.ts";
import { aligned, plain } from "./text.ts";

/** A run's energy and its machine's area, as reports give them. */

export type RunEnergy = {
  joules: number;
  watts: number;
  parts: Parts;
  tiles: number[];
  /** The access routers, the memory and the support logic. */
  outsideTiles: number;
  lines: { file: string; line: number; joules: number }[];
  /** Leakage, configuration, acknowledgements, the way to and from memory, and the DRAM. */
  outsideLines: number;
};

const known = new WeakMap<Run, { energy: RunEnergy; area: Area }>();

function sum(values: readonly number[]): number {
  return values.reduce((total, each) => total + each, 0);
}

export function energyAndArea(run: Run): { energy: RunEnergy; area: Area } {
  const found = known.get(run);
  if (found) return found;
  const { architecture: arch, program } = run.image;
  const area = areaOf(arch, program.cfus);
  const rows = [...run.tallies].flatMap(([image, tally]) => tally.events.map((events) => ({ image, events })));
  const { joules, parts, tiles, events } = energyOf(
    arch,
    program.cfus,
    area,
    run.counters,
    rows.map((row) => row.events),
  );
  const lines = new Map<string, RunEnergy["lines"][number]>();
  for (const [index, row] of rows.entries()) {
    const place = placeOfOrigin(row.image, row.events.origin);
    const [file, { line }] = [place.file.name, locate(place)];
    const before = lines.get(`${line} ${file}`)?.joules ?? 0;
    lines.set(`${line} ${file}`, { file, line, joules: before + events[index] });
  }
  const energy = {
    joules,
    watts: joules === 0 ? 0 : joules / secondsOf(run),
    parts,
    tiles,
    outsideTiles: joules - sum(tiles),
    lines: [...lines.values()].sort((a, b) => a.file.localeCompare(b.file) || a.line - b.line),
    outsideLines: joules - sum(events),
  };
  known.set(run, { energy, area });
  return { energy, area };
}

/** To three digits, with the prefix that suits: `12.3 nJ`. */
export function withPrefix(value: number, unit: string): string {
  const rounded = Number(value.toPrecision(3));
  const power = rounded === 0 ? 0 : Math.max(-5, Math.min(0, Math.floor(Math.log10(rounded) / 3)));
  return `${Number((rounded / 1000 ** power).toPrecision(3))} ${["", "m", "u", "n", "p", "f"][-power]}${unit}`;
}

export function areaText(mm2: number): string {
  return `${Number(mm2.toPrecision(3))} mm2`;
}

export function energyText(run: Run): string {
  const { energy, area } = energyAndArea(run);
  return `${withPrefix(energy.joules, "J")}; ${areaText(area.mm2)}`;
}

/** The tiles that a table names; the others share a row. */
const LISTED_TILES = 8;

/** A heading, the rows from the largest down, and their total. */
function tableOf(heading: string[], rows: [string, number][], textOf: (value: number) => string): string[][] {
  const total = sum(rows.map(([, value]) => value));
  const cellsOf = ([name, value]: [string, number]): string[] => [
    name,
    textOf(value),
    `${((100 * value) / (total || 1)).toFixed(1)}%`,
  ];
  return [[...heading, "share"], ...rows.toSorted(([, a], [, b]) => b - a).map(cellsOf), cellsOf(["total", total])];
}

export function areaTable({ parts }: Area): string[][] {
  return tableOf(["area by part", "mm2"], Object.entries(parts), (mm2) => mm2.toFixed(3));
}

export function energyTables(run: Run): string[][][] {
  const { energy, area } = energyAndArea(run);
  const table = (name: string, rows: [string, number][]): string[][] =>
    tableOf([name, "energy"], rows, (joules) => withPrefix(joules, "J"));
  const tiles = energy.tiles
    .map((joules, tile): [string, number] => [tileName(run.image.architecture.cols, tile), joules])
    .sort(([, a], [, b]) => b - a);
  const others = tiles.splice(LISTED_TILES);
  if (others.length > 0) tiles.push([plural(others.length, "other tile"), sum(others.map(([, joules]) => joules))]);
  const lines = energy.lines.map(({ file, line, joules }): [string, number] => [`${basename(file)}:${line}`, joules]);
  return [
    table("energy by part", Object.entries(energy.parts)),
    table("energy by tile", [...tiles, ["outside the tiles", energy.outsideTiles]]),
    table("energy by line", [...lines, ["of no one line", energy.outsideLines]]),
    areaTable(area),
  ];
}

/** Names to the left, and figures to the right. */
export function tableText(rows: readonly string[][]): string {
  const width = Math.max(...rows.map(([name]) => name.length));
  return `${aligned(
    rows.map(([name, ...figures]) => [name.padEnd(width), ...figures]),
    "right",
  )
    .map(plain)
    .join("\n")}\n`;
}
