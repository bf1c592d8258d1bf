import { plural } from "../diagnostic.ts";
import type { Nest } from "../image/schema.ts";
import type { Projection } from "../systolic/axes.ts";
import type { Run } from "../systolic/graph.ts";
import { GraphBuilder, type Projecting } from "../systolic/project.ts";
import { RESULTS, Source } from "../systolic/reference.ts";
import { Refusal } from "../systolic/refusal.ts";
import type { Area } from "../systolic/shadow.ts";
import type { Walker } from "../systolic/walk.ts";
import type { Issue } from "../systolic/walk-code.ts";
import { checkAffine } from "./affine.ts";
import type { Design } from "./design.ts";
import type { DependenceGraph } from "./graph.ts";
import { Groups } from "./groups.ts";
import { type DesignRequest, timeDepthOf } from "./request.ts";
import { alongLines, inTurn, type Threading } from "./threading.ts";
import { MAX_OPERATIONS } from "./trace.ts";
import { designSpaceOf, type WalkSite } from "./walk-site.ts";

/** What the mapper needs of a design. */
export interface Realisation {
  /** To try in turn. All keep the design's cells; later ones cut its schedule into shorter spells. */
  projections: Projection[];
  ideal: NonNullable<Nest["design"]>;
}

/** Where a loop is only named as time, the ideal figures are not worth following more operations than this. */
const MAX_FOR_FIGURES = 300_000;
const SHRINK = 4;

/** Turns a design into the mapper's runs. The walk then only has to be told where each result is. */
class DesignProjector implements Projecting {
  readonly graph: GraphBuilder;
  /** By instance. */
  private readonly runOf: Run[];
  private readonly timeOf: Int32Array;
  private readonly dead: ReadonlySet<Issue>;
  private walked = 0;

  /** No run lasts past a multiple of `spell` steps, so that one spell can be over before the next is on the fabric. */
  constructor(
    areas: readonly Area[],
    source: DependenceGraph,
    design: Design,
    { before, period }: Threading,
    spell: number,
  ) {
    const { trace, instances, nodes } = source;
    const { cells, timeOf, steps } = design;
    this.graph = new GraphBuilder(areas);
    this.dead = trace.dead;
    this.runOf = Array<Run>(trace.issues.length);
    this.timeOf = new Int32Array(trace.issues.length);
    const add = (instance: number, node: number, earlier?: Run): void => {
      const { statement } = trace.issues[instance];
      const time = Math.floor(timeOf[node] / period);
      const cellOf = (): number[] => {
        const place = [0, 0, ...cells.at(cells.of[node])].slice(-Math.max(2, cells.dimensions));
        return spell < steps ? [Math.floor(timeOf[node] / spell), ...place] : place;
      };
      const run = earlier ?? this.graph.addRun(statement, cellOf(), time, statement.inputs.length);
      for (const [at, { type }] of statement.inputs.entries()) {
        const [first, second, third] = trace.referenceOf(trace.firstOperand[instance] + at);
        const reference =
          first >= Source.computed ? this.referenceTo(second, first - Source.computed) : [first, second, third];
        this.graph.append(run, at, type, reference, 0);
      }
      run.end++;
      this.runOf[instance] = run;
      this.timeOf[instance] = time;
    };
    const order = new Groups(steps, timeOf).items;
    for (const node of order) {
      const other = before[node];
      const continues = other >= 0 && Math.floor(timeOf[other] / spell) === Math.floor(timeOf[node] / spell);
      for (const instance of instances.of(node)) {
        const twin = continues
          ? instances.of(other).find((each) => trace.issues[each] === trace.issues[instance])
          : undefined;
        add(instance, node, twin === undefined ? undefined : this.runOf[twin]);
      }
    }
    // What follows the nest in its stage goes with the last iteration.
    for (let instance = nodes.of.length; instance < trace.issues.length; instance++)
      add(instance, order[order.length - 1]);
  }

  issue(issue: Issue, walker: Walker): void {
    if (this.dead.has(issue)) return;
    for (const [result, register] of issue.results.entries())
      walker.set(register, ...this.referenceTo(this.walked, result));
    this.walked++;
  }

  private referenceTo(instance: number, result: number): [number, number, number] {
    return [Source.computed + this.runOf[instance].id * RESULTS + result, this.timeOf[instance], 0];
  }
}

/**
 * The best design that meets the request, as the mapper's projections. It leaves the walk somewhere in the stage.
 * Undefined if the request only names a loop as time, and the nest is too large or not affine.
 */
export function realise(site: WalkSite, request: DesignRequest): Realisation | undefined {
  const isHint = timeDepthOf(request) !== undefined;
  try {
    checkAffine(site.nests, site.stage.axis.loop);
    const space = designSpaceOf(site, isHint ? MAX_FOR_FIGURES : MAX_OPERATIONS);
    const { graph } = space;
    const [design] = space.designs(request);
    const { schedule, projection, allocation, cells, steps, fold, coalesce, stages, slowdown } = design;
    const projectionOf = (threading: () => Threading, spell: number): Projection => ({
      time: [],
      cells: cells.count,
      design: {
        project: (areas) => new DesignProjector(areas, graph, design, threading(), spell),
        cells: cells.count,
        summary: `as designed${spell < steps ? `, ${plural(spell, "step")} at a time` : ""}`,
      },
    });
    const lines = (): Threading => alongLines(graph, design);
    const projections = projection || fold || coalesce ? [] : [projectionOf(() => inTurn(design), steps)];
    for (let spell = steps; ; spell = Math.ceil(spell / SHRINK)) {
      projections.push(projectionOf(lines, spell));
      if (spell === 1) break;
    }
    return {
      projections,
      ideal: { schedule, projection, allocation, fold, coalesce, stages, slowdown, cells: cells.count, steps },
    };
  } catch (error) {
    if (isHint && error instanceof Refusal) return undefined;
    throw error;
  }
}
