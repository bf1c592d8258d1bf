import type { Architecture } from "../../../fabric/arch/schema.ts";
import { ELEMENTS } from "../../../fabric/isa/values.ts";
import { type CodeBlock, type Instruction, isRegister, latencyOf, NO_REGISTER } from "../core/code.ts";
import { stepOf } from "../core/schedule.ts";
import type { KnownAliasing } from "./aliasing.ts";

/** Modulo scheduling, after Rau and Glaeser, of a loop of one block on a single-issue core. */

export const MAX_STAGES = 8;
/** Times that the heads of recurrences are moved later, before a longer interval is tried. */
const RETRIES = 4;

/** `to` issues at least `cycles` after `from` of `distance` iterations before. The loop's test follows the instructions. */
export interface Edge {
  from: number;
  to: number;
  cycles: number;
  distance: number;
  /** It carries a register's value. */
  isFlow: boolean;
}

export interface LoopGraph {
  edges: Edge[];
  /** The instruction that writes each register. */
  writers: Map<number, number>;
  /** The registers that step and only address memory or end the loop, by their steps. Their accesses may go anywhere. */
  pointers: Map<number, number>;
}

export interface ModuloSchedule {
  interval: number;
  /** Of each instruction, and then of the test, from the start of their iteration. */
  times: number[];
}

type Located = Extract<Instruction, { offset: number }>;

function isLocated(each: Instruction): each is Located {
  return "offset" in each;
}

/** Undefined if a register is written twice. */
export function graphOf(
  { instructions, operands }: CodeBlock,
  arch: Architecture,
  aliasing: KnownAliasing,
): LoopGraph | undefined {
  const written = [...instructions.entries()].filter(([, { to }]) => to !== NO_REGISTER);
  const writers = new Map(written.map(([at, { to }]) => [to, at]));
  if (writers.size < written.length) return undefined;
  const steps = new Map(written.flatMap(([, each]) => (stepOf(each) ? [[each.to, stepOf(each) ?? 0] as const] : [])));
  const onlyAddresses = (register: number): boolean =>
    instructions.every((each) => each.to === register || !each.from.slice(Number(isLocated(each))).includes(register));
  const pointers = new Map([...steps].filter(([register]) => onlyAddresses(register)));

  const edges: Edge[] = [];
  for (const [to, each] of [...instructions, { from: operands }].entries()) {
    for (const register of each.from.filter(isRegister)) {
      const from = writers.get(register);
      if (from === undefined || ("offset" in each && pointers.has(register))) continue;
      edges.push({ from, to, cycles: latencyOf(instructions[from], arch), distance: from < to ? 0 : 1, isFlow: true });
    }
  }
  const accesses = [...instructions.entries()].filter((entry): entry is [number, Located] => isLocated(entry[1]));
  const mayFollow = ([first, a]: [number, Located], [second, b]: [number, Located], distance: number): boolean => {
    const [base] = a.from;
    const writer = isRegister(base) ? writers.get(base) : undefined;
    const step = writer === undefined ? 0 : stepOf(instructions[writer]);
    if (base === b.from[0] && step !== undefined && isRegister(base)) {
      const passed = Number((writer ?? 0) < second) - Number((writer ?? 0) < first);
      const gap = b.offset - a.offset + step * (distance + passed);
      return gap < ELEMENTS[a.element].bytes && -gap < ELEMENTS[b.element].bytes;
    }
    return distance === 0 ? aliasing.mayAlias(a.access, b.access) : aliasing.mayFollow(a.access, b.access, distance);
  };
  for (const a of accesses) {
    for (const b of accesses.filter((other) => other !== a && [a[1].kind, other[1].kind].includes("store"))) {
      let distance = a[0] < b[0] ? 0 : 1;
      while (distance < MAX_STAGES && !mayFollow(a, b, distance)) distance++;
      if (distance < MAX_STAGES) edges.push({ from: a[0], to: b[0], cycles: 1, distance, isFlow: false });
    }
  }
  return { edges, writers, pointers };
}

/** The test ends the first stage, so no iteration begins before the one before has passed it. */
export function scheduleAt(interval: number, length: number, { edges }: LoopGraph): ModuloSchedule | undefined {
  const into = Array.from({ length: length + 1 }, (_, at) => edges.filter(({ to }) => to === at));
  const urgent = new Set([length]);
  for (const at of urgent) for (const { from, distance } of into[at]) if (distance === 0) urgent.add(from);
  const all = [...Array(length).keys()];
  const order = [...all.filter((at) => urgent.has(at)), ...all.filter((at) => !urgent.has(at))];
  const earliest = new Array<number>(length + 1).fill(0);
  for (let attempt = 0; attempt < RETRIES; attempt++) {
    const times = new Array<number>(length + 1).fill(Number.NEGATIVE_INFINITY);
    const due = ({ from, cycles, distance }: Edge): number => times[from] + cycles - distance * interval;
    const taken = new Set([interval - 1]);
    times[length] = interval - 1;
    for (const at of order) {
      let time = Math.max(earliest[at], ...into[at].map(due));
      while (taken.has(time % interval)) time++;
      taken.add(time % interval);
      times[at] = time;
    }
    const broken = edges.filter((edge) => times[edge.to] < due(edge));
    if (Math.max(...times) >= MAX_STAGES * interval || broken.some(({ to }) => to === length)) return undefined;
    if (broken.length === 0) return { interval, times };
    for (const edge of broken) earliest[edge.to] = Math.max(earliest[edge.to], due(edge));
  }
  return undefined;
}
