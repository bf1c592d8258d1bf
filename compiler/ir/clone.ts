import type { Place } from "../diagnostic.ts";
import { type Block, type IrFunction, newBlock, type Value } from "./ir.ts";

/** A copy of a function's blocks, with `args` for its parameters. Code of ours moves to `call`, if given. */
export function cloneBlocks(fn: IrFunction, args: readonly Value[], call?: Place): Block[] {
  const moved = (place: Place): Place => (call && place.file.builtIn ? call : place);
  const values = new Map<Value, Value>(fn.parameters.map((parameter, index) => [parameter, args[index]]));
  const blocks = new Map(fn.blocks.map((block) => [block, newBlock(moved(block.place))]));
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
  return [...blocks.values()];
}

export function cloneFunction(fn: IrFunction): IrFunction {
  const parameters = fn.parameters.map((parameter) => ({ ...parameter }));
  return { ...fn, parameters, variables: [...fn.variables], blocks: cloneBlocks(fn, parameters) };
}
