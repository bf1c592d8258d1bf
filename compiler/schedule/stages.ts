import { alg, Graph } from "@dagrejs/graphlib";
import { antiDependencesOf, deferStores } from "../loops/anti-dependences.ts";
import { type Body, copyStatements, dependencesOf, type Statement } from "../loops/graph.ts";

/** Loop distribution: statements that must run together, in an order in which they can run apart. */
export interface Stage {
  statements: Statement[];
  nest: number;
  /** It may not share a chain with this stage, or any before that: they read words that it replaces. -1 if there is none. */
  after: number;
  /** It only makes stores that had to wait until all else had run. */
  isDeferred: boolean;
}

/** Bodies that feed each other in a cycle are one. Otherwise the order is the source's. */
function componentsOf(statements: readonly Statement[]): Body[][] {
  const bodies = [...new Set(statements.map(({ body }) => body))].sort((a, b) => a.position - b.position);
  const nameOf = (body: Body): string => String(bodies.indexOf(body));
  const graph = new Graph();
  for (const body of bodies) graph.setNode(nameOf(body));
  // From consumer to producer, so that Tarjan's method finds producers first.
  for (const { consumer, source } of dependencesOf(statements))
    graph.setEdge(nameOf(consumer.body), nameOf(source.statement.body));
  return alg.tarjan(graph).map((names) => names.map((name) => bodies[Number(name)]));
}

/** The statements are left as they are. */
export function stagesOf(given: readonly Statement[]): { stages: Stage[]; copies: Map<Statement, Statement> } {
  const copies = copyStatements(given);
  const statements = [...copies.values()];
  const components = componentsOf(statements);
  const stageOf = new Map(components.flatMap((bodies, stage) => bodies.map((body) => [body, stage])));
  const indexOf = (body: Body): number => stageOf.get(body) ?? 0;
  const stages = components.map((bodies): Stage => {
    const own = statements.filter(({ body }) => bodies.includes(body));
    return { statements: own, nest: Math.max(...own.map(({ body }) => body.nest)), after: -1, isDeferred: false };
  });
  // Only stages of one nest that follow each other can share a chain.
  const isOrdered = (reader: Body, writer: Body): boolean =>
    stages.slice(indexOf(reader), indexOf(writer)).some(({ nest }) => nest !== stages[indexOf(writer)].nest);
  const conflicts = antiDependencesOf(statements, isOrdered).filter(({ reader, writer }) => {
    const [first, second] = [indexOf(reader.body), indexOf(writer.body)];
    if (first < second) stages[second].after = Math.max(stages[second].after, first);
    return first >= second;
  });
  const moves = deferStores(conflicts, 1 + Math.max(0, ...statements.map(({ body }) => body.position)));
  const after = stages.length - 1;
  for (const body of new Set(moves.map((move) => move.body)))
    stages.push({ statements: moves.filter((move) => move.body === body), nest: body.nest, after, isDeferred: true });
  return { stages, copies };
}

/** They are equally deep, and neither touches what the other makes, so they can run side by side in one chain. */
export function areIndependent(a: Stage, b: Stage): boolean {
  const depthOf = ({ statements }: Stage): number => Math.max(...statements.map(({ counters }) => counters.length));
  const needs = (user: Stage, maker: Stage): boolean => {
    const written = new Set(maker.statements.flatMap(({ outputs }) => outputs.map(({ array }) => array)));
    return user.statements.some(
      ({ op, operands, outputs }) =>
        (op.startsWith("load.") && written.size > 0) ||
        outputs.some(({ array }) => written.has(array)) ||
        operands
          .flat()
          .some(({ value }) =>
            value.kind === "result"
              ? maker.statements.includes(value.statement)
              : value.kind === "memory" && written.has(value.array),
          ),
    );
  };
  return !a.isDeferred && !b.isDeferred && depthOf(a) === depthOf(b) && !needs(a, b) && !needs(b, a);
}
