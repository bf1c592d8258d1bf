import { type Code, type CodeBlock, isRegister, NO_REGISTER } from "./code.ts";

/**
 * The positions at which a register is live: from `start` to before `end`. Through the blocks in order, each
 * instruction reads at an even position and writes at the next.
 */
export type Range = [start: number, end: number];

export interface Liveness {
  /** By register, in rising order. */
  ranges: Range[][];
  positions: number;
}

export function liveRanges({ blocks, floating }: Code): Liveness {
  const numbers = new Map(blocks.map((block, index) => [block, index]));
  const sources = blocks.map((): number[] => []);
  const writers = floating.map(() => new Set<number>());
  /** The blocks that read a register before they write it. */
  const readers = floating.map((): number[] => []);
  for (const [index, { instructions, operands, targets }] of blocks.entries()) {
    for (const target of targets) sources[numbers.get(target) ?? 0].push(index);
    for (const { from, to } of [...instructions, { from: operands, to: NO_REGISTER }]) {
      for (const register of from)
        if (isRegister(register) && !writers[register].has(index)) readers[register].push(index);
      writers[to]?.add(index);
    }
  }

  const liveOut = blocks.map((): number[] => []);
  for (const [register, pending] of readers.entries()) {
    for (let block = pending.pop(); block !== undefined; block = pending.pop()) {
      for (const source of sources[block]) {
        if (liveOut[source].at(-1) === register) continue;
        liveOut[source].push(register);
        if (!writers[register].has(source)) pending.push(source);
      }
    }
  }

  const ranges = floating.map((): Range[] => []);
  const add = (register: number, start: number, end: number): void => {
    const later = ranges[register].at(-1);
    if (later?.[0] === end) later[0] = start;
    else ranges[register].push([start, end]);
  };
  const lengthOf = ({ instructions }: CodeBlock): number => 2 * instructions.length + 2;
  const positions = blocks.reduce((sum, block) => sum + lengthOf(block), 0);
  let position = positions;
  for (let index = blocks.length - 1; index >= 0; index--) {
    const { instructions, operands } = blocks[index];
    const ends = new Map(liveOut[index].map((register) => [register, position]));
    for (const { from, to } of [...instructions, { from: operands, to: NO_REGISTER }].reverse()) {
      position -= 2;
      if (to !== NO_REGISTER) add(to, position + 1, ends.get(to) ?? position + 2);
      ends.delete(to);
      for (const register of from) if (isRegister(register) && !ends.has(register)) ends.set(register, position + 1);
    }
    for (const [register, end] of ends) add(register, position, end);
  }
  return { ranges: ranges.map((list) => list.reverse()), positions };
}

/** Both lists as one, or undefined if they overlap. */
export function disjointUnion(a: readonly Range[], b: readonly Range[]): Range[] | undefined {
  const union: Range[] = [];
  for (let i = 0, j = 0; i < a.length || j < b.length; ) {
    const next = j === b.length || (i < a.length && a[i][0] < b[j][0]) ? a[i++] : b[j++];
    const last = union.at(-1);
    if (last && last[1] > next[0]) return undefined;
    if (last?.[1] === next[0]) last[1] = next[1];
    else union.push([...next]);
  }
  return union;
}
