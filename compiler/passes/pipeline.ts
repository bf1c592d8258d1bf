import { STACK_START } from "../../fabric/isa/memory.ts";
import { ControlFlow } from "../analysis/control-flow.ts";
import type { OverBudget } from "../diagnostic.ts";
import {
  applyReplacements,
  constant,
  forgetPredecessors,
  type IrFunction,
  isOperation,
  type Module,
} from "../ir/ir.ts";
import { boundLocals } from "./bound-locals.ts";
import type { Reserve } from "./call-frames.ts";
import { findExtents } from "./find-extents.ts";
import { foldConstantLoads, forwardLoads } from "./forward-loads.ts";
import { hoistInvariants } from "./hoist.ts";
import { inlineAll } from "./inline.ts";
import { mergeExits } from "./merge-exits.ts";
import { pairHalves } from "./pair-halves.ts";
import { promoteAccumulators } from "./promote-accumulators.ts";
import { promoteLocals } from "./promote-locals.ts";
import { multiplyByShifting, regroupAddresses } from "./reduce-strength.ts";
import { simplify } from "./simplify.ts";
import { removeUnreachable } from "./simplify-control.ts";
import { openSingleTrips } from "./single-trips.ts";

/** Returns false if it is sure to have left nothing new to simplify. */
type Pass = (fn: IrFunction, module: Module, overBudget?: OverBudget) => unknown;

/** Called after each pass; tests verify the IR with it. */
export type AfterPass = (name: string, fn: IrFunction) => void;

function fixStack(fn: IrFunction): void {
  fn.parameters[0].replacement = constant("i32", STACK_START);
  applyReplacements(fn);
}

/** With every call gone, `exit` is a return. */
function returnAtHalts(fn: IrFunction): void {
  for (const block of fn.blocks) {
    const at = block.instructions.findIndex((each) => isOperation(each, "halt.i32"));
    if (at < 0) continue;
    for (const target of block.targets) forgetPredecessors(target, (source) => source === block);
    Object.assign(block, {
      instructions: block.instructions.slice(0, at),
      targets: [],
      operand: fn.result && constant(fn.result, 0),
    });
  }
  removeUnreachable(fn);
}

/** A promoted pointer can free the object that it pointed to. */
function promoteAllLocals(fn: IrFunction): false {
  for (let round = 0; round < 4 && promoteLocals(fn); round++) simplify(fn);
  return false;
}

function foldConstantGlobals(fn: IrFunction, { globals }: Module): boolean {
  return foldConstantLoads(fn, globals);
}

function forwardFirstLoads(fn: IrFunction): boolean {
  return forwardLoads(fn);
}

function forwardLastLoads(fn: IrFunction, _: Module, overBudget?: OverBudget): boolean {
  return forwardLoads(fn, overBudget);
}

function pairHalvesAndTidy(fn: IrFunction): false {
  if (pairHalves(fn))
    for (const pass of [simplify, regroupAddresses, simplify, forwardLoads, hoistInvariants, simplify]) pass(fn);
  return false;
}

/** No pass reorders or fuses a floating-point rounding. */
const PASSES: Pass[] = [
  returnAtHalts,
  // With one function and known sizes, local arrays have constant addresses.
  fixStack,
  simplify,
  openSingleTrips,
  simplify,
  boundLocals,
  promoteAllLocals,
  // Before any address is regrouped, while each is still its object plus an offset.
  findExtents,
  simplify,
  foldConstantGlobals,
  forwardFirstLoads,
  simplify,
  regroupAddresses,
  simplify,
  hoistInvariants,
  simplify,
  // After hoisting, when a second test has lost what loads it can.
  mergeExits,
  promoteAccumulators,
  simplify,
  forwardLastLoads,
  simplify,
  pairHalvesAndTidy,
  multiplyByShifting,
];

const FOR_LOOPS = new Set<Pass>([openSingleTrips, regroupAddresses, hoistInvariants, mergeExits, promoteAccumulators]);

const RESHAPE_LOOPS = new Set<Pass>([openSingleTrips, pairHalvesAndTidy]);

interface OptimiseOptions {
  afterPass?: AfterPass;
  reserve?: Reserve;
  overBudget?: OverBudget;
  /** A systolic design is of the source's own loops and iterations. */
  keepsLoops?: boolean;
}

/** The entry as one optimised function. The module is left as it was, for the interpreter. */
export function optimise(
  module: Module,
  { afterPass, reserve, overBudget, keepsLoops }: OptimiseOptions = {},
): IrFunction {
  const fn = inlineAll(module.functions[0], reserve, overBudget);
  afterPass?.(inlineAll.name, fn);
  let isSimplified = false;
  for (const pass of PASSES) {
    if (keepsLoops && RESHAPE_LOOPS.has(pass)) continue;
    if (pass === simplify ? isSimplified : FOR_LOOPS.has(pass) && new ControlFlow(fn).loops.length === 0) continue;
    const changed = pass(fn, module, overBudget) !== false;
    isSimplified = pass === simplify || (isSimplified && !changed);
    afterPass?.(pass.name, fn);
  }
  return fn;
}
