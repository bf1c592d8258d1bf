import { ControlFlow } from "../analysis/control-flow.ts";
import {
  applyReplacements,
  type Block,
  forgetPredecessors,
  type IrFunction,
  incoming,
  isOperation,
  newBlock,
  renamePredecessor,
  resolve,
  sameValue,
} from "../ir/ir.ts";

/** Also puts the blocks in reverse postorder. */
export function removeUnreachable(fn: IrFunction): ControlFlow {
  const flow = new ControlFlow(fn);
  if (flow.order.length < fn.blocks.length) {
    for (const block of flow.order) forgetPredecessors(block, (source) => flow.rank(source) < 0);
  }
  fn.blocks = [...flow.order];
  return flow;
}

/** Decides a branch on a constant, and drops a needless comparison with zero. Says whether it decided. */
export function simplifyBranch(block: Block): boolean {
  if (block.targets.length < 2 || !block.operand) return false;
  let condition = resolve(block.operand);
  while (isOperation(condition, "ne.i32") || isOperation(condition, "eq.i32")) {
    const [left, right] = condition.operands;
    if (right.kind !== "constant" || right.value !== 0) break;
    if (condition.operation.name === "eq.i32") block.targets.reverse();
    condition = resolve(left);
  }
  block.operand = condition;
  if (condition.kind !== "constant") return false;
  const [dropped] = block.targets.splice(condition.value === 0 ? 0 : 1, 1);
  forgetPredecessors(dropped, (source) => source === block);
  block.operand = undefined;
  return true;
}

/** Sends a block's edges past blocks that only jump on. */
function skipEmptyBlocks(block: Block): boolean {
  let changed = false;
  for (let index = 0; index < block.targets.length; index++) {
    const empty = block.targets[index];
    const [beyond] = empty.targets;
    if (empty.phis.length + empty.instructions.length > 0 || empty.targets.length !== 1 || beyond === empty) continue;
    if (block.targets.includes(beyond)) {
      if (!beyond.phis.every((phi) => sameValue(incoming(phi, block), incoming(phi, empty)))) continue;
      block.targets = [beyond];
      block.operand = undefined;
    } else {
      block.targets[index] = beyond;
      for (const phi of beyond.phis) {
        phi.operands.push(incoming(phi, empty));
        phi.from.push(block);
      }
    }
    changed = true;
  }
  return changed;
}

function mergeChains(fn: IrFunction, flow: ControlFlow): boolean {
  const merged = new Set<Block>();
  for (const block of fn.blocks) {
    while (!merged.has(block) && block.targets.length === 1 && flow.predecessors(block.targets[0]).length === 1) {
      const [next] = block.targets;
      for (const phi of next.phis) phi.replacement = phi.operands[0];
      for (const instruction of next.instructions) block.instructions.push(instruction);
      Object.assign(block, { targets: next.targets, operand: next.operand, place: next.place });
      for (const target of next.targets) renamePredecessor(target, next, block);
      merged.add(next);
    }
  }
  if (merged.size === 0) return false;
  fn.blocks = fn.blocks.filter((block) => !merged.has(block));
  applyReplacements(fn);
  return true;
}

/** Removes blocks that cannot be reached or do nothing, and joins those that always run in turn. Says whether it did. */
export function simplifyControl(fn: IrFunction, flow: ControlFlow): boolean {
  let changed = false;
  for (const block of fn.blocks.toReversed()) changed = skipEmptyBlocks(block) || changed;
  return mergeChains(fn, changed ? removeUnreachable(fn) : flow) || changed;
}

/** Puts a new block on an edge. */
export function splitEdge(fn: IrFunction, from: Block, to: Block): Block {
  const middle: Block = { ...newBlock(from.place), targets: [to] };
  from.targets[from.targets.indexOf(to)] = middle;
  renamePredecessor(to, from, middle);
  fn.blocks.push(middle);
  return middle;
}
