import type { Image } from "../../../compiler/image/schema.ts";
import { simplify } from "../../../compiler/passes/simplify.ts";
import type { Architecture } from "../../../fabric/arch/schema.ts";
import type { Code, CodeBlock } from "../core/code.ts";
import { optimised, selected } from "../core/compile.ts";
import { layOut } from "../core/layout.ts";
import { liveRanges } from "../core/live-ranges.ts";
import { allocateRegisters, RESERVED } from "../core/registers.ts";
import { schedule, WINDOW } from "../core/schedule.ts";
import { KnownAliasing } from "./aliasing.ts";
import { tuneNests } from "./nests.ts";
import { pipelineLoops } from "./pipelining.ts";
import type { Transformation } from "./search.ts";
import { selectShortArms } from "./selects.ts";
import type { Target } from "./target.ts";

/** The blocks in which more values are live at once than there are registers. */
function crowdedBlocks(code: Code, registers: number): Set<CodeBlock> {
  const { ranges, positions } = liveRanges(code);
  const crowded = new Set<CodeBlock>();
  for (const floating of [true, false]) {
    const change = new Int32Array(positions + 1);
    for (const [start, end] of ranges.filter((_, register) => code.floating[register] === floating).flat()) {
      change[start]++;
      change[end]--;
    }
    let [at, live] = [0, 0];
    for (const block of code.blocks) {
      for (const end = at + 2 * block.instructions.length + 2; at < end; at++) {
        live += change[at];
        if (live > registers - (floating ? 1 : RESERVED)) crowded.add(block);
      }
    }
  }
  return crowded;
}

/** Where the scheduler's freedom would cost a spill, it gets less. */
function scheduleWithinRegisters(code: Code, blocks: CodeBlock[], arch: Architecture, aliasing: KnownAliasing): void {
  const originals = new Map(blocks.map((block) => [block, block.instructions]));
  let left = blocks;
  for (const window of [WINDOW, 12, 4]) {
    if (left.length > 0 && window < WINDOW) {
      const crowded = crowdedBlocks(code, arch.core.registers);
      left = left.filter((block) => crowded.has(block));
    }
    for (const block of left) {
      block.instructions = (originals.get(block) ?? []).map((each) => ({ ...each }));
      schedule(block, arch, aliasing, window);
    }
  }
}

/** Compiles for `inorder-tuned` or `superscalar`. A core that runs out of order schedules and pipelines for itself. */
export function compileTuned(image: Image, target: Target): { code: Code; transformations: Set<Transformation> } {
  const { arch } = target;
  const isInOrder = target.window === 0;
  const fn = optimised(image);
  if (!isInOrder) selectShortArms(fn);
  const transformations = tuneNests(fn, target);
  simplify(fn);
  const code = selected(fn, arch);
  const aliasing = new KnownAliasing();
  const pipelined = isInOrder ? pipelineLoops(code, arch, aliasing) : new Set();
  const blocks = isInOrder ? code.blocks.filter((block) => !pipelined.has(block)) : [];
  if (pipelined.size > 0) transformations.add("pipelined");
  scheduleWithinRegisters(code, blocks, arch, aliasing);
  allocateRegisters(code, arch.core.registers);
  for (const block of blocks) schedule(block, arch, aliasing);
  layOut(code);
  return { code, transformations };
}
