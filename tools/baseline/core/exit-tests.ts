import { ControlFlow, type Loop } from "../../../compiler/analysis/control-flow.ts";
import { Inductions } from "../../../compiler/analysis/induction.ts";
import { combined, difference, linearOf, sumOf } from "../../../compiler/analysis/linear.ts";
import {
  type Block,
  type Computation,
  compute,
  homesOf,
  type IrFunction,
  incoming,
  isOperation,
  type Phi,
  sameValue,
  type Value,
} from "../../../compiler/ir/ir.ts";
import { removeDeadCode } from "../../../compiler/passes/dead-code.ts";
import type { Addressing } from "./addresses.ts";
import { emitSum, lowHalf } from "./sums.ts";

/** How many dominators are searched for the test that guards a loop. */
const MAX_CLIMB = 64;

/** A loop that repeats while its counter has not reached, or if `inclusive` passed, a bound. */
interface Counted {
  counter: Phi;
  test: Computation;
  start: Value;
  bound: Value;
  step: number;
  inclusive: boolean;
}

export function useCounts(fn: IrFunction): Map<Value, number> {
  const counts = new Map<Value, number>();
  const count = (value: Value): unknown => counts.set(value, (counts.get(value) ?? 0) + 1);
  for (const { phis, instructions, operand } of fn.blocks) {
    for (const { operands } of [...phis, ...instructions]) for (const value of operands) count(value);
    if (operand) count(operand);
  }
  return counts;
}

function countedBy(counter: Phi, loop: Loop, preheader: Block, inductions: Inductions): Counted | undefined {
  const [latch] = loop.latches;
  const test = latch.operand;
  const step = counter.type.startsWith("i") ? inductions.stepOf(counter, loop) : undefined;
  if (!step || latch.targets[0] !== loop.header || test?.kind !== "operation") return undefined;
  if (!/^(u?l[te]|ne)\.i/.test(test.operation.name)) return undefined;
  const rises = step > 0 || test.operation.name.startsWith("ne");
  const [next, bound] = rises ? test.operands : test.operands.toReversed();
  if (next !== incoming(counter, latch) || !inductions.isInvariant(bound, loop)) return undefined;
  return {
    counter,
    test,
    start: incoming(counter, preheader),
    bound,
    step,
    inclusive: /le\./.test(test.operation.name),
  };
}

/** Whether the loop is entered only if its test holds of the counter's first value. */
function isGuarded({ test, start, bound, step }: Counted, preheader: Block, flow: ControlFlow): boolean {
  const wanted = step > 0 ? [start, bound] : [bound, start];
  for (let block = preheader, left = MAX_CLIMB; left > 0; block = flow.dominator(block), left--) {
    const sources = flow.predecessors(block);
    const guard = sources.length === 1 && sources[0].targets[0] === block && sources[0].operand;
    if (
      guard &&
      isOperation(guard, test.operation.name) &&
      guard.operands.every((each, at) => sameValue(each, wanted[at]))
    )
      return true;
  }
  return false;
}

/** Where a counter is left only to end its loop, has the loop end when a pointer gets to its last place. */
export function replaceExitTests(fn: IrFunction, { pointers }: Addressing): void {
  removeDeadCode(fn);
  const flow = new ControlFlow(fn);
  const homes = homesOf(fn);
  const inductions = new Inductions(flow, homes);
  const uses = useCounts(fn);
  const depthOf = (value: Value): number => flow.loopOf(homes.get(value) ?? fn.blocks[0])?.depth ?? 0;

  for (const loop of flow.loops) {
    const { header, latches } = loop;
    const [latch] = latches;
    const preheader = flow.dominator(header);
    const own = (pointers.get(header) ?? []).filter(({ phi, stride }) => stride !== 0 && header.phis.includes(phi));
    const pointer = own.find(({ certain }) => certain) ?? own.at(0);
    const counted = pointer && header.phis.flatMap((phi) => countedBy(phi, loop, preheader, inductions) ?? []).at(0);
    if (!pointer || !counted) continue;
    const { counter, test, start, bound, step, inclusive } = counted;
    if (uses.get(counter) !== 1 || uses.get(incoming(counter, latch)) !== 2 || uses.get(test) !== 1) continue;

    const emit = (name: string, ...operands: Value[]): Value =>
      preheader.instructions[preheader.instructions.push(compute(name, operands, test.place)) - 1];
    const isSmall = (value: Value): boolean => value.kind === "constant" && value.value >= 0 && value.value < 2 ** 30;
    const unequal = test.operation.name.startsWith("ne");
    let trips = combined(
      sumOf(Number(inclusive)),
      difference(linearOf(lowHalf(bound, emit)), linearOf(lowHalf(start, emit))),
      Math.sign(step),
    );
    // The pointer must not wrap round to its last place early, so the iterations must be few enough.
    let most = Number.POSITIVE_INFINITY;
    if (isSmall(start) && isSmall(bound) && !unequal) {
      most = Math.max(1, Math.ceil(trips.constant / Math.abs(step)));
      trips = sumOf(most);
    } else if (Math.abs(step) > 1) continue;
    else if (!unequal && !isGuarded(counted, preheader, flow)) continue;
    else most = inductions.mostIterations(loop);
    const leavesEarly = loop.blocks.some(
      (block) => block !== latch && block.targets.some((target) => !flow.contains(loop, target)),
    );
    if (most * Math.abs(pointer.stride) >= 2 ** 31 && (leavesEarly || !pointer.certain)) continue;

    for (const term of trips.terms.keys()) uses.set(term, Number.POSITIVE_INFINITY);
    const length = emitSum(combined(sumOf(0), trips, pointer.stride), depthOf, emit);
    const end = emit("add.i32", incoming(pointer.phi, preheader), length);
    latch.operand = compute("ne.i32", [incoming(pointer.phi, latch), end], test.place);
    latch.instructions.push(latch.operand);
  }
}
