import { isFloat } from "../../fabric/isa/values.ts";
import {
  type Block,
  homesOf,
  type IrFunction,
  incoming,
  isAccess,
  isOperation,
  type Phi,
  type Value,
} from "../ir/ir.ts";
import { ControlFlow, type Loop } from "./control-flow.ts";

/** The values that follow from a load or a floating value. Any integer parameter may be a size, so none counts. */
function dataIn(fn: IrFunction): Set<Value> {
  const values = fn.blocks.flatMap(({ phis, instructions }) => [...phis, ...instructions]);
  const users = new Map<Value, Value[]>();
  for (const value of values) {
    for (const operand of value.operands) {
      const list = users.get(operand) ?? [];
      list.push(value);
      users.set(operand, list);
    }
  }
  const data = new Set<Value>(values.filter(({ kind, type }) => kind === "load" || isFloat(type)));
  for (const value of data) for (const user of users.get(value) ?? []) data.add(user);
  return data;
}

/** The conditions of the branches that decide which way a block is reached. */
function decidersOf(join: Block, flow: ControlFlow): Value[] {
  const top = flow.dominator(join);
  const blocks = new Set(flow.predecessors(join));
  for (const block of blocks) if (block !== top) for (const source of flow.predecessors(block)) blocks.add(source);
  return [...blocks].flatMap(({ operand }) => operand ?? []);
}

/** The indices of the parameters that act as sizes: integers that reach an address, a local array or a loop's bound. */
export function sizeParameters(fn: IrFunction): Set<number> {
  const flow = new ControlFlow(fn);
  const homes = homesOf(fn);
  const data = dataIn(fn);

  /** Whether each iteration only applies one of these operations to it, with something that the loop does not change. */
  const advances = (phi: Phi, loop: Loop, verbs: RegExp): boolean =>
    loop.latches.every((latch) => {
      const next = incoming(phi, latch);
      if (next.kind !== "operation" || !verbs.test(next.operation.name) || !next.operands.includes(phi)) return false;
      return next.operands.every((operand) => operand === phi || !flow.contains(loop, homes.get(operand)));
    });

  /** What the values follow from. The search stops at data, and at a recurrence other than a counter's. */
  const sourcesOf = (values: Value[], counts: RegExp): Set<Value> => {
    const reached = new Set(values);
    for (const value of reached) {
      const home = homes.get(value);
      if (!home || isFloat(value.type)) continue;
      let sources = value.kind === "operation" ? value.operands : [];
      if (value.kind === "phi") {
        const loop = flow.loopOf(home);
        if (loop?.header === home) sources = advances(value, loop, counts) ? value.operands : [];
        else {
          const deciders = decidersOf(home, flow);
          if (![value, ...deciders].some((each) => data.has(each))) sources = [...value.operands, ...deciders];
        }
      }
      for (const source of sources) reached.add(source);
    }
    return reached;
  };

  const tests: Value[] = [];
  const addresses: Value[] = [];
  for (const block of flow.order) {
    const loop = flow.loopOf(block);
    if (loop && block.operand && block.targets.some((to) => !flow.contains(loop, to))) tests.push(block.operand);
    for (const each of block.instructions) {
      if (isAccess(each)) addresses.push(each.operands[0]);
      else if (isOperation(each, "reserve.i32")) addresses.push(each.operands[1]);
    }
  }
  // A number that is halved until it is zero is a size if it reaches an address, and else just a number.
  const reached = [sourcesOf(tests, /^(add|sub)\./), sourcesOf(addresses, /^(add|sub|mul|u?div|shl|u?shr)\./)];
  return new Set(
    fn.parameters.flatMap((parameter, index) =>
      !isFloat(parameter.type) && reached.some((values) => values.has(parameter)) ? index : [],
    ),
  );
}
