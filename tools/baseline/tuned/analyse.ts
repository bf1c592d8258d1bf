import type { Loop } from "../../../compiler/analysis/control-flow.ts";
import type { Place } from "../../../compiler/diagnostic.ts";
import { type Block, isHostCall, sizeOf } from "../../../compiler/ir/ir.ts";
import { findAccesses, type NestArray } from "../../../compiler/loops/accesses.ts";
import type { Region } from "../../../compiler/loops/describe.ts";
import { LoopTree } from "../../../compiler/loops/loop-tree.ts";
import { exitOf, Outline, type Surroundings } from "../../../compiler/loops/outline.ts";
import { Refusal } from "../../../compiler/loops/refusal.ts";
import { Symbols } from "../../../compiler/loops/symbols.ts";
import { hasEffect } from "../../../compiler/passes/dead-code.ts";
import { addPreheaders, certainBlocks } from "../../../compiler/passes/hoist.ts";
import { ifConvert } from "../../../compiler/passes/if-convert.ts";

/**
 * The loop analysis, as far as bounds, subscripts and the guard. A processor keeps its values in memory, so it has no
 * use for the single-assignment statements that the fabric's compiler goes on to.
 */

/** What an innermost loop was like, before its branches on data became selects. */
export interface Conversion {
  branches: number;
  /** The instructions of an iteration that it did not run then, if each arm was taken half of the time. */
  added: number;
}

export interface Analysis extends Pick<Region, "loops" | "outline" | "symbols" | "tree" | "accesses"> {
  /** By the place of the loop's test. */
  conversions: Map<Place, Conversion>;
}

/** In instructions: of a nest, and of the arms that may become selects in one loop. */
const MAX_SIZE = 1500;
const MAX_ARMS = 16;
const SLOW = /Divide|squareRoot|math/;

function lengthOf(blocks: readonly Block[]): number {
  return blocks.reduce((sum, { instructions }) => sum + instructions.length, 0);
}

/** Undefined unless every branch on data lies in an innermost loop, and has short arms. */
function conversionsOf({ flow, dataConditions }: LoopTree): Map<Place, Conversion> | undefined {
  const conversions = new Map<Place, Conversion>();
  const branches = flow.order.filter(({ operand }) => operand && dataConditions.has(operand));
  for (const loop of new Set(branches.map((branch) => flow.loopOf(branch)))) {
    if (!loop || loop.blocks.some((block) => flow.loopOf(block) !== loop)) return undefined;
    const certain = certainBlocks(flow, loop);
    const arms = loop.blocks.filter((block) => !certain.has(block)).flatMap(({ instructions }) => instructions);
    if (arms.length > MAX_ARMS || arms.some((each) => each.kind === "operation" && SLOW.test(each.operation.unit)))
      return undefined;
    conversions.set(loop.latches[0].place, {
      branches: branches.filter((branch) => flow.loopOf(branch) === loop).length,
      added: arms.length / 2 - lengthOf(loop.blocks),
    });
  }
  return conversions;
}

/** Locals share addresses when their lifetimes are apart. */
function shareMemory(a: NestArray, b: NestArray): boolean {
  if (a === b || !a.isWritten || !a.object || !b.object) return false;
  return a.object.address < b.object.address + b.object.bytes && b.object.address < a.object.address + a.object.bytes;
}

/** Undefined if the nest must stay as it is. */
export function analyse(whole: Surroundings, loop: Loop): Analysis | undefined {
  const { flow } = whole;
  const isOdd = (block: Block): boolean =>
    block.targets.some((to) => flow.rank(to) <= flow.rank(block) && !flow.dominates(to, block)) ||
    block.instructions.some((each) => isHostCall(each) || (each.kind !== "store" && hasEffect(each)));
  if (!exitOf(loop, flow) || loop.blocks.some(isOdd)) return undefined;
  const outline = new Outline(whole, [loop]);
  if (sizeOf(outline.fn) > MAX_SIZE) return undefined;
  let symbols = new Symbols(outline);
  let tree = LoopTree.of(symbols);
  const conversions = tree.refusal ? undefined : conversionsOf(tree);
  if (!conversions) return undefined;
  if (conversions.size > 0) {
    if (ifConvert(outline.fn, tree.dataConditions)) return undefined;
    addPreheaders(outline.fn);
    symbols = new Symbols(outline);
    tree = LoopTree.of(symbols);
    if (tree.refusal || tree.dataConditions.size > 0) return undefined;
    for (const { latches, blocks } of tree.flow.loops) {
      const conversion = conversions.get(latches[0].place);
      if (conversion) conversion.added += lengthOf(blocks);
    }
  }
  const accesses = findAccesses(outline, tree, symbols.guard, true);
  if (accesses instanceof Refusal) return undefined;
  const results = new Set([...outline.outputs.values()].map(({ extent }) => extent));
  const arrays = accesses.arrays.filter(({ object }) => !object || !results.has(object));
  if (arrays.some((a) => arrays.some((b) => shareMemory(a, b)))) return undefined;
  return { loops: [loop], outline, symbols, tree, accesses: { ...accesses, arrays }, conversions };
}
