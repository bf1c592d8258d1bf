import type { InstructionSet, Timed } from "../arch/instruction-set.ts";
import { BitSet } from "../bit-set.ts";
import type { Decoded } from "../decode.ts";
import { INSTRUCTION, INSTRUCTION_WORDS, PORTS_PER_SLOT, type Predicate, Send } from "../isa/encoding.ts";
import { Words } from "../isa/records.ts";
import { Cells, wordsOf } from "../isa/values.ts";
import { NONE } from "../none.ts";

/** An instruction that runs once, as a CE reads it from its words. */
export interface SlotInstruction {
  record: Int32Array;
  code: Timed;
  /** Words in its result. */
  words: number;
  /** Words that must arrive before it can launch. */
  needs: number;
  predicate: Predicate;
  last: boolean;
  awaitsStore: boolean;
  /** For each packet of its result: the tile that gets it, exclusive-or this one (NONE for the forwarder), and the word there. */
  sendTiles: number[];
  sendTargets: number[];
}

/** Remembers the records that it has read, as most come again. */
export class SlotDecoder {
  private readonly isa: InstructionSet;
  private readonly known = new Map<number, SlotInstruction>();

  constructor(isa: InstructionSet) {
    this.isa = isa;
  }

  decode(record: Int32Array): SlotInstruction {
    const digest =
      (record[0] ^ Math.imul(record[1] ^ Math.imul(record[2] + record[3], 0x01000193), 0x9e3779b1)) % 0x3fffffdd;
    const known = this.known.get(digest);
    const old = known?.record;
    if (known && old && old[0] === record[0] && old[1] === record[1] && old[2] === record[2] && old[3] === record[3])
      return known;
    const instruction = this.read(record.slice());
    this.known.set(digest, instruction);
    return instruction;
  }

  private read(record: Int32Array): SlotInstruction {
    const memory = new Words();
    for (const [at, address] of INSTRUCTION_WORDS.entries()) memory.set(address, record[at]);
    const fields = INSTRUCTION.read(memory, 0);
    const { needs, predicate } = fields;
    const code = this.isa.numbered(fields.op);
    const words = wordsOf(code.results[0]);
    const [sendTiles, sendTargets]: number[][] = [[], []];
    for (const at of [0, 1, 2] as const) {
      for (let word = 0; word < words && fields[`to${at}`] !== Send.none; word++) {
        sendTiles.push(fields[`to${at}`] === Send.operand ? fields[`tile${at}`] : NONE);
        sendTargets.push(2 * fields[`target${at}`] + word);
      }
    }
    const [last, awaitsStore] = [fields.last === 1, fields.awaitsStore === 1];
    return { record, code, words, needs, predicate, last, awaitsStore, sendTiles, sendTargets };
  }
}

/** The local wait-match unit: a CE's instructions and the operands that they wait for. */
export class Slots {
  /** The operands and the predicate of each slot, and then each slot's result. */
  readonly cells: Cells;
  readonly firstResult: number;
  readonly held: SlotInstruction[] = [];
  /** What the image says of those that have yet to launch, for reports. */
  readonly instructions: (Decoded | undefined)[];
  /** Words that each slot lacks. Below zero while operands have outrun their instruction. */
  readonly missing: Int32Array;
  /** A bit for each port that has had a word; read only to explain a stall. */
  readonly heard: Uint8Array;
  /** Slots that have all they need, unless it is their CFU. */
  readyCount = 0;
  private readonly ready: BitSet;

  constructor(count: number) {
    this.cells = new Cells(count * (PORTS_PER_SLOT + 1));
    this.firstResult = count * PORTS_PER_SLOT;
    this.instructions = new Array<Decoded | undefined>(count).fill(undefined);
    this.missing = new Int32Array(count);
    this.heard = new Uint8Array(count);
    this.ready = new BitSet(count);
  }

  configure(slot: number, instruction: SlotInstruction, described: Decoded): void {
    this.held[slot] = instruction;
    this.instructions[slot] = described;
    this.missing[slot] += instruction.needs;
    this.match(slot);
  }

  write(word: number, data: number): void {
    const cell = word >> 1;
    const slot = (cell / PORTS_PER_SLOT) | 0;
    this.cells.words[word] = data;
    this.heard[slot] |= 1 << (cell - slot * PORTS_PER_SLOT);
    this.missing[slot]--;
    this.match(slot);
  }

  /** Removes and returns the lowest ready slot, of those whose CFU can take an instruction; or NONE. */
  takeReady(now: number, unitFreeAt: number[]): number {
    if (this.readyCount === 0) return NONE;
    for (let slot = this.ready.next(0); slot >= 0; slot = this.ready.next(slot + 1)) {
      const { unit } = this.held[slot].code;
      if (unit >= 0 && unitFreeAt[unit] > now) continue;
      this.ready.remove(slot);
      this.readyCount--;
      this.instructions[slot] = undefined;
      this.heard[slot] = 0;
      return slot;
    }
    return NONE;
  }

  private match(slot: number): void {
    if (this.missing[slot] !== 0 || this.instructions[slot] === undefined) return;
    this.ready.add(slot);
    this.readyCount++;
  }
}
