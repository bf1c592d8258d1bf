import {
  type Chain,
  type InputStream,
  MAX_BLOCK,
  type OutputStream,
  type ResidentPart,
  scratchpadWordsOf,
} from "../isa/chain.ts";
import { configurationWordsOf } from "../isa/configuration.ts";
import type { Program } from "../isa/program.ts";

import type { InstructionSet } from "./instruction-set.ts";
import { tileName } from "./links.ts";
import type { Architecture } from "./schema.ts";
import type { Tile } from "./tiles.ts";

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

/** The least tile that can hold a part of a chain. */
export function tileFor({ slots, buffers, inputs, outputs }: ResidentPart, isa: InstructionSet): Tile {
  const has = new Set<string>(inputs.length + outputs.length > 0 ? ["memory"] : []);
  for (const { modes } of slots) for (const { op } of modes) for (const need of isa.get(op)?.needs ?? []) has.add(need);
  return { has, slots: slots.length, scratchpadWords: scratchpadWordsOf(buffers) };
}

/** What a tile lacks of another, in words. */
export function shortfall(tile: Tile, wanted: Tile): string | undefined {
  if (wanted.slots > tile.slots) return `more than the ${tile.slots} slots`;
  if (wanted.scratchpadWords > tile.scratchpadWords) return `${wanted.scratchpadWords} words of scratchpad`;
  for (const need of wanted.has) if (!tile.has.has(need)) return `'${need}'`;
  return undefined;
}

/** The first part that is placed on a tile that cannot hold it, in words. */
export function misplacedPart(
  { hyperOps }: Pick<Program, "hyperOps">,
  { cols }: Architecture,
  isa: InstructionSet,
): string | undefined {
  for (const [index, { parts, chain, placements }] of hyperOps.entries()) {
    const wanted =
      chain?.parts.map((part) => tileFor(part, isa)) ??
      parts.map((part) => ({
        has: new Set(part.flatMap(({ op }) => isa.get(op)?.needs ?? [])),
        slots: part.length,
        scratchpadWords: 0,
      }));
    for (const tiles of placements) {
      for (const [part, tile] of tiles.entries()) {
        const lacking = isa.tiles[tile] && wanted[part] && shortfall(isa.tiles[tile], wanted[part]);
        if (lacking) return `HyperOp ${index} part ${part} needs ${lacking} of the CE at ${tileName(cols, tile)}`;
      }
    }
  }
  return undefined;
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
