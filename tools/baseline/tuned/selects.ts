import { ControlFlow } from "../../../compiler/analysis/control-flow.ts";
import type { Block, IrFunction, Value } from "../../../compiler/ir/ir.ts";
import { ifConvert } from "../../../compiler/passes/if-convert.ts";
import { simplify } from "../../../compiler/passes/simplify.ts";

/** Both arms and the selects together are at most this many instructions. */
const MAX_INSTRUCTIONS = 8;
const MAX_BRANCHES = 64;
const CHEAP = /^(integer|integerMultiply|floatAdd|floatMultiply)$/;

function isShort(branch: Block, flow: ControlFlow): boolean {
  const isArm = (block: Block): boolean => block.targets.length === 1 && flow.predecessors(block).length === 1;
  const [first, second] = branch.targets.map((target) => (isArm(target) ? target.targets[0] : target));
  const arms = branch.targets.filter(isArm).flatMap(({ instructions }) => instructions);
  return (
    first === second &&
    flow.loopOf(branch) !== undefined &&
    flow.rank(first) > flow.rank(branch) &&
    arms.length + first.phis.length <= MAX_INSTRUCTIONS &&
    arms.every((each) => each.kind === "operation" && !each.operation.faults && CHEAP.test(each.operation.unit))
  );
}

/** In loops, turns branches whose arms only compute a little into selects, as a misprediction costs more than both arms. */
export function selectShortArms(fn: IrFunction): void {
  // An arm may be short only once the branch inside it has gone.
  for (let round = 0; round < 2; round++) {
    const flow = new ControlFlow(fn);
    const branches = flow.order.filter(({ targets }) => targets.length === 2);
    const long = new Set(branches.filter((branch) => !isShort(branch, flow)).map(({ operand }) => operand));
    const conditions = branches.flatMap(({ operand }): Value[] => (operand && !long.has(operand) ? [operand] : []));
    if (conditions.length === 0) return;
    ifConvert(fn, new Set(conditions.slice(-MAX_BRANCHES)));
    // Only the fabric must do work that nothing uses.
    for (const { instructions } of fn.blocks) for (const each of instructions) if (each.owed) each.owed = false;
    simplify(fn);
  }
}
