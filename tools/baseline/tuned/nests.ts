import { withinBudget } from "../../../compiler/affine/budget.ts";
import type { Loop } from "../../../compiler/analysis/control-flow.ts";
import { type IrFunction, isOperation } from "../../../compiler/ir/ir.ts";
import { Surroundings } from "../../../compiler/loops/outline.ts";
import { addPreheaders } from "../../../compiler/passes/hoist.ts";
import { buildSsa } from "../../../compiler/passes/ssa.ts";
import { Workspace } from "../../../compiler/workspace.ts";
import { STACK_START } from "../../../fabric/isa/memory.ts";
import { analyse } from "./analyse.ts";
import { Distances } from "./distances.ts";
import { lower, type Tuned } from "./lower.ts";
import { raise } from "./raise.ts";
import { type Transformation, Tuner } from "./search.ts";
import type { Target } from "./target.ts";

/** The solver's work budget: for one nest, and for all of a function's. */
const BUDGET = { nest: 400_000, all: 2_000_000 };

/** Rewrites the nests that gain by it, and says how. Where a nest cannot be analysed, the loops inside it are tried. */
export function tuneNests(fn: IrFunction, target: Target): Set<Transformation> {
  if (addPreheaders(fn).loops.length === 0) return new Set();
  // The results of a nest stay in registers, so nothing is kept in this workspace.
  const whole = new Surroundings(fn, new Workspace(undefined), STACK_START);
  const inner = (parent: Loop | undefined): Loop[] =>
    whole.flow.loops.filter((each) => each.parent === parent).reverse();
  const isRecursive = fn.blocks.some(({ instructions }) =>
    instructions.some((each) => isOperation(each, "enter_call.i32")),
  );
  const nests: Tuned[] = [];
  const done = new Set<Transformation>();
  const tune = (loop: Loop): boolean => {
    const analysis = analyse(whole, loop);
    const raised = analysis && raise(analysis);
    if (!raised) return false;
    const distances = new Distances(analysis);
    const tuner = new Tuner(analysis, raised, distances, target);
    // Divide and conquer runs most of its loops at their shortest, and in order every test of a length is paid in full.
    if (isRecursive && target.window === 0 && tuner.lengths.length > 0) return true;
    const nodes = tuner.tuned();
    if (!nodes) return true;
    nests.push({
      ...raised,
      nodes,
      analysis,
      distances,
      lengths: tuner.lengths,
    });
    for (const each of tuner.done) done.add(each);
    return true;
  };
  withinBudget(BUDGET.all, () => {
    const pending = inner(undefined);
    for (const loop of pending) if (!withinBudget(BUDGET.nest, () => tune(loop))) pending.push(...inner(loop));
  });
  lower(fn, nests);
  buildSsa(fn);
  return done;
}
