import { Aliasing } from "../../../compiler/analysis/alias.ts";
import type { Image } from "../../../compiler/image/schema.ts";
import type { IrFunction } from "../../../compiler/ir/ir.ts";
import { hoistInvariants } from "../../../compiler/passes/hoist.ts";
import { optimise } from "../../../compiler/passes/pipeline.ts";
import { multiplyByShifting } from "../../../compiler/passes/reduce-strength.ts";
import { simplify } from "../../../compiler/passes/simplify.ts";
import type { Architecture } from "../../../fabric/arch/schema.ts";
import { reduceAddresses } from "./addresses.ts";
import { carryStores } from "./carry-stores.ts";
import type { Code } from "./code.ts";
import { divideByShifting } from "./divisions.ts";
import { replaceExitTests } from "./exit-tests.ts";
import { layOut } from "./layout.ts";
import { allocateRegisters, coalesce } from "./registers.ts";
import { schedule } from "./schedule.ts";
import { selectInstructions } from "./select.ts";

/** An image's kernel as IR. It knows what the fabric's compiler knew: the sizes, and which arrays overlap. */
export function optimised({ reference, program }: Pick<Image, "reference" | "program">): IrFunction {
  // Call frames are the first thing in the workspace.
  return optimise(reference, { reserve: () => program.workspace?.address ?? 0 });
}

/** Machine code on virtual registers, not yet scheduled. */
export function selected(fn: IrFunction, arch: Architecture): Code {
  divideByShifting(fn, arch);
  carryStores(fn);
  simplify(fn);
  const addressing = reduceAddresses(fn);
  replaceExitTests(fn, addressing);
  for (const pass of [simplify, hoistInvariants, simplify, multiplyByShifting]) pass(fn);
  const code = selectInstructions(fn, addressing.offsets, arch);
  coalesce(code);
  return code;
}

/** Compiles for `inorder`, with every loop as it is written. */
export function compileForCore(image: Image): Code {
  const { architecture: arch } = image;
  const code = selected(optimised(image), arch);
  const aliasing = new Aliasing();
  for (const block of code.blocks) schedule(block, arch, aliasing);
  allocateRegisters(code, arch.core.registers);
  // Again, for what allocation has added.
  for (const block of code.blocks) schedule(block, arch, aliasing);
  layOut(code);
  return code;
}
