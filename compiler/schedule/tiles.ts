import { Affine, type Substitution, substitution, Variable } from "../affine/affine.ts";
import type { Piece } from "../affine/pieces.ts";
import { Polyhedron } from "../affine/polyhedron.ts";
import { copyStatements, type Dependence, type Source, type Statement } from "../loops/graph.ts";
import { Refusal } from "../loops/refusal.ts";
import type { SpaceTime } from "./space-time.ts";
import { freeCountersOf, hullOf, imageOf, type Spill, spillFor, storedParts } from "./storage.ts";

/** Folding: the cells are cut into tiles that take turns on the fabric, each as one launch of a chain. */

/** One coordinate of the cells, in the order in which the loops over tiles are nested. */
export interface Level {
  axis: number;
  /** The tile has the cells from `origin` on. */
  origin: Affine;
  size: number;
  /** It counts the tiles from 0, where there may be several; they go on while all of `conditions` are at least zero. */
  wave: Variable | undefined;
  conditions: Affine[];
  /** The first tile differs from the rest, and gets a chain of its own. */
  peeled: boolean;
}

/** What pipelines, lanes and systolic arrays all are: a space-time map, and tiles of its cells. */
export interface Schedule {
  space: SpaceTime;
  levels: Level[];
  /** As in `space`, but what crosses between tiles goes through memory. */
  statements: Statement[];
  spills: Spill[];
}

/** The tiles that one chain serves. */
export interface TileClass {
  /** By level: it has only the first tile, or all after that, or all. */
  tiles: ("first" | "rest" | "all")[];
  /** Gives the first tiles' counters their value. */
  values: Substitution;
  context: Polyhedron;
}

/** Tiles may cover so many times the cells that there are. */
const MAX_SLACK = 16;

/** The distinct domains of some statements. */
export function domainsOf(statements: readonly Statement[]): Polyhedron[] {
  const all = statements.flatMap(({ domain }) => domain);
  return [...new Map(all.map((part) => [part.constraints.map(({ key }) => key).join(), part])).values()];
}

/** The bounds on an unknown that hold in all of some sets, which have no other counters left. */
export function commonBounds(sets: readonly Polyhedron[], unknown: Variable, side: 1 | -1): Affine[] {
  const candidates = [Affine.ZERO, ...sets.flatMap((set) => set.bounds(unknown, side))];
  return [...new Map(candidates.map((each) => [each.linearKey, each.minus(each.constant)])).values()].flatMap(
    (linear) => {
      const gap = Math.min(...sets.map((set) => set.range(Affine.of(unknown).minus(linear).times(side))[0]));
      return Number.isFinite(gap) ? linear.plus(side * gap) : [];
    },
  );
}

/** Whether tiles of these sizes can run in this order. An axis of size Infinity is not cut. */
export function isLegal(
  dependences: readonly { distances: readonly (readonly [number, number])[] }[],
  order: readonly number[],
  sizes: readonly number[],
): boolean {
  return dependences.every(({ distances }) => {
    for (const axis of order) {
      const [least] = distances[axis];
      if (sizes[axis] < Infinity && (least < 0 || least >= sizes[axis])) return least > 0;
    }
    return true;
  });
}

function levelsOf(
  space: SpaceTime,
  order: readonly number[],
  sizes: readonly number[],
  context: Polyhedron,
  typical: (symbol: Variable) => number,
): Level[] | Refusal {
  const { cells, time, statements, dependences } = space;
  const levels: Level[] = [];
  let sets = domainsOf(statements).map((part) => part.project([time]));
  let known = context;
  for (const [depth, axis] of order.entries()) {
    const own = cells[axis];
    const others = order.filter((each) => each !== axis).map((each) => cells[each]);
    const shadows = sets.map((set) => set.project(others)).filter(({ isEmpty }) => !isEmpty);
    const waves = levels.flatMap(({ wave }) => wave ?? []);
    const typicalOf = (bound: Affine): number =>
      bound.evaluate((unknown) => (waves.includes(unknown) ? 1 : typical(unknown)));
    const reach = (start: Affine): number =>
      1 + Math.max(...shadows.map((set) => set.range(Affine.of(own).minus(start))[1]));
    const starts = commonBounds(shadows, own, 1).sort(
      (a, b) => typicalOf(b) - typicalOf(a) || a.variables.length - b.variables.length,
    );
    const whole = starts
      .toSorted((a, b) => reach(a) - reach(b))
      .find((start) => reach(start) <= Math.min(sizes[axis], 2 ** 20));
    const start = whole ?? starts[0];
    const ends = commonBounds(shadows, own, -1);
    if (!start || (!whole && (sizes[axis] === Infinity || ends.length === 0)))
      return new Refusal(`its cells have no bound along ${own.name}`, statements[0].place);
    // Loops with unrelated bounds have only the counters' limit in common, and nearly all tiles up to that are empty.
    const [low, high] = [
      Math.min(...shadows.map((set) => Math.max(...set.bounds(own, 1).map(typicalOf)))),
      Math.max(...shadows.map((set) => Math.min(...set.bounds(own, -1).map(typicalOf)))),
    ];
    if (!whole && Math.min(...ends.map(typicalOf)) - typicalOf(start) > MAX_SLACK * Math.max(high - low, MAX_SLACK))
      return new Refusal(`its loops share no close bound along ${own.name}`, statements[0].place);
    const wave = whole ? undefined : new Variable(`${own.name}/${sizes[axis]}`);
    const size = whole ? reach(whole) : sizes[axis];
    const origin = wave ? start.plus(Affine.of(wave), size) : start;
    if (wave) known = known.and([Affine.of(wave)]);
    const conditions = wave
      ? [...Polyhedron.ALL.and(ends.map((end) => end.minus(origin))).simplified(known).constraints]
      : [];
    known = known.and(conditions);
    const peeled = wave !== undefined && dependences.some(({ distances }) => distances[axis].some((end) => end !== 0));
    levels.push({ axis, origin, size, wave, conditions, peeled });
    const inside = [Affine.of(own).minus(origin), origin.plus(size - 1).minus(Affine.of(own))];
    if (depth + 1 < order.length) sets = sets.map((set) => set.and(inside).and(known));
  }
  return levels;
}

/** A dependence on its way to a later tile, with the operand that it is a part of. */
interface Crossing extends Dependence {
  level: Level;
  /** Where it is always the same, and reaches only the next tile. */
  distance: number | undefined;
  /** Of the whole dependence, in whichever tile. */
  whole: Dependence;
  pieces: Piece<Source>[];
}

/** One array for crossings that are alike. Those of one distance use its two halves in turn. */
function spillAll(crossings: readonly Crossing[], { cells, time }: SpaceTime): Spill {
  const [{ level, distance, source }] = crossings;
  const { statement: producer, result } = source;
  const { axis, origin, size, wave } = level;
  const counters = [...cells, time];
  const own = Affine.of(cells[axis]);
  const image = hullOf(crossings.map(({ whole }) => imageOf(whole)));
  const leaving =
    distance === undefined
      ? hullOf(
          crossings.map(({ whole }) =>
            imageOf({ ...whole, domain: whole.domain.and([own.minus(origin).minus(size)]) }),
          ),
        )
      : image.and([own.minus(origin).minus(size - distance)]);
  const within = hullOf(producer.domain).and(image);
  const free = freeCountersOf(within, distance === undefined ? counters : counters.toSpliced(axis, 1)).map(
    ({ at, range }) => ({
      at: distance !== undefined && at >= axis ? at + 1 : at,
      range,
    }),
  );
  const { spill, wordAt } = spillFor(producer.types[result], [
    ...(distance ? [[0, 2 * distance - 1] as const] : []),
    ...free.map(({ range }) => range),
  ]);
  const parity = wave ? Affine.of(wave).plus(Affine.of(wave).over(2), -2) : Affine.ZERO;
  const subscriptsOf = (point: readonly Affine[], edge: Affine, half: Affine): Affine[] => [
    ...(distance ? [point[axis].minus(edge).plus(distance).plus(half, distance)] : []),
    ...free.map(({ at }) => point[at]),
  ];
  const word = wordAt(subscriptsOf(counters.map(Affine.of), origin.plus(size), parity));
  for (const domain of producer.domain.map((part) => part.and(leaving).and(image)))
    if (!domain.isEmpty) producer.outputs.push({ ...word, result, domain });
  for (const { pieces, domain, source: from } of crossings)
    pieces.push({
      domain,
      value: { kind: "memory", ...wordAt(subscriptsOf(from.at, origin, Affine.of(1).minus(parity))) },
    });
  return spill;
}

/** `sizes` is by axis. The order must be legal. */
export function scheduleOf(
  space: SpaceTime,
  order: readonly number[],
  sizes: readonly number[],
  context: Polyhedron,
  typical: (symbol: Variable) => number,
): Schedule | Refusal {
  const levels = levelsOf(space, order, sizes, context, typical);
  if (levels instanceof Refusal) return levels;
  const statements = [...copyStatements(space.statements).values()];
  const groups = new Map<string, Crossing[]>();
  for (const consumer of statements) {
    consumer.operands = consumer.operands.map((given) => {
      const pieces: Piece<Source>[] = [];
      for (const { domain, value: source } of given) {
        let inside = domain;
        for (const level of source.kind === "result" ? levels.filter(({ peeled }) => peeled) : []) {
          if (source.kind !== "result") continue;
          const { axis, origin, size } = level;
          const [least, most] = domain.range(Affine.of(space.cells[axis]).minus(source.at[axis]));
          if (most <= 0) continue;
          const before = inside.and([origin.minus(source.at[axis]).minus(1)]);
          inside = inside.and([source.at[axis].minus(origin)]);
          const whole = { consumer, domain, source };
          const { stored, rest } = storedParts({ ...whole, domain: before });
          pieces.push(...stored);
          if (rest.length === 0) continue;
          const distance = least === most && most <= size ? most : undefined;
          const shape =
            distance ?? [...imageOf(whole).fixed(consumer.counters)].map(([{ id }, value]) => `${id}=${value.key}`);
          const key = `${statements.indexOf(source.statement)} ${source.result} ${axis} ${shape}`;
          groups.set(key, [
            ...(groups.get(key) ?? []),
            { consumer, domain: before, source, level, distance, whole, pieces },
          ]);
        }
        pieces.push({ domain: inside, value: source });
      }
      return pieces;
    });
  }
  return { space, levels, statements, spills: [...groups.values()].map((crossings) => spillAll(crossings, space)) };
}

/** In the order in which their first launches come. A class of one tile needs no counter. */
export function classesOf({ levels }: Schedule, context: Polyhedron): TileClass[] {
  let classes: TileClass[] = [{ tiles: [], values: new Map(), context }];
  for (const { wave, conditions, peeled } of levels) {
    classes = classes.flatMap((outer): TileClass[] => {
      if (!wave) return [{ ...outer, tiles: [...outer.tiles, "first"] }];
      return (peeled ? (["first", "rest"] as const) : (["all"] as const)).flatMap((tiles) => {
        const own = Affine.of(wave);
        const from = tiles === "rest" ? 1 : 0;
        const within = outer.context.and([own.minus(from), ...conditions.map((each) => each.substitute(outer.values))]);
        const isOne = tiles === "first" || within.implies(Affine.of(from).minus(own));
        const value = substitution(isOne ? [wave] : [], [Affine.of(from)]);
        const narrowed = within.substitute(value);
        return narrowed.isEmpty
          ? []
          : { tiles: [...outer.tiles, tiles], values: new Map([...outer.values, ...value]), context: narrowed };
      });
    });
  }
  return classes;
}
