import type { Place } from "../diagnostic.ts";
import { type Block, type IrFunction, newBlock, type Value } from "./ir.ts";

/** Copies of some blocks. `values` says what stands for values from outside. Code of ours moves to `call`, if given. */
export function copyBlocks(
  originals: readonly Block[],
  values: Map<Value, Value>,
  call?: Place,
): { blocks: Block[]; valueFor: (value: Value) => Value } {
  const moved = (place: Place): Place => (call && place.file.builtIn ? call : place);
  const blocks = new Map(originals.map((block) => [block, newBlock(moved(block.place))]));
  const blockFor = (block: Block): Block => blocks.get(block) ?? block;
  const valueFor = (value: Value): Value => values.get(value) ?? value;
  for (const [block, copy] of blocks) {
    copy.phis = block.phis.map((phi) => ({ ...phi, from: phi.from.map(blockFor), place: moved(phi.place) }));
    copy.instructions = block.instructions.map((each) => ({ ...each, place: moved(each.place) }));
    for (const [index, phi] of block.phis.entries()) values.set(phi, copy.phis[index]);
    for (const [index, each] of block.instructions.entries()) values.set(each, copy.instructions[index]);
  }
  for (const [block, copy] of blocks) {
    for (const each of [...copy.phis, ...copy.instructions]) each.operands = each.operands.map(valueFor);
    copy.targets = block.targets.map(blockFor);
    copy.operand = block.operand && valueFor(block.operand);
  }
  return { blocks: [...blocks.values()], valueFor };
}

/** A copy of a function's blocks, with `args` for its parameters. */
export function cloneBlocks(fn: IrFunction, args: readonly Value[], call?: Place): Block[] {
  return copyBlocks(fn.blocks, new Map(fn.parameters.map((parameter, index) => [parameter, args[index]])), call).blocks;
}

export function cloneFunction(fn: IrFunction): IrFunction {
  const parameters = fn.parameters.map((parameter) => ({ ...parameter }));
  return { ...fn, parameters, variables: [...fn.variables], blocks: cloneBlocks(fn, parameters) };
}
