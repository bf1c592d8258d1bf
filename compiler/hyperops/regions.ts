import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import type { Exit } from "../../fabric/isa/program.ts";
import type { ControlFlow, Loop } from "../analysis/control-flow.ts";
import { selectCfus } from "../cfu/select.ts";
import type { Place } from "../diagnostic.ts";
import {
  type Block,
  compute,
  constant,
  type Instruction,
  incoming,
  isBoolean,
  type Phi,
  resolve,
  resolveOperands,
  type Value,
} from "../ir/ir.ts";
import { hasEffect, mayFault } from "../passes/dead-code.ts";
import { type Edge, type Guard, Guards } from "./guards.ts";
import type { Wave } from "./wave.ts";

export interface RegionExit {
  /** Undefined ends the run. */
  target: Region | undefined;
  step: Exit["step"];
  /** One for each of the target's phis, or the return value. */
  values: Value[];
}

/** Straight-line, predicated code with one entry: what becomes a HyperOp. */
export interface Region {
  phis: Phi[];
  instructions: Instruction[];
  /** The index of the exit to take, where there are several. */
  selector: Value | undefined;
  exits: RegionExit[];
  /** The chain that it runs, in place of instructions. */
  wave: Wave | undefined;
  loop: Loop | undefined;
  place: Place;
}

export interface RegionGraph {
  start: RegionExit;
  regions: Region[];
  /** Only what can fault or store is predicated; the rest runs regardless, and selects pick the results. */
  predicates: Map<Instruction, Guard>;
}

/** Every instruction of a HyperOp is sent and launched, so past these sizes a branch is better taken than predicated. */
const MAX_BLOCKS = 48;
const MAX_INSTRUCTIONS = 128;

/** A block joins the group of its predecessors, if they are all in one, and in its loop. */
function groupBlocks(flow: ControlFlow, waves: ReadonlyMap<Block, Wave>): Block[][] {
  const groups: Block[][] = [];
  const groupOf = new Map<Block, Block[]>();
  for (const block of flow.order) {
    const sources = flow.predecessors(block).map((source) => groupOf.get(source));
    let group = sources.every((other) => other === sources[0]) ? sources[0] : undefined;
    if (waves.has(block) || (group && waves.has(group[0]))) group = undefined;
    const size = [...(group ?? []), block].reduce(
      (sum, { phis, instructions }) => sum + phis.length + instructions.length,
      0,
    );
    const fits = size <= MAX_INSTRUCTIONS || block.instructions.length === 0;
    if (!group || flow.loopOf(group[0]) !== flow.loopOf(block) || group.length >= MAX_BLOCKS || !fits) {
      group = [];
      groups.push(group);
    }
    group.push(block);
    groupOf.set(block, group);
  }
  return groups;
}

function stepBetween(flow: ControlFlow, from: Block, to: Block | undefined): Exit["step"] {
  const loop = flow.loopOf(from);
  if (!to || flow.loopOf(to) !== loop) return "loop";
  if (to === loop?.header) return "iteration";
  return flow.rank(to) > flow.rank(from) ? "same" : "loop";
}

/** Fills a region from its blocks: branches become predicates, inner phis selects, and leaving edges exits. */
function convert(
  blocks: Block[],
  flow: ControlFlow,
  regionAt: Map<Block, Region>,
  graph: RegionGraph,
  region: Region,
): void {
  const [entry] = blocks;
  const guards = new Guards(blocks, flow, region.instructions);
  const leaving = new Map<Block | undefined, Edge[]>();
  for (const block of blocks) {
    for (const phi of block === entry ? [] : block.phis) {
      const edges = phi.from.map((from): Edge => ({ from, to: block }));
      phi.replacement = guards.choose(flow.dominator(block), edges, phi.operands);
      if (phi.replacement.kind !== "constant") phi.replacement.name ??= phi.name;
    }
    for (const instruction of block.instructions) {
      const guard = mayFault(instruction) && guards.ofBlock(entry, block);
      if (guard) graph.predicates.set(instruction, guard);
      region.instructions.push(instruction);
    }
    for (const to of block.targets.length > 0 ? block.targets : [undefined]) {
      if (!to || regionAt.has(to)) leaving.set(to, [...(leaving.get(to) ?? []), { from: block, to }]);
    }
  }

  const ways = [...leaving.values()].sort((a, b) => a.length - b.length);
  const guard = ways.length === 2 && guards.ofEdges(entry, ways[0]);
  if (guard) {
    if (guard.when) ways.reverse();
    region.selector = guard.value;
    if (!isBoolean(guard.value)) {
      region.selector = compute("ne.i32", [guard.value, constant("i32", 0)], ways[0][0].from.place);
      region.instructions.push(region.selector);
    }
  } else if (ways.length > 1) {
    region.selector = guards.choose(
      entry,
      ways.flat(),
      ways.flatMap((edges, index) => edges.map(() => constant("i32", index))),
    );
  }
  region.exits = ways.map((edges) => {
    const [{ from, to }] = edges;
    const columns = to
      ? to.phis.map((phi) => edges.map((edge) => incoming(phi, edge.from)))
      : [edges.flatMap((edge) => edge.from.operand ?? [])];
    const values = columns.filter((column) => column.length > 0).map((column) => guards.choose(entry, edges, column));
    return { target: to && regionAt.get(to), step: stepBetween(flow, from, to), values };
  });
}

/** What an instruction waits for: its operands and its predicate. */
export function usesOf({ predicates }: RegionGraph, instruction: Instruction): Value[] {
  const predicate = predicates.get(instruction);
  return predicate ? [...instruction.operands, predicate.value] : instruction.operands;
}

/** What a region needs apart from its instructions. */
export function exitUses({ selector, exits, wave }: Region): Value[] {
  return [...(wave?.inputs ?? []), ...(selector ? [selector] : []), ...exits.flatMap(({ values }) => values)];
}

/** Of each value but the constants. */
export function countUses(graph: RegionGraph): Map<Value, number> {
  const counts = new Map<Value, number>();
  const count = (value: Value): void => {
    if (value.kind !== "constant") counts.set(value, (counts.get(value) ?? 0) + 1);
  };
  for (const region of graph.regions) {
    for (const instruction of region.instructions) usesOf(graph, instruction).forEach(count);
    exitUses(region).forEach(count);
  }
  return counts;
}

/** Selects CFUs and drops what is unused. Returns the counts of the uses that are left. */
function tidy(graph: RegionGraph, isa: InstructionSet): Map<Value, number> {
  for (const guard of graph.predicates.values()) guard.value = resolve(guard.value);
  for (const region of graph.regions) {
    for (const instruction of region.instructions) resolveOperands(instruction);
    for (const exit of region.exits) exit.values = exit.values.map(resolve);
    region.selector &&= resolve(region.selector);
    if (region.wave) region.wave.inputs = region.wave.inputs.map(resolve);
    region.instructions = selectCfus(region.instructions, isa);
  }
  const counts = countUses(graph);
  for (const region of graph.regions.toReversed()) {
    region.instructions = region.instructions
      .toReversed()
      .filter((instruction) => {
        if (counts.get(instruction) || hasEffect(instruction)) return true;
        for (const value of usesOf(graph, instruction)) counts.set(value, (counts.get(value) ?? 0) - 1);
        return false;
      })
      .reverse();
  }
  return counts;
}

/** A region that computes nothing and has one exit need not run: exits that lead to it can lead past it. */
function bypassEmpty(graph: RegionGraph, counts: Map<Value, number>): void {
  const isEmpty = ({ instructions, exits, phis, wave }: Region): boolean =>
    !wave &&
    instructions.length === 0 &&
    exits.length === 1 &&
    phis.every((phi) => (counts.get(phi) ?? 0) === exits[0].values.filter((value) => value === phi).length);
  const empty = new Set(graph.regions.filter(isEmpty));
  const reached = new Set<Region>();
  const follow = (exit: RegionExit): void => {
    for (const passed = new Set<Region>(); exit.target && empty.has(exit.target) && !passed.has(exit.target); ) {
      const { phis, exits }: Region = exit.target;
      passed.add(exit.target);
      exit.values = exits[0].values.map((value) => (value.kind === "phi" && exit.values[phis.indexOf(value)]) || value);
      exit.target = exits[0].target;
      if (exit.step === "same" || exits[0].step === "loop") exit.step = exits[0].step;
    }
    if (exit.target) reached.add(exit.target);
  };
  follow(graph.start);
  for (const region of reached) for (const exit of region.exits) follow(exit);
  graph.regions = graph.regions.filter((region) => reached.has(region));
}

/** A chain takes only tokens, so the exits that lead to it put its constant inputs in some. */
function passConstants({ start, regions }: RegionGraph): void {
  const exits = [start, ...regions.flatMap((region) => region.exits)];
  for (const region of regions) {
    const { wave, place } = region;
    if (!wave) continue;
    wave.inputs = wave.inputs.map((input) => {
      if (input.kind !== "constant") return input;
      const phi: Phi = { kind: "phi", type: input.type, operands: [], from: [], place };
      region.phis.push(phi);
      for (const { target, values } of exits) if (target === region) values.push(input);
      return phi;
    });
  }
}

/** Cuts a function into regions. This takes the function apart. */
export function formRegions(flow: ControlFlow, waves: ReadonlyMap<Block, Wave>, isa: InstructionSet): RegionGraph {
  const groups = groupBlocks(flow, waves);
  const regions = groups.map(([entry]): Region => {
    const { place } = entry.instructions[0] ?? entry;
    return {
      phis: entry.phis,
      instructions: [],
      selector: undefined,
      exits: [],
      wave: waves.get(entry),
      loop: flow.loopOf(entry),
      place,
    };
  });
  const regionAt = new Map(groups.map(([entry], index) => [entry, regions[index]]));
  const graph: RegionGraph = {
    start: { target: regions[0], step: "loop", values: [] },
    regions,
    predicates: new Map(),
  };
  for (const [index, blocks] of groups.entries()) convert(blocks, flow, regionAt, graph, regions[index]);
  bypassEmpty(graph, tidy(graph, isa));
  passConstants(graph);
  return graph;
}
