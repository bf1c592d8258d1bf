import { Aliasing } from "../../../compiler/analysis/alias.ts";
import type { Image } from "../../../compiler/image/schema.ts";
import { hoistInvariants } from "../../../compiler/passes/hoist.ts";
import { optimise } from "../../../compiler/passes/pipeline.ts";
import { multiplyByShifting } from "../../../compiler/passes/reduce-strength.ts";
import { simplify } from "../../../compiler/passes/simplify.ts";
import { reduceAddresses } from "./addresses.ts";
import { carryStores } from "./carry-stores.ts";
import type { Code } from "./code.ts";
import { divideByShifting } from "./divisions.ts";
import { replaceExitTests } from "./exit-tests.ts";
import { layOut } from "./layout.ts";
import { allocateRegisters, coalesce } from "./registers.ts";
import { schedule } from "./schedule.ts";
import { selectInstructions } from "./select.ts";

/** Compiles an image's kernel for the core. It knows what the fabric's compiler knew: the sizes, and which arrays overlap. */
export function compileForCore({ reference, architecture: arch, program }: Image): Code {
  // Call frames are the first thing in the workspace.
  const fn = optimise(reference, undefined, () => program.workspace?.address ?? 0);
  divideByShifting(fn, arch);
  carryStores(fn);
  simplify(fn);
  const addressing = reduceAddresses(fn);
  replaceExitTests(fn, addressing);
  for (const pass of [simplify, hoistInvariants, simplify, multiplyByShifting]) pass(fn);

  const code = selectInstructions(fn, addressing.offsets, arch);
  const aliasing = new Aliasing();
  coalesce(code);
  for (const block of code.blocks) schedule(block, arch, aliasing);
  allocateRegisters(code, arch.core.registers);
  // Again, for what allocation has added.
  for (const block of code.blocks) schedule(block, arch, aliasing);
  layOut(code);
  return code;
}
