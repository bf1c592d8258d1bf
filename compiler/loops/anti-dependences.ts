import { ELEMENTS } from "../../fabric/isa/values.ts";
import { Affine, substitution, Variable } from "../affine/affine.ts";
import { coalesce, intersect, subtract } from "../affine/pieces.ts";
import { equal, Polyhedron } from "../affine/polyhedron.ts";
import { overlapOf } from "./dependences.ts";
import { type Body, dependencesOf, type Output, type Statement } from "./graph.ts";

/**
 * In single assignment only one kind of anti-dependence is left: a word's old value must be read before its last one is
 * stored. Mostly the new value is computed from the old, and nothing need be done.
 */

/** Steps back from a store, in the search for the reader among its ancestors. */
const MAX_STEPS = 60;

/** Pairs of a writer's instance, in its own counters, and of a reader's, in `unknowns`. */
interface Pairs {
  set: Polyhedron[];
  unknowns: Variable[];
}

class Ancestry {
  private readonly consumers = new Map<Statement, Set<Statement>>();
  private readonly chains = new Map<Statement, boolean[]>();

  constructor(statements: readonly Statement[]) {
    for (const { consumer, source } of dependencesOf(statements))
      this.consumers.set(source.statement, (this.consumers.get(source.statement) ?? new Set()).add(consumer));
  }

  /** The pairs in which the writer is not shown to need the reader's result. */
  unordered(writer: Statement, reader: Statement, { set, unknowns }: Pairs, alongChains = true): Polyhedron[] {
    const descendants = new Set([reader]);
    for (const each of descendants) for (const consumer of this.consumers.get(each) ?? []) descendants.add(consumer);
    let rest = set;
    const steps = descendants.has(writer)
      ? set.map((domain) => ({ statement: writer, at: writer.counters.map(Affine.of), domain }))
      : [];
    const seen = new Set<string>();
    for (const [count, { statement, at, domain }] of steps.entries()) {
      if (rest.length === 0 || count > MAX_STEPS + 4 * descendants.size) break;
      if (statement === reader && (alongChains || count >= set.length)) {
        const gaps = at.map((each, depth) => each.minus(Affine.of(unknowns[depth])));
        const chained = alongChains ? this.chainsOf(reader) : [];
        rest = subtract(rest, [domain.and(gaps.flatMap((gap, depth) => (chained[depth] ? gap : equal(gap, 0))))]);
      }
      const own = dependencesOf([statement]);
      const isCarried = alongChains && own.some(({ source }) => source.statement === statement);
      const along = isCarried ? this.chainsOf(statement).indexOf(true) : -1;
      for (const { domain: part, source } of own) {
        // An instance in a chain also needs whatever the first of them does.
        const start = along < 0 ? undefined : part.fixed([statement.counters[along]]).get(statement.counters[along]);
        const point = start ? at.with(along, start.substitute(substitution(statement.counters, at))) : at;
        const values = substitution(statement.counters, point);
        const next = source.at.map((each) => each.substitute(values));
        // Going round a recurrence again finds nothing new.
        if (!descendants.has(source.statement) || (source.statement === statement && count >= 4 * set.length)) continue;
        // Quotients of quotients double in size at each step.
        if (
          next.some(({ variables }) =>
            variables.some(({ quotient }) => quotient?.dividend.variables.some((each) => each.quotient)),
          )
        )
          continue;
        const within = domain.and(part.substitute(values)).and(start ? [at[along].minus(point[along])] : []);
        const key = `${source.statement.place.offset} ${source.statement.op} ${next.map((each) => each.key)} ${within.constraints.map((each) => each.key)}`;
        if (!seen.has(key) && intersect(rest, [within]).length > 0)
          steps.push({ statement: source.statement, at: next, domain: within });
        seen.add(key);
      }
    }
    return rest;
  }

  /** By counter: whether each instance needs the one before it. Only one counter can be followed at a time. */
  private chainsOf(statement: Statement): boolean[] {
    let chains = this.chains.get(statement);
    if (chains) return chains;
    const { counters, domain } = statement;
    const unknowns = counters.map(({ name }) => new Variable(name));
    const isChained = (along: number): boolean => {
      const steps = counters.flatMap((counter, depth) =>
        equal(Affine.of(counter).minus(Affine.of(unknowns[depth])), Number(depth === along)),
      );
      const set = intersect(domain, [domain[0].substitute(substitution(counters, unknowns)).and(steps)]);
      return set.length > 0 && this.unordered(statement, statement, { set, unknowns }, false).length === 0;
    };
    const along = domain.length === 1 ? [...counters.keys()].findLast(isChained) : undefined;
    chains = counters.map((_, depth) => depth === along);
    this.chains.set(statement, chains);
    return chains;
  }
}

/** An output that may replace words before a statement has read them, and the part of its domain that does. */
export interface AntiDependence {
  reader: Statement;
  writer: Statement;
  output: Output;
  /** Found only when it is asked for. It may hold more than is needed. */
  domain(): Polyhedron[];
}

export function antiDependencesOf(
  statements: readonly Statement[],
  isOrdered: (reader: Body, writer: Body) => boolean,
): AntiDependence[] {
  const ancestry = new Ancestry(statements);
  const outputs = statements.flatMap((writer) => writer.outputs.map((output) => ({ writer, output })));
  return statements.flatMap((reader) => {
    const unknowns = reader.counters.map(({ name }) => new Variable(name));
    const renamed = substitution(reader.counters, unknowns);
    return outputs.flatMap(({ writer, output }): AntiDependence[] => {
      if (isOrdered(reader.body, writer.body)) return [];
      const set = reader.operands.flat().flatMap(({ domain, value: word }) => {
        if (word.kind !== "memory" || word.array !== output.array) return [];
        const gaps = word.subscripts.map((each, at) => each.substitute(renamed).minus(output.subscripts[at]));
        const overlap = overlapOf(gaps, ELEMENTS[word.element].bytes, ELEMENTS[output.element].bytes);
        return intersect([domain.substitute(renamed).and(output.domain)], [output.domain.and(overlap)]);
      });
      const rest = set.flatMap((part) => ancestry.unordered(writer, reader, { set: [part], unknowns }));
      return rest.length > 0
        ? [{ reader, writer, output, domain: () => rest.map((part) => part.project(unknowns)) }]
        : [];
    });
  });
}

/** Takes these stores from their statements, and returns moves that make them once all else has run. */
export function deferStores(conflicts: readonly AntiDependence[], position: number): Statement[] {
  const moves: Statement[] = [];
  const bodies = new Map<Body, Body>();
  for (const output of new Set(conflicts.map((each) => each.output))) {
    const own = conflicts.filter((each) => each.output === output);
    const [{ writer }] = own;
    const shadows = own.flatMap((each) => each.domain());
    let direct = shadows.some(({ constraints }) => constraints.some((each) => each.hides(writer.counters)))
      ? []
      : coalesce(subtract([output.domain], shadows));
    // Each piece takes a mode. Deferring the whole row or column that the conflicts lie in leaves fewer.
    if (direct.length > 2) {
      const equalities = shadows[0].constraints.filter((each) =>
        shadows.every((part) => part.implies(each) && part.implies(each.times(-1))),
      );
      direct = coalesce(subtract([output.domain], [Polyhedron.ALL.and(equalities)]));
    }
    if (direct.length > 2) direct = [];
    const domain = coalesce(subtract([output.domain], direct));
    writer.outputs = writer.outputs.flatMap((each) =>
      each === output ? direct.map((part) => ({ ...output, domain: part })) : each,
    );
    const body = bodies.get(writer.body) ?? { ...writer.body, position: position + bodies.size };
    bodies.set(writer.body, body);
    const type = writer.types[output.result];
    const source = {
      kind: "result",
      statement: writer,
      result: output.result,
      at: writer.counters.map(Affine.of),
    } as const;
    moves.push({
      ...writer,
      op: `move.${type}`,
      types: [type],
      table: undefined,
      body,
      domain,
      operands: [domain.map((part) => ({ domain: part, value: source }))],
      outputs: domain.map((part) => ({ ...output, domain: part, result: 0 })),
    });
  }
  return moves;
}
