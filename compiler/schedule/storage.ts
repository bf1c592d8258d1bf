import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { ELEMENTS, type ValueType } from "../../fabric/isa/values.ts";
import { Affine, substitution, Variable } from "../affine/affine.ts";
import { type Piece, subtract } from "../affine/pieces.ts";
import { equal, Polyhedron } from "../affine/polyhedron.ts";
import {
  coalesceSources,
  copyStatements,
  type Dependence,
  type Source,
  type Statement,
  substituteWord,
  type Word,
} from "../loops/graph.ts";

/** Values that leave the fabric between one launch and a later one. */

/** An array in the workspace. Its address is an unknown until a schedule that needs it is taken. */
export interface Spill {
  base: Variable;
  object: MemoryObject;
  array: Word["array"];
}

/** The instances of a producer that a dependence reads, or a few more, in the producer's counters. */
export function imageOf({ consumer, domain, source }: Dependence): Polyhedron {
  const unknowns = consumer.counters.map(({ name }) => new Variable(name));
  const renamed = substitution(consumer.counters, unknowns);
  const pairs = source.at.flatMap((each, at) =>
    equal(each.substitute(renamed), Affine.of(source.statement.counters[at])),
  );
  return domain.substitute(renamed).and(pairs).project(unknowns);
}

/** What all of them lie within. */
export function hullOf(parts: readonly Polyhedron[]): Polyhedron {
  const candidates = parts.flatMap(({ constraints }) => constraints);
  return parts.length === 1
    ? parts[0]
    : Polyhedron.ALL.and(candidates.filter((each) => parts.every((part) => part.implies(each))));
}

/** An array with an element for each value of the subscripts, the last fastest. Its size may be infinite. */
export function spillFor(
  type: ValueType,
  ranges: readonly (readonly [number, number])[],
): { spill: Spill; wordAt(subscripts: readonly Affine[]): Word } {
  const { bytes } = ELEMENTS[type];
  // Odd lengths spread the streams of one iteration over the banks.
  const lengths = ranges
    .map(([low, high]) => Math.max(0, high - low + 1))
    .map((length) => length + 1 - (length % 2 || 0));
  const strides = lengths.map((_, at) => lengths.slice(at + 1).reduce((a, b) => a * b, bytes));
  const object = { name: "the workspace", address: 0, bytes: lengths.reduce((a, b) => a * b, bytes), stride: bytes };
  const spill = {
    base: new Variable("workspace"),
    object,
    array: { name: object.name, object, extents: new Set([object]) },
  };
  const isBounded = object.bytes < 2 ** 31;
  const wordAt = (subscripts: readonly Affine[]): Word => ({
    array: spill.array,
    element: type,
    subscripts: [],
    address: subscripts.reduce(
      (sum, each, at) => (isBounded ? sum.plus(each.minus(ranges[at][0]), strides[at]) : sum),
      Affine.of(spill.base),
    ),
  });
  return { spill, wordAt };
}

/** The counters that tell a set's points apart, with their ranges. */
export function freeCountersOf(
  set: Polyhedron,
  counters: readonly Variable[],
): { at: number; range: [number, number] }[] {
  const fixed = set.fixed(counters);
  return counters.flatMap((counter, at) => (fixed.has(counter) ? [] : { at, range: set.range(Affine.of(counter)) }));
}

/** The parts of a dependence that can be read where their producer stores them anyway, and the rest. */
export function storedParts({ domain, source }: Dependence): { stored: Piece<Source>[]; rest: Polyhedron[] } {
  const values = substitution(source.statement.counters, source.at);
  const stored: Piece<Source>[] = [];
  for (const { domain: where, result, ...word } of source.statement.outputs) {
    const part =
      result === source.result && word.subscripts.length > 0 ? domain.and(where.substitute(values)) : undefined;
    if (!part || part.isEmpty || stored.some((other) => !other.domain.and(part).isEmpty)) continue;
    stored.push({ domain: part, value: { kind: "memory", ...substituteWord(word, values) } });
  }
  const rest = subtract(
    [domain],
    stored.map((piece) => piece.domain),
  );
  // Two streams for one operand cost more than a second store.
  return rest.length === 0 ? { stored, rest } : { stored: [], rest: [domain] };
}

interface Route {
  sources: Piece<Source>[];
  spill?: Spill;
  output?: Statement["outputs"][number][];
}

/** How the values of a region pass between groups of its statements, whichever way they are grouped. */
export class Storage {
  private readonly dependences: Dependence[];
  private readonly routes = new Map<Dependence["source"], Route>();
  private readonly arrays = new Map<
    Statement,
    {
      result: number;
      image: Polyhedron;
      route: (at: readonly Affine[]) => Route["sources"][number]["value"];
      spill: Spill;
      output: Route["output"];
    }[]
  >();
  private readonly pieces = new Map<Piece<Source>, Dependence>();

  constructor(statements: readonly Statement[]) {
    this.dependences = [];
    for (const consumer of statements) {
      for (const piece of consumer.operands.flat()) {
        if (piece.value.kind !== "result") continue;
        this.dependences.push({ consumer, domain: piece.domain, source: { ...piece.value } });
        this.pieces.set(piece, this.dependences[this.dependences.length - 1]);
      }
    }
  }

  /** Copies of a group's statements that take from memory what others compute, and leave there what others need. */
  isolate(group: readonly Statement[]): { copies: Map<Statement, Statement>; spills: Set<Spill> } {
    const copies = copyStatements(group);
    const spills = new Set<Spill>();
    const crossing = (dependence: Dependence): Route => {
      const route = this.routeOf(dependence);
      if (route.spill) spills.add(route.spill);
      return route;
    };
    for (const [original, copy] of copies) {
      copy.operands = original.operands.map((pieces, operand) => {
        const own = copy.operands[operand];
        const sources = pieces.flatMap((piece, at) => {
          const dependence = this.pieces.get(piece);
          return dependence && !copies.has(dependence.source.statement) ? crossing(dependence).sources : own[at];
        });
        // What another group has stored and what it has left alone are one stream.
        return sources.length > 1 && sources.some((piece) => !own.includes(piece)) ? coalesceSources(sources) : sources;
      });
    }
    for (const dependence of this.dependences) {
      const producer = copies.get(dependence.source.statement);
      if (producer && !copies.has(dependence.consumer))
        producer.outputs = [...new Set([...producer.outputs, ...(crossing(dependence).output ?? [])])];
    }
    return { copies, spills };
  }

  private routeOf(dependence: Dependence): Route {
    const { source, domain } = dependence;
    let route = this.routes.get(source);
    if (route) return route;
    const { stored, rest } = storedParts(dependence);
    route = { sources: stored };
    if (rest.length > 0) {
      const { statement, result } = source;
      const known = this.arrays.get(statement) ?? [];
      this.arrays.set(statement, known);
      const image = imageOf(dependence);
      let array = known.find((each) => each.result === result && each.image.contains(image));
      if (!array) {
        const free = freeCountersOf(image, statement.counters);
        const { spill, wordAt } = spillFor(
          statement.types[result],
          free.map(({ range }) => range),
        );
        const route = (at: readonly Affine[]): Source => ({
          kind: "memory",
          ...wordAt(free.map((each) => at[each.at])),
        });
        const word = wordAt(free.map(({ at }) => Affine.of(statement.counters[at])));
        const output = statement.domain
          .map((part) => ({ ...word, result, domain: part.and(image) }))
          .filter((each) => !each.domain.isEmpty);
        array = { result, image, route, spill, output };
        known.push(array);
      }
      route = { sources: [{ domain, value: array.route(source.at) }], spill: array.spill, output: array.output };
    }
    this.routes.set(source, route);
    return route;
  }
}
