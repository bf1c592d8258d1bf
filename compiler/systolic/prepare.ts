import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import { withNegated } from "../cfu/signs.ts";
import { addCounter, addHelper, forEachEdge, type Run } from "./graph.ts";

function withoutDead(runs: readonly Run[]): Run[] {
  const live = new Set(runs.filter(({ outputs }) => outputs.length > 0));
  for (const run of live) forEachEdge([run], (_, __, producer) => live.add(producer));
  return runs.filter((run) => live.has(run));
}

/** Gives each count, and each change of sign that no CFU takes in, an instruction of its own, ahead of its user. */
function withHelpers(runs: readonly Run[], isa: InstructionSet): Run[] {
  const all: Run[] = [];
  for (const run of runs) {
    const types = isa.of(run.op).operands;
    for (const [operand, segments] of run.operands.entries()) {
      for (const segment of segments) {
        if (segment.kind === "constant" && segment.stride !== 0)
          segment.takeFrom(addCounter(all, run, types[operand], segment));
        if (!segment.negated || (isa.units.includes("multiplyAdd") && withNegated(run.op, operand))) continue;
        const plain = Object.assign(segment.copy(), {
          negated: false,
          end: segment.isStationary ? segment.first + 1 : segment.end,
        });
        segment.takeFrom(addHelper(all, run, `neg.${types[operand]}`, plain, [[plain]]));
      }
    }
    all.push(run);
  }
  return all;
}

/** A statement outside the deepest loops takes the coordinates of the bound next to it. */
function embed(runs: readonly Run[]): void {
  const depth = runs.reduce((most, { cell }) => Math.max(most, cell.length), 0);
  for (let length = depth - 1; length >= 0; length--) {
    const inner = new Map<string, { id: number; low: number; high: number }>();
    for (const { id, cell } of runs) {
      if (cell.length <= length) continue;
      const key = String(cell.slice(0, length));
      const known = inner.get(key) ?? { id, low: cell[length], high: cell[length] };
      inner.set(key, {
        id: known.id,
        low: Math.min(known.low, cell[length]),
        high: Math.max(known.high, cell[length]),
      });
    }
    let previous = 0;
    for (const run of runs) {
      if (run.cell.length === length) {
        const bounds = inner.get(String(run.cell));
        const next = !bounds ? previous : run.id < bounds.id ? bounds.low - 1 : bounds.high + 1;
        run.cell = [...run.cell, next, ...Array<number>(depth - length - 1).fill(0)];
      }
      if (run.cell.length > length) previous = run.cell[length];
    }
  }
  for (const run of runs) if (run.cell.length < 2) run.cell = [0, run.cell[0] ?? 0];
}

/** The runs that matter, with helpers, each with a cell of the same two or more coordinates. */
export function prepareGraph(projected: readonly Run[], isa: InstructionSet): Run[] {
  const runs = withHelpers(withoutDead(projected), isa);
  for (const [id, run] of runs.entries()) run.id = id;
  embed(runs);
  return runs;
}
