import type { Architecture } from "../../../fabric/arch/schema.ts";
import {
  type Code,
  type CodeBlock,
  fitsImmediate,
  type Instruction,
  isRegister,
  latencyOf,
  NO_REGISTER,
  type Operand,
} from "../core/code.ts";
import { schedule } from "../core/schedule.ts";
import type { KnownAliasing } from "./aliasing.ts";
import { graphOf, type LoopGraph, type ModuloSchedule, scheduleAt } from "./modulo.ts";

/**
 * Software pipelining. The kernel is unrolled until no value needs a move (Lam's modulo variable expansion), and each copy
 * of the test leads to an epilogue of its own. So the loop may be of any length, and its length need not be known.
 */

const MAX_INSTRUCTIONS = 96;
/** In stages times instructions, for the size of the epilogues. */
const MAX_OVERLAP = 256;
/** The share of an iteration's cycles that it must save. */
const GAIN = 0.05;
const SPARE = { floating: 4, integer: 10 };

/** The cycles of each iteration, if the block is only list-scheduled. */
function unpipelinedCycles(block: CodeBlock, arch: Architecture, aliasing: KnownAliasing): number {
  const copy = { ...block, instructions: block.instructions.map((each) => ({ ...each })) };
  schedule(copy, arch, aliasing);
  const ready = new Map<Operand, number>();
  let now = 0;
  const issue = (operands: readonly Operand[]): number => {
    now = Math.max(now + 1, ...operands.map((each) => ready.get(each) ?? 0));
    return now;
  };
  const ends = [0, 1, 2].map(() => {
    for (const each of copy.instructions) ready.set(each.to, issue(each.from) + latencyOf(each, arch));
    return issue(copy.operands);
  });
  return ends[2] - ends[1];
}

/** For each register that the loop writes, the cycles from then until its last use. */
function lifetimesOf(
  { instructions }: CodeBlock,
  { edges }: LoopGraph,
  { interval, times }: ModuloSchedule,
): Map<number, number> {
  const lifetimes = new Map<number, number>(instructions.flatMap(({ to }) => (to === NO_REGISTER ? [] : [[to, 1]])));
  for (const { from, to, distance } of edges.filter(({ isFlow }) => isFlow)) {
    const register = instructions[from].to;
    lifetimes.set(register, Math.max(lifetimes.get(register) ?? 0, times[to] + distance * interval - times[from]));
  }
  return lifetimes;
}

class Pipeliner {
  readonly blocks: CodeBlock[] = [];
  /** False if an offset has grown too large. */
  fits = true;
  private readonly loop: CodeBlock;
  private readonly graph: LoopGraph;
  private readonly plan: ModuloSchedule;
  /** The registers that stand for each one in turn. The first is itself, and holds it when the loop begins. */
  private readonly names = new Map<number, number[]>();
  private readonly stages: number;
  private readonly copies: number;

  constructor(code: Code, loop: CodeBlock, graph: LoopGraph, plan: ModuloSchedule) {
    this.loop = loop;
    this.graph = graph;
    this.plan = plan;
    this.stages = Math.floor(Math.max(...plan.times) / plan.interval) + 1;
    const needs = [...lifetimesOf(loop, graph, plan)].map(([register, cycles]) => [
      register,
      Math.ceil(cycles / plan.interval),
    ]);
    this.copies = Math.max(1, ...needs.map(([, need]) => need));
    for (const [register, need] of needs) {
      const names = [register];
      while (names.length < need || this.copies % names.length !== 0)
        names.push(code.floating.push(code.floating[register]) - 1);
      this.names.set(register, names);
    }
  }

  /** `results` are the registers that must hold their last values afterwards. */
  build(exit: CodeBlock, results: ReadonlySet<Operand>): void {
    const { loop, stages, copies } = this;
    const block = (instructions: Instruction[], weight: number): CodeBlock => ({
      instructions,
      targets: [exit],
      test: undefined,
      operands: [],
      weight,
    });
    const steps = Array.from({ length: stages - 1 + copies }, (_, step) =>
      block(this.instructionsOf(step, step), step < stages - 1 ? loop.weight / 4 : loop.weight),
    );
    this.blocks.push(...steps);
    for (const [step, own] of steps.entries()) {
      const draining = Array.from({ length: stages - 1 }, (_, later) => this.instructionsOf(step + 1 + later, step));
      const moves = [...this.names.keys()]
        .filter((register) => results.has(register) && this.nameOf(register, step) !== register)
        .map((to): Instruction => ({ kind: "move", to, from: [this.nameOf(to, step)] }));
      const epilogue = block([...draining.flat(), ...moves], exit.weight / steps.length);
      own.test = loop.test;
      own.operands = loop.operands.map((each) => (isRegister(each) ? this.nameOf(each, step) : each));
      own.targets = loop.targets.map((target) => (target === exit ? epilogue : (steps[step + 1] ?? steps[stages - 1])));
      this.blocks.push(epilogue);
    }
  }

  private nameOf(register: number, iteration: number): number {
    const names = this.names.get(register) ?? [register];
    return names[(iteration + 1) % names.length];
  }

  /** What issues in one interval, of the iterations up to `last`. */
  private instructionsOf(step: number, last: number): Instruction[] {
    const { writers, pointers } = this.graph;
    const { interval, times } = this.plan;
    const { instructions } = this.loop;
    const order = [...instructions.keys()].sort((a, b) => (times[a] % interval) - (times[b] % interval));
    return order.flatMap((at) => {
      const each = instructions[at];
      const iteration = step - Math.floor(times[at] / interval);
      if (iteration < 0 || iteration > last) return [];
      const seen = (register: number): number => iteration - Number((writers.get(register) ?? 0) >= at);
      const from = each.from.map((operand) => (isRegister(operand) ? this.nameOf(operand, seen(operand)) : operand));
      const copy = { ...each, from, to: each.to === NO_REGISTER ? each.to : this.nameOf(each.to, iteration) };
      const [base] = each.from;
      if ("offset" in copy && isRegister(base) && pointers.has(base)) {
        const stepped = Math.ceil((iteration * interval + times[at] - times[writers.get(base) ?? 0]) / interval);
        copy.offset -= (pointers.get(base) ?? 0) * (Math.max(0, Math.min(last + 1, stepped)) - seen(base) - 1);
        this.fits &&= fitsImmediate(copy.offset);
      }
      return copy;
    });
  }
}

function hasRegistersFor(
  code: Code,
  loop: CodeBlock,
  graph: LoopGraph,
  plan: ModuloSchedule,
  registers: number,
): boolean {
  const { interval, times } = plan;
  const lifetimes = lifetimesOf(loop, graph, plan);
  const read = new Set([...loop.instructions.flatMap(({ from }) => from), ...loop.operands].filter(isRegister));
  return [true, false].every((floating) => {
    const live = new Array<number>(interval).fill(0);
    for (const register of [...read].filter((each) => code.floating[each] === floating)) {
      const start = times[graph.writers.get(register) ?? 0];
      for (let cycle = 0; cycle < (lifetimes.get(register) ?? interval); cycle++) live[(start + cycle) % interval]++;
    }
    return Math.max(...live) + (floating ? SPARE.floating : SPARE.integer) <= registers;
  });
}

/** The blocks that take the place of a loop, its entry first; or undefined, if it would gain little. */
function pipelined(
  code: Code,
  loop: CodeBlock,
  exit: CodeBlock,
  arch: Architecture,
  aliasing: KnownAliasing,
): CodeBlock[] | undefined {
  const { length } = loop.instructions;
  const most = Math.floor((1 - GAIN) * unpipelinedCycles(loop, arch, aliasing));
  const graph = most > length ? graphOf(loop, arch, aliasing) : undefined;
  for (let interval = length + 1; graph && interval <= most; interval += 1 + (interval >> 4)) {
    const plan = scheduleAt(interval, length, graph);
    if (!plan || (Math.max(...plan.times) / interval) * length > MAX_OVERLAP) continue;
    if (!hasRegistersFor(code, loop, graph, plan, arch.core.registers)) continue;
    // What an iteration takes from the one before, the next run of the loop may take from this.
    const results = new Set([
      ...graph.edges.flatMap(({ from, distance, isFlow }) =>
        isFlow && distance > 0 ? loop.instructions[from].to : [],
      ),
      ...code.blocks.flatMap((block) =>
        block === loop ? [] : [...block.operands, ...block.instructions.flatMap(({ from }) => from)],
      ),
    ]);
    const pipeliner = new Pipeliner(code, loop, graph, plan);
    pipeliner.build(exit, results);
    if (pipeliner.fits) return pipeliner.blocks;
  }
  return undefined;
}

/** Pipelines the loops of one block that would otherwise wait. Returns the new blocks, whose order is final. */
export function pipelineLoops(code: Code, arch: Architecture, aliasing: KnownAliasing): Set<CodeBlock> {
  const made = new Set<CodeBlock>();
  for (const loop of [...code.blocks]) {
    const leadsBack = (block: CodeBlock): boolean =>
      block === loop || (block.instructions.length === 0 && block.targets.length === 1 && block.targets[0] === loop);
    const [back, exit] = [loop.targets.find(leadsBack), loop.targets.find((target) => !leadsBack(target))];
    if (!back || !exit || loop.instructions.length > MAX_INSTRUCTIONS) continue;
    const blocks = pipelined(code, loop, exit, arch, aliasing);
    if (!blocks) continue;
    for (const block of code.blocks)
      block.targets = block.targets.map((target) => (target === loop ? blocks[0] : target));
    code.blocks = code.blocks.flatMap((block) => (block === loop ? blocks : block === back ? [] : block));
    for (const block of blocks) made.add(block);
  }
  return made;
}
