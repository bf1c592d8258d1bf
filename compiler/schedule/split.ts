import { Affine } from "../affine/affine.ts";
import type { Piece } from "../affine/pieces.ts";
import { equal } from "../affine/polyhedron.ts";
import { type Body, dependencesOf, type Source, type Statement } from "../loops/graph.ts";

/**
 * Index-set splitting. A chain cannot take a value from a cell that is known only at run time, such as a pivot row.
 * So the loop is cut into what comes before that iteration, the iteration itself, and what comes after.
 */
export function splitAtPivot(statements: readonly Statement[]): Statement[] | undefined {
  const found = dependencesOf(statements).find(({ consumer: { counters }, source: { statement, at } }) => {
    const isSymbolic = at.length > 1 && !at[0].isConstant && counters.every((each) => !at[0].mentions(each));
    return isSymbolic && statement.counters[0] === counters[0];
  });
  if (!found) return undefined;
  const [[counter], [pivot]] = [found.consumer.counters, found.source.at];
  const partsOf = (at: Affine): Affine[][] => [
    [pivot.minus(at).minus(1)],
    equal(at, pivot),
    [at.minus(pivot).minus(1)],
  ];
  const inside = statements.filter(({ counters }) => counters[0] === counter);
  const bodies = [...new Set(inside.map(({ body }) => body))].sort((a, b) => a.position - b.position);
  const copies = new Map(
    statements.map((each): [Statement, Statement[]] => [each, inside.includes(each) ? [] : [{ ...each }]]),
  );
  for (const [part, within] of partsOf(Affine.of(counter)).entries()) {
    const own = bodies.map(
      (body, at): Body => ({ ...body, position: bodies[0].position + (part + at / bodies.length) / 3 }),
    );
    for (const each of inside)
      copies.get(each)?.push({
        ...each,
        body: own[bodies.indexOf(each.body)],
        domain: each.domain.map((set) => set.and(within)).filter(({ isEmpty }) => !isEmpty),
        outputs: each.outputs
          .map((output) => ({ ...output, domain: output.domain.and(within) }))
          .filter(({ domain }) => !domain.isEmpty),
        operands: each.operands.map((pieces) =>
          pieces.map(({ domain, value }) => ({ domain: domain.and(within), value })),
        ),
      });
  }
  const all = [...copies.values()].flat().filter(({ domain }) => domain.length > 0);
  for (const copy of all)
    copy.operands = copy.operands.map((pieces) =>
      pieces
        .flatMap(({ domain, value }): Piece<Source>[] => {
          if (value.kind !== "result") return [{ domain, value }];
          return (copies.get(value.statement) ?? []).map((statement, part, { length }) => ({
            domain: length > 1 ? domain.and(partsOf(value.at[0])[part]) : domain,
            value: { ...value, statement },
          }));
        })
        .filter(({ domain }) => !domain.isEmpty),
    );
  return all.sort((a, b) => a.body.position - b.body.position);
}
