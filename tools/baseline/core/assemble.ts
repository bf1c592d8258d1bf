import type { Constant } from "../../../compiler/ir/ir.ts";
import type { Architecture } from "../../../fabric/arch/schema.ts";
import type { Evaluate } from "../../../fabric/isa/operations.ts";
import { Cells, ELEMENTS } from "../../../fabric/isa/values.ts";
import {
  type Code,
  type CodeBlock,
  FIRST_FLOAT,
  type Instruction,
  isRegister,
  latencyOf,
  type Operand,
} from "./code.ts";
import { lanesOf } from "./vectors.ts";

/** What the pipeline does for an instruction. The most frequent operations have cases of their own, for speed. */
export const Op = {
  evaluate: 0,
  add: 1,
  move: 2,
  multiplyAddSingle: 3,
  multiplyAddDouble: 4,
  load: 5,
  store: 6,
  reload: 7,
  spill: 8,
  vector: 9,
  branchUnequal: 10,
  branchLess: 11,
  branch: 12,
  jump: 13,
  return: 14,
} as const;

/** Cells hold the registers, then a cell for results that no one reads, one of zero, the slots and the immediates. */
export const SINK = 2 * FIRST_FLOAT;
export const ZERO = SINK + 1;
const FIRST_SLOT = ZERO + 1;

/** One instruction. `r`, `a`, `b` and `c` are cells. */
export class Word {
  op: number = Op.evaluate;
  r = SINK;
  a = ZERO;
  b = ZERO;
  c = ZERO;
  latency = 1;
  evaluate: Evaluate = () => {};
  /** Of an access; for a slot, its cell. */
  offset = 0;
  bytes = 0;
  signed = false;
  addendSign = 1;
  productSign = 1;
  /** A branch is taken if its test gives `sense`. */
  target = 0;
  sense = true;
  /** The branch's two-bit counter: from 2 up, it is predicted to be taken. */
  history = 0;
  /** Undefined for a branch, a jump or a return. */
  source: Instruction | undefined = undefined;
  /** How often it has run. */
  count = 0;
}

export interface Executable {
  words: Word[];
  cells: Cells;
  /** The lanes of the longest vector, and how many cells lie from one lane of a register to the next. */
  lanes: number;
  laneStride: number;
  /** The cell of each argument. */
  arguments: number[];
}

export function assemble(code: Code, arch: Architecture): Executable {
  const constants: (Constant | undefined)[] = [...code.slots];
  const cellOf = (operand: Operand): number =>
    isRegister(operand) ? operand : FIRST_SLOT + constants.push(operand) - 1;
  const words: Word[] = [];
  const add = (operands: readonly Operand[], fields: Partial<Word>): Word => {
    const [a = ZERO, b = ZERO, c = ZERO] = operands.map(cellOf);
    return words[words.push(Object.assign(new Word(), { a, b, c }, fields)) - 1];
  };

  function fieldsOf(each: Instruction): Partial<Word> {
    if (lanesOf(each) > 1) return { op: Op.vector, offset: "offset" in each ? each.offset : 0 };
    switch (each.kind) {
      case "compute":
        return { op: each.operation.name === "add.i32" ? Op.add : Op.evaluate, evaluate: each.operation.evaluate };
      case "multiplyAdd": {
        const { type, addendSign, productSign } = each;
        return { op: type === "f32" ? Op.multiplyAddSingle : Op.multiplyAddDouble, addendSign, productSign };
      }
      case "load":
      case "store": {
        const { bytes, signed } = ELEMENTS[each.element];
        return { op: Op[each.kind], offset: each.offset, bytes, signed };
      }
      case "reload":
      case "spill":
        return { op: Op[each.kind], offset: FIRST_SLOT + each.slot };
      case "move":
        return { op: Op.move };
      default:
        throw new Error("a constant was left unmade");
    }
  }

  const starts = new Map<CodeBlock, number>();
  const jumps = new Map<Word, CodeBlock>();
  for (const [index, block] of code.blocks.entries()) {
    const { instructions, targets, test, operands } = block;
    const next = code.blocks[index + 1];
    starts.set(block, words.length);
    for (const each of instructions)
      add(each.from, {
        r: each.to < 0 ? SINK : each.to,
        latency: latencyOf(each, arch),
        source: each,
        ...fieldsOf(each),
      });
    let onward = targets.at(0);
    if (test) {
      const sense = targets[1] === next || (targets[0] !== next && targets[0].weight >= targets[1].weight);
      const [taken, other] = sense ? targets : targets.toReversed();
      const op = test.name === "ne.i32" ? Op.branchUnequal : test.name === "lt.i32" ? Op.branchLess : Op.branch;
      // At first, a branch is expected to be taken if it leads backwards.
      jumps.set(add(operands, { op, evaluate: test.evaluate, sense, history: starts.has(taken) ? 2 : 1 }), taken);
      onward = other;
    }
    if (!onward) add(operands, { op: Op.return });
    else if (onward !== next) jumps.set(add([], { op: Op.jump }), onward);
  }
  for (const [word, block] of jumps) word.target = starts.get(block) ?? 0;

  const lanes = words.reduce((most, { source }) => Math.max(most, source ? lanesOf(source) : 1), 1);
  const laneStride = FIRST_SLOT + constants.length;
  const cells = new Cells(lanes * laneStride);
  for (const [index, each] of constants.entries()) if (each) cells.set(each.type, FIRST_SLOT + index, each.value);
  return {
    words,
    cells,
    lanes,
    laneStride,
    arguments: code.arguments.map((each) => ("slot" in each ? FIRST_SLOT + each.slot : each.register)),
  };
}
