import { Affine } from "../affine/affine.ts";
import { demandOf } from "../cost/demand.ts";
import type { Statement } from "../loops/graph.ts";
import { Refusal } from "../loops/refusal.ts";
import { embed } from "../schedule/embed.ts";
import { isTimeParallel, spaceTimeOf } from "../schedule/space-time.ts";
import { domainsOf } from "../schedule/tiles.ts";
import { wavefrontsOf } from "../schedule/wavefronts.ts";
import { Candidate, costOf, type Group, type GroupSite, type Mapped, type Projection } from "./candidate.ts";
import { cheapest, type Option, option, refused } from "./option.ts";

/** Schedules for statements that share their chains. */

/** The one that is chosen so far, and all that could make another. */
export interface GroupPlan {
  mapped: Mapped;
  candidates: Candidate[];
}

/** A nest of no more operations than this may have no loop as time, but a cell for each iteration. */
const MAX_UNROLLED = 20_000;
/** Instructions that repeat are what the fabric is for, so a nest is unrolled only where that is clearly faster. */
const HANDICAP = { auto: 1.1, pipelined: 1.1, systolic: 8 };
/** A loop of no more iterations than this is unrolled within a lane. */
const SHORT_LOOP = 32;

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
    return {
      space,
      mapping: isArray ? "systolic" : "pipelined",
      handicap: time < 0 && depth > 0 ? HANDICAP[site.mapping] : 1,
    };
  };
  const wanted = timeDepth !== undefined && timeDepth < depth ? projectionAlong(timeDepth) : undefined;
  if (wanted && !(wanted instanceof Refusal)) return [wanted];
  const isSmall = depth === 0 || statements.reduce((sum, each) => sum + weigh(each), 0) <= MAX_UNROLLED;
  const projections = [...names.keys(), ...(isSmall ? [-1] : [])].map(projectionAlong);
  if (depth < 3 || site.mapping === "systolic" || !(projections[depth - 1] instanceof Refusal)) return projections;
  const embedding = embed(statements, lead.body, depth - 1);
  const space = wavefrontsOf(statements, ({ body }) => embedding.get(body) ?? [], names);
  return space ? [...projections, { space, mapping: "pipelined", handicap: 1 }] : projections;
}

export function groupOption(
  group: Group,
  projections: readonly (Projection | Refusal)[],
  around: GroupSite,
): Option<GroupPlan> {
  const { arch, tiles } = around.site;
  const hasStreams = arch.extensions.streams && arch.streams.contexts > 0;
  const ways = hasStreams ? [true, ...(arch.streams.contexts < 2 * tiles.length ? [false] : [])] : [false];
  const candidates: Candidate[] = [];
  const options = projections.flatMap((projection): Option<GroupPlan>[] => {
    if (projection instanceof Refusal) return [refused(projection)];
    const demand = demandOf(projection.space, around.sizes, around.site);
    return ways.map((streams) => {
      const candidate = new Candidate(group, projection, demand, streams, around);
      candidates.push(candidate);
      return option(candidate.guess, () => {
        const mapped = candidate.make();
        return mapped instanceof Refusal ? mapped : { cycles: costOf(mapped), items: [{ mapped, candidates }] };
      });
    });
  });
  return cheapest(options, around.isWorth);
}
