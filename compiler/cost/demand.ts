import { ELEMENTS, wordsOf } from "../../fabric/isa/values.ts";
import { Affine } from "../affine/affine.ts";
import type { Polyhedron } from "../affine/polyhedron.ts";
import type { Target } from "../dataflow/node.ts";
import type { Statement, Word } from "../loops/graph.ts";
import type { SpaceTime } from "../schedule/space-time.ts";
import { commonBounds, domainsOf } from "../schedule/tiles.ts";
import type { Sizes } from "./volume.ts";

/** What a space-time map asks of the machine, before it is cut into tiles. Amounts are for an average cell. */

export interface Traffic {
  /** Accesses with the same key differ only in `offset`. */
  key: string;
  offset: number;
  /** By axis of the cells, and then for time. */
  strides: number[];
  isStore: boolean;
  /** Words in each iteration; or, if it does not move with time, in all. */
  words: number;
}

export interface Exchange {
  distances: readonly (readonly [number, number])[];
  /** Words in each iteration. */
  words: number;
  /** Iterations by which its consumer must run behind its producer. */
  lag: number;
  latency: number;
  /** By axis: another whose coordinate the producer has there, as on a diagonal; or -1. */
  follows: number[];
}

export interface Demand {
  /** By axis: the cells at typical sizes, and at most. */
  extents: number[];
  reaches: number[];
  hasWavefronts: boolean;
  /** The axes along which a cell's first or last iteration changes. */
  tapering: number[];
  /** The share of that box that has cells. */
  density: number;
  /** Iterations of a cell, and of all together. */
  length: number;
  span: number;
  slots: number;
  /** A statement that runs once in each cell shares the slot of one that repeats. */
  hasMode: boolean;
  /** Cycles of the Launch stage in each iteration. */
  launches: number;
  /** The latency through a cell, and round its recurrences. */
  path: number;
  recurrence: number;
  /** Loads at subscripts that are data, in a row. */
  gathers: number;
  traffic: Traffic[];
  exchanges: Exchange[];
  operations: number;
}

/** From an instruction's launch until another of its CE can launch on the result. */
export function latencyOf({ op }: Pick<Statement, "op">, { isa }: Target): number {
  const { stages, direct, results } = isa.of(op);
  return stages + (direct ? -1 : 1) + wordsOf(results[0]);
}

/** The longest way from one statement, or from any, to each, within an iteration of a cell. */
function pathsOf(
  { statements, dependences }: SpaceTime,
  weigh: (statement: Statement) => number,
  from?: Statement,
): Map<Statement, number> {
  const ends = new Map(statements.flatMap((each) => (!from || each === from ? [[each, weigh(each)] as const] : [])));
  for (const { consumer, source, distances } of dependences) {
    const before = ends.get(source.statement);
    if (before !== undefined && distances.every(([low, high]) => low === 0 && high === 0))
      ends.set(consumer, Math.max(ends.get(consumer) ?? 0, before + weigh(consumer)));
  }
  return ends;
}

export function demandOf(space: SpaceTime, sizes: Sizes, target: Target): Demand {
  const { cells, time, statements, dependences } = space;
  const counters = [...cells, time];
  const domains = domainsOf(statements);
  const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);
  const instancesIn = (parts: readonly Polyhedron[]): number => sum(parts.map((part) => sizes.count(part, counters)));
  const cellsIn = (parts: readonly Polyhedron[]): number =>
    Math.max(0, ...parts.map((part) => sizes.count(part, counters, cells.length)));
  const sized = domains.map((part) => sizes.sized(part, counters));
  const [span, ...extents] = [time, ...cells].map((counter) => {
    const ranges = sized.map((part) => part.range(Affine.of(counter)));
    return Math.max(
      1,
      Math.min(2 ** 26, Math.max(...ranges.map(([, high]) => high)) - Math.min(...ranges.map(([low]) => low)) + 1),
    );
  });
  const reaches = cells.map((cell, axis) => {
    if (sized.every((part, at) => part === domains[at])) return extents[axis];
    const shadows = domains.map((part) => part.project(counters.filter((other) => other !== cell)));
    return Math.min(
      ...commonBounds(shadows, cell, 1).map(
        (start) => 1 + Math.max(...shadows.map((part) => part.range(Affine.of(cell).minus(start))[1])),
      ),
    );
  });
  const box = extents.reduce((a, b) => a * b, 1);
  // Bodies side by side, such as the two halves of a matrix, have cells of their own.
  const bodies = [...new Map(statements.map((each) => [each.body, each.domain])).values()];
  const allCells = Math.max(
    1,
    ...bodies.map(cellsIn),
    Math.min(box, sum(domains.map((part) => cellsIn([part]))) * 0.7),
  );
  const allInstances = Math.max(allCells, ...bodies.map(instancesIn));

  const traffic: Traffic[] = [];
  const addTraffic = ({ address, element }: Word, domain: Polyhedron, isStore: boolean): void => {
    const strides = counters.map((counter) => address.stride(counter)?.evaluate(sizes.typical) ?? 1);
    const [instances, own] = [instancesIn([domain]), cellsIn([domain])];
    if (instances <= own) strides[cells.length] = 0;
    const share = strides[cells.length] === 0 ? own / allCells : instances / allInstances;
    const key = `${element} ${address.linearKey} ${isStore} ${strides[cells.length]}`;
    traffic.push({ key, offset: address.constant, strides, isStore, words: share * wordsOf(ELEMENTS[element].value) });
  };
  for (const { operands, outputs } of statements) {
    for (const { domain, value } of operands.flat()) if (value.kind === "memory") addTraffic(value, domain, false);
    for (const output of outputs) addTraffic(output, output.domain, true);
  }
  const exchanges = dependences
    .filter(({ distances }) => distances.slice(0, -1).some(([low, high]) => low !== 0 || high !== 0))
    .map(({ domain, source, distances }): Exchange => {
      const [least] = distances[cells.length];
      const moves = source.at[cells.length].mentions(time);
      return {
        distances,
        words:
          (wordsOf(source.statement.types[source.result]) * (moves ? instancesIn([domain]) : cellsIn([domain]))) /
          allInstances,
        lag: Math.min(span, Math.max(0, -least)),
        latency: latencyOf(source.statement, target),
        follows: cells.map((_, axis) =>
          distances[axis][0] < distances[axis][1]
            ? cells.findIndex((other, at) => at !== axis && source.at[axis].mentions(other))
            : -1,
        ),
      };
    });

  const latency = (statement: Statement): number => latencyOf(statement, target);
  const carried = dependences.filter(({ distances }) =>
    distances.every(([low, high], axis) => low === high && (axis < cells.length ? low === 0 : low > 0)),
  );
  const launchesOf = ({ op }: Statement): number => {
    const { operands, interval } = target.isa.of(op);
    return Math.max(interval, Math.ceil(sum(operands.slice(0, 3).map(wordsOf)) / target.arch.ce.scratchpadReads));
  };
  const counts = (statement: Statement): number =>
    statement.operands.flat().filter(({ value }) => value.kind === "index" && value.form.mentions(time)).length;
  /** One that runs once in its cell, before or after a loop, can be a mode of an instruction of that loop. */
  const once = statements.filter(({ domain }) => instancesIn(domain) <= cellsIn(domain));
  const hasMode =
    target.arch.extensions.modes &&
    once.length === 1 &&
    statements.length > 1 &&
    cellsIn(once[0].domain) > allCells / 2;
  const slotsOf = (statement: Statement): number =>
    hasMode && statement === once[0]
      ? 0
      : ((1 + Number(statement.op.startsWith("load.")) + Math.min(1, counts(statement))) * cellsIn(statement.domain)) /
        allCells;
  return {
    hasMode,
    hasWavefronts: space.hasWavefronts ?? false,
    tapering: [...cells.keys()].filter((axis) =>
      domains.some(({ constraints }) => constraints.some((each) => each.mentions(time) && each.mentions(cells[axis]))),
    ),
    extents,
    reaches,
    density: Math.min(1, allCells / box),
    length: allInstances / allCells,
    span,
    slots: Math.max(1, sum(statements.map(slotsOf))),
    launches: sum(statements.map((each) => launchesOf(each) * instancesIn(each.domain))) / allInstances,
    path: Math.max(...pathsOf(space, latency).values()),
    recurrence: Math.max(
      0,
      ...carried.map(
        ({ consumer, source, distances }) =>
          (pathsOf(space, latency, consumer).get(source.statement) ?? 0) / distances[cells.length][0],
      ),
    ),
    gathers: Math.max(...pathsOf(space, ({ op }) => Number(op.startsWith("load."))).values()),
    traffic,
    exchanges,
    operations: sum(statements.map(({ domain }) => instancesIn(domain))),
  };
}

/** The same with time in strips of this length, which are one more axis. */
export function inStripsOf(demand: Demand, length: number, isBounded: boolean): Demand {
  const strips = Math.ceil(demand.span / length);
  return {
    ...demand,
    extents: [...demand.extents, strips],
    reaches: [...demand.reaches, isBounded ? strips : Infinity],
    density: demand.density * Math.min(1, demand.length / demand.span + 1 / strips),
    length: Math.min(length, demand.length),
    span: length,
    traffic: demand.traffic.map((each) => ({
      ...each,
      strides: each.strides.toSpliced(-1, 0, length * each.strides[each.strides.length - 1]),
    })),
    exchanges: demand.exchanges.map((each) => ({
      ...each,
      distances: [...each.distances, [0, 0] as const],
      follows: [...each.follows, -1],
    })),
  };
}
