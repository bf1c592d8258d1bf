import { Affine, substitution, type Variable } from "../affine/affine.ts";
import type { Axis } from "../loops/axis.ts";
import { sole } from "../loops/forms.ts";
import type { Statement } from "../loops/graph.ts";
import type { Trace } from "./trace.ts";
import { compareVectors, indicesTo, norm, type Vector } from "./vectors.ts";

/** A loop, or the statements that lie together between loops. */
interface Scope {
  loop: Axis | undefined;
  parent: Scope | undefined;
  /** In the order of the source. */
  items: Scope[];
  /** Of its first statement. */
  rank: number;
  /** The most loops on a path through it. */
  height: number;
  instances: number[];
  /** How often statements that lie together are run, in it. */
  visits: number;
  /** The axis of the iteration space that its counter runs along, once it is placed. */
  level: number;
  /** Of statements that lie together: their coordinates, in their counters. */
  point: Affine[];
}

function pathTo(scope: Scope | undefined): Scope[] {
  return scope ? [...pathTo(scope.parent), scope] : [];
}

function everyScope(scope: Scope): Scope[] {
  return [scope, ...scope.items.flatMap(everyScope)];
}

function leavesOf(scope: Scope): Scope[] {
  return everyScope(scope).filter(({ loop }) => !loop);
}

function deepestFirst(scopes: readonly Scope[]): Scope[] {
  return scopes.toSorted((a, b) => b.height - a.height || b.visits - a.visits);
}

function cheapest<T>(options: readonly T[], costOf: (option: T) => Vector): T {
  const costs = options.length > 1 ? options.map(costOf) : [[]];
  return options[costs.indexOf(costs.toSorted(compareVectors)[0])];
}

/**
 * Gives every operation of an imperfect nest a point in the space of its deepest loops. On an axis that it lacks, a
 * statement sits at the bound next to it: in the first or last iteration if that bound is fixed, and one beyond if the
 * bound moves, where it completes the triangle. Other choices go to whatever keeps the dependences straightest.
 */
export class Embedding {
  /** The deepest loops, which name the axes. */
  readonly axes: Axis[];
  /** By axis, and then by instance. */
  readonly coordinates: Int32Array[];
  /** The same by statement, in its counters; and for those in the deepest loops. */
  readonly points = new Map<Statement, Affine[]>();
  readonly deepest: Affine[];
  private readonly trace: Trace;
  private readonly scopes: Scope[];
  private readonly counters = new Map<Variable, Scope>();
  /** The dependences, but for those among the statements of one deepest loop. */
  private readonly edges: [maker: number, user: number][] = [];
  /** By instance. */
  private readonly placed: Uint8Array;

  constructor(trace: Trace) {
    this.trace = trace;
    this.placed = new Uint8Array(trace.statements.length);
    const root = this.gather();
    this.scopes = everyScope(root);
    for (const scope of this.scopes) if (scope.loop) this.counters.set(scope.loop.counter, scope);
    const main = [root];
    for (const { items } of main) main.push(...deepestFirst(items).slice(0, 1));
    this.axes = main.flatMap(({ loop }) => loop ?? []);
    this.coordinates = this.axes.map(() => new Int32Array(trace.statements.length));
    this.place(root, 0, true);
    this.align(root);
    // The deepest statements keep the values of their counters, and a renamed axis begins at 0.
    this.deepest = main[main.length - 1].point;
    for (const [level, column] of this.coordinates.entries()) {
      const origin =
        this.axes[level].sign === 1 ? this.deepest[level].constant : column.reduce((a, b) => Math.min(a, b));
      this.shift(root, level, -origin);
    }
  }

  private gather(): Scope {
    const { trace } = this;
    const open = (parent: Scope | undefined, loop: Axis | undefined, rank: number): Scope => {
      const scope = { loop, parent, items: [], rank, height: 0, instances: [], visits: 0, level: -1, point: [] };
      parent?.items.push(scope);
      return scope;
    };
    const statements = [...new Set(trace.statements)].sort((a, b) => a.id - b.id);
    const root = open(undefined, statements[0].axes[0], 0);
    const paths: Scope[][] = [];
    for (const { id, statement, axes } of statements) {
      let scope = root;
      for (const loop of axes.slice(1)) scope = scope.items.find((item) => item.loop === loop) ?? open(scope, loop, id);
      const last = scope.items.at(-1);
      paths[id] = pathTo(last && !last.loop ? last : open(scope, undefined, id));
      this.points.set(statement, paths[id][axes.length].point);
      for (const [depth, each] of paths[id].entries()) each.height = Math.max(each.height, axes.length - depth);
    }
    // Choices count visits, not operations, so that they are the same with CFUs as without.
    const visitOf = new Int32Array(trace.statements.length);
    const feeders = new Set<number>();
    const leafOf = (instance: number): Scope | undefined => paths[trace.statements[instance].id].at(-1);
    for (const [user, { id, axes }] of trace.statements.entries()) {
      const continues =
        user > 0 &&
        leafOf(user - 1) === leafOf(user) &&
        axes.every((_, depth) => trace.coordinate(user - 1, depth) === trace.coordinate(user, depth));
      visitOf[user] = continues ? visitOf[user - 1] : user;
      if (!continues) feeders.clear();
      for (const scope of paths[id]) {
        scope.instances.push(user);
        scope.visits += Number(!continues);
      }
      const isShallow = paths[id].length <= root.height;
      for (let operand = trace.firstOperand[user]; operand < trace.firstOperand[user + 1]; operand++) {
        const maker = trace.makerOf(operand);
        if (maker < 0 || feeders.has(visitOf[maker]) || !(isShallow || leafOf(maker) !== leafOf(user))) continue;
        feeders.add(visitOf[maker]);
        this.edges.push([maker, user]);
      }
    }
    return root;
  }

  /** Sets the axes from `next` on. A statement is `whole` until it has lacked an axis. */
  private place(scope: Scope, next: number, whole: boolean): void {
    const { loop, height, instances } = scope;
    const depth = this.axes.length;
    const put = (level: number): void => {
      for (const each of everyScope(scope)) each.level = -1;
      for (const instance of instances) this.placed[instance] = 0;
      for (let axis = next; axis < level; axis++) this.placeAtBound(scope, axis, whole && axis === next);
      if (loop) {
        scope.level = level;
        this.set(scope, level, () => Affine.of(loop.counter));
        for (const item of deepestFirst(scope.items)) this.place(item, level + 1, whole && level === next);
      } else for (const instance of instances) this.placed[instance] = 1;
    };
    const isNamesake = (level: number): number => Number(this.axes[level].counter.name === loop?.counter.name);
    const levels = loop ? indicesTo(depth - height + 1).slice(next) : [depth];
    levels.sort((a, b) => isNamesake(b) - isNamesake(a));
    put(
      cheapest(levels, (level) => {
        put(level);
        return this.costOf(scope, depth);
      }),
    );
  }

  private placeAtBound(scope: Scope, axis: number, isFirst: boolean): void {
    const path = pathTo(scope);
    const kinship = (other: Scope): number => pathTo(other).filter((each) => path.includes(each)).length;
    const guides = deepestFirst(this.scopes.filter(({ level }) => level === axis));
    const guide = guides.reduce((a, b) => (kinship(b) > kinship(a) ? b : a));
    const side = Number(scope.rank > guide.rank);
    const options = isFirst
      ? this.placesAt(guide, side).slice(0, 1)
      : [guide, ...guides].flatMap((each) => [...this.placesAt(each, side), ...this.placesAt(each, 1 - side)]);
    const put = (bound: Affine): void => this.set(scope, axis, (point) => this.atPoint(bound, point));
    put(
      cheapest(options, (option) => {
        put(option);
        return this.costOf(scope, axis + 1);
      }),
    );
  }

  /**
   * The coordinates at a loop's first (0) or last (1) iteration: beyond it and on it if it moves, else on it. A bound
   * that has cases or strides gives way to its extreme.
   */
  private placesAt({ loop, level, instances }: Scope, side: number): Affine[] {
    const bound = loop?.sign ? (side === 0 ? sole(loop.first) : (loop.bound ?? sole(loop.last))) : undefined;
    if (bound && !bound.hides([...this.counters.keys()]))
      return bound.isConstant ? [bound] : [bound.plus(2 * side - 1), bound];
    const column = this.coordinates[level];
    const pick = side === 0 ? Math.min : Math.max;
    return [Affine.of(instances.reduce((so, each) => pick(so, column[each]), column[instances[0]]))];
  }

  /** What a sum of some loops' counters comes to at a point, on the axes that those loops run along. */
  private atPoint(sum: Affine, point: readonly Affine[]): Affine {
    const values = sum.variables.map((counter) => point[this.counters.get(counter)?.level ?? -1] ?? Affine.ZERO);
    return sum.substitute(substitution(sum.variables, values));
  }

  /** Gives all in a scope a coordinate, which may follow from those that they have. */
  private set(scope: Scope, axis: number, coordinateOf: (point: readonly Affine[]) => Affine): void {
    const { trace } = this;
    const column = this.coordinates[axis];
    for (const { point, instances } of leavesOf(scope)) {
      point[axis] = coordinateOf(point);
      const factors = trace.statements[instances[0]].axes.map(({ counter }) => point[axis].coefficient(counter));
      for (const instance of instances) {
        let sum = point[axis].constant;
        for (let depth = 0; depth < factors.length; depth++) sum += factors[depth] * trace.coordinate(instance, depth);
        column[instance] = sum;
      }
    }
  }

  private membersOf({ instances }: Scope): Uint8Array {
    const members = new Uint8Array(this.placed.length);
    for (const instance of instances) members[instance] = 1;
    return members;
  }

  /** For the dependences within a scope and with what is placed, on the first axes: how many point back, bend, and how far. */
  private costOf(scope: Scope, axes: number): Vector {
    const inside = this.membersOf(scope);
    const columns = this.coordinates.slice(0, axes);
    let [backwards, bends, length] = [0, 0, 0];
    for (const [maker, user] of this.edges) {
      const other = inside[maker] ? user : maker;
      if (!(inside[maker] || inside[user]) || !(inside[other] || this.placed[other])) continue;
      const vector = columns.map((column) => column[user] - column[maker]).filter(Boolean);
      backwards += Number(vector.some((entry) => entry < 0));
      bends += Math.max(0, vector.length - 1);
      length += norm(vector);
    }
    return [backwards, bends, length];
  }

  /** Delays later siblings, as loop fusion does, until no dependence points backwards. So some schedule always exists. */
  private align(scope: Scope): void {
    const next = scope.level + 1;
    if (scope.items.length === 0 || next === this.axes.length) return;
    for (const item of scope.items) this.align(item);
    const [outer, column, inner] = [
      this.coordinates.slice(0, next),
      this.coordinates[next],
      this.coordinates.slice(next + 1),
    ];
    const around = this.membersOf(scope);
    for (const item of scope.items.slice(1)) {
      const inside = this.membersOf(item);
      let delay = 0;
      for (const [maker, user] of this.edges) {
        if (!inside[user] || inside[maker] || !around[maker] || outer.some((each) => each[maker] !== each[user]))
          continue;
        const deciding = inner.find((each) => each[maker] !== each[user]);
        const behind = deciding !== undefined && deciding[user] < deciding[maker];
        delay = Math.max(delay, column[maker] - column[user] + Number(behind));
      }
      this.shift(item, next, delay);
    }
  }

  private shift(scope: Scope, axis: number, by: number): void {
    if (by !== 0) this.set(scope, axis, (point) => point[axis].plus(by));
  }
}
