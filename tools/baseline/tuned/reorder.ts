import { Affine, Variable } from "../../../compiler/affine/affine.ts";
import { Polyhedron } from "../../../compiler/affine/polyhedron.ts";
import type { Dependence, Plan } from "./distances.ts";
import {
  bodyOf,
  fixedCount,
  isLocated,
  type Loop,
  type Node,
  partOf,
  type Run,
  runOf,
  type Statement,
  tidied,
  tightest,
} from "./nest.ts";

/** Interchange and tiling, of loops that are perfectly nested once what stands between them has moved inside. */

export interface Band {
  /** Outermost first. */
  loops: Loop[];
  /** What stood between them. */
  sunk: Run[];
}

/** `dependences` are those that no loop around the root carries. */
export function bandOf(root: Loop, dependences: readonly Dependence[]): Band {
  const band: Band = { loops: [root], sunk: [] };
  const isFree = ({ carried, hasResults }: Loop): boolean => carried.length === 0 && !hasResults;
  const mayRepeat = (each: Statement): boolean =>
    each.kind !== "store" &&
    !each.to?.isPhi &&
    !(
      isLocated(each) &&
      dependences.some(({ first, second }) => [first.access, second.access].includes(each.site.reference.access))
    );
  for (let outer = root; isFree(outer); ) {
    const inner = bodyOf(outer).at(-1);
    const before = bodyOf(outer).slice(0, -1);
    if (inner?.kind !== "loop" || !isFree(inner)) break;
    if (!before.every((node): node is Run => node.kind === "run" && node.statements.every(mayRepeat))) break;
    band.loops.push(inner);
    band.sunk.push(...before);
    outer = inner;
  }
  return band;
}

function constraintsOf({ counter, when, lows, highs }: Loop): Affine[] {
  const own = Affine.of(counter);
  return [...when, ...lows.map((low) => own.minus(low)), ...highs.map((high) => high.minus(own))];
}

function bounded(like: Loop, domain: Polyhedron, body: Node[]): Loop {
  const { counter } = like;
  const [lows, highs] = [tightest(domain.bounds(counter, 1), 1), tightest(domain.bounds(counter, -1), -1)];
  return { ...like, when: [], entry: undefined, lows, highs, parts: [partOf(body)] };
}

/** The loop over the tiles of `whole`, still without its body, and the bounds that it gives the loop inside. */
function tilesOf(whole: Loop, inner: Loop, size: number): [over: Loop, within: Pick<Loop, "lows" | "highs">] {
  const counter = new Variable(`${whole.counter.name} tile`);
  const start = Affine.of(counter);
  const isWhole = (fixedCount(whole) ?? 1) % size === 0;
  const others = (bounds: readonly Affine[], known: readonly Affine[]): Affine[] =>
    bounds.filter((bound) => !known.some((each) => each.equals(bound)));
  const highs = whole.highs.map((high) => high.plus(isWhole ? 0 : size - 1));
  return [
    { ...whole, counter, highs, tiles: whole.counter, parts: [partOf([], size)] },
    {
      lows: [start, ...others(inner.lows, whole.lows)],
      highs: [start.plus(size - 1), ...others(inner.highs, isWhole ? whole.highs : [])],
    },
  ];
}

/** The band in the plan's order and tiles; or undefined, if a bound would need a division. */
export function reordered({ loops, sunk }: Band, { order, tiles }: Plan): Loop | undefined {
  if (tiles.size === 0 && order.every((counter, at) => counter === loops[at].counter)) return loops[0];
  const whole = Polyhedron.ALL.and(loops.flatMap(constraintsOf));
  const isPlain = ({ constraints }: Polyhedron): boolean =>
    constraints.every(
      (each) => !each.hides(order) && order.every((counter) => Math.abs(each.coefficient(counter)) < 2),
    );
  const runs = sunk.map(({ when, statements }) =>
    runOf(
      statements,
      when.filter((each) => !whole.implies(each)),
    ),
  );
  let body = tidied([...runs, ...bodyOf(loops[loops.length - 1])]);
  let domain = whole;
  const over: Loop[] = [];
  for (const counter of order.toReversed()) {
    const like = loops.find((loop) => loop.counter === counter);
    if (!like || !isPlain(domain) || domain.isEmpty) return undefined;
    let loop = bounded(like, domain.simplified(), body);
    const size = tiles.get(counter);
    if (size) {
      const alone = whole.project(order.filter((each) => each !== counter)).simplified();
      const [tiling, within] = tilesOf(bounded(like, alone, []), loop, size);
      over.push(tiling);
      loop = { ...loop, ...within };
    }
    body = [loop];
    domain = domain.shadow(counter);
  }
  for (const loop of over) body = [{ ...loop, parts: [partOf(body, loop.parts[0].step)] }];
  const [root] = body;
  return root.kind === "loop" ? { ...root, when: domain.simplified().constraints } : undefined;
}
