import type { Cfu } from "../../fabric/isa/cfu.ts";
import { equal } from "../affine/polyhedron.ts";
import type { Statement } from "../loops/graph.ts";
import type { Stages } from "./request.ts";
import type { IterationSpace } from "./space.ts";
import { verbOf } from "./statements.ts";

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

/** By result: the longest path to it through the operations of any node, all of whose operands arrive together. */
export function latenciesOf(
  space: IterationSpace,
  stages: Required<Stages>,
  cfus: readonly Cfu[],
): Map<Statement, number[]> {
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
    move: 0,
  };
  const after = (op: string, operands: number[]): number => Math.max(0, ...operands) + (depths[verbOf(op)] ?? other);
  const ready = new Map<Statement, number[]>();
  for (const statement of space.statements) {
    const { op, operands } = statement;
    const times = operands.map((pieces) => {
      const arrivals = space.readsOf({ ...statement, operands: [pieces] }).map(({ maker, domain }) => {
        const isLocal = maker && !domain.and(maker.node.flatMap((each, at) => equal(each, space.point[at]))).isEmpty;
        return isLocal ? (ready.get(maker.statement)?.[maker.result] ?? 0) : 0;
      });
      return Math.max(0, ...arrivals);
    });
    // A CFU counts as its operations, so that a design is the same on every fabric.
    const cfu = cfus.find((each) => each.op === op);
    times.push(...(cfu?.constants.map(() => 0) ?? []));
    for (const step of cfu?.steps ?? [])
      times.push(
        after(
          step.op,
          step.operands.map((value) => times[value]),
        ),
      );
    ready.set(statement, cfu?.results.map((value) => times[value]) ?? [after(op, times)]);
  }
  return new Map([...ready].map(([statement, results]) => [statement, results.map((steps) => Math.max(1, steps))]));
}
