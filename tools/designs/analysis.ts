import type { Loop } from "../../compiler/analysis/control-flow.ts";
import { operationsIn } from "../../compiler/analysis/induction.ts";
import { chooseNest, lineOf, linesOf, onlyCopies, placeOfLoop } from "../../compiler/designs/choose.ts";
import { type Composition, composition, spaceOfNest } from "../../compiler/designs/compose.ts";
import { obstacleIn, statementsOf } from "../../compiler/designs/statements.ts";
import { InputError } from "../../compiler/diagnostic.ts";
import { dataOf } from "../../compiler/image/data.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { describe, type Region } from "../../compiler/loops/describe.ts";
import { blocksBetween, Surroundings } from "../../compiler/loops/outline.ts";
import { Refusal } from "../../compiler/loops/refusal.ts";
import { hoistOverLoops } from "../../compiler/passes/hoist.ts";
import { type AfterPass, optimise } from "../../compiler/passes/pipeline.ts";
import { Workspace } from "../../compiler/workspace.ts";

/** The solver's work budget. It is larger than a compilation's, as there is nothing to fall back on. */
const BUDGET = 20_000_000;

export type Code = Pick<Image, "layout" | "reference">;

/** The nest that designs are for, or the nests that are composed, as the loop analysis describes them. */
export interface Analysis extends Composition {
  whole: Surroundings;
  region: Region;
  /** The lines of the kernel's other outermost loops. */
  others: number[];
}

/** The stack below `stackTop` is the callers'. */
export function surroundingsOf(code: Code, stackTop: number, afterPass?: AfterPass): Surroundings {
  const workspace = new Workspace(code.layout.heap ?? dataOf(code).sort((a, b) => b.address - a.address)[0]);
  const fn = optimise(code.reference, { afterPass, reserve: (bytes) => workspace.reserve(bytes), keepsLoops: true });
  hoistOverLoops(fn);
  return new Surroundings(fn, workspace, stackTop);
}

/** Without CFUs, the statements are the source's own operations. */
export function regionOf(whole: Surroundings, loops: readonly Loop[], fixed = true): Region | Refusal {
  return describe(whole, loops, { cfus: [], gathers: false, fixed, budget: fixed ? BUDGET : BUDGET / 20 });
}

/** The outermost loops around this one that follow one another. */
function sequenceAround({ flow }: Surroundings, loop: Loop): Loop[] {
  const loops = flow.loops.filter(({ parent }) => !parent).reverse();
  const isLinked = (at: number): boolean =>
    [at, at + 1].every((each) => loops[each]) && blocksBetween(loops[at], loops[at + 1], flow) !== undefined;
  let [first, last] = [loops.indexOf(loop), loops.indexOf(loop)];
  while (isLinked(first - 1)) first--;
  while (isLinked(last)) last++;
  return loops.slice(first, last + 1);
}

/** Those of a sequence that this loop is composed with, as a region that has no others. */
function composedIn(whole: Surroundings, sequence: readonly Loop[], loop: Loop): [Region, Composition] | undefined {
  const deep = sequence.filter((each) => whole.flow.loops.some(({ parent }) => parent === each));
  const region = deep.length > 1 ? regionOf(whole, sequence) : undefined;
  if (!region || region instanceof Refusal) return undefined;
  const found = composition(region, sequence.indexOf(loop));
  if (!found) return undefined;
  const own = sequence.slice(found.nests[0], found.nests[found.nests.length - 1] + 1);
  return own.length === sequence.length ? [region, found] : composedIn(whole, own, loop);
}

/** Finds the dependences of the nest at `line`; or of the largest, with those that it is composed with. */
export function analyse(code: Code, line: number | undefined, stackTop: number): Analysis {
  const whole = surroundingsOf(code, stackTop);
  const { flow, inductions } = whole;
  const loop = chooseNest(flow.loops, (each) => operationsIn(each, flow, inductions), line);
  const outermost = flow.loops.filter(({ parent }) => !parent);
  const analysisOf = (region: Region, found: Composition): Analysis => {
    // A helper's loop is there once for each call.
    const own = region.loops.map(lineOf);
    const others = linesOf(outermost.filter((each) => !flow.contains(each, loop.header)));
    return { ...found, whole, region, others: others.filter((each) => !own.includes(each)) };
  };
  const composed = line === undefined && composedIn(whole, sequenceAround(whole, loop), loop);
  if (composed) return analysisOf(...composed);

  const errorFor = (refusal: Refusal): InputError => {
    const at = refusal.place ?? placeOfLoop(loop);
    if (refusal.overBudget) return new InputError(`cannot follow this nest: ${refusal.why}`, at);
    const isDeep = (each: Loop): boolean => each.blocks.some((block) => flow.loopOf(block) !== each);
    const nests = linesOf(flow.loops.filter((each) => !each.parent || (each.parent === loop && isDeep(each))));
    const instead = nests.filter((each) => each !== lineOf(loop));
    const remarks = [
      refusal.why,
      ...(loop.parent ? ["to an inner nest, the counters around it are unknown"] : []),
      ...(instead.length > 0 ? [`--nest LINE takes another: ${instead.join(", ")}`] : []),
    ];
    return new InputError(`cannot treat this nest as affine: ${remarks.join("; ")}`, at);
  };
  const region = regionOf(whole, [loop]);
  if (region instanceof Refusal) throw errorFor(region);
  const obstacle = obstacleIn(region, statementsOf(region, [0]));
  if (obstacle) throw errorFor(obstacle);
  const space = spaceOfNest(region, 0);
  if (!space) throw onlyCopies(loop);
  return analysisOf(region, { space, nests: [0], joints: [] });
}
