import { STACK_START } from "../../fabric/isa/memory.ts";
import { applyReplacements, constant, type IrFunction, type Module } from "../ir/ir.ts";
import { findExtents } from "./find-extents.ts";
import { foldConstantLoads, forwardLoads } from "./forward-loads.ts";
import { hoistInvariants } from "./hoist.ts";
import { inlineAll } from "./inline.ts";
import { promoteAccumulators } from "./promote-accumulators.ts";
import { promoteLocals } from "./promote-locals.ts";
import { multiplyByShifting, regroupAddresses } from "./reduce-strength.ts";
import { simplify } from "./simplify.ts";

type Pass = (fn: IrFunction, module: Module) => void;

/** Called after each pass; tests verify the IR with it. */
export type AfterPass = (name: string, fn: IrFunction) => void;

function fixStack(fn: IrFunction): void {
  fn.parameters[0].replacement = constant("i32", STACK_START);
  applyReplacements(fn);
}

/** A promoted pointer can free the object that it pointed to. */
function promoteAllLocals(fn: IrFunction): void {
  for (let round = 0; round < 4 && promoteLocals(fn); round++) simplify(fn);
}

function foldConstantGlobals(fn: IrFunction, { globals }: Module): void {
  foldConstantLoads(fn, globals);
}

/** No pass reorders or fuses a floating-point rounding. */
const PASSES: Pass[] = [
  // With one function and known sizes, local arrays have constant addresses.
  fixStack,
  simplify,
  promoteAllLocals,
  // Before any address is regrouped, while each is still its object plus an offset.
  findExtents,
  simplify,
  foldConstantGlobals,
  forwardLoads,
  simplify,
  regroupAddresses,
  simplify,
  hoistInvariants,
  simplify,
  promoteAccumulators,
  simplify,
  forwardLoads,
  simplify,
  multiplyByShifting,
];

/** The entry as one optimised function. The module is left as it was, for the interpreter. */
export function optimise(module: Module, afterPass?: AfterPass): IrFunction {
  const fn = inlineAll(module.functions[0]);
  afterPass?.(inlineAll.name, fn);
  for (const pass of PASSES) {
    pass(fn, module);
    afterPass?.(pass.name, fn);
  }
  return fn;
}
