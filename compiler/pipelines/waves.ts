import { wordsOf } from "../../fabric/isa/values.ts";
import { attempt, Refusal } from "../systolic/refusal.ts";
import { type Costs, type Demand, demandOf } from "./costs.ts";
import type { Group } from "./groups.ts";
import type { Lane } from "./lane.ts";
import { type Layout, layoutOf, type Sharing, sharingOf } from "./layout.ts";
import { advanced, type Strip } from "./strip.ts";

/** Lanes that share their CEs. */
export interface Load {
  lanes: { lane: Lane; strip: Strip }[];
  demand: Demand;
  /** Next to memory, on a quiet network. */
  duration: number;
}

/** Loads that are on the fabric together, the slowest first. */
export interface Packed {
  loads: Load[];
  /** An estimate. */
  cycles: number;
}

/** Tiles are left empty only for a gain that is larger than the estimates' noise. */
const DOUBT = 1.04;

function pieceOf(strip: Strip, index: number, most: number): Strip | undefined {
  const { length, operands } = strip;
  const count = Math.ceil(length / most);
  if (index >= count || count === 1) return index === 0 ? strip : undefined;
  const [first, end] = [Math.floor((index * length) / count), Math.floor(((index + 1) * length) / count)];
  return { ...strip, length: end - first, operands: operands.map((each) => advanced(each, first)) };
}

/** The strips, tile by tile. */
function tilesOf({ strips }: Group, { rows, columns }: Sharing, { height, width }: Layout): Strip[][] {
  if (!rows)
    return [
      strips.every(({ length }) => length === strips[0].length)
        ? strips
        : strips.toSorted((a, b) => b.length - a.length),
    ];
  const tiles = new Map<number, Strip[]>();
  for (const [index, strip] of strips.entries()) {
    const key =
      Math.floor(rows.ranks[index] / height) * strips.length + (columns ? Math.floor(columns.ranks[index] / width) : 0);
    const tile = tiles.get(key);
    if (tile) tile.push(strip);
    else tiles.set(key, [strip]);
  }
  return columns ? [...tiles.values()] : [[...tiles.values()].flat()];
}

function loadOf(lanes: Load["lanes"], costs: Costs): Load {
  const [{ lane }] = lanes;
  let [longest, total, streamed, streams] = [0, 0, 0, 0];
  for (const { strip } of lanes) {
    longest = Math.max(longest, strip.length);
    total += strip.length;
  }
  for (const [{ slot, type }, words] of lane.streamed) {
    for (let at = 0; at < lanes.length; at++) {
      const ours = lanes[at].strip.operands[slot];
      let first = 0;
      while (lanes[first].strip.operands[slot].at !== ours.at) first++;
      if (first < at) continue;
      streamed += words;
      streams += words / wordsOf(type);
    }
  }
  const demand = demandOf(
    lane,
    lanes.length,
    Math.ceil(longest / lane.unroll),
    streamed,
    streams,
    total / (longest * lanes.length),
  );
  return { lanes, demand, duration: costs.duration(demand, costs.trips[0]) };
}

function loadsOf(group: Group, tiles: number, costs: Costs): Load[] {
  const { kind, longest } = group;
  const sharing = sharingOf(group);
  const layout = layoutOf(group, sharing, tiles, costs);
  const { lane, height, width, piece } = layout;
  const loads: Load["lanes"][] = [];
  const odd: Load["lanes"][] = [];
  const strips = tilesOf(group, sharing, layout);
  for (let index = 0; index * piece < longest; index++) {
    for (const tile of strips) {
      // A tile begins a CE of its own, unless all of it fits beside the last.
      let fresh = strips.length > 1 && (loads.at(-1)?.length ?? 0) + tile.length > height * width;
      for (const whole of tile) {
        const strip = pieceOf(whole, index, piece);
        const own = strip && kind.resized(lane, strip.length);
        if (strip && !own)
          odd.push([{ lane: kind.plain.reduce((a, b) => (b.parts.length < a.parts.length ? b : a)), strip }]);
        if (!strip || !own) continue;
        if (fresh || (loads.at(-1)?.length ?? Infinity) >= height * width) loads.push([]);
        loads[loads.length - 1].push({ lane: own, strip });
        fresh = false;
      }
    }
  }
  return [...loads, ...odd].map((lanes) => loadOf(lanes, costs));
}

function packed(loads: Load[], costs: Costs): Packed {
  let [ces, duration, traffic, configuration] = [0, 0, 0, 0];
  for (const { demand } of loads) {
    ces += demand.lane.parts.length;
    duration = Math.max(duration, costs.duration(demand, costs.trips[ces - 1]));
    traffic += demand.traffic;
    configuration += demand.configuration;
  }
  return { loads, cycles: costs.wave(ces, duration, traffic, configuration) };
}

function chunked(loads: readonly Load[], ces: number, costs: Costs): Packed[] {
  const waves: Load[][] = [];
  let used = Infinity;
  for (const load of loads) {
    const { length } = load.demand.lane.parts;
    if (used + length > ces) [used] = [0, waves.push([])];
    waves[waves.length - 1].push(load);
    used += length;
  }
  return waves.map((wave) => packed(wave, costs));
}

export function cyclesOf(waves: readonly Packed[]): number {
  return waves.reduce((sum, { cycles }) => sum + cycles, 0);
}

/** Shares the fabric among the groups of one level by their work, and packs their lanes into waves. */
function wavesOn(groups: readonly Group[], costs: Costs): Packed[] {
  const { length: tiles } = costs.tiles;
  const works = groups.map(
    ({ kind, total, strips }) => total * (kind.words + strips[0].recipe.operations / 4) + 8 * strips.length,
  );
  const all = works.reduce((sum, work) => sum + work);
  const spare = Math.max(0, tiles - groups.length);
  const loads = groups.flatMap((group, at) => loadsOf(group, 1 + Math.floor((spare * works[at]) / all), costs));
  loads.sort((a, b) => b.duration - a.duration);
  const full = chunked(loads, tiles, costs);
  if (full.length === 1) return full;
  const ces = loads.reduce((sum, { demand }) => sum + demand.lane.parts.length, 0);
  const even = chunked(loads, Math.ceil(ces / full.length), costs);
  return cyclesOf(even) < cyclesOf(full) ? even : full;
}

/** The waves of one level: on all the tiles, or on the `uncrowded` ones that come first among them. Throws a Refusal. */
export function wavesOf(groups: readonly Group[], costs: Costs, uncrowded: Costs | undefined): Packed[] {
  const waves = wavesOn(groups, costs);
  const cesOf = ({ loads }: Packed): number => loads.reduce((sum, { demand }) => sum + demand.lane.parts.length, 0);
  if (!uncrowded || waves.every((wave) => cesOf(wave) <= uncrowded.tiles.length)) return waves;
  const fewer = attempt(() => wavesOn(groups, uncrowded));
  return fewer instanceof Refusal || cyclesOf(waves) <= DOUBT * cyclesOf(fewer) ? waves : fewer;
}
