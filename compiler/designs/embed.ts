import type { Value } from "../ir/ir.ts";
import type { Axis } from "../systolic/nest.ts";
import type { Issue, Stage } from "../systolic/walk-code.ts";
import { type Affine, boundsOf } from "./loop-bounds.ts";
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
}

function pathTo(scope: Scope | undefined): Scope[] {
  return scope ? [...pathTo(scope.parent), scope] : [];
}

function everyScope(scope: Scope): Scope[] {
  return [scope, ...scope.items.flatMap(everyScope)];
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
  private readonly trace: Trace;
  private readonly scopes: Scope[];
  private readonly counters = new Map<Value, Scope>();
  /** The dependences, but for those among the statements of one deepest loop. */
  private readonly edges: [maker: number, user: number][] = [];
  /** By instance. */
  private readonly placed: Uint8Array;

  constructor({ axis, issues }: Stage, trace: Trace) {
    this.trace = trace;
    this.placed = new Uint8Array(trace.issues.length);
    const root = this.gather(axis, issues);
    this.scopes = everyScope(root);
    for (const scope of this.scopes) if (scope.loop) this.counters.set(scope.loop.counter, scope);
    const main = [root];
    for (const { items } of main) main.push(...deepestFirst(items).slice(0, 1));
    this.axes = main.flatMap(({ loop }) => loop ?? []);
    this.coordinates = this.axes.map(() => new Int32Array(trace.issues.length));
    this.place(root, 0, true);
    this.align(root);
    // The deepest statements keep the values of their counters, and a renamed axis begins at 0.
    const [sample] = main[main.length - 1].instances;
    for (const [level, column] of sample === undefined ? [] : this.coordinates.entries()) {
      const origin = trace.counters.get(this.axes[level])?.isRenamed
        ? root.instances.reduce((least, each) => Math.min(least, column[each]), Infinity)
        : column[sample] - trace.coordinate(sample, level);
      this.shift(root, level, -origin);
    }
  }

  private gather(outermost: Axis, issues: readonly Issue[]): Scope {
    const { trace } = this;
    const open = (parent: Scope | undefined, loop: Axis | undefined, rank: number): Scope => {
      const scope = { loop, parent, items: [], rank, height: 0, instances: [], visits: 0, level: -1 };
      parent?.items.push(scope);
      return scope;
    };
    const root = open(undefined, outermost, 0);
    const paths: Scope[][] = [];
    for (const { id, statement } of issues.filter((each) => !trace.dead.has(each) && each.statement.axes.length > 0)) {
      let scope = root;
      for (const loop of statement.axes.slice(1))
        scope = scope.items.find((item) => item.loop === loop) ?? open(scope, loop, id);
      const last = scope.items.at(-1);
      paths[id] = pathTo(last && !last.loop ? last : open(scope, undefined, id));
      for (const [depth, each] of paths[id].entries())
        each.height = Math.max(each.height, statement.axes.length - depth);
    }
    // Choices count visits, not operations, so that they are the same with CFUs as without.
    const visitOf = new Int32Array(trace.issues.length);
    const feeders = new Set<number>();
    const leafOf = (instance: number): Scope | undefined => paths[trace.issues[instance].id]?.at(-1);
    for (const [user, { id, statement }] of trace.issues.entries()) {
      if (!paths[id]) continue;
      const continues =
        user > 0 &&
        leafOf(user - 1) === leafOf(user) &&
        statement.axes.every((_, depth) => trace.coordinate(user - 1, depth) === trace.coordinate(user, depth));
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
        for (const each of instances) this.coordinates[level][each] = this.trace.coordinate(each, loop.loop.depth - 1);
        for (const item of deepestFirst(scope.items)) this.place(item, level + 1, whole && level === next);
      } else for (const instance of instances) this.placed[instance] = 1;
    };
    const isNamesake = (level: number): number => Number(this.axes[level].name === loop?.name);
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
    const put = (coordinateOf: (instance: number) => number): void => {
      for (const instance of scope.instances) this.coordinates[axis][instance] = coordinateOf(instance);
    };
    put(
      cheapest(options, (option) => {
        put(option);
        return this.costOf(scope, axis + 1);
      }),
    );
  }

  /** The coordinates at a loop's first (0) or last (1) iteration: beyond it and on it if it moves, else on it. */
  private placesAt({ loop, level, instances }: Scope, side: number): ((instance: number) => number)[] {
    const bound = loop && !this.countsTurns(loop) && boundsOf(loop, new Set(this.counters.keys()))[side];
    if (!bound) {
      const column = this.coordinates[level];
      const pick = side === 0 ? Math.min : Math.max;
      const extreme = instances.reduce((so, each) => pick(so, column[each]), column[instances[0]] ?? 0);
      return [() => extreme];
    }
    const counterAt = this.evaluatorOf(bound);
    const on = (instance: number): number => counterAt(instance) * loop.step;
    return bound.terms.size > 0 ? [(instance) => on(instance) + 2 * side - 1, on] : [on];
  }

  private countsTurns(loop: Axis): boolean {
    return this.trace.counters.get(loop)?.countsTurns ?? false;
  }

  /** What a sum of counters comes to at an instance's coordinates. */
  private evaluatorOf({ constant, terms }: Affine): (instance: number) => number {
    const parts = [...terms].flatMap(([counter, factor]) => {
      const { loop, level = -1 } = this.counters.get(counter) ?? {};
      if (!loop || level < 0) return [];
      const start = this.countsTurns(loop) && boundsOf(loop, new Set(this.counters.keys()))[0];
      const startAt = start ? this.evaluatorOf(start) : () => 0;
      return (instance: number) => factor * (startAt(instance) + loop.step * this.coordinates[level][instance]);
    });
    return (instance) => parts.reduce((sum, part) => sum + part(instance), constant);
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

  private shift({ instances }: Scope, axis: number, by: number): void {
    for (const instance of by === 0 ? [] : instances) this.coordinates[axis][instance] += by;
  }
}
