import { type Affine, substitution } from "../affine/affine.ts";
import { coalesceSources, copyStatements, dependencesOf, type Statement } from "../loops/graph.ts";
import { Refusal } from "../loops/refusal.ts";
import { type SpaceTime, spaceTimeOf } from "./space-time.ts";
import { storedParts } from "./storage.ts";

/** Multiples of the outermost counter that are added to the second, to number the wavefronts. */
const SKEWS = [0, 1, -1];

/**
 * The two outer loops as wavefronts that run one after another, each a row of lanes. A lane may need anything that an
 * earlier wavefront has stored, as a table of dynamic programming does. `pointOf` is in the order of the loops.
 */
export function wavefrontsOf(
  statements: readonly Statement[],
  pointOf: (statement: Statement) => Affine[],
  [outer, second, ...inner]: readonly string[],
): SpaceTime | undefined {
  const skewed = ([row, column, ...rest]: readonly Affine[], skew: number): Affine[] => [
    column.plus(row, skew),
    row,
    ...rest,
  ];
  const gaps = dependencesOf(statements).map(({ consumer, domain, source }) => {
    const values = substitution(source.statement.counters, source.at);
    const gap = pointOf(consumer).map((each, axis) => each.minus(pointOf(source.statement)[axis].substitute(values)));
    return { domain, gap, isLocal: gap.slice(0, 2).every((each) => domain.range(each).every((end) => end === 0)) };
  });
  const skew = SKEWS.find((each) =>
    gaps.every(({ domain, gap, isLocal }) => isLocal || domain.range(skewed(gap, each)[0])[0] >= 1),
  );
  if (skew === undefined) return undefined;
  const copies = [...copyStatements(statements).values()];
  let [next, isStored] = [0, true];
  for (const consumer of copies)
    consumer.operands = consumer.operands.map((pieces) =>
      coalesceSources(
        pieces.flatMap((piece) => {
          if (piece.value.kind !== "result" || gaps[next++].isLocal) return piece;
          const { stored, rest } = storedParts({ consumer, domain: piece.domain, source: piece.value });
          isStored &&= rest.length === 0;
          return stored;
        }),
      ),
    );
  const space = isStored && spaceTimeOf(copies, (each) => skewed(pointOf(each), skew), [second, outer, ...inner]);
  return !space || space instanceof Refusal ? undefined : { ...space, hasWavefronts: true };
}
