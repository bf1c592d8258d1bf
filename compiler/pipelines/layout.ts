import { Refusal } from "../systolic/refusal.ts";
import { wordsIn } from "./body.ts";
import { type Costs, demandOf } from "./costs.ts";
import { type Group, isStreamed } from "./groups.ts";
import type { Lane } from "./lane.ts";
import type { Operand, Port, Space } from "./strip.ts";

/** How a group's strips are spread over the fabric: replication, tiling and unrolling, chosen by the cost model. */

/** Strips that read the same stream lie in one row, or in one column. */
export interface Side {
  ports: Port[];
  /** By strip. */
  ranks: Int32Array;
  count: number;
}

export interface Layout {
  lane: Lane;
  /** The lanes of one CE are a tile of rows and columns, so that they share its streams. */
  height: number;
  width: number;
  /** Strips are cut into pieces of at most this length. */
  piece: number;
}

/** A piece any shorter would cost more to configure than to run. */
const SHORTEST = 2;

function sideOf({ strips }: Group, port: Port): Side {
  const ranks = new Int32Array(strips.length);
  const seen = new Map<Space | undefined, Map<number, number>>();
  let count = 0;
  for (const [index, { operands }] of strips.entries()) {
    const { space, at }: Operand = operands[port.slot];
    const own = seen.get(space) ?? new Map<number, number>();
    if (own.size === 0) seen.set(space, own);
    if (!own.has(at)) own.set(at, count++);
    ranks[index] = own.get(at) ?? 0;
  }
  return { ports: [port], ranks, count };
}

export interface Sharing {
  rows: Side | undefined;
  columns: Side | undefined;
  /** The streams that all strips read. */
  common: Port[];
}

export function sharingOf(group: Group): Sharing {
  const { strips } = group;
  const sides: Side[] = [];
  const ports = strips.length > 1 ? strips[0].recipe.ports.filter((port) => isStreamed(port, strips[0])) : [];
  for (const side of ports.map((port) => sideOf(group, port))) {
    const twin = sides.find(({ ranks }) => ranks.every((rank, at) => rank === side.ranks[at]));
    if (twin) twin.ports.push(...side.ports);
    else if (1.5 * side.count <= strips.length) sides.push(side);
  }
  const [rows, columns] = sides.filter(({ count }) => count > 1).sort((a, b) => b.ports.length - a.ports.length);
  return { rows, columns, common: sides.find(({ count }) => count === 1)?.ports ?? [] };
}

function capacityOf({ parts, tables }: Lane, { arch: { ce } }: Costs): number {
  const free = tables.reduce((left, table) => left - wordsIn(table), ce.scratchpadWords);
  return Math.min(
    ...parts.map(({ slots, words }) => Math.floor(Math.min(ce.slots / slots.length, free / (words || 1e-9)))),
  );
}

/** 1, 2, 3, 4, 6, 8, 12 and so on, and `most`. */
function ladder(most: number): number[] {
  const steps = [most];
  for (let step = 1; step < most; step += Math.max(1, 2 ** (30 - Math.clz32(step)))) steps.push(step);
  return steps;
}

class Chooser {
  best: Layout | undefined;
  private cycles = Infinity;
  private readonly group: Group;
  private readonly sharing: Sharing;
  private readonly tiles: number;
  private readonly costs: Costs;

  constructor(group: Group, sharing: Sharing, tiles: number, costs: Costs) {
    this.group = group;
    this.sharing = sharing;
    this.tiles = tiles;
    this.costs = costs;
  }

  consider(lane: Lane): void {
    const { strips, total, longest, kind } = this.group;
    const { length: count } = strips;
    const { length: parts } = lane.parts;
    if (parts > this.costs.tiles.length) return;
    const seats = Math.max(1, Math.floor(this.tiles / parts));
    const divisible = !kind.model.strip.ties.serial && longest >= 2 * SHORTEST;
    for (const lanes of ladder(Math.min(capacityOf(lane, this.costs), divisible ? total : count))) {
      const tile = this.tileOf(lane, lanes);
      this.weigh(lane, tile, longest, count, seats);
      for (const used of divisible ? ladder(seats) : []) {
        const room = used * tile.height * tile.width;
        const even = total === count * longest;
        const piece = Math.max(SHORTEST, Math.ceil(even ? longest / Math.floor(room / count) : total / (room - count)));
        if (room <= count || piece >= longest) continue;
        this.weigh(lane, tile, piece, even ? count * Math.ceil(longest / piece) : total / piece + count / 2, seats);
      }
    }
  }

  /** The tile of at most this many lanes that needs the fewest words for each. */
  private tileOf(lane: Lane, lanes: number): Tile {
    const { rows, columns, common } = this.sharing;
    const count = this.group.strips.length;
    const inRow = rows ? Math.ceil(count / rows.count) : count;
    let best: Tile | undefined;
    for (let height = 1; height <= (rows && columns ? Math.min(lanes, rows.count) : 1); height++) {
      const width = rows && columns ? Math.min(Math.floor(lanes / height), columns.count) : lanes;
      const tile: Tile = { height, width, streamed: 0, streams: 0 };
      for (const [port, words] of lane.streamed) {
        const inRows = rows?.ports.includes(port) ? height * Math.max(1, width / inRow) : height * width;
        const copies = common.includes(port)
          ? Math.max(1, width / count)
          : columns?.ports.includes(port)
            ? width
            : inRows;
        tile.streamed += copies * words;
        tile.streams += copies * lane.unroll;
      }
      if (!best || tile.streamed / (height * width) < best.streamed / (best.height * best.width)) best = tile;
    }
    return best as Tile;
  }

  private weigh(
    lane: Lane,
    { height, width, streamed, streams }: Tile,
    piece: number,
    pieces: number,
    seats: number,
  ): void {
    const { costs, tiles } = this;
    const loads = Math.ceil(pieces / (height * width));
    const waves = Math.ceil(loads / seats);
    const each = loads / waves;
    const ces = Math.ceil(each) * lane.parts.length;
    // Where there are several waves, strips of about one length go together.
    const fill = Math.min(1, this.group.total / (pieces * piece));
    const length = piece * (fill + (1 - fill) / waves);
    const demand = demandOf(
      lane,
      height * width,
      Math.ceil(length / lane.unroll),
      streamed,
      streams,
      (fill * piece) / length,
    );
    const share = Math.max(ces, tiles) / costs.tiles.length;
    const duration = costs.duration(demand, costs.trips[Math.min(costs.tiles.length, Math.ceil(ces / share)) - 1]);
    const cycles = waves * costs.wave(ces, duration, each * demand.traffic, each * demand.configuration, share);
    if (cycles >= this.cycles) return;
    this.cycles = cycles;
    this.best = { lane, height, width, piece };
  }
}

interface Tile {
  height: number;
  width: number;
  streamed: number;
  streams: number;
}

/** For a group that has this many of the tiles. Throws a Refusal. */
export function layoutOf(group: Group, sharing: Sharing, tiles: number, costs: Costs): Layout {
  const { kind, strips, longest } = group;
  const chooser = new Chooser(group, sharing, tiles, costs);
  for (const lane of kind.plain) chooser.consider(lane);
  // A strip that cannot be cut hides its trips to memory by fetching for several iterations at once.
  if (strips[0].ties.serial && strips.length <= 4 * tiles)
    for (const lane of kind.unrolled(longest)) chooser.consider(lane);
  if (chooser.best) return chooser.best;
  throw new Refusal("this loop's body needs more CEs than there are", strips[0].recipe.ports[0].place);
}
