import type { Cfu } from "../../fabric/isa/cfu.ts";
import { InputError, plural } from "../diagnostic.ts";
import { cellsOf, checkSteps, type Design, designOf, IllegalDesign, MAX_STEPS, type SpaceTimeMap } from "./design.ts";
import { foldByBlocks } from "./fold.ts";
import type { DependenceGraph } from "./graph.ts";
import { completeStages, latenciesOf } from "./latencies.ts";
import { checkedDesign, checkSchedule, collisionIn } from "./legality.ts";
import { Points } from "./points.ts";
import type { DesignRequest } from "./request.ts";
import { retime } from "./retime.ts";
import { type Edges, edgesOf, localise, type Routes, reroute } from "./routes.ts";
import { byMerit, type Candidate, Schedules } from "./schedules.ts";
import {
  allocationAlong,
  combinations,
  compareVectors,
  dot,
  indicesTo,
  norm,
  primitive,
  type Vector,
  vectorName,
} from "./vectors.ts";

type Space = Omit<SpaceTimeMap, "schedule">;
type Found = Pick<Candidate, "broadcasts" | "reversals"> & { design: Design };

/** Deeper nests have too many diagonals, and too many sets of loops, to try them all. */
const MAX_DEPTH = { diagonals: 4, subsets: 7 };

function along(projection: Vector): Space {
  return { projection, allocation: allocationAlong(projection) };
}

/** One of each pair of opposite directions; the axes first, from the innermost. */
function directionsIn(depth: number): Vector[] {
  const axes = indicesTo(depth).map((axis) => indicesTo(depth).map((at) => Number(at === axis)));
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

/** The designs of one nest. */
export class DesignSpace {
  readonly graph: DependenceGraph;
  /** In the order of the loops. */
  readonly routes: Routes;
  readonly edges: Edges[];
  private readonly schedules: Schedules;
  private readonly cfus: readonly Cfu[];

  /** `cfus` are those that the graph's statements may be. */
  constructor(graph: DependenceGraph, cfus: readonly Cfu[]) {
    this.graph = graph;
    this.cfus = cfus;
    this.routes = localise(graph);
    this.edges = edgesOf(graph, this.routes);
    this.schedules = new Schedules(graph, this.edges);
  }

  routesOf({ timeOf }: Design): Routes {
    return reroute(this.graph, this.routes, timeOf);
  }

  /** The fastest schedule that does without broadcasts, if any does, with a cell for each node. */
  fastest(): Design {
    const { graph } = this;
    const small = this.schedules.small();
    const { schedule } = small.find(({ broadcasts }) => !broadcasts) ?? small[0];
    const cells = new Points(graph.nodes.count, 1, (node) => node);
    return designOf(graph, { schedule, allocation: [], projection: undefined }, cells);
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
      throw new IllegalDesign(why, this.graph.place);
    }
    const moving = ({ allocation }: Design): number =>
      this.edges.filter(({ kind, vector }) => kind === "flow" && allocation.some((row) => dot(row, vector) !== 0))
        .length;
    const costOf = ({ design, broadcasts, reversals }: Found): Vector => {
      const { cells, steps } = design;
      const first = budget ? [steps, cells.count, +broadcasts] : [+broadcasts, cells.count * steps, steps];
      return [...first, reversals, moving(design)];
    };
    return found.sort((a, b) => compareVectors(costOf(a), costOf(b))).map(({ design }) => design);
  }

  private checkLengths({ schedule, project, allocate = [] }: DesignRequest): void {
    const { axes, place } = this.graph;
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
    const { graph, schedules } = this;
    const space = project ? along(primitive(project)) : allocate && { projection: undefined, allocation: allocate };
    if (space && schedule)
      return [{ ...schedules.rate(schedule), design: checkedDesign(graph, { ...space, schedule }) }];
    if (schedule) checkSchedule(graph, schedule);
    const small = schedule ? [schedules.rate(schedule)] : schedules.small();
    checkSteps(small[0].steps);
    if (allocate && space) {
      const loops = indicesTo(graph.axes.length).filter((axis) => allocate.some((row) => row[axis] !== 0));
      return this.bestFor(space, [...small, ...schedules.sequential(loops), ...schedules.sequential([])].sort(byMerit));
    }
    const projected = (): Found[] =>
      (space ? [space] : directionsIn(graph.axes.length).map(along)).flatMap((each) => this.bestFor(each, small));
    if (!budget) return projected();
    const lines = this.linear(budget, schedule && small);
    const skewed = graph.axes.length === 2 ? projected().filter(({ design }) => norm(design.projection ?? []) > 1) : [];
    return [...lines, ...skewed];
  }

  /** The fastest schedule without a broadcast, and the fastest with one if that is faster still. */
  private bestFor(space: Space, candidates: readonly Candidate[]): Found[] {
    const { graph } = this;
    const { projection } = space;
    const cells = cellsOf(graph, space.allocation);
    const loads = new Int32Array(cells.count);
    for (const cell of cells.of) loads[cell]++;
    const busiest = loads.reduce((a, b) => Math.max(a, b));
    const found: Found[] = [];
    for (const { schedule, steps, broadcasts, reversals } of candidates) {
      if (steps < busiest || steps > MAX_STEPS || (broadcasts && found.length > 0)) continue;
      if (projection && dot(projection, schedule) === 0) continue;
      const design = designOf(graph, { ...space, schedule }, cells);
      if (!projection && collisionIn(design)) continue;
      found.push({ design, broadcasts, reversals });
      if (!broadcasts) return found.filter((each) => each.design === design || each.design.steps < steps);
    }
    return found;
  }

  /** Bala Tripura Sundari's arrays: some loops are spread along a line, as the digits of a cell's number. */
  private linear(budget: number, given: Candidate[] | undefined): Found[] {
    const { low, high } = this.graph.nodes;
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
    const ways = design.cells.count > budget ? [{ fold: [budget] }, { coalesce: [budget] }] : [{}];
    return possible(ways, (way) => this.adapt(design, { ...request, ...way })).reduce((a, b) =>
      b.steps < a.steps ? b : a,
    );
  }

  /** Retiming comes first, while every cell still keeps one beat. */
  private adapt(plain: Design, { stages: given, fold, coalesce }: DesignRequest): Design {
    const { graph } = this;
    const stages = given && completeStages(given);
    let design = stages ? { ...plain, stages, latencies: latenciesOf(graph, stages, this.cfus) } : plain;
    if (stages || coalesce) design = retime(graph, this.routesOf(design), design, coalesce);
    return fold ? foldByBlocks(graph, design, fold) : design;
  }
}
