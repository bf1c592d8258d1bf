import type { ControlFlow, Loop } from "../analysis/control-flow.ts";
import { linearOf, sameSum } from "../analysis/linear.ts";
import { type Block, compute, forgetPredecessors, type Instruction, incoming, type Value } from "../ir/ir.ts";

/** Whether the two arms end by storing to one place. */
function storeAlike([a, b]: (Instruction | undefined)[]): boolean {
  return (
    a?.kind === "store" &&
    b?.kind === "store" &&
    a.element === b.element &&
    sameSum(linearOf(a.operands[0]), linearOf(b.operands[0]))
  );
}

function flatten(branch: Block, condition: Value, flow: ControlFlow): boolean {
  const isArm = (block: Block): boolean => block.targets.length === 1 && flow.predecessors(block).length === 1;
  const [join, other] = branch.targets.map((target) => (isArm(target) ? target.targets[0] : target));
  if (join !== other || flow.predecessors(join).length !== 2 || flow.rank(join) <= flow.rank(branch)) return false;
  const ends = branch.targets.map((target) => (target === join ? branch : target));
  const arms = ends.map((end) => (end === branch ? [] : [...end.instructions]));
  const stores = storeAlike(arms.map((arm) => arm.at(-1))) ? arms.flatMap((arm) => arm.splice(-1)) : [];
  if (arms.flat().some((each) => each.kind !== "operation" || each.operation.faults)) return false;
  const { instructions, place } = branch;
  const select = ([holds, fails]: Value[]): Value =>
    instructions[instructions.push(compute(`select.${holds.type}`, [condition, holds, fails], place)) - 1];
  instructions.push(...arms.flat());
  if (stores.length > 0) {
    stores[0].operands[1] = select(stores.map(({ operands }) => operands[1]));
    instructions.push(stores[0]);
  }
  const chosen = join.phis.map((phi) => select(ends.map((end) => incoming(phi, end))));
  forgetPredecessors(join, () => true);
  for (const [at, phi] of join.phis.entries()) Object.assign(phi, { operands: [chosen[at]], from: [branch] });
  Object.assign(branch, { targets: [join], operand: undefined });
  return true;
}

/** Turns into selects the innermost branches of a loop whose arms only compute, or store to one place. Says whether any was. */
export function flattenChoices({ blocks }: Loop, flow: ControlFlow): boolean {
  return (
    blocks.filter((block) => block.targets.length === 2 && block.operand && flatten(block, block.operand, flow))
      .length > 0
  );
}
