import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { Affine, type Variable } from "../affine/affine.ts";
import type { Polyhedron } from "../affine/polyhedron.ts";
import { type Demand, demandOf, inStripsOf } from "../cost/demand.ts";
import { ladder, type Room, type Shape, type Supply, shapesOf } from "../cost/shapes.ts";
import type { Sizes } from "../cost/volume.ts";
import { dataflowOf } from "../dataflow/cells.ts";
import type { Dataflow, Run } from "../dataflow/run.ts";
import { onlyIteration } from "../dataflow/window.ts";
import type { Nest } from "../image/schema.ts";
import type { Statement, Word } from "../loops/graph.ts";
import { Refusal } from "../loops/refusal.ts";
import { embed } from "../schedule/embed.ts";
import { inStrips, isTimeParallel, type SpaceTime, spaceTimeOf } from "../schedule/space-time.ts";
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
import { cheapest, type Option, option, refused } from "./option.ts";
import type { PlanSite } from "./site.ts";
import { TileSearch } from "./tile-search.ts";

/** Schedules for statements that share their chains. */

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
  isWorth: (cycles: number) => boolean;
}

/** A space-time map, and how to report it. */
export interface Projection {
  space: SpaceTime;
  mapping: "systolic" | "pipelined";
  /** No loop is time, and each iteration of a tile has instructions of its own. */
  isUnrolled?: boolean;
  /** The figures of the design that it follows. */
  ideal?: NonNullable<Nest["design"]>;
  /** Where that is more than a loop named as time: the design's cell for each of the map's. */
  cellOf?: (cell: readonly number[]) => number[];
}

/** A group as chains. */
export interface Mapped extends Omit<Projection, "space"> {
  schedule: Schedule;
  demand: Demand;
  chains: { tiles: TileClass; search: TileSearch }[];
  /** The words that its chain returns in place of storing them, by output. */
  returns: MemoryObject[];
  cycles: number;
}

/** Shapes that are lowered for one projection before it is given up. */
const MAX_TRIES = 8;
/** A nest of no more operations than this may have no loop as time, but a cell for each iteration. */
const MAX_UNROLLED = 20_000;
/** Instructions that repeat are what the fabric is for, so a nest is unrolled only where that is clearly faster. */
const HANDICAP = { auto: 1.25, pipelined: 1.25, systolic: 8 };
/** A loop of no more iterations than this is unrolled within a lane. */
const SHORT_LOOP = 32;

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

class Candidate {
  private readonly group: Group;
  private readonly projection: Projection;
  private readonly base: Demand;
  private readonly around: GroupSite;
  private readonly room: Room;
  /** Lengths of the strips that time can be cut into, with Infinity for none. */
  private strips: number[] = [Infinity];
  private readonly start: Affine | undefined;
  private readonly isBounded: boolean = true;
  private readonly failed = new Set<string>();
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
      ces: (repeats ? supplies.spare : supplies.all).tiles.length,
      turning: supplies.spare.tiles.length,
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
      const counts = ladder(Math.ceil(Math.min(demand.span / 2, (2 * lanes) / cells)));
      // Odd lengths spread the lanes over the banks.
      const lengths = counts
        .filter((_, at) => at % 2 === 0 && at < 12)
        .map((count) => Math.ceil(demand.span / count) | 1);
      if (start) this.strips.push(...new Set(lengths.filter((length) => length < demand.span || !this.isBounded)));
    }
    this.rank("quick");
  }

  get guess(): number {
    return this.shapes[0]?.cycles ?? Infinity;
  }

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
      const { slots, ces } = this.room;
      const made = this.mapped(shape);
      if (!(made instanceof Refusal)) return made;
      refusal = made;
      this.failed.add(`${shape.strip} ${shape.sizes} ${shape.widths}`);
      // Where less room is no cure, another shape is seldom one.
      if (slots === this.room.slots && ces === this.room.ces) tries += 2;
      this.rank("thorough");
    }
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
          .filter(({ sizes, widths }) => !this.failed.has(`${strip} ${sizes} ${widths}`))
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
    const side = Math.max(1, Math.floor(Math.sqrt(room.ces / (2 * pairs))));
    return [Infinity, side * size]
      .map((length) => ({
        order,
        sizes: order.map((axis) => (length === Infinity || axis >= order.length - 2 ? length : 1)),
        widths: order.map(() => 1),
        ces: room.ces,
        style: { skewed: false, prefetch: 0 },
        cycles: like?.cycles ?? Infinity,
        strip: Infinity,
        demand,
      }))
      .filter(
        ({ strip, sizes, widths }) =>
          isLegal(demand.exchanges, order, sizes) && !this.failed.has(`${strip} ${sizes} ${widths}`),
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
    const supply = hasWaves || around.repeats ? supplies.spare : supplies.all;
    const tiles = report.cellOf ? supply.tiles.slice(0, report.ideal?.cells) : supply.tiles;
    const { ce, extensions } = site.arch;
    let returns = hasWaves ? [] : [...group.returnable].flatMap((object) => object ?? []);
    const chains: Mapped["chains"] = [];
    for (const own of classesOf(schedule, context)) {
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
      const launches = launchesOf(schedule.levels, own, sizes, supply.handover + (hasWaves ? 10 : 0));
      const search = new TileSearch(dataflow, launches, { ...site, tiles }, (run) => slotsOf(run, shape.demand));
      const axes = dataflow.runs[0].cell;
      if (
        !search.begin(report.cellOf ? { ...shape, sizes: axes.map(() => Infinity), widths: axes.map(() => 1) } : shape)
      ) {
        if (search.why.why.includes("stream contexts"))
          room.ces = Math.floor(Math.min(room.ces, shape.ces) / Math.max(1.1, search.excess));
        else if (search.excess > 1 || search.why.why.includes("slots"))
          room.slots = Math.max(1, Math.min(room.slots - 1, Math.floor(room.slots / Math.min(2, search.excess))));
        else if (search.why.why.includes("scratchpads")) room.slots = Math.max(1, room.slots >> 1);
        return search.why;
      }
      chains.push({ tiles: own, search });
    }
    return {
      ...report,
      schedule,
      demand: shape.demand,
      chains,
      returns,
      cycles: chains.reduce((sum, { search }) => sum + search.cycles, 0),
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

/** The projections along each loop, and one without time; or why each cannot be had. */
export function projectionsOf(
  { statements }: Group,
  { site, sizes }: GroupSite,
  timeDepth: number | undefined,
): (Projection | Refusal)[] {
  const weigh = ({ counters, domain }: Statement): number =>
    domain.reduce((sum, part) => sum + sizes.count(part, counters), 0);
  const depth = Math.max(...statements.map(({ counters }) => counters.length));
  const deepest = statements.filter(({ counters }) => counters.length === depth);
  const lead = deepest.reduce((a, b) => (a.body !== b.body && weigh(b) > weigh(a) ? b : a));
  const names = lead.counters.map(({ name }) => name);
  const projectionAlong = (time: number): Projection | Refusal => {
    const embedding = embed(statements, lead.body, time);
    const last = <T>(list: readonly T[], otherwise: T): T[] => [
      ...list.filter((_, axis) => axis !== time),
      list[time] ?? otherwise,
    ];
    const space = spaceTimeOf(
      statements,
      ({ body }) => last(embedding.get(body) ?? [], Affine.ZERO),
      last(names, "no loop"),
    );
    if (space instanceof Refusal) return space;
    // Cells that pass values only along short inner loops are lanes with those loops unrolled.
    const exchanging = space.cells.flatMap((_, axis) =>
      space.dependences.some(({ distances }) => distances[axis].some((end) => end !== 0)) ? axis : [],
    );
    const isShort = (axis: number): boolean =>
      time >= 0 &&
      axis >= time &&
      domainsOf(space.statements).every((part) => {
        const [low, high] = part.range(Affine.of(space.cells[axis]));
        return high - low < SHORT_LOOP;
      });
    const isLanes = exchanging.every(isShort);
    if (site.mapping === "pipelined" && !isLanes)
      return new Refusal("its iterations pass values to each other", lead.place);
    const isMesh =
      exchanging.length > 0
        ? exchanging.length === space.cells.length
        : space.cells.length > 1 && !isTimeParallel(space);
    const isArray = site.mapping === "auto" ? !isLanes || isMesh : site.mapping === "systolic";
    return { space, mapping: isArray ? "systolic" : "pipelined", isUnrolled: time < 0 && depth > 0 };
  };
  const wanted = timeDepth !== undefined && timeDepth < depth ? projectionAlong(timeDepth) : undefined;
  if (wanted && !(wanted instanceof Refusal)) return [wanted];
  const isSmall = depth === 0 || statements.reduce((sum, each) => sum + weigh(each), 0) <= MAX_UNROLLED;
  return [...names.keys(), ...(isSmall ? [-1] : [])].map(projectionAlong);
}

export function groupOption(
  group: Group,
  projections: readonly (Projection | Refusal)[],
  around: GroupSite,
): Option<Mapped> {
  const { arch } = around.site;
  const hasStreams = arch.extensions.streams && arch.streams.contexts > 0;
  const ways = hasStreams ? [true, ...(arch.streams.contexts < 2 * around.site.tiles.length ? [false] : [])] : [false];
  const options = projections.flatMap((projection): Option<Mapped>[] => {
    if (projection instanceof Refusal) return [refused(projection)];
    const demand = demandOf(projection.space, around.sizes, around.site);
    const handicap = projection.isUnrolled ? HANDICAP[around.site.mapping] : 1;
    return ways.map((streams) => {
      const candidate = new Candidate(group, projection, demand, streams, around);
      return option(handicap * candidate.guess, () => {
        const mapped = candidate.make();
        return mapped instanceof Refusal ? mapped : { cycles: handicap * mapped.cycles, items: [mapped] };
      });
    });
  });
  return cheapest(options, around.isWorth);
}
