import type { Cfu } from "./cfu.ts";
import { type Application, Sequence } from "./fuse.ts";
import { type Evaluate, operation } from "./operations.ts";
import { Cells } from "./values.ts";

/** What executes one kind of instruction. Its operands are latched in its first cells. */
export class Datapath extends Sequence {
  readonly cells: Cells;
  readonly words: Int32Array;
  /** The cell of each result. */
  readonly results: readonly number[];

  private constructor(size: number, steps: Application[], results: readonly number[]) {
    super(steps);
    this.cells = new Cells(size);
    this.words = this.cells.words;
    this.results = results;
  }

  /** A load, store or lookup has no operation, and uses only the latches. */
  static ofOperation(evaluate: Evaluate | undefined): Datapath {
    return new Datapath(4, evaluate ? [{ evaluate, r: 3, a: 0, b: 1, c: 2 }] : [], [3]);
  }

  static ofCfu({ inputs, constants, steps, results }: Cfu): Datapath {
    const firstStep = inputs.length + constants.length;
    const applications = steps.map(({ op, operands: [a = 0, b = 0, c = 0] }, at) => ({
      evaluate: operation(op).evaluate,
      r: firstStep + at,
      a,
      b,
      c,
    }));
    const datapath = new Datapath(firstStep + steps.length, applications, results);
    for (const [at, { words }] of constants.entries())
      datapath.cells.setWords(inputs.length + at, words[0], words[1] ?? 0);
    return datapath;
  }

  /** As an operation on other cells, for one of at most three operands and one result. */
  evaluate({ words: outer }: Cells, r: number, operands: number, a: number, b: number, c: number): void {
    const { cells, words } = this;
    if (operands > 0) cells.setWords(0, outer[2 * a], outer[2 * a + 1]);
    if (operands > 1) cells.setWords(1, outer[2 * b], outer[2 * b + 1]);
    if (operands > 2) cells.setWords(2, outer[2 * c], outer[2 * c + 1]);
    this.run(cells);
    outer[2 * r] = words[2 * this.results[0]];
    outer[2 * r + 1] = words[2 * this.results[0] + 1];
  }
}
