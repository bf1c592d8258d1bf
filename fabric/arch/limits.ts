import { type Chain, type InputStream, MAX_BLOCK, type OutputStream } from "../isa/chain.ts";
import { configurationWordsOf } from "../isa/configuration.ts";
import type { Program } from "../isa/program.ts";
import type { Architecture } from "./schema.ts";

/** What a program takes of the machine's finite parts. */

/** The stream contexts that a chain holds while it runs. */
export function contextsOf({ parts }: Chain): number {
  return parts.reduce((sum, { inputs, outputs }) => sum + inputs.length + outputs.length, 0);
}

export function dimensionsOf(stream: InputStream | OutputStream): number {
  return stream.block.length + 1 + Number("burst" in stream && (stream.burst ?? 1) > 1);
}

export function placesOf({ block }: InputStream | OutputStream): number {
  return block.reduce((product, { count }) => product * count, 1);
}

/** The words in the metadata store. */
export function storedWordsOf({ hyperOps }: Pick<Program, "hyperOps">): number {
  return hyperOps.reduce((sum, hyperOp) => sum + (hyperOp.fetched ? 0 : configurationWordsOf(hyperOp)), 0);
}

/** The first limit that a program exceeds, in words. */
export function exceededLimit(program: Program, { streams, support }: Architecture): string | undefined {
  if (program.unlimited) return undefined;
  for (const [index, { chain }] of program.hyperOps.entries()) {
    if (!chain) continue;
    if (contextsOf(chain) > streams.contexts)
      return `HyperOp ${index} needs ${contextsOf(chain)} stream contexts, and 'streams.contexts' is ${streams.contexts}`;
    for (const stream of chain.parts.flatMap(({ inputs, outputs }) => [...inputs, ...outputs])) {
      if (dimensionsOf(stream) > streams.dimensions)
        return `HyperOp ${index} has a stream of ${dimensionsOf(stream)} dimensions, and 'streams.dimensions' is ${streams.dimensions}`;
      if (placesOf(stream) > MAX_BLOCK)
        return `HyperOp ${index} has a stream whose block has ${placesOf(stream)} places, and the most is ${MAX_BLOCK}`;
    }
  }
  const words = storedWordsOf(program);
  if (words <= support.configurationWords) return undefined;
  return `the metadata store would hold ${words} words, and 'support.configurationWords' is ${support.configurationWords}`;
}
