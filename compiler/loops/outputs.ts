import { Affine, substitution, Variable } from "../affine/affine.ts";
import { lexmax } from "../affine/lexmax.ts";
import type { Piece } from "../affine/pieces.ts";
import { equal, type Polyhedron } from "../affine/polyhedron.ts";
import { type Output, type Source, substituteWord, type Word } from "./graph.ts";

/** A store in the counters of the statement that feeds it. Undefined unless each result goes to one word. */
export function outputsOf(
  { statement, result, at }: Extract<Source, { kind: "result" }>,
  word: Word,
  domain: Polyhedron,
  counters: readonly Variable[],
): Output[] | undefined {
  const [ours, others] = [0, 1].map(() => counters.map(({ name }) => new Variable(name)));
  const pairsOf = (unknowns: Variable[]): Polyhedron => {
    const renamed = substitution(counters, unknowns);
    return domain
      .substitute(renamed)
      .and(at.flatMap((each, depth) => equal(each.substitute(renamed), Affine.of(statement.counters[depth]))));
  };
  const twice = pairsOf(ours).and(pairsOf(others));
  if (!ours.every((unknown, depth) => twice.implies(Affine.of(unknown).minus(Affine.of(others[depth])))))
    return undefined;
  const inverse = lexmax(pairsOf(ours), ours);
  // A stream takes every result in a range, and not each second one.
  const skips = ({ domain: part, value }: Piece<Affine[]>): boolean =>
    [...value, ...part.constraints].some((each) => each.hides(statement.counters));
  const isDirect = at.every((each, depth) => each.equals(Affine.of(statement.counters[depth])));
  if (!inverse || (!isDirect && inverse.some(skips))) return undefined;
  return inverse.map((piece) => ({
    ...substituteWord(word, substitution(counters, piece.value)),
    domain: piece.domain,
    result,
  }));
}
