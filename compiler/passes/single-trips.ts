import { ControlFlow } from "../analysis/control-flow.ts";
import { compute, type IrFunction, incoming, type Value } from "../ir/ir.ts";
import { fold } from "./algebra.ts";

/** A loop's test is this many operations from its counter, at most. */
const TEST_DEPTH = 5;

/** Decides the test of each loop that ends in its first iteration, which leaves plain code. Says whether there was one. */
export function openSingleTrips(fn: IrFunction): boolean {
  let opened = false;
  const flow = new ControlFlow(fn);
  for (const { header, latches } of flow.loops) {
    const [entry, other] = flow.predecessors(header).filter((from) => !latches.includes(from));
    const [latch] = latches;
    if (other || latches.length > 1 || !latch.operand) continue;
    const atFirst = (value: Value, depth: number): Value => {
      if (value.kind === "phi" && header.phis.includes(value)) return incoming(value, entry);
      if (value.kind !== "operation" || depth === 0) return value;
      const operands = value.operands.map((each) => atFirst(each, depth - 1));
      return fold(compute(value.operation.name, operands, value.place)) ?? value;
    };
    const test = atFirst(latch.operand, TEST_DEPTH);
    if (test.kind !== "constant" || latch.targets[Number(test.value === 0)] === header) continue;
    latch.operand = test;
    opened = true;
  }
  return opened;
}
