import type { Cfu } from "../../fabric/isa/cfu.ts";
import type { DependenceGraph } from "./graph.ts";
import { verbOf } from "./notation.ts";
import type { Stages } from "./request.ts";

/** A division is two multiplications and an addition, after Valero-Garcia et al.; so, unless given, is a root. */
export function completeStages({
  add = 1,
  mul = 1,
  div = 2 * mul + add,
  sqrt = div,
  other = 1,
}: Stages): Required<Stages> {
  return { add, mul, div, sqrt, other };
}

/** By computed value: the longest path to it through its node's operations, all of whose operands arrive together. */
export function latenciesOf(graph: DependenceGraph, stages: Required<Stages>, cfus: readonly Cfu[]): Int32Array {
  const { trace, nodes, firstResult } = graph;
  const { add, mul, div, sqrt, other } = stages;
  const depths: Record<string, number | undefined> = {
    add,
    sub: add,
    mul,
    div,
    udiv: div,
    rem: div,
    urem: div,
    sqrt,
    neg: 0,
  };
  const after = (op: string, operands: number[]): number => Math.max(0, ...operands) + (depths[verbOf(op)] ?? other);
  const ready = new Int32Array(firstResult[nodes.of.length]);
  for (const [instance, node] of nodes.of.entries()) {
    const { op, operands } = trace.statements[instance].statement;
    const times = operands.map((_, at) => {
      const operand = trace.firstOperand[instance] + at;
      const maker = trace.makerOf(operand);
      return maker >= 0 && nodes.of[maker] === node ? ready[graph.resultOf(trace.sourceOf(operand), maker)] : 0;
    });
    // A CFU counts as its operations, so that a design is the same on every fabric.
    const cfu = cfus.find((each) => each.op === op);
    if (cfu) {
      times.push(...cfu.constants.map(() => 0));
      for (const step of cfu.steps)
        times.push(
          after(
            step.op,
            step.operands.map((value) => times[value]),
          ),
        );
    }
    ready.set(cfu?.results.map((value) => times[value]) ?? [after(op, times)], firstResult[instance]);
  }
  return ready.map((steps) => Math.max(1, steps));
}
