import type { Piece } from "../affine/pieces.ts";
import { withNegated } from "../cfu/signs.ts";
import { coalesceSources, composed, dependencesOf, type Source, type Statement } from "./graph.ts";

/** Statements that need not run. */

/** Has the users of a change of sign take it in, if it is of a word from memory and all of them can. */
function foldSign(neg: Statement, statements: readonly Statement[]): boolean {
  const [words] = neg.operands;
  if (!neg.op.startsWith("neg.") || neg.outputs.length > 0 || words.some(({ value }) => value.kind !== "memory"))
    return false;
  const isNeg = ({ value }: Piece<Source>): boolean => value.kind === "result" && value.statement === neg;
  const uses = statements.flatMap((user) =>
    user.operands.flatMap((pieces, at) => (pieces.some(isNeg) ? { user, at } : [])),
  );
  if (uses.length === 0 || !uses.every(({ user, at }) => withNegated(user.op, at))) return false;
  const negatives = words.map(({ domain, value }) => ({ domain, value: { ...value, negated: true } }));
  const folded = (piece: Piece<Source>): Piece<Source>[] =>
    piece.value.kind === "result" && isNeg(piece)
      ? composed(negatives, neg.counters, piece.value.at, piece.domain)
      : [piece];
  for (const { user, at } of uses) user.operands[at] = coalesceSources(user.operands[at].flatMap(folded));
  return true;
}

/** Drops the selects and moves that lead nowhere; and if it `foldsSigns`, the changes of sign that a CFU makes free. */
export function pruned(statements: readonly Statement[], foldsSigns: boolean): Statement[] {
  const kept = statements.filter((each) => !(foldsSigns && foldSign(each, statements)));
  const needed = new Set(kept.filter(({ outputs, op }) => outputs.length > 0 || !/^(select|move)\./.test(op)));
  for (const statement of needed) for (const { source } of dependencesOf([statement])) needed.add(source.statement);
  return statements.filter((each) => needed.has(each) && each.domain.length > 0);
}
