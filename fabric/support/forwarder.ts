import type { Metadata } from "../decode.ts";
import type { Exit } from "../isa/program.ts";
import { wordsOf } from "../isa/values.ts";
import { NONE } from "../none.ts";
import type { Instance } from "./instance.ts";

/**
 * The inter-HyperOp data forwarder. It keeps the token store, and takes each output to the instances that need it.
 *
 * Tokens, inputs and outputs are all cells of two words. A cell either has its value, or names the output that will
 * bring it; so an instance can be created, and its successors too, before its inputs have been computed.
 */
export class Forwarder {
  readonly words: Int32Array;
  /** For each cell, the output cell that it waits for, or NONE. An output still to come waits for itself. */
  private readonly awaits: Int32Array;
  private readonly wordsDue: Uint8Array;
  /** For each output cell, the cells that have waited for it. A token may have been reassigned since. */
  private readonly waiters: number[][];
  private readonly firstStaging: number;
  private readonly firstEntry: number;
  private readonly inputsPerEntry: number;
  private readonly cellsPerEntry: number;
  private readonly onInput: (entry: number) => void;

  constructor({ program }: Metadata, entries: number, onInput: (entry: number) => void) {
    const most = (count: (hyperOp: (typeof program.hyperOps)[number]) => number): number =>
      program.hyperOps.reduce((max, hyperOp) => Math.max(max, count(hyperOp)), 0);
    this.firstStaging = program.tokens;
    this.firstEntry = 2 * program.tokens;
    this.inputsPerEntry = most(({ inputs }) => inputs.length);
    this.cellsPerEntry = this.inputsPerEntry + most(({ outputs }) => outputs.length);
    const cells = this.firstEntry + entries * this.cellsPerEntry;
    this.words = new Int32Array(2 * cells);
    this.awaits = new Int32Array(cells).fill(NONE);
    this.wordsDue = new Uint8Array(cells);
    this.waiters = Array.from({ length: cells }, () => []);
    this.onInput = onInput;
  }

  inputCell(entry: number, input: number): number {
    return this.firstEntry + entry * this.cellsPerEntry + input;
  }

  outputCell(entry: number, output: number): number {
    return this.inputCell(entry, this.inputsPerEntry + output);
  }

  has(cell: number): boolean {
    return this.awaits[cell] === NONE;
  }

  /** The entry whose instance will produce a cell's value. */
  producerOf(cell: number): number {
    return this.entryOf(this.awaits[cell]);
  }

  put(cell: number, words: readonly number[]): void {
    this.words[2 * cell] = words[0];
    this.words[2 * cell + 1] = words.length > 1 ? words[1] : 0;
    this.awaits[cell] = NONE;
  }

  /** Ties a new instance's inputs to the tokens as they stand, and counts those that have yet to arrive. */
  admit(instance: Instance): void {
    const { inputs, outputs } = instance.hyperOp.source;
    instance.missing = 0;
    for (let input = 0; input < inputs.length; input++) {
      if (!this.follow(this.inputCell(instance.entry, input), inputs[input].token)) instance.missing++;
    }
    for (let output = 0; output < outputs.length; output++) {
      const cell = this.outputCell(instance.entry, output);
      this.awaits[cell] = cell;
      this.wordsDue[cell] = wordsOf(outputs[output]);
    }
  }

  /** Assigns the tokens of the exit that the instance in `entry` takes. */
  assign({ tokens }: Exit, entry: number): void {
    for (let index = 0; index < tokens.length; index++) {
      const { source } = tokens[index];
      const staging = this.firstStaging + index;
      if (source.from === "constant") this.put(staging, source.words);
      else this.copy(staging, source.from === "token" ? source.token : this.outputCell(entry, source.output));
    }
    for (let index = 0; index < tokens.length; index++) this.follow(tokens[index].token, this.firstStaging + index);
  }

  receive(entry: number, word: number, data: number): void {
    const cell = this.outputCell(entry, word >> 1);
    this.words[2 * cell + (word & 1)] = data;
    if (--this.wordsDue[cell] > 0) return;
    this.awaits[cell] = NONE;
    const waiters = this.waiters[cell];
    for (let waiter = waiters.pop(); waiter !== undefined; waiter = waiters.pop()) {
      if (this.awaits[waiter] !== cell) continue;
      this.copy(waiter, cell);
      if (waiter >= this.firstEntry) this.onInput(this.entryOf(waiter));
    }
  }

  private entryOf(cell: number): number {
    return Math.floor((cell - this.firstEntry) / this.cellsPerEntry);
  }

  private copy(to: number, from: number): void {
    this.words[2 * to] = this.words[2 * from];
    this.words[2 * to + 1] = this.words[2 * from + 1];
    this.awaits[to] = this.awaits[from];
  }

  /** Gives `to` the value of `from`, now (and returns true) or when it arrives. */
  private follow(to: number, from: number): boolean {
    this.copy(to, from);
    if (this.has(to)) return true;
    this.waiters[this.awaits[to]].push(to);
    return false;
  }
}
