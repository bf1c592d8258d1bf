import { STACK_END, STACK_START } from "../../fabric/isa/memory.ts";
import type { Affine } from "../affine/affine.ts";
import { Sizes } from "../cost/volume.ts";
import type { Nest } from "../image/schema.ts";
import type { Block } from "../ir/ir.ts";
import type { Region } from "../loops/describe.ts";
import { dependencesOf, type Statement } from "../loops/graph.ts";
import { reductionLoopsOf, withPartialReductions } from "../loops/reductions.ts";
import { Refusal } from "../loops/refusal.ts";
import { splitAtPivot } from "../schedule/split.ts";
import { areIndependent, type Stage, stagesOf } from "../schedule/stages.ts";
import { Storage } from "../schedule/storage.ts";
import type { Group, GroupSite } from "./candidate.ts";
import { designProjections } from "./design.ts";
import { type GroupPlan, groupOption, projectionsOf } from "./group.ts";
import { cheapest, inTurn, type Option, option, ready } from "./option.ts";
import type { PlanSite } from "./site.ts";

/** A region as chains that run one after another. */
export interface RegionPlan {
  region: Region;
  groups: GroupPlan[];
  /** It rounds in another order than the source. */
  reassociated: boolean;
  /** Cycles of the HyperOps before and after them. */
  overhead: number;
  sizes: Sizes;
  /** By loop: the header of the copy that runs when the guard fails, once there is one. */
  fallbacks: Block[][];
}

/** What the user has fixed of one nest of the region. */
export interface Steering {
  nest: number;
  timeDepth: number | undefined;
  design: { ideal: NonNullable<Nest["design"]>; points: Map<Statement, Affine[]> } | undefined;
}

/** Stages that may share a chain, besides all those of a nest. */
const MAX_FUSED = 3;
/** A reduction is cut if it is at least this long, and has fewer rows beside it than this. */
const REDUCTION = { length: 48, rows: 64 };
/** About what an ordinary HyperOp takes, and each product of a guard in one. */
const CYCLES = { hyperOp: 32, term: 4 };

/** Its stages, grouped in whichever way is cheapest. */
function groupingOf(
  region: Region,
  statements: readonly Statement[],
  around: GroupSite,
  steering: Steering | undefined,
): Option<GroupPlan> {
  const { stages, copies } = stagesOf(statements);
  const all = stages.flatMap((stage) => stage.statements);
  const storage = new Storage(all);
  const dependences = dependencesOf(all);
  const cells = new Set([...region.outline.outputs.values()].map(({ extent }) => extent));
  const points = new Map(
    [...(steering?.design?.points ?? [])].map(([statement, point]) => [copies.get(statement), point]),
  );

  const optionOf = (own: readonly Stage[]): Option<GroupPlan> => {
    const members = own.flatMap((stage) => stage.statements).sort((a, b) => a.body.position - b.body.position);
    const { copies: isolated, spills } = storage.isolate(members);
    const isShared = (statement: Statement): boolean =>
      !members.includes(statement) ||
      dependences.some(({ consumer, source }) => source.statement === statement && !members.includes(consumer));
    const returnable = new Set(
      [...cells].filter((cell) =>
        all.every((each) => !each.outputs.some(({ array }) => array.object === cell) || !isShared(each)),
      ),
    );
    const group: Group = { statements: [...isolated.values()], spills, returnable };
    const isSteered = steering && members.some(({ body }) => body.nest === steering.nest);
    const ideal = isSteered && members.some((each) => points.has(each)) ? steering.design?.ideal : undefined;
    if (!ideal || steering?.timeDepth !== undefined) {
      const projections = projectionsOf(group, around, steering?.timeDepth);
      const [only] = projections;
      if (ideal && projections.length === 1 && !(only instanceof Refusal)) only.ideal = ideal;
      return groupOption(group, projections, around);
    }
    const originals = new Map([...isolated].map(([original, copy]) => [copy, original]));
    const ways = designProjections(group.statements, (statement) => points.get(originals.get(statement)), ideal).map(
      (each) => {
        let way: Option<GroupPlan> | undefined;
        return (): Option<GroupPlan> => (way ??= groupOption(group, [each], around));
      },
    );
    return option(ways.find((way) => way().guess < Infinity)?.().guess ?? Infinity, () =>
      (ways.find((way) => !(way().make() instanceof Refusal)) ?? ways[0])().make(),
    );
  };

  const nests: Stage[][] = [];
  for (const [at, stage] of stages.entries()) {
    if (stages[at - 1]?.nest === stage.nest && stage.isDeferred === stages[at - 1].isDeferred)
      nests[nests.length - 1].push(stage);
    else nests.push([stage]);
  }
  const batches: Stage[][] = [];
  for (const [at, own] of nests.entries()) {
    const joins = !steering && !around.site.blocks && own.length === 1 && nests[at - 1]?.length === 1;
    if (joins && batches[batches.length - 1].every((other) => areIndependent(other, own[0])))
      batches[batches.length - 1].push(...own);
    else batches.push([...own]);
  }
  return inTurn(
    batches.map((own) => {
      const offset = stages.indexOf(own[0]);
      const isWhole = own.every(({ after }) => after < offset);
      // An array that the user has asked for keeps its statements together.
      if (isWhole && own.length > 1 && (steering?.nest === own[0].nest || around.site.blocks)) {
        const whole = optionOf(own);
        if (whole.guess < Infinity && !(whole.make() instanceof Refusal)) return whole;
      }
      const best: Option<GroupPlan>[] = [ready(0)];
      for (let end = 1; end <= own.length; end++) {
        const firsts = [...Array(end).keys()].filter(
          (first) =>
            (end - first <= MAX_FUSED || (first === 0 && end === own.length)) &&
            own.slice(first, end).every(({ after }) => after < offset + first),
        );
        const ways = (firsts.length > 0 ? firsts : [end - 1]).map((first) =>
          inTurn([best[first], optionOf(own.slice(first, end))]),
        );
        best.push(cheapest(ways, around.isWorth));
      }
      return best[own.length];
    }),
  );
}

/** The statements with every long reduction cut into pieces; undefined if there is none. */
function withReductionsCut(
  given: Statement[],
  { site, sizes }: GroupSite,
): { statements: Statement[]; reassociated: boolean } | undefined {
  let [statements, reassociated] = [given, false];
  for (const { body } of reductionLoopsOf(given, site.fastMath)) {
    const loop = reductionLoopsOf(statements, site.fastMath).find((each) => each.body === body);
    const counters = body.axes.map(({ counter }) => counter);
    const length = loop ? loop.last.minus(loop.first).evaluate(sizes.typical) + 1 : 0;
    const rows = loop ? sizes.count(loop.domain, counters, counters.length - 1) : 0;
    const isChained =
      loop &&
      [...loop.reductions].some(
        ([statement, at]) =>
          statement.operands[at].filter(({ value }) => value.kind === "result" && value.statement === statement)
            .length > 1,
      );
    if (
      !loop ||
      (isChained ? rows * length < REDUCTION.length || length < 4 : length < REDUCTION.length || rows >= REDUCTION.rows)
    )
      continue;
    const pieces = Math.min(2 * site.tiles.length, 0.7 * Math.sqrt(rows * length));
    statements = withPartialReductions(statements, loop, Math.ceil(length / Math.ceil(pieces / rows)) | 1);
    reassociated ||= loop.isFloating;
  }
  return statements === given ? undefined : { statements, reassociated };
}

export function sizesOf({ symbols, tree }: Region, { workspace, stackTop }: PlanSite): Sizes {
  const bytes = workspace.object.address - STACK_END + stackTop - STACK_START;
  return new Sizes(symbols, Math.max(0, ...tree.flow.loops.map(({ depth }) => depth)), bytes / 4);
}

export function regionOption(region: Region, around: GroupSite, steering: Steering | undefined): Option<RegionPlan> {
  const { statements, symbols, outline } = region;
  const terms = symbols.guard.clauses.flat().reduce((sum, { variables }) => sum + variables.length, 0);
  const overhead =
    (terms > 0 ? CYCLES.hyperOp + CYCLES.term * terms : 0) + (outline.outputs.size > 0 ? CYCLES.hyperOp / 2 : 0);
  const cut = steering || around.site.mapping === "systolic" ? undefined : withReductionsCut(statements, around);
  const split = steering?.design ? undefined : splitAtPivot(statements);
  const variants = [{ statements, reassociated: false }, cut, split && { statements: split, reassociated: false }];
  const ways = variants
    .filter((each) => each !== undefined)
    .map(({ statements: own, reassociated }) => {
      const grouping = own.length > 0 ? groupingOf(region, own, around, steering) : ready<GroupPlan>(0);
      return option<RegionPlan>(grouping.guess + overhead, () => {
        const made = grouping.make();
        return made instanceof Refusal
          ? made
          : {
              cycles: made.cycles + overhead,
              items: [
                {
                  region,
                  groups: made.items,
                  reassociated,
                  overhead,
                  sizes: around.sizes,
                  fallbacks: region.loops.map(() => []),
                },
              ],
            };
      });
    });
  return cheapest(ways, around.isWorth);
}
