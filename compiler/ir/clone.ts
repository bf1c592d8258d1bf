import type { Place } from "../diagnostic.ts";
import {
  type Block,
  type Instruction,
  type IrFunction,
  newBlock,
  newInstruction,
  newMark,
  type Phi,
  type Value,
} from "./ir.ts";

/** Copies of some blocks. `outside` says what stands for values from outside. Code of ours moves to `call`, if given. */
function copiesOf(originals: readonly Block[], outside: ReadonlyMap<Value, Value>, call?: Place): Block[] {
  const moved = (place: Place): Place => (call && place.file.builtIn ? call : place);
  const blocks = new Map(originals.map((block) => [block, newBlock(moved(block.place))]));
  const blockFor = (block: Block): Block => blocks.get(block) ?? block;
  // Marks are handed out in turn, so each original's gives the index of its copy.
  const first = newMark() + 1;
  const copies: (Phi | Instruction)[] = [];
  const note = <T extends Phi | Instruction>(original: T, copy: T): T => {
    original.mark = newMark();
    copies.push(copy);
    return copy;
  };
  const valueFor = (value: Value): Value => {
    if (value.kind === "constant") return value;
    return value.mark !== undefined && value.mark >= first ? copies[value.mark - first] : (outside.get(value) ?? value);
  };
  for (const [block, copy] of blocks) {
    copy.phis = block.phis.map((phi) => note(phi, { ...phi, from: phi.from.map(blockFor), place: moved(phi.place) }));
    copy.instructions = block.instructions.map((each) =>
      note(each, newInstruction(each, each.type, each.operands, moved(each.place), each.name)),
    );
  }
  for (const copy of copies) copy.operands = copy.operands.map(valueFor);
  for (const [block, copy] of blocks) {
    copy.targets = block.targets.map(blockFor);
    copy.operand = block.operand && valueFor(block.operand);
  }
  return [...blocks.values()];
}

/** As `copiesOf`, and adds each value's copy to `values`. */
export function copyBlocks(
  originals: readonly Block[],
  values: Map<Value, Value>,
): { blocks: Block[]; valueFor: (value: Value) => Value } {
  const blocks = copiesOf(originals, values);
  for (const [at, { phis, instructions }] of originals.entries()) {
    for (const [index, phi] of phis.entries()) values.set(phi, blocks[at].phis[index]);
    for (const [index, each] of instructions.entries()) values.set(each, blocks[at].instructions[index]);
  }
  return { blocks, valueFor: (value) => values.get(value) ?? value };
}

/** A copy of a function's blocks, with `args` for its parameters. */
export function cloneBlocks(fn: IrFunction, args: readonly Value[], call?: Place): Block[] {
  return copiesOf(fn.blocks, new Map(fn.parameters.map((parameter, index) => [parameter, args[index]])), call);
}

export function cloneFunction(fn: IrFunction): IrFunction {
  const parameters = fn.parameters.map((parameter) => ({ ...parameter }));
  return { ...fn, parameters, variables: [...fn.variables], blocks: cloneBlocks(fn, parameters) };
}
