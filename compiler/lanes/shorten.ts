import { ELEMENTS } from "../../fabric/isa/values.ts";
import { extentsOverlap } from "../analysis/alias.ts";
import { ControlFlow, type Loop } from "../analysis/control-flow.ts";
import { difference, linearOf } from "../analysis/linear.ts";
import {
  type Access,
  type Block,
  homesOf,
  type Instruction,
  isAccess,
  newBlock,
  renamePredecessor,
  type Value,
} from "../ir/ir.ts";
import { mayFault } from "../passes/dead-code.ts";
import type { LaneLoop } from "./lane-loop.ts";

/** What shortens the recurrences of a lane that runs alone. Every path counts in every iteration, whether or not it is taken. */

/** Whether a load lies inside its array, by its range or by accesses that have been made before it. */
function isInside(load: Access, before: readonly Access[], { nest }: LaneLoop): boolean {
  const address = linearOf(load.operands[0]);
  let [low, high] = nest.rangeOf(load.operands[0]) ?? [-Infinity, Infinity];
  for (const { extent, element, operands } of before) {
    const { constant, terms } = difference(address, linearOf(operands[0]));
    if (!extent || terms.size > 0) continue;
    low = Math.max(low, extent.address + constant);
    high = Math.min(high, extent.address + extent.bytes - ELEMENTS[element].bytes + constant);
  }
  const { extent, element } = load;
  return (
    extent !== undefined && low >= extent.address && high + ELEMENTS[element].bytes <= extent.address + extent.bytes
  );
}

/** Moves each load that cannot fault above the branches of its loop, so that it does not wait for them. */
export function loadEarly(lane: LaneLoop): void {
  const [flow, homes] = [new ControlFlow(lane.fn), homesOf(lane.fn)];
  const accessesOf = (blocks: readonly Block[]): Access[] =>
    blocks.flatMap(({ instructions }) => instructions.filter(isAccess));
  const move = (value: Value, to: Block): void => {
    const home = homes.get(value);
    if (!home || flow.dominates(home, to)) return;
    const instruction = value as Instruction;
    for (const operand of instruction.operands) move(operand, to);
    home.instructions = home.instructions.filter((each) => each !== instruction);
    to.instructions.push(instruction);
    homes.set(value, to);
  };
  for (const block of flow.order) {
    for (const load of accessesOf([block]).filter(({ kind }) => kind === "load")) {
      for (let from = block; from !== (flow.loopOf(block)?.header ?? from); from = flow.dominator(from)) {
        const to = flow.dominator(from);
        const isAtHand = (value: Value, depth = 0): boolean =>
          flow.dominates(homes.get(value) ?? lane.entry, to) ||
          (value.kind === "operation" &&
            depth < 8 &&
            !mayFault(value) &&
            value.operands.every((each) => isAtHand(each, depth + 1)));
        const own = accessesOf([from]);
        const passed = [
          ...accessesOf(flow.order.slice(flow.rank(to) + 1, flow.rank(from))),
          ...own.slice(0, own.indexOf(load)),
        ];
        const before = accessesOf(flow.order.filter((each) => flow.dominates(each, to))).map((each) =>
          lane.originalOf(each),
        );
        const isFree =
          flow.loopOf(to) === flow.loopOf(block) &&
          !passed.some((each) => each.kind === "store" && extentsOverlap(each, load));
        if (!isFree || !isAtHand(load.operands[0]) || !isInside(lane.originalOf(load), before, lane)) break;
        move(load, to);
      }
    }
  }
}

/** Splits the blocks around inner loops after each load that another waits for. Returns where the second halves begin. */
export function splitAfterLoads({ fn }: LaneLoop): Block[] {
  const flow = new ControlFlow(fn);
  const halves: Block[] = [];
  const outer = flow.order.filter((block) => flow.loops.some(({ parent }) => parent && parent === flow.loopOf(block)));
  for (const block of outer) {
    const { instructions, targets, operand, place } = block;
    const loaded = new Set<Value>();
    const waits = instructions.findIndex((each) => {
      const follows = each.operands.some((value) => loaded.has(value));
      if (follows || each.kind === "load") loaded.add(each);
      return follows && each.kind === "load";
    });
    if (waits < 0) continue;
    const at = 1 + instructions.slice(0, waits).findLastIndex(({ kind }) => kind === "load");
    const half = { ...newBlock(place), instructions: instructions.splice(at), targets, operand };
    for (const target of targets) renamePredecessor(target, block, half);
    Object.assign(block, { targets: [half], operand: undefined });
    for (const list of [fn.blocks, halves, outer]) list.push(half);
  }
  return halves;
}

/** Ever more blocks at which an iteration of the lane begins anew. Each shortens its paths, and adds iterations. */
export function cutsOf(flow: ControlFlow, loop: Loop, halves: readonly Block[]): Block[][] {
  const inner = flow.loops.filter((each) => each !== loop);
  const entries = inner.map(({ header }) => header);
  const exits = inner.flatMap((each) =>
    each.blocks.flatMap(({ targets }) => targets.filter((to) => !flow.contains(each, to) && flow.contains(loop, to))),
  );
  const choices = [[], entries, [...entries, ...exits], [...entries, ...exits, ...halves]];
  return choices.filter(({ length }, at) => at === 0 || length > choices[at - 1].length);
}
