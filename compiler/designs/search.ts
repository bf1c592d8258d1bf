import type { Cfu } from "../../fabric/isa/cfu.ts";
import { countAt } from "../affine/count.ts";
import { InputError, plural } from "../diagnostic.ts";
import { type Design, IllegalDesign, type SpaceTimeMap } from "./design.ts";
import { foldByBlocks } from "./fold.ts";
import { completeStages, latenciesOf } from "./latencies.ts";
import { checkMap, checkSchedule, collisionsOf } from "./legality.ts";
import type { DesignRequest } from "./request.ts";
import { retime } from "./retime.ts";
import { byMerit, type Candidate, Schedules } from "./schedules.ts";
import type { IterationSpace } from "./space.ts";
import { type Hop, hopsOf, Timetable } from "./timetable.ts";
import {
  allocationAlong,
  combinations,
  compareVectors,
  dot,
  indicesTo,
  norm,
  primitive,
  unitVectors,
  type Vector,
  vectorName,
} from "./vectors.ts";

type Projection = Omit<SpaceTimeMap, "schedule">;
type Found = Pick<Candidate, "broadcasts" | "reversals"> & { design: Design };

/** Deeper nests have too many diagonals, and too many sets of loops, to try them all. */
const MAX_DEPTH = { diagonals: 4, subsets: 7 };

function along(projection: Vector): Projection {
  return { projection, allocation: allocationAlong(projection) };
}

/** One of each pair of opposite directions; the axes first, from the innermost. */
function directionsIn(depth: number): Vector[] {
  const axes = unitVectors(depth);
  const all = depth > MAX_DEPTH.diagonals ? axes : combinations(axes.map(() => [-1, 0, 1]));
  const negatives = (vector: Vector): number => vector.filter((entry) => entry < 0).length;
  return all
    .filter((vector) => vector.find((entry) => entry !== 0) === 1)
    .sort((a, b) => norm(a) - norm(b) || negatives(a) - negatives(b) || compareVectors(a, b));
}

/** Keeps what `make` gives for each item, leaving out the illegal. If that is all of them, it says why. */
function possible<T, U>(items: readonly T[], make: (item: T) => U): U[] {
  let refusal: IllegalDesign | undefined;
  const made = items.flatMap((item) => {
    try {
      return [make(item)];
    } catch (error) {
      if (!(error instanceof IllegalDesign)) throw error;
      refusal ??= error;
      return [];
    }
  });
  if (refusal && made.length === 0) throw refusal;
  return made;
}

/** The designs of an iteration space whose sizes are known. Only folding and retiming cost more at larger sizes. */
export class DesignSearch {
  readonly space: IterationSpace;
  readonly schedules: Schedules;
  readonly nodes: number;
  private readonly cfus: readonly Cfu[];
  /** By schedule and stages. */
  private readonly hops = new Map<string, Hop[]>();

  /** `cfus` are those that the statements may be. */
  constructor(space: IterationSpace, cfus: readonly Cfu[]) {
    this.space = space;
    this.cfus = cfus;
    this.schedules = new Schedules(space);
    this.nodes = countAt(space.countNodes());
  }

  /** The legal designs that the request leaves open, the best first. Throws an InputError if there is none. */
  designs(request: DesignRequest): Design[] {
    const { cells: budget } = request;
    this.checkLengths(request);
    const found = possible(this.mapsFor(request), (each) => ({ ...each, design: this.fit(each.design, request) }));
    if (found.length === 0) {
      const why = request.schedule
        ? "under this schedule, iterations collide in every array that was tried"
        : "the search found no legal design for these options";
      throw new IllegalDesign(why, this.space.place);
    }
    const flows = new Map(
      this.space.extremeDependences.map(({ maker, vector }) => [`${maker.name} ${primitive(vector)}`, vector]),
    );
    const moving = ({ allocation }: Design): number =>
      [...flows.values()].filter((vector) => allocation.some((row) => dot(row, vector) !== 0)).length;
    const costOf = ({ design, broadcasts, reversals }: Found): Vector => {
      const { cells, steps } = design;
      const first = budget ? [steps, cells, +broadcasts] : [+broadcasts, cells * steps, steps];
      return [...first, reversals, moving(design)];
    };
    return found.sort((a, b) => compareVectors(costOf(a), costOf(b))).map(({ design }) => design);
  }

  private checkLengths({ schedule, project, allocate = [] }: DesignRequest): void {
    const { axes, place } = this.space;
    const given = [["--schedule", schedule], ["--project", project], ...allocate.map((row) => ["--allocate", row])];
    for (const [option, vector] of given) {
      if (!vector || vector.length === axes.length) continue;
      const loops = `${plural(axes.length, "loop")} deep, ${vectorName(axes)}`;
      throw new InputError(
        `${option} needs one entry for each loop, and has ${vector.length}; this nest is ${loops}`,
        place,
      );
    }
  }

  private mapsFor({ schedule, project, allocate, cells: budget }: DesignRequest): Found[] {
    const { space, schedules } = this;
    const depth = space.axes.length;
    const given = project ? along(primitive(project)) : allocate && { projection: undefined, allocation: allocate };
    if (given && schedule) {
      checkMap(space, { ...given, schedule });
      const rated = schedules.rate(schedule);
      const cells = countAt(space.countCells(given.allocation));
      return [{ ...rated, design: { ...given, schedule, cells, steps: rated.steps } }];
    }
    if (schedule) checkSchedule(space, schedule);
    const small = schedule ? [schedules.rate(schedule)] : schedules.small();
    if (allocate && given) {
      const loops = indicesTo(depth).filter((axis) => allocate.some((row) => row[axis] !== 0));
      return this.bestFor(given, [...small, ...schedules.sequential(loops), ...schedules.sequential([])].sort(byMerit));
    }
    const projected = (): Found[] =>
      (given ? [given] : directionsIn(depth).map(along)).flatMap((each) => this.bestFor(each, small));
    if (!budget) return projected();
    const skewed = depth === 2 ? projected().filter(({ design }) => norm(design.projection ?? []) > 1) : [];
    return [...this.linear(budget, schedule && small), ...skewed];
  }

  /** The fastest schedule without a broadcast, and the fastest with one if that is faster still. */
  private bestFor({ projection, allocation }: Projection, candidates: readonly Candidate[]): Found[] {
    const { space } = this;
    const cells = candidates.length > 0 ? countAt(space.countCells(allocation)) : 0;
    const found: Found[] = [];
    for (const { schedule, steps, broadcasts, reversals } of candidates) {
      if (cells * steps < this.nodes || (broadcasts && found.length > 0)) continue;
      const design = { schedule, projection, allocation, cells, steps };
      if (
        projection ? dot(projection, schedule) === 0 : collisionsOf(space, design).parts.some(({ isEmpty }) => !isEmpty)
      )
        continue;
      found.push({ design, broadcasts, reversals });
      if (!broadcasts) return found.filter((each) => each.design === design || each.design.steps < steps);
    }
    return found;
  }

  /** Bala Tripura Sundari's arrays: some loops are spread along a line, as the digits of a cell's number. */
  private linear(budget: number, given: Candidate[] | undefined): Found[] {
    const { low, high } = this.schedules;
    const extents = high.map((last, axis) => last - low[axis] + 1);
    const sizeOf = (loops: readonly number[]): number => loops.reduce((size, axis) => size * extents[axis], 1);
    const useful = indicesTo(extents.length).filter((axis) => extents[axis] > 1);
    const subsets = useful
      .slice(-MAX_DEPTH.subsets)
      .reduce<number[][]>((all, axis) => all.flatMap((loops) => [loops, [...loops, axis]]), [[]]);
    return subsets.flatMap((loops) => {
      // A line that is too long is folded, but only if it needs all its loops to be so long.
      if (loops.some((axis) => sizeOf(loops) / extents[axis] >= budget)) return [];
      const row = extents.map((_, axis) => (loops.includes(axis) ? sizeOf(loops.filter((each) => each > axis)) : 0));
      return this.bestFor({ allocation: [row], projection: undefined }, given ?? this.schedules.sequential(loops));
    });
  }

  /** An array past the budget is folded in whichever way is faster. */
  private fit(design: Design, request: DesignRequest): Design {
    const { cells: budget = Infinity } = request;
    const ways = design.cells > budget ? [{ fold: [budget] }, { coalesce: [budget] }] : [{}];
    return possible(ways, (way) => this.adapt(design, { ...request, ...way })).reduce((a, b) =>
      b.steps < a.steps ? b : a,
    );
  }

  /** Retiming comes first, while every cell still keeps one beat. */
  private adapt(plain: Design, { stages: given, fold, coalesce }: DesignRequest): Design {
    if (!given && !fold && !coalesce) return plain;
    const stages = given && completeStages(given);
    const design = stages ? { ...plain, stages, latencies: latenciesOf(this.space, stages, this.cfus) } : plain;
    const key = JSON.stringify([plain.schedule, stages]);
    const hops = this.hops.get(key) ?? hopsOf(this.space, design);
    this.hops.set(key, hops);
    const table = new Timetable(this.space, design, hops);
    const changes = {
      ...((stages || coalesce) && retime(table, coalesce)),
      ...(fold && { fold: foldByBlocks(table, fold) }),
    };
    return { ...table.result, ...changes };
  }
}
