import { extentsOverlap } from "../analysis/alias.ts";
import type { ControlFlow, Loop } from "../analysis/control-flow.ts";
import {
  type Access,
  type Block,
  homesOf,
  type Instruction,
  type IrFunction,
  isAccess,
  isHostCall,
  sameValue,
  type Value,
} from "../ir/ir.ts";
import { accessesIn, addPreheaders, certainBlocks } from "./hoist.ts";
import { accessesToVariables } from "./promote-locals.ts";
import { splitEdge } from "./simplify-control.ts";
import { buildSsa } from "./ssa.ts";

/** Groups of accesses to one fixed place that the loop is sure to store to, and reaches in no other way. */
function accumulatorsOf(loop: Loop, flow: ControlFlow, homes: Map<Value, Block>): Access[][] {
  const accesses = accessesIn(loop);
  const stores = [...certainBlocks(flow, loop)]
    .flatMap(({ instructions }) => instructions.filter(isAccess))
    .filter(({ kind, operands: [address] }) => kind === "store" && !flow.contains(loop, homes.get(address)));
  return [...new Map(stores.map((store) => [store.extent, store])).values()].flatMap((store) => {
    const group = accesses.filter((other) => extentsOverlap(store, other));
    const alone = group.every(
      ({ element, extent, operands }) =>
        element === store.element && extent === store.extent && sameValue(operands[0], store.operands[0]),
    );
    return alone && !isHostCall(store) ? [group] : [];
  });
}

/** Reads each group's place before its loop, and if the group stores there, writes it back at the loop's exits. */
export function keepInVariables(fn: IrFunction, flow: ControlFlow, places: ReadonlyMap<Loop, Access[][]>): void {
  const variables = new Map<Instruction, number>();
  for (const [loop, groups] of places) {
    if (groups.length === 0) continue;
    const exits = loop.blocks.flatMap((block) =>
      block.targets
        .filter((to) => flow.rank(to) >= 0 && !flow.contains(loop, to))
        .map((to) => splitEdge(fn, block, to)),
    );
    for (const group of groups) {
      const { type, name = "", place, operands } = group[0];
      const variable = fn.variables.push({ name, type }) - 1;
      const first: Access = { ...group[0], kind: "load", operands: [operands[0]] };
      flow.dominator(loop.header).instructions.push(first, { kind: "set", variable, type, operands: [first], place });
      for (const exit of group.some(({ kind }) => kind === "store") ? exits : []) {
        const last: Instruction = { kind: "get", variable, type, operands: [], place };
        exit.instructions.push(last, { ...group[0], kind: "store", operands: [operands[0], last] });
      }
      for (const access of group) variables.set(access, variable);
    }
  }
  accessesToVariables(fn, variables);
  buildSsa(fn);
}

/** Keeps a place such as `C[i][j]` in a value through an innermost loop, so that its iterations need no memory order. */
export function promoteAccumulators(fn: IrFunction): void {
  const flow = addPreheaders(fn);
  const homes = homesOf(fn);
  const innermost = flow.loops.filter((each) => each.blocks.every((block) => flow.loopOf(block) === each));
  keepInVariables(fn, flow, new Map(innermost.map((loop) => [loop, accumulatorsOf(loop, flow, homes)])));
}
