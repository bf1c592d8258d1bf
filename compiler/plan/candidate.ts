import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { Affine, type Variable } from "../affine/affine.ts";
import type { Polyhedron } from "../affine/polyhedron.ts";
import { type Demand, inStripsOf } from "../cost/demand.ts";
import { cellsInCache } from "../cost/dram.ts";
import { COUNTING, freshShare, ladder, type Room, type Shape, type Supply, shapesOf } from "../cost/shapes.ts";
import type { Sizes } from "../cost/volume.ts";
import { dataflowOf } from "../dataflow/cells.ts";
import { Misfit } from "../dataflow/lower.ts";
import type { Dataflow, Run } from "../dataflow/run.ts";
import { onlyIteration } from "../dataflow/window.ts";
import type { Nest } from "../image/schema.ts";
import type { Statement, Word } from "../loops/graph.ts";
import { Refusal } from "../loops/refusal.ts";

import { inStrips, isTimeParallel, type SpaceTime } from "../schedule/space-time.ts";
import type { Spill } from "../schedule/storage.ts";
import {
  classesOf,
  commonBounds,
  domainsOf,
  isLegal,
  type Schedule,
  scheduleOf,
  type TileClass,
} from "../schedule/tiles.ts";
import { launchesOf } from "./launches.ts";

import type { IsWorth } from "./option.ts";
import type { PlanSite } from "./site.ts";
import { TileSearch } from "./tile-search.ts";

/** Makes chains of a group by one projection, a shape at a time. */

export interface Group {
  /** They take nothing from other statements but through memory. */
  statements: Statement[];
  spills: Set<Spill>;
  /** Words that are only there to hand a value to the code after the nest, and that it alone stores. */
  returnable: Set<MemoryObject | undefined>;
}

/** What all the groups of a region are planned with. */
export interface GroupSite {
  site: PlanSite;
  context: Polyhedron;
  sizes: Sizes;
  /** With all the tiles; and without one, which is left to the HyperOps that count the launches. */
  supplies: { all: Supply; spare: Supply };
  /** The region is in a loop. */
  repeats: boolean;
  isWorth: IsWorth;
}

/** A space-time map, and how to report it. */
export interface Projection {
  space: SpaceTime;
  mapping: "systolic" | "pipelined";
  /** Above 1 where no loop is time: it is chosen only if it is so many times faster than its rivals. */
  handicap: number;
  /** The figures of the design that it follows. */
  ideal?: NonNullable<Nest["design"]>;
  /** Where that is more than a loop named as time: the design's cell for each of the map's. */
  cellOf?: (cell: readonly number[]) => number[];
  /** The most CEs that it may take. */
  ces?: number;
}

/** A group as chains. */
export interface Mapped extends Omit<Projection, "space"> {
  schedule: Schedule;
  demand: Demand;
  chains: { tiles: TileClass; search: TileSearch }[];
  /** The words that its chain returns in place of storing them, by output. */
  returns: MemoryObject[];
}

export function cyclesOf({ chains }: Mapped): number {
  return chains.reduce((sum, { search }) => sum + search.cycles, 0);
}

export function costOf(mapped: Mapped): number {
  return mapped.handicap * cyclesOf(mapped);
}

/** Shapes that are lowered for one projection before it is given up. */
const MAX_TRIES = 8;
const WORK_PER_RUN = 90;
/** In runs. */
const LARGE_TILE = 600;

function addressed(
  spills: readonly Spill[],
  { workspace }: PlanSite,
  isScratch: boolean,
): Map<Variable, Affine> | undefined {
  const open = spills.filter(({ object }) => object.address === 0);
  const bytes = open.reduce((sum, { object }) => sum + 8 * Math.ceil(object.bytes / 8), 0);
  let address = isScratch ? workspace.scratch(bytes) : workspace.fits(bytes) ? workspace.reserve(bytes) : undefined;
  if (address === undefined) return undefined;
  for (const { object } of open) {
    object.address = address;
    address += 8 * Math.ceil(object.bytes / 8);
  }
  return new Map(spills.map(({ base, object }) => [base, Affine.of(object.address)]));
}

/** The words that exactly one instruction stores, once in every launch. */
function returnsOf(dataflow: Dataflow, words: readonly MemoryObject[]): MemoryObject[] {
  return words.filter((_, output) => {
    const stores = dataflow.runs.flatMap((run) => run.stores.filter((store) => store.output === output));
    return stores.length === 1 && onlyIteration(stores[0].window) && stores[0].window.when.length === 0;
  });
}

export class Candidate {
  /** The shapes that it has made. */
  readonly made: Mapped[] = [];
  private readonly group: Group;
  private readonly projection: Projection;
  private readonly base: Demand;
  private readonly around: GroupSite;
  private readonly room: Room;
  /** Lengths of the strips that time can be cut into, with Infinity for none. */
  private strips: number[] = [Infinity];
  private readonly start: Affine | undefined;
  private readonly isBounded: boolean = true;
  private readonly tried = new Set<string>();
  /** The class of tiles that did not fit when others did. */
  private hardest: string | undefined;
  /** How much more than its shape promised the last chain cost. */
  private surprise = 1;
  private shapes: (Shape & { strip: number; demand: Demand })[] = [];

  constructor(group: Group, projection: Projection, demand: Demand, streams: boolean, around: GroupSite) {
    const { site, supplies, repeats, sizes } = around;
    const { space } = projection;
    this.group = group;
    this.projection = projection;
    this.base = demand;
    this.around = around;
    this.room = {
      slots: Math.min(64, site.arch.ce.slots),
      ces: Math.min(projection.ces ?? Infinity, supplies.all.tiles.length),
      turning: Math.min(projection.ces ?? Infinity, supplies.spare.tiles.length),
      repeats,
      row: Infinity,
      streams,
    };
    const cells = demand.density * demand.extents.reduce((a, b) => a * b, 1);
    const lanes = (this.room.ces * this.room.slots) / demand.slots;
    if (!projection.ideal && !site.blocks && demand.span >= 4 && cells < 2 * lanes && isTimeParallel(space)) {
      const shadows = domainsOf(space.statements).map((part) => part.project(space.cells));
      [this.start] = commonBounds(shadows, space.time, 1).sort(
        (a, b) => b.evaluate(sizes.typical) - a.evaluate(sizes.typical),
      );
      const { start } = this;
      this.isBounded = shadows.every(
        (part) => start && part.range(Affine.of(space.time).minus(start))[1] < demand.span,
      );
      const most = Math.min(2 * lanes, cellsInCache(site.arch, demand.traffic));
      const counts = ladder(Math.ceil(Math.min(demand.span / 2, most / cells)));
      // Odd lengths spread the lanes over the banks.
      const lengths = counts
        .filter((_, at) => at % 2 === 0 && at < 12)
        .map((count) => Math.ceil(demand.span / count) | 1);
      if (start) this.strips.push(...new Set(lengths.filter((length) => length < demand.span || !this.isBounded)));
    }
    this.rank("quick");
  }

  /** For the next shape. */
  get guess(): number {
    return this.projection.handicap * this.surprise * (this.shapes[0]?.cycles ?? Infinity);
  }

  /** About the work of making that shape: a trial for each class of its tiles. */
  get work(): number {
    const [shape] = this.shapes;
    if (!shape) return Infinity;
    const { sizes, demand } = shape;
    const cut = sizes.filter(
      (size, axis) =>
        size < demand.extents[axis] && demand.exchanges.some(({ distances }) => distances[axis].some(Boolean)),
    );
    const cells = demand.extents.reduce((so, extent, axis) => so * Math.min(extent, sizes[axis]), 1);
    return (
      WORK_PER_RUN *
      2 ** cut.length *
      Math.min(cells * (demand.slots + Number(demand.hasMode)), 2 * shape.ces * this.room.slots)
    );
  }

  /** Each call makes another shape. */
  make(): Mapped | Refusal {
    let refusal = new Refusal(
      "its cells cannot be cut into tiles that fit on the fabric",
      this.group.statements[0].place,
    );
    // Only the likeliest strips are worth a closer look.
    if (this.shapes.length > 3) this.strips = this.shapes.slice(0, 3).map(({ strip }) => strip);
    this.rank("thorough");
    for (let tries = 0; tries < MAX_TRIES && this.shapes.length > 0; tries++) {
      const [shape] = this.shapes;
      const { slots, ces, row } = this.room;
      const made = this.mapped(shape);
      this.tried.add(`${shape.strip} ${shape.sizes} ${shape.widths}`);
      if (!(made instanceof Refusal)) {
        this.made.push(made);
        this.surprise = cyclesOf(made) / shape.cycles;
        return made;
      }
      refusal = made;
      // Where less room is no cure, another shape is seldom one.
      if (slots === this.room.slots && ces === this.room.ces && row === this.room.row)
        tries += made instanceof Misfit ? 2 : 3;
      // Nor is it one for a value that waits long, once a CE has few others.
      else if (made instanceof Misfit && made.lacks === "scratchpad") tries += 3;
      this.rank("thorough");
    }
    this.shapes = [];
    return refusal;
  }

  private rank(search: "quick" | "thorough"): void {
    const { site, supplies } = this.around;
    const { base, room } = this;
    if (site.blocks) {
      this.shapes = this.blockShapes(site.blocks.size, site.blocks.pairs);
      return;
    }
    this.shapes = this.strips
      .flatMap((strip) => {
        const demand = strip === Infinity ? base : inStripsOf(base, strip, this.isBounded);
        const shapes = shapesOf(demand, supplies.all, room, search);
        return shapes
          .filter(({ sizes, widths }) => !this.tried.has(`${strip} ${sizes} ${widths}`))

          .slice(0, 1)
          .map((shape) => ({ ...shape, strip, demand }));
      })
      .sort((a, b) => a.cycles - b.cycles);
  }

  /** The thesis's cut: the whole array, or else square tiles of its blocks. */
  private blockShapes(size: number, pairs: number): Candidate["shapes"] {
    const { base: demand, room, around } = this;
    const [like] = shapesOf(
      demand,
      around.supplies.all,
      { ...room, slots: Math.max(room.slots, demand.slots) },
      "quick",
    );
    const order = [...demand.extents.keys()];
    const side = Math.max(1, Math.floor(Math.sqrt((around.repeats ? room.turning : room.ces) / (2 * pairs))));
    // Blocks leave slots empty, so they may need more turns than the shape that is most like them.
    const cells = demand.extents.reduce((a, b) => a * b, demand.density);
    const turnsAt = (perCe: number): number => Math.max(1, cells / perCe / room.ces);
    const slowdown = turnsAt((size * size) / (2 * pairs)) / turnsAt(room.slots / demand.slots);
    return [Infinity, side * size]
      .map((length) => ({
        order,
        sizes: order.map((axis) => (length === Infinity || axis >= order.length - 2 ? length : 1)),
        widths: order.map(() => 1),
        ces: room.turning,
        style: { stage: Infinity, prefetch: 0 },
        cycles: Math.max(1, slowdown) * (like?.cycles ?? Infinity),
        strip: Infinity,
        demand,
      }))
      .filter(
        ({ strip, sizes, widths }) =>
          isLegal(demand.exchanges, order, sizes) && !this.tried.has(`${strip} ${sizes} ${widths}`),
      );
  }

  private mapped(shape: Candidate["shapes"][number]): Mapped | Refusal {
    const { group, around, room, start } = this;
    const { site, context, sizes, supplies } = around;
    const { space: whole, ...report } = this.projection;
    const { place } = group.statements[0];
    const space = shape.strip === Infinity || !start ? whole : inStrips(whole, start, shape.strip);
    const schedule = scheduleOf(space, shape.order, shape.sizes, context, sizes.typical);
    if (schedule instanceof Refusal) return schedule;
    const [lasting, scratch] = [addressed([...group.spills], site, false), addressed(schedule.spills, site, true)];
    if (!lasting || !scratch) return new Refusal("its intermediate values do not fit in memory", place);
    const hasWaves = schedule.levels.some(({ wave }) => wave);
    const isCounted = hasWaves || around.repeats;
    const displaces = isCounted && shape.ces > supplies.spare.tiles.length;
    const supply = isCounted && !displaces ? supplies.spare : supplies.all;
    const handover = supply.handover + (displaces ? COUNTING.between : hasWaves ? COUNTING.beside : 0);
    const tiles = supply.tiles.slice(0, report.ces);
    const { ce, extensions } = site.arch;
    let returns = hasWaves ? [] : [...group.returnable].flatMap((object) => object ?? []);
    const chains: Mapped["chains"] = [];
    // The later classes have the fuller tiles, so a shape that does not fit shows it soonest there, or where the last one did.
    const classes = classesOf(schedule, context);
    const isHardest = ({ tiles: kinds }: TileClass): number => Number(String(kinds) === this.hardest);
    for (const own of classes.toReversed().sort((a, b) => isHardest(b) - isHardest(a))) {
      const layOut = (): Dataflow | Refusal =>
        dataflowOf(schedule, own, {
          bases: new Map([...lasting, ...scratch]),
          streams: room.streams,
          tableWords:
            extensions.scratchpad && room.streams
              ? Math.min(ce.scratchpadWords / 2, 4 * shape.demand.length * shape.widths.reduce((a, b) => a * b, 1))
              : 0,
          outputFor: ({ array }: Word) =>
            array.object && returns.includes(array.object) ? returns.indexOf(array.object) : undefined,
          maxRuns: 2 * tiles.length * ce.slots,
        });
      let dataflow = layOut();
      const sure = dataflow instanceof Refusal ? returns : returnsOf(dataflow, returns);
      if (sure.length < returns.length) {
        returns = sure;
        dataflow = layOut();
      }
      if (dataflow instanceof Refusal) return dataflow;
      site.work.spent += 20 * dataflow.runs.length;
      if (dataflow.runs.length === 0) continue;
      if (report.cellOf) relabel(dataflow.runs, report.cellOf);
      const launches = launchesOf(schedule.levels, own, sizes, handover);
      launches.fresh *= freshShare(shape.ces, room);
      const search = new TileSearch(dataflow, launches, { ...site, tiles }, (run) => slotsOf(run, shape.demand));
      const axes = dataflow.runs[0].cell;
      if (
        !search.begin(
          report.cellOf
            ? { ...shape, along: undefined, sizes: axes.map(() => Infinity), widths: axes.map(() => 1) }
            : shape,
        )
      ) {
        const { lacks } = search.why;
        // A large tile takes long to lower, so its next try is not a near miss.
        const step = dataflow.runs.length > LARGE_TILE ? 1.14 : 1;
        if (lacks === "streams" || lacks === "units")
          room.ces = Math.floor(Math.min(room.ces, shape.ces) / Math.max(1.1, search.excess));
        else if (lacks === "modes") room.row = Math.min(2 * ce.slots - 1, Math.floor(0.7 * room.row));
        else if (displaces) room.ces = room.turning;
        // Where other tiles fit, only the cells at an edge need more slots, and a few spare CEs give them those.
        else if (lacks === "ces" && (chains.length > 0 || this.hardest))
          room.ces = room.turning = Math.floor(Math.min(room.ces, shape.ces) / Math.max(1.05, search.excess));
        else if (lacks === "ces" || lacks === "slots")
          room.slots = Math.max(
            1,
            Math.min(room.slots - 1, Math.floor(room.slots / Math.min(2, Math.max(search.excess, step)))),
          );
        else if (lacks === "scratchpad") room.slots = Math.max(1, room.slots >> 1);
        if (chains.length > 0) this.hardest = String(own.tiles);
        return search.why;
      }
      chains.push({ tiles: own, search });
    }
    return {
      ...report,
      schedule,
      demand: shape.demand,
      chains: chains.sort((a, b) => classes.indexOf(a.tiles) - classes.indexOf(b.tiles)),
      returns,
    };
  }
}

/** A first guess. One that runs once beside a loop may well be a mode of that loop's instruction. */
function slotsOf({ op, windows }: Run, { hasMode }: Demand): number {
  const isMode = hasMode && onlyIteration(windows[0]);
  return op.startsWith("load.") ? 1.5 : isMode ? 0 : 1;
}

/** Gives runs a design's cells, counted from 0. Those of one cell share its coordinates. */
function relabel(runs: readonly Run[], cellOf: (cell: readonly number[]) => number[]): void {
  const labels = runs.map(({ cell }) => cellOf(cell));
  const lows = labels[0].map((_, axis) => labels.reduce((least, label) => Math.min(least, label[axis]), Infinity));
  const cells = new Map(labels.map((label) => [String(label), label.map((at, axis) => at - lows[axis])]));
  for (const [at, run] of runs.entries()) run.cell = cells.get(String(labels[at])) ?? run.cell;
}
