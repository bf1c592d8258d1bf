import { HOST_PORT, type Memory } from "../../../fabric/isa/memory.ts";
import type { Cells } from "../../../fabric/isa/values.ts";
import { type Executable, Op, SINK, type Word } from "./assemble.ts";

/** What the instructions do, whichever pipeline times them. */

/** Where a cache sees the stack's slots and the constant pool. */
export const SLOTS_ADDRESS = HOST_PORT + 4096;

export const NO_ACCESS = -1;

export function passArguments({ cells, arguments: homes }: Executable, args: readonly (readonly number[])[]): void {
  for (const [index, [low, high = 0]] of args.entries()) cells.setWords(homes[index], low, high);
}

/** Runs a scalar instruction that is no branch. Returns the address that it touches, or NO_ACCESS. */
export function execute(word: Word, cells: Cells, memory: Memory): number {
  const { r, a, b, c } = word;
  switch (word.op) {
    case Op.add:
      cells.setI32(r, cells.i32(a) + cells.i32(b));
      return NO_ACCESS;
    case Op.load: {
      const address = cells.i32(a) + word.offset;
      memory.load(address, word.bytes, word.signed, cells, r);
      return address;
    }
    case Op.store: {
      const address = cells.i32(a) + word.offset;
      memory.store(address, word.bytes, cells, b);
      return address;
    }
    case Op.multiplyAddDouble:
      cells.setF64(r, word.addendSign * cells.f64(a) + word.productSign * (cells.f64(b) * cells.f64(c)));
      return NO_ACCESS;
    case Op.multiplyAddSingle:
      cells.setF32(r, word.addendSign * cells.f32(a) + word.productSign * Math.fround(cells.f32(b) * cells.f32(c)));
      return NO_ACCESS;
    case Op.move:
      cells.copy(r, a);
      return NO_ACCESS;
    case Op.reload:
      cells.copy(r, word.offset);
      return SLOTS_ADDRESS + 8 * word.offset;
    case Op.spill:
      cells.copy(word.offset, a);
      return SLOTS_ADDRESS + 8 * word.offset;
    default:
      word.evaluate(cells, r, a, b, c);
      return NO_ACCESS;
  }
}

/** Of a branch or a jump. */
export function isTaken(word: Word, cells: Cells): boolean {
  const { op, a, b, sense } = word;
  if (op === Op.branchUnequal) return (cells.i32(a) !== cells.i32(b)) === sense;
  if (op === Op.branchLess) return cells.i32(a) < cells.i32(b) === sense;
  if (op === Op.jump) return true;
  word.evaluate(cells, SINK, a, b, word.c);
  return (cells.i32(SINK) !== 0) === sense;
}

export function returned({ a }: Word, cells: Cells): number[] {
  return [cells.words[2 * a], cells.words[2 * a + 1]];
}

/** A two-bit counter, one branch later. From 2 up, it predicts that the branch is taken. */
export function trained(counter: number, taken: boolean): number {
  return taken ? Math.min(3, counter + 1) : Math.max(0, counter - 1);
}
