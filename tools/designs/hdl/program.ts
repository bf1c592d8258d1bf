import { type ProgramRow, rolledUp } from "../graph/programs.ts";

/** The table that fits the control unit to one cell. fabric/rtl/array_control.sv explains it. */

/** Some bits of the control word, and the steps at which they are not zero. */
export interface Field {
  offset: number;
  /** In the order of their steps. */
  events: [step: number, value: number][];
}

export interface Program {
  loops: number;
  stepBits: number;
  rows: { times: number[]; words: bigint[] }[];
}

export function programOf(fields: readonly Field[], width: number): Program {
  const rows = new Map<string, { row: ProgramRow; word: bigint; offset: bigint }>();
  for (const { offset, events } of fields) {
    for (const row of rolledUp(events.map(([step, value]) => ({ function: 0, from: [value], step, loops: [] })))) {
      // Fields that are set at the same steps share a row, unless one counts.
      const counts = row.loops.some(({ stride }) => stride[0] !== 0);
      const key = JSON.stringify([row.step, row.loops, counts && offset]);
      const word = (rows.get(key)?.word ?? 0n) | (BigInt(row.from[0]) << BigInt(offset));
      rows.set(key, { row, word, offset: BigInt(offset) });
    }
  }
  const loops = [...rows.values()].reduce((most, { row }) => Math.max(most, row.loops.length), 1);
  const table = [...rows.values()].map(({ row, word, offset }) => {
    const padded = [
      ...Array(loops - row.loops.length).fill({ count: 1, stride: [0], steps: 1 }),
      ...row.loops,
    ] as ProgramRow["loops"];
    const turns = padded.map(({ count, stride, steps }, at) => {
      const inner = count > 1 ? padded.slice(at + 1) : [];
      return {
        count,
        steps: inner.reduce((rest, loop) => rest - (loop.count - 1) * loop.steps, steps),
        change: inner.reduce((rest, loop) => rest - (loop.count - 1) * loop.stride[0], stride[0]),
      };
    });
    return {
      times: [row.step, ...turns.flatMap(({ count, steps }) => [count, steps])],
      words: [word, ...turns.map(({ change }) => BigInt.asUintN(width, BigInt(change) << offset))],
    };
  });
  const longest = table.reduce((most, { times }) => Math.max(most, ...times), 1);
  return { loops, stepBits: longest.toString(2).length, rows: table.sort((a, b) => a.times[0] - b.times[0]) };
}
