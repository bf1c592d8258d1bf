import { routesOf } from "../../fabric/arch/routing.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import type { Style } from "../dataflow/lower.ts";
import { isLegal } from "../schedule/tiles.ts";
import { accessOf } from "./access.ts";
import type { Demand, Traffic } from "./demand.ts";
import { thrashingOfShape } from "./dram.ts";

/** A closed form for the cycles of a tile's shape. It says which few are worth lowering and timing. */

export interface Shape {
  /** The axes, outermost loop first. */
  order: number[];
  /** By axis: the cells of a tile, or Infinity for all; and those of one CE. */
  sizes: number[];
  widths: number[];
  /** The axis that a diagonal broadcasts along, if one does. Shares are best counted from the diagonal. */
  along?: number | undefined;
  ces: number;
  style: Style;
  cycles: number;
}

/** What a tile may use. */
export interface Room {
  slots: number;
  ces: number;
  /** With no more CEs than these, launches that repeat leave one to the HyperOps that count them. */
  turning: number;
  /** The most cells along an axis on which a value goes to many, or comes from many. */
  row: number;
  /** The region is in a loop. */
  repeats: boolean;
  streams: boolean;
}

/** The share of its peak rate that memory keeps up when many CEs wait for it. */
const EFFICIENCY = 0.9;
/** About what a value takes to the CE next door, and an acknowledgement back. */
const CROSSING = { value: 5, acknowledgement: 10 };
/** Shapes of a CE's share that are tried, and of the grid of CEs for each: for a guess, and before one is lowered. */
const TRIED = { quick: { shares: 5, grids: 12 }, thorough: { shares: 16, grids: 48 } };
/** A chain in a loop that takes no more than this share of the CEs finds them still configured, but for `misses` of its runs. */
const STAYING = { share: 0.05, misses: 0.2 };
/** The configuration of a mode, with its share of the buffers and windows. */
const MODE_WORDS = 5.5;
const LONGEST_DELAY = 24;
/** What the loop round a chain adds to each launch: where it runs ahead, and where it must wait for a CE and displace its part. */
export const COUNTING = { beside: 10, between: 100 };
/** The way through an iteration of a skewed tile, in cycles. */
const STAGE = 12;
/** Over more iterations than this, it pays to let every value wait, so that no CE holds up the next. */
const LONG = 30;

function product(values: readonly number[]): number {
  return values.reduce((a, b) => a * b, 1);
}

function crosses(exchanges: Demand["exchanges"], axis: number): boolean {
  return exchanges.some(({ distances }) => distances[axis].some(Boolean));
}

/** A queue makes the slower of two limits slower still, when they are close. */
function blend(a: number, b: number): number {
  const [x, y] = [a * a, b * b];
  return Math.sqrt(Math.sqrt(x * x + y * y));
}

/** `most`, and below it 1, 2, 3, 4, 6, 8, 12 and so on. */
export function ladder(most: number): number[] {
  const steps = [Math.max(1, most)];
  for (let step = 1; step < most; step += Math.max(1, 2 ** (30 - Math.clz32(step)))) steps.splice(1, 0, step);
  return steps;
}

/** About `count` lists of numbers, each up to its limit, whose product is at most `most`. The largest come first. */
function boxes(limits: readonly number[], most: number, count: number): number[][] {
  const found: number[][] = [];
  const extend = (start: number[], room: number, left: number): void => {
    if (start.length === limits.length) found.push(start);
    else {
      const all = ladder(Math.min(limits[start.length], Math.floor(room)));
      const open = limits.slice(start.length).filter((limit) => limit > 1).length;
      const wanted = Math.max(open > 1 ? 2 : 1, Math.round(left ** (open > 1 ? 1.3 / open : 1)));
      // The last number mostly takes all the room that is left.
      const some =
        open > 1
          ? all.filter(
              (_, at) =>
                Math.floor(((at + 1) * (wanted - 1)) / (all.length - 1)) >
                  Math.floor((at * (wanted - 1)) / (all.length - 1)) || at === 0,
            )
          : all.filter((_, at) => all.length <= wanted || at % 2 === 0).slice(0, wanted);
      for (const first of some) extend(start.concat(first), room / first, left / some.length);
    }
  };
  extend([], most, count);
  return found;
}

/** What memory and the launcher can do for so many tiles, those nearest to them first. */
export class Supply {
  readonly arch: Architecture;
  readonly tiles: number[];
  /** From one chain's last store to the binding of the next. */
  readonly handover: number;
  /** By number of tiles: the cycles from asking for a word to having it, and the packets a cycle that can reach them. */
  readonly trips: number[];
  private readonly rates: number[];

  constructor(arch: Architecture, free: readonly number[]) {
    const { noc, memory, support } = arch;
    const { tiles, rates } = accessOf(arch, free);
    this.arch = arch;
    this.tiles = tiles;
    this.rates = rates;
    this.trips = [0, ...tiles.map((tile) => noc.hopCycles * routesOf(arch).memoryTrips[tile] + memory.latency + 2)];
    this.handover = support.matchCycles + support.selectCycles + support.bindCycles + 4 * noc.hopCycles + 4;
  }

  wordsPerCycle(ces: number): number {
    return EFFICIENCY * Math.min(this.arch.memory.banks, this.rates[ces]);
  }

  packetsPerCycle(ces: number): number {
    return Math.min(this.arch.support.launchWidth, this.rates[ces]);
  }
}

/** A CE's words: from and to memory in each iteration, and once; its taps, and its streams. */
interface Share {
  widths: number[];
  loads: number;
  stores: number;
  once: number;
  taps: number;
  streams: number;
}

function shareOf(traffic: readonly Traffic[], widths: number[], sharing: boolean, span: number): Share {
  const share = { widths, loads: 0, stores: 0, once: 0, taps: 0, streams: 0 };
  const kinds = new Set<string>();
  for (const key of new Set(traffic.map((each) => each.key))) {
    const members = traffic.filter((each) => each.key === key);
    const [{ strides, isStore }] = members;
    const step = Math.abs(strides[widths.length]);
    const offsets = [...new Set(members.map(({ offset }) => offset))];
    for (let axis = 0; axis < widths.length; axis++) {
      for (let [at, { length }] = [0, offsets]; at < length * (widths[axis] - 1); at++)
        offsets.push(offsets[at] + strides[axis]);
    }
    const leaders = new Map<number, number>();
    let distinct = 0;
    for (const offset of sharing ? offsets.sort((a, b) => b - a) : []) {
      const line = step > 0 ? ((offset % step) + step) % step : offset;
      if ((leaders.get(line) ?? Infinity) - offset <= step * Math.min(LONGEST_DELAY, span / 2)) continue;
      leaders.set(line, offset);
      distinct++;
    }
    const words = Math.max(...members.map((each) => each.words));
    const count = sharing ? distinct : offsets.length;
    share[step === 0 ? "once" : isStore ? "stores" : "loads"] += count * words;
    share.taps += count * Math.min(1, words);
    if (words > 0.3) kinds.add(`${isStore} ${strides[widths.length]}`);
  }
  share.streams = kinds.size;
  return share;
}

/**
 * Where a diagonal broadcasts what it makes of the row before, the cells further along that row must hold their values
 * until the broadcast has reached their neighbours. That bounds the interval, in the tiles that have the diagonal.
 */
function diagonalOf(
  { exchanges, path }: Demand,
  own: readonly number[],
  widths: readonly number[],
): { across: number; interval: number } {
  let found = { across: -1, interval: 0 };
  for (const { follows, words } of exchanges) {
    const axis = follows.findIndex((other) => other >= 0);
    const across = follows[axis];
    if (axis < 0 || words < 0.5 || own[axis] <= widths[axis] || own[across] === 1) continue;
    const step = Math.max(0, ...exchanges.map(({ distances, latency }) => (distances[across][0] > 0 ? latency : 0)));
    const hops = Math.ceil(Math.log(own[axis] / widths[axis]) / Math.log(3));
    const interval = widths[across] * (path + step) + (2 * hops - 1) * CROSSING.value + CROSSING.acknowledgement;
    if (step > 0 && interval > found.interval) found = { across, interval };
  }
  return found;
}

/** The cycles of one shape, and the style that they assume. */
function cyclesOf(
  demand: Demand,
  share: Share,
  { order, sizes, ces }: Pick<Shape, "order" | "sizes" | "ces">,
  supply: Supply,
  room: Room,
): Pick<Shape, "cycles" | "style"> {
  const { extents, density, length, span, exchanges, gathers, path, recurrence } = demand;
  const { ce, extensions } = supply.arch;
  const { widths } = share;
  const own = sizes.map((size, axis) => Math.min(size, extents[axis]));
  const counts = own.map((size, axis) => Math.ceil(extents[axis] / size));
  const isWhole = sizes.every((size) => size === Infinity);
  const waves = Math.max(1, product(counts) * (density + (1 - density) / Math.min(...counts, 2 ** 20)));
  const [cells, inShare] = [(product(extents) * density) / waves, product(widths)];
  const shares = cells / inShare;
  const spread = Math.max(1, ces / Math.ceil((product(own) * (isWhole ? density : 1)) / inShare));
  const trip = supply.trips[ces];

  let [spilled, sent, lag, fill, oneWay, chained] = [0, 0, 0, 0, 0, 0];
  let isCoupled = spread > 1.5;
  for (let axis = 0; axis < own.length; axis++) {
    let [longest, latency] = [-1, 0];
    for (const exchange of exchanges) {
      const [low, high] = exchange.distances[axis];
      if (low === 0 && high === 0) continue;
      longest = Math.max(longest, exchange.lag);
      if (counts[axis] > 1) spilled += exchange.words * (low === high ? (2 * cells) / own[axis] : cells / widths[axis]);
      if (own[axis] > widths[axis]) sent += (exchange.words * inShare) / widths[axis];
      if (low === high && exchange.distances[own.length][1] <= 0) latency = Math.max(latency, exchange.latency);
    }
    if (longest < 0) continue;
    isCoupled ||= own[axis] > widths[axis];
    lag += longest * (own[axis] - 1);
    chained += latency * (widths[axis] - 1);
    const across =
      (own[axis] - 1) * (latency > 0 ? (latency + path) / 2 : 0) + (own[axis] / widths[axis] - 1) * CROSSING.value;
    fill += across;
    if (exchanges.every(({ distances }) => distances[axis][0] >= 0)) oneWay += across;
  }

  const launches = (inShare * demand.launches + (room.streams ? 0 : 2.5 * (share.loads + share.stores))) / spread;
  const through = (path + chained) / spread + gathers * trip;
  const diagonal = diagonalOf(demand, own, widths);
  const held = diagonal.across < 0 ? 0 : Math.min(1, counts[diagonal.across] / waves);
  const isLong =
    (held === 0 || (held < 1 && widths[diagonal.across] > 1)) && length > 2 * (demand.slots + chained / 4) + 4;
  const skewed =
    extensions.scratchpad &&
    isLong &&
    (through > 1.5 * Math.max(launches, recurrence) + 2 || (isCoupled && through > 4));
  const latency = skewed ? Math.max(recurrence, 4, gathers * trip) : Math.max(through, recurrence);
  let computing = Math.max(blend(launches, latency), share.stores + sent);
  if (isCoupled)
    computing +=
      (CROSSING.acknowledgement + (skewed ? 0 : Math.min(through, launches / 2))) / ce.operandDepth + sent / 2;
  computing += held * Math.max(0, diagonal.interval / ce.operandDepth - computing);
  const loads = share.loads / spread + (spilled > 0 ? 1 : 0);
  const streaming = (shares * (share.loads + share.stores + gathers * inShare) + spilled) / supply.wordsPerCycle(ces);
  const mayBurst = Math.max(computing, streaming) < trip && length >= 16;
  const prefetch =
    !room.streams || !extensions.scratchpad || loads === 0 || length < 3
      ? 0
      : mayBurst
        ? length >= 64 && loads <= 6
          ? 8
          : 4
        : 1;
  const fetching = loads > 0 ? trip / ce.operandDepth / Math.max(1, prefetch) + loads : 0;
  const interval = prefetch > 0 ? blend(computing, fetching) : computing + fetching;

  // A launch lasts as long as its longest cell.
  const taper = Math.max(isWhole ? 1 : 0.3, ...demand.tapering.map((axis) => own[axis] / extents[axis]));
  const iterations = Math.min(span, length * (1 + taper));
  const duration =
    (iterations - 1 + lag + (skewed ? demand.slots / 2 : 0)) * interval +
    path +
    fill +
    // Each stage of the way across the tile takes much of an iteration.
    (skewed ? oneWay * Math.max(0, (0.6 * interval) / STAGE - 1) : 0) +
    (spread - 1) * CROSSING.value +
    2 * trip +
    // A launch begins with a wait for its first burst.
    Math.max(0, prefetch - 1) * streaming +
    share.once;
  // A last tile that is part empty leaves memory idle, and the others do not make up for that.
  const uneven = (product(own.map((size, axis) => size * counts[axis])) / product(extents)) ** 0.4;
  const words = uneven * streaming * length + (shares * share.once) / supply.wordsPerCycle(ces);
  const thrashing = thrashingOfShape(supply.arch, demand.traffic, own, length);
  const perCe =
    MODE_WORDS * inShare * (demand.slots + Number(demand.hasMode) / 2) + share.taps + 3 * share.streams * spread + 6;
  const again = inShare + 2 * (share.streams + 1) * spread + widths.reduce((a, b) => a + b, 0);
  // The first tile along an axis that values cross has a chain of its own, and the two chains displace each other.
  const peeled = order.findLastIndex((axis) => counts[axis] > 1 && crosses(exchanges, axis));
  const changes = peeled < 0 ? 1 : Math.min(waves, 2 * product(order.slice(0, peeled).map((axis) => counts[axis])));
  const entries = changes * freshShare(ces, room);
  const configuration = (shares * (entries * perCe + (waves - entries) * again)) / supply.packetsPerCycle(ces);
  const counting =
    ces > room.turning && (waves > 1 || room.repeats) ? COUNTING.between : waves > 1 ? COUNTING.beside : 0;
  return {
    cycles: configuration + waves * (supply.handover + counting + blend(duration, words) + thrashing),
    style: { stage: skewed ? STAGE : extensions.scratchpad && isCoupled && length > LONG ? 0 : Infinity, prefetch },
  };
}

/** A diagonal must lie in the first tile of its row. */
function suits(
  { exchanges }: Demand,
  order: readonly number[],
  sizes: readonly number[],
  extents: readonly number[],
): boolean {
  const fits = (other: number, axis: number): boolean =>
    other < 0 ||
    (sizes[axis] === Infinity && sizes[other] === Infinity) ||
    (order.indexOf(other) < order.indexOf(axis) && sizes[axis] >= Math.min(extents[other], sizes[other]));
  return isLegal(exchanges, order, sizes) && exchanges.every(({ follows }) => follows.every(fits));
}

/** The shares of each size that need the fewest words from memory. */
function sharesOf(demand: Demand, limits: readonly number[], most: number, sharing: boolean, count: number): Share[] {
  const all = boxes(limits, most, 4 * count).map((widths) => shareOf(demand.traffic, widths, sharing, demand.length));
  const wordsOf = ({ widths, loads, stores, once }: Share): number => {
    const sent = demand.exchanges.reduce(
      (sum, { distances, words }) =>
        sum + words * widths.reduce((so, width, axis) => so + (distances[axis].some(Boolean) ? 1 / width : 0), 0),
      0,
    );
    return (loads + stores + once / demand.length) / product(widths) + sent / 4;
  };
  const bySize = new Map<number, Share[]>();
  for (const share of all.sort((a, b) => wordsOf(a) - wordsOf(b))) {
    const size = Math.round(2 * Math.log2(most / product(share.widths)));
    bySize.set(size, [...(bySize.get(size) ?? []), share]);
  }
  const ranked = [...bySize].flatMap(([size, shares]) =>
    shares.map((share, rank) => ({ share, rank: rank + (size % 2) / 2 + size / 64 })),
  );
  return ranked
    .sort((a, b) => a.rank - b.rank)
    .slice(0, count)
    .map(({ share }) => share);
}

/** The best first. */
export function shapesOf(demand: Demand, supply: Supply, room: Room, search: keyof typeof TRIED): Shape[] {
  const { extents, reaches, density, exchanges, hasWavefronts } = demand;
  const { extensions, streams: limits } = supply.arch;
  const axes = [...extents.keys()];
  const crossing = axes.map((axis) => crosses(exchanges, axis));
  // With the axes that values cross outermost, a chain stays in place for the most launches.
  const orders =
    axes.length > 1 && exchanges.length > 0 && !hasWavefronts
      ? [axes.toSorted((a, b) => Number(crossing[b]) - Number(crossing[a])), axes, axes.toReversed()]
      : [axes];
  const slots =
    demand.slots +
    (room.streams
      ? 0
      : 2.5 *
        shareOf(
          demand.traffic,
          axes.map(() => 1),
          false,
          1,
        ).taps);
  const spread = Math.max(1, Math.ceil(slots / room.slots - 0.05));
  const widest = axes.map((axis) => (reaches[axis] <= 2 * extents[axis] ? reaches[axis] : extents[axis]));
  if (hasWavefronts) widest[0] = 1;
  // An axis along which values go both ways is not cut, unless every tile has one cell of an axis before it.
  const isWhole = axes.map((axis) => exchanges.some(({ distances }) => distances[axis][0] < 0));
  const longest = axes.map((axis) =>
    exchanges.some(({ distances }) => distances[axis][0] < distances[axis][1]) ? room.row : Infinity,
  );
  const cells = spread > 1 ? 1 : Math.max(1, Math.min(64, room.slots / slots + 0.05));
  const along = axes.find((axis) => exchanges.some(({ follows, words }) => follows[axis] >= 0 && words >= 0.5));
  const shapes: Shape[] = [];
  const sharing = room.streams && extensions.scratchpad;
  const shares = sharesOf(demand, widest, cells, sharing, TRIED[search].shares);
  const row = axes.map((axis) => (axis === along ? Math.min(widest[axis], Math.floor(cells)) : 1));
  if (along !== undefined && !shares.some(({ widths }) => String(widths) === String(row)))
    shares.push(shareOf(demand.traffic, row, sharing, demand.length));
  for (const share of shares) {
    const { widths } = share;
    const most = Math.floor(
      Math.min(room.ces, room.streams ? limits.contexts / Math.max(0.25, share.streams / spread) : Infinity) / spread,
    );
    const needed = axes.map((axis) => Math.ceil(widest[axis] / widths[axis]));
    const packed = Math.ceil(
      (product(axes.map((axis) => Math.max(widest[axis], widths[axis]))) * density) / product(widths),
    );
    const allowed = needed.map((count, axis) => Math.min(count, Math.max(1, Math.floor(longest[axis] / widths[axis]))));
    const turning = Math.min(most, room.turning / spread);
    const fixed = product(needed.filter((_, axis) => isWhole[axis]));
    const free = (grid: number[]): number[] => grid.map((count, axis) => (isWhole[axis] ? needed[axis] : count));
    const filled = (grid: number[], ces: number): number[] =>
      grid.map((count, axis) => (axis > 0 ? count : Math.min(allowed[0], Math.floor((ces * count) / product(grid)))));
    const grids = [
      ...(packed <= most && !hasWavefronts ? [needed] : []),
      ...(turning >= 1
        ? boxes(allowed, turning, TRIED[search].grids).flatMap((grid) => [
            grid,
            filled(grid, turning),
            filled(grid, most),
          ])
        : []),
      ...(most > turning ? boxes(allowed, most, TRIED[search].grids).filter((grid) => product(grid) > turning) : []),
      ...(isWhole.includes(true) && turning >= fixed
        ? boxes(
            allowed.map((count, axis) => (isWhole[axis] ? 1 : count)),
            turning / fixed,
            TRIED[search].grids,
          ).map(free)
        : []),
    ];
    const seen = new Set<number>();
    for (const grid of grids) {
      if (grid.some((count, axis) => count > allowed[axis])) continue;
      // Tiles of one size leave the last no emptier than it must be.
      const even = grid.map((count, axis) => Math.ceil(needed[axis] / Math.ceil(needed[axis] / count)));
      if (seen.size === seen.add(even.reduce((key, count) => 4099 * key + count, 0)).size) continue;
      const sizes = even.map((count, axis) =>
        count * widths[axis] >= reaches[axis] ? Infinity : count * widths[axis],
      );
      const order = orders.find((each) => suits(demand, each, sizes, extents));
      if (!order || (!extensions.chaining && (spread > 1 || axes.some((axis) => even[axis] > 1 && crossing[axis]))))
        continue;
      const ces = spread * (sizes.every((size) => size === Infinity) ? Math.min(packed, product(even)) : product(even));
      if (ces > room.ces) continue;
      const { cycles, style } = cyclesOf(demand, share, { order, sizes, ces }, supply, room);
      shapes.push({ order, sizes, widths, along, ces, style, cycles });
    }
  }
  return shapes.sort((a, b) => a.cycles - b.cycles);
}

/** Of the times that a region runs, the share in which a chain on so many CEs must be sent whole. */
export function freshShare(ces: number, { repeats, turning }: Room): number {
  return repeats && ces <= STAYING.share * turning ? STAYING.misses : 1;
}
