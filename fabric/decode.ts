import { InstructionSet, type Timed } from "./arch/instruction-set.ts";
import { contextsOf } from "./arch/limits.ts";
import type { Architecture } from "./arch/schema.ts";
import { ChainTemplate } from "./chain-template.ts";
import { configurationWordsOf } from "./isa/configuration.ts";
import { PORTS_PER_SLOT } from "./isa/encoding.ts";
import type { MemoryObject } from "./isa/memory.ts";
import { feedsOf, type HyperOp, type Program, type SlotInstruction } from "./isa/program.ts";
import { ELEMENTS, wordsOf } from "./isa/values.ts";
import { NONE } from "./none.ts";

/** An instruction in the metadata store: numbers in place of names. */
export interface Decoded {
  id: number;
  source: SlotInstruction;
  hyperOp: number;
  part: number;
  slot: number;
  /** How many instructions its pHyperOp has. */
  partSize: number;
  code: Timed;
  /** Words in its result. */
  words: number;
  /** For loads and stores. */
  bytes: number;
  signed: boolean;
  object: MemoryObject | undefined;
  /** Words that must arrive before it can launch. */
  needs: number;
  /** One for each packet of its result: the part that gets it (NONE for the forwarder) and the word it fills there. */
  sendParts: number[];
  sendTargets: number[];
  /** The words that the launcher sends it: where each goes, and an input word or (at NONE) a constant. */
  feeds: { target: number; inputWord: number; constant: number }[];
}

export interface DecodedHyperOp {
  source: HyperOp;
  parts: Decoded[][];
  chain: ChainTemplate | undefined;
  /** The launches and output words that an instance owes. Until it is launched, its chain counts as one. */
  owed: number;
  outputWords: number;
  /** By placement: a number for the HyperOp there, which no other has. */
  sites: number[];
  /** The stream contexts that an instance holds. */
  contexts: number;
  /** Where its words begin among those in global memory, or NONE if the metadata store has them. */
  address: number;
}

/** The metadata store. */
export interface Metadata {
  program: Program;
  hyperOps: DecodedHyperOp[];
  instructions: Decoded[];
  isa: InstructionSet;
}

function wordOfPort(slot: number, port: number): number {
  return 2 * (slot * PORTS_PER_SLOT + port);
}

export function decode(program: Program, arch: Architecture): Metadata {
  const instructions: Decoded[] = [];
  const isa = new InstructionSet(arch, program.cfus);

  function decodeInstruction(source: SlotInstruction, hyperOp: number, part: number, slot: number): Decoded {
    const { inputs, parts } = program.hyperOps[hyperOp];
    const code = isa.of(source.op);
    const element = code.element && ELEMENTS[code.element];
    const decoded: Decoded = {
      id: instructions.length,
      source,
      hyperOp,
      part,
      slot,
      partSize: parts[part].length,
      code,
      words: wordsOf(code.results[0]),
      bytes: element?.bytes ?? 0,
      signed: element?.signed ?? false,
      object: source.object === undefined ? undefined : program.objects[source.object],
      needs: 0,
      sendParts: [],
      sendTargets: [],
      feeds: [],
    };
    for (const destination of source.destinations) {
      const toSlot = destination.to === "slot";
      for (let word = 0; word < decoded.words; word++) {
        decoded.sendParts.push(toSlot ? destination.part : NONE);
        decoded.sendTargets.push(
          word + (toSlot ? wordOfPort(destination.slot, destination.port) : 2 * destination.output),
        );
      }
    }
    for (const [port, feed] of feedsOf(source)) {
      if (feed.from === "instruction") continue;
      const words = feed.from === "constant" ? feed.words.length : wordsOf(inputs[feed.input].type);
      for (let word = 0; word < words; word++) {
        decoded.feeds.push({
          target: wordOfPort(slot, port) + word,
          inputWord: feed.from === "input" ? 2 * feed.input + word : NONE,
          constant: feed.from === "constant" ? feed.words[word] : 0,
        });
      }
    }
    instructions.push(decoded);
    return decoded;
  }

  let fetchedBytes = 0;
  let site = 0;
  const hyperOps = program.hyperOps.map((source, hyperOp): DecodedHyperOp => {
    const parts = source.parts.map((slots, part) =>
      slots.map((instruction, slot) => decodeInstruction(instruction, hyperOp, part, slot)),
    );
    for (const decoded of parts.flat()) {
      // A port that nothing feeds still waits for a word, so a broken image stalls and is reported.
      decoded.needs += decoded.feeds.length;
      decoded.needs += feedsOf(decoded.source).filter(([, feed]) => feed.from === "instruction").length;
      for (const destination of decoded.source.destinations) {
        if (destination.to === "slot") parts[destination.part][destination.slot].needs += decoded.words - 1;
      }
    }
    const outputWords = source.outputs.reduce((sum, type) => sum + wordsOf(type), 0);
    const chain = source.chain && new ChainTemplate(source.chain, arch, isa);
    const address = source.fetched ? fetchedBytes : NONE;
    if (source.fetched) fetchedBytes += 4 * configurationWordsOf(source);
    const contexts = source.chain ? contextsOf(source.chain) : 0;
    return {
      source,
      parts,
      chain,
      sites: source.placements.map(() => site++),
      contexts,
      address,
      owed: (chain ? 1 : parts.flat().length) + outputWords,
      outputWords,
    };
  });
  return { program, hyperOps, instructions, isa };
}
