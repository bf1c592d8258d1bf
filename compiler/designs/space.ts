import { Affine, type Substitution, substitution, Variable } from "../affine/affine.ts";
import { type Count, countOf, countValues, unionOf } from "../affine/count.ts";
import { cornersOf } from "../affine/extremes.ts";
import { type Piece, precedes } from "../affine/pieces.ts";
import { equal, Polyhedron } from "../affine/polyhedron.ts";
import { Sizes } from "../cost/volume.ts";
import type { Place } from "../diagnostic.ts";
import type { Axis } from "../loops/axis.ts";
import type { Region } from "../loops/describe.ts";
import { plain } from "../loops/forms.ts";
import { type Body, composed, type Source, type Statement, substituteSource } from "../loops/graph.ts";
import type { Embedding } from "../schedule/embed.ts";
import { placeOfLoop } from "./choose.ts";
import { alignedEmbedding, greatestOf, type SizeValues, shift } from "./embedding.ts";
import { type Read, reuseOf } from "./reuse.ts";
import { expressionsIn, verbOf } from "./statements.ts";
import { formOf, minus, type Vector } from "./vectors.ts";

/** A case of an operand, in the coordinates. */
export interface Use extends Read {
  user: Statement;
  /** The statement that computes it, and the node where it does; unless it is an input. */
  maker?: { statement: Statement; result: number; node: Affine[] };
  /** Where one value has many users: from each to the next, the innermost first. */
  reuse: Vector[];
}

/** A counter that does not rise by one gives way to a coordinate that does, with a prime. */
export function axisNames(axes: readonly Axis[]): string[] {
  return axes.map(({ counter: { name }, sign }, at) => {
    const namesakes = axes.slice(0, at).filter(({ counter }) => counter.name === name).length;
    return `${name.replace(" ", "")}${namesakes > 0 ? namesakes + 1 : ""}${sign === 1 ? "" : "'"}`;
  });
}

/** Statements at points of one integer space. A node is a point that has any. Nothing here visits the nodes. */
export class IterationSpace {
  /** Those that cells run. */
  readonly statements: readonly Statement[];
  /** The loops that name the axes. */
  readonly loops: Axis[];
  readonly axes: string[];
  readonly place: Place;
  readonly points: Embedding;
  /** The coordinates, as unknowns and as expressions. */
  readonly coordinates: Variable[];
  readonly point: Affine[];
  private readonly inverses = new Map<Body, { values: Substitution; within: Affine[] }>();
  private readonly known: { domain?: Polyhedron[]; uses?: Use[]; extremes?: IterationSpace["extremeDependences"] } = {};

  constructor(statements: readonly Statement[], loops: Axis[], points: Embedding) {
    this.statements = statements;
    this.loops = loops;
    this.axes = axisNames(loops);
    this.place = placeOfLoop(loops[0].loop);
    this.points = points;
    this.coordinates = this.axes.map((name) => new Variable(name));
    this.point = this.coordinates.map(Affine.of);
    for (const [body, own] of points) {
      const pairs = own.flatMap((each, at) => equal(each, this.point[at]));
      const values = Polyhedron.ALL.and(pairs).fixed(body.axes.map(({ counter }) => counter));
      this.inverses.set(body, { values, within: pairs.map((each) => each.substitute(values)) });
    }
  }

  /** Of one nest, in the space of its deepest loops. A renamed axis begins at 0. */
  static of({ symbols, tree }: Region, statements: readonly Statement[], sizes: SizeValues): IterationSpace {
    const volumes = new Sizes(symbols, 0, 0);
    const weigh = ({ domain, counters }: Statement): number =>
      domain.reduce((sum, part) => sum + volumes.count(part.substitute(sizes), counters), 0);
    const lead = statements.reduce((a, b) =>
      (b.counters.length - a.counters.length || weigh(b) - weigh(a)) > 0 ? b : a,
    );
    const all = tree.flow.loops.flatMap(({ header }) => tree.axesOf(header));
    const loops = lead.counters.flatMap((own) => all.find(({ counter }) => counter === own) ?? []);
    // In a small nest, a last value that moves may have been simplified to a constant.
    for (const { body } of statements)
      body.axes = body.axes.map((axis) => {
        const { bound } = all.find(({ counter }) => counter === axis.counter) ?? {};
        return bound && !bound.isConstant ? { ...axis, last: plain(bound) } : axis;
      });
    const points = alignedEmbedding(statements, lead.body, sizes);
    for (const axis of loops.keys()) {
      const negated = ({ body, domain }: Statement): Piece<Affine>[] =>
        domain.map((part) => ({ domain: part, value: Affine.ZERO.minus(points.get(body)?.[axis] ?? 0) }));
      if (loops[axis].sign !== 1) shift(points, points.keys(), axis, greatestOf(statements.flatMap(negated), sizes));
    }
    return new IterationSpace(statements, loops, points);
  }

  /** A body's counters at a node. It lacks some unless each iteration has a node of its own. */
  countersAt(body: Body): Substitution {
    return this.inverses.get(body)?.values ?? new Map();
  }

  /** The nodes of a set of a statement's iterations. */
  nodesOf({ body }: Statement, set: Polyhedron): Polyhedron {
    return set.substitute(this.countersAt(body)).and(this.inverses.get(body)?.within ?? []);
  }

  /** All the nodes, in disjoint parts. */
  get domain(): Polyhedron[] {
    const parts = (): Polyhedron[] =>
      this.statements.flatMap((each) => each.domain.map((part) => this.nodesOf(each, part)));
    this.known.domain ??= unionOf([
      ...new Map(parts().map((part) => [String(part.constraints.map(({ key }) => key)), part])).values(),
    ]);
    return this.known.domain;
  }

  countNodes(): Count {
    return countOf(this.domain, this.coordinates);
  }

  countCells(allocation: readonly Vector[]): Count {
    return countValues(
      this.domain,
      this.coordinates,
      allocation.map((row) => formOf(row, this.point)),
    );
  }

  /** The operands that come from memory or from other statements. */
  readsOf(user: Statement): Omit<Use, "reuse">[] {
    const seenThrough = (piece: Piece<Source>): Piece<Source>[] => {
      const { domain, value } = piece;
      const isSign =
        value.kind === "result" && verbOf(value.statement.op) === "neg" && !this.statements.includes(value.statement);
      return isSign ? composed(value.statement.operands[0], value.statement.counters, value.at, domain) : [piece];
    };
    return user.operands
      .flat()
      .flatMap(seenThrough)
      .flatMap((piece) => {
        const source = substituteSource(piece.value, this.countersAt(user.body));
        if (source.kind === "value" || source.kind === "index") return [];
        const read = { user, domain: this.nodesOf(user, piece.domain), element: expressionsIn(source) };
        if (source.kind === "memory") return { ...read, store: source.array };
        const { statement, result, at } = source;
        const point = this.statements.includes(statement) ? this.points.get(statement.body) : undefined;
        const node = point?.map((each) => each.substitute(substitution(statement.counters, at)));
        return { ...read, store: statement, ...(node && { maker: { statement, result, node } }) };
      });
  }

  /** This and what follows are for sizes that are known. */
  get uses(): Use[] {
    if (!this.known.uses) {
      const reads = this.statements.flatMap((user) => this.readsOf(user));
      const reuse = reuseOf(reads, this.coordinates);
      this.known.uses = reads.map((read, at) => ({ ...read, reuse: reuse[at] }));
    }
    return this.known.uses;
  }

  /** A schedule that meets these meets all: they are the corners of the sets of distances. */
  get extremeDependences(): { maker: Statement; from: Vector; to: Vector; vector: Vector }[] {
    const { point } = this;
    this.known.extremes ??= this.uses.flatMap(({ maker, domain }) =>
      (maker ? precedes(maker.node, point, domain) : []).flatMap((part) => {
        if (!maker || part.isEmpty) return [];
        return cornersOf(part, [...maker.node, ...point]).map((ends) => {
          const [from, to] = [ends.slice(0, point.length), ends.slice(point.length)];
          return { maker: maker.statement, from, to, vector: minus(to, from) };
        });
      }),
    );
    return this.known.extremes;
  }
}
