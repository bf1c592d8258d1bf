import { Affine, substitution, type Variable } from "../../../compiler/affine/affine.ts";
import {
  bodyOf,
  Copier,
  type Loop,
  type Node,
  type Part,
  partOf,
  statementsIn,
  type Temporary,
  tidied,
  tightest,
} from "./nest.ts";

/** Unroll-and-jam: a loop's body is copied for several iterations, and the copies of each loop inside it become one loop. */

/** The iterations that all copies have run jammed. Where the bounds move with `counter`, each runs its others alone. */
function jammedLoop(loop: Loop, counter: Variable, copiers: readonly Copier[]): Node[] | undefined {
  const moves = (sum: Affine): boolean => sum.mentions(counter);
  const body = jammedBody(bodyOf(loop), counter, copiers);
  const [lowMoves, highMoves] = [loop.lows, loop.highs].map((bounds) => bounds.some(moves));
  const isPlain = (bounds: readonly Affine[]): boolean => bounds.length === 1 && !bounds[0].hides([counter]);
  if (!body || loop.when.some(moves) || (lowMoves && !isPlain(loop.lows)) || (highMoves && !isPlain(loop.highs)))
    return undefined;
  const shared: Loop = {
    ...loop,
    entry: lowMoves || highMoves || loop.entry?.some(moves) ? undefined : loop.entry,
    lows: tightest(
      copiers.flatMap((copier) => copier.sums(loop.lows)),
      1,
    ),
    highs: tightest(
      copiers.flatMap((copier) => copier.sums(loop.highs)),
      -1,
    ),
    carried: copiers.flatMap((copier) => loop.carried.map((each) => copier.name(each))),
    parts: [partOf(body)],
  };
  if (!lowMoves && !highMoves) return [shared];
  const [[low], [high]] = [shared.lows, shared.highs];
  const alone = copiers.map((copier): Loop => ({ ...copier.loop(loop), entry: undefined, isPeeled: true }));
  const early = alone.filter(({ lows }) => !lows[0].equals(low) && lowMoves);
  const late = alone.filter(({ highs }) => !highs[0].equals(high) && highMoves);
  return [
    ...early.map((each) => ({ ...each, highs: tightest([...each.highs, low.minus(1)], -1) })),
    shared,
    ...late.map((each) => ({ ...each, lows: tightest([...shared.lows, high.plus(1)], 1) })),
  ];
}

function jammedBody(nodes: readonly Node[], counter: Variable, copiers: readonly Copier[]): Node[] | undefined {
  const result: Node[] = [];
  for (let at = 0; at < nodes.length; ) {
    const node = nodes[at];
    if (node.kind === "loop") {
      const loops = jammedLoop(node, counter, copiers);
      if (!loops) return undefined;
      result.push(...loops);
      at++;
      continue;
    }
    const next = nodes.findIndex(({ kind }, index) => index > at && kind === "loop");
    const runs = nodes.slice(at, next < 0 ? nodes.length : next);
    result.push(...copiers.flatMap((copier) => copier.nodes(runs)));
    at += runs.length;
  }
  return tidied(result);
}

/** A part of a loop with `copies` times its step. `carried` are the scalars that its iterations pass on. */
export function jammed(part: Part, counter: Variable, carried: Temporary[], copies: number): Part | undefined {
  if (copies === 1) return part;
  const own = statementsIn(part.body).flatMap(({ to }) => (to && !carried.includes(to) ? to : []));
  const copiers = Array.from({ length: copies }, (_, copy) => {
    // What follows the loop sees the last copy's values.
    const names = new Map(copy === copies - 1 ? [] : own.map((each) => [each, { ...each }]));
    return new Copier(substitution([counter], [Affine.of(counter).plus(copy * part.step)]), names);
  });
  // A copy that needs the scalars of the one before must wait for its loops to end.
  const body =
    carried.length > 0
      ? tidied(copiers.flatMap((each) => each.nodes(part.body)))
      : jammedBody(part.body, counter, copiers);
  const [before, after] = [part.before, part.after].map((each) => copiers.flatMap((copier) => copier.statements(each)));
  return body && { step: copies * part.step, before, body, after };
}
