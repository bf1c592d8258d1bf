import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import { MAX_DESTINATIONS } from "../../fabric/isa/program.ts";
import { componentsOf } from "../analysis/components.ts";
import type { Site } from "../place/hyperop.ts";
import { type Graph, type Node, newNode, resultOf } from "./graph.ts";

export interface LaneSite extends Site {
  /** Scales the search. */
  effort: number;
}

/** A lane's instructions, dealt to its CEs. */
export interface Partition {
  /** With the moves that spread results over more CEs than an instruction has destinations. */
  graph: Graph;
  parts: number;
  partOf: number[];
  /** By part: the node whose result stops it. */
  stops: Node[];
}

/** A packet on a recurrence costs this many times one that is not. */
const RECURRENCE_WEIGHT = 3;
const MOVES = { each: 120, most: 8000 };

export function producersOf({ operands }: Node): Node[] {
  return operands.flatMap((operand) => (operand?.kind === "result" ? operand.node : []));
}

/** The nodes that must share a CE, as lists of their numbers. */
export function unitsOf(nodes: readonly Node[]): number[][] {
  const units = new Map<object, number[]>();
  for (const [at, node] of nodes.entries())
    units.set(node.group ?? node, [...(units.get(node.group ?? node) ?? []), at]);
  return [...units.values()];
}

/** Fills the CEs in turn, with each node close after those that only it needs. */
function deal(
  producers: readonly number[][],
  units: readonly number[][],
  parts: number,
  slots: number,
): number[] | undefined {
  const order = componentsOf(producers).flat();
  const partOf = producers.map(() => -1);
  const sizes = Array<number>(parts).fill(0);
  const share = Math.ceil(producers.length / parts);
  const unitOf = new Map(units.flatMap((unit) => unit.map((node) => [node, unit])));
  for (const unit of [
    ...units.filter(({ length }) => length > share / 2),
    ...order.map((node) => unitOf.get(node) ?? []),
  ]) {
    if (partOf[unit[0]] >= 0) continue;
    let part = sizes.findIndex((size) => size + unit.length <= share);
    if (part < 0) part = sizes.indexOf(Math.min(...sizes));
    sizes[part] += unit.length;
    if (sizes[part] > slots) return undefined;
    for (const node of unit) partOf[node] = part;
  }
  return partOf;
}

/** Anneals towards few packets, above all on recurrences, and even shares. */
function improve(
  nodes: readonly Node[],
  producers: readonly number[][],
  partOf: number[],
  parts: number,
  {
    arch: {
      ce: { slots },
    },
    random,
    effort,
  }: LaneSite,
): void {
  const units = unitsOf(nodes);
  const componentOf = new Map(
    componentsOf(producers).flatMap((component) => component.map((node) => [node, component])),
  );
  const consumers = nodes.map((): number[] => []);
  for (const [node, list] of producers.entries()) for (const producer of list) consumers[producer].push(node);
  const weights = consumers.map((list, node) =>
    list.map(
      (other) =>
        (componentOf.get(other) === componentOf.get(node) ? RECURRENCE_WEIGHT : 1) *
        (nodes[node].code.kind === "load" ? 0.3 : 1),
    ),
  );
  const sizes = Array<number>(parts).fill(0);
  for (const part of partOf) sizes[part]++;
  const seen = new Int32Array(parts);
  let visit = 0;
  const costOf = (node: number): number => {
    let cost = 0;
    visit++;
    for (let at = 0; at < consumers[node].length; at++) {
      const part = partOf[consumers[node][at]];
      if (part !== partOf[node]) cost += weights[node][at] * (seen[part] === visit ? 0.3 : 1);
      seen[part] = visit;
    }
    return cost;
  };
  const touched = units.map((unit) => [...new Set(unit.flatMap((node) => [node, ...producers[node]]))]);
  const move = (unit: number, part: number): number => {
    const from = partOf[units[unit][0]];
    let change = -0.08 * (sizes[from] ** 2 + sizes[part] ** 2);
    for (const node of touched[unit]) change -= costOf(node);
    for (const node of units[unit]) partOf[node] = part;
    sizes[from] -= units[unit].length;
    sizes[part] += units[unit].length;
    for (const node of touched[unit]) change += costOf(node);
    return change + 0.08 * (sizes[from] ** 2 + sizes[part] ** 2);
  };
  const moves = parts > 1 ? Math.min(MOVES.each * units.length, MOVES.most) * Math.max(0.05, effort) : 0;
  for (let step = 0; step < moves; step++) {
    const [unit, other] = [random.below(units.length), random.below(units.length)];
    const near = touched[unit][random.below(touched[unit].length)];
    const from = partOf[units[unit][0]];
    const swaps = step % 2 === 0;
    const to = partOf[swaps ? units[other][0] : (consumers[near][random.below(consumers[near].length)] ?? near)];
    if (from === to) continue;
    const change = move(unit, to) + (swaps ? move(other, from) : 0);
    const fits = sizes[to] <= slots && sizes[from] <= slots && sizes[from] > 0;
    if (fits && (change <= 0 || random.fraction() < Math.exp(-change / (1.2 * (1 - step / moves))))) continue;
    move(unit, from);
    if (swaps) move(other, to);
  }
}

/** Gives each result with too many destinations a tree of moves, in the CEs that have slots to spare. */
function addRelays(
  graph: Graph,
  dealt: readonly number[],
  parts: number,
  slots: number,
  isa: InstructionSet,
): Partition | undefined {
  const copies = new Map(graph.nodes.map((node) => [node, { ...node }]));
  const copyOf = (node: Node): Node => copies.get(node) ?? node;
  const copied = <T extends Node["operands"][number]>(operand: T): T =>
    operand?.kind === "result" ? { ...operand, node: copyOf(operand.node) } : operand;
  for (const copy of copies.values())
    Object.assign(copy, { operands: copy.operands.map(copied), after: copy.after.map(copyOf) });
  const nodes = [...copies.values()];
  const partOf = [...dealt];
  const sizes = Array.from({ length: parts }, (_, part) => partOf.filter((each) => each === part).length);
  const stops = sizes.map(() => copyOf(graph.stop.node));
  const results = graph.results.map(copied);
  for (let at = 0; at < nodes.length; at++) {
    const node = nodes[at];
    const isLoad = node.code.kind === "load";
    const readers = partOf.filter((_, index) =>
      nodes[index].operands.some((operand) => operand?.kind === "result" && operand.node === node),
    );
    const wanted = new Set([...readers, ...[...stops.keys()].filter((part) => stops[part] === node)]);
    const isReturned = isLoad && results.some((result) => result.kind === "result" && result.node === node);
    const ownPackets = Number(isLoad && (wanted.delete(partOf[at]) || isReturned));
    const remote = [...wanted].filter((part) => part !== partOf[at]);
    for (let room = MAX_DESTINATIONS - ownPackets; remote.length > room; room--) {
      const share = remote.splice(
        0,
        Math.min(remote.length - room + 1, Math.max(MAX_DESTINATIONS + 1, Math.ceil(remote.length / room))),
      );
      const [host] = [...share, ...sizes.keys()].filter((part) => sizes[part] < slots && part !== partOf[at]);
      if (host === undefined) return undefined;
      const relay = { ...newNode(isa.of(`move.${node.code.results[0]}`), [resultOf(node)], node), first: node.first };
      for (const [index, other] of nodes.entries()) {
        if (partOf[index] === host || !share.includes(partOf[index])) continue;
        for (const operand of other.operands)
          if (operand?.kind === "result" && operand.node === node) operand.node = relay;
      }
      for (const part of share) if (part !== host && stops[part] === node) stops[part] = relay;
      nodes.push(relay);
      partOf.push(host);
      sizes[host]++;
    }
  }
  const turns = graph.turns.map(({ from, to, distance }) => ({ from: copyOf(from), to: copyOf(to), distance }));
  return {
    graph: { ...graph, nodes, turns, results, stop: { ...graph.stop, node: copyOf(graph.stop.node) } },
    parts,
    partOf,
    stops,
  };
}

/** Undefined if it does not fit so many CEs. */
export function partition(graph: Graph, parts: number, site: LaneSite): Partition | undefined {
  const { nodes } = graph;
  const { slots } = site.arch.ce;
  const numbers = new Map(nodes.map((node, at) => [node, at]));
  const producers = nodes.map((node) => producersOf(node).map((producer) => numbers.get(producer) ?? 0));
  const partOf = deal(producers, unitsOf(nodes), parts, slots);
  if (!partOf) return undefined;
  improve(nodes, producers, partOf, parts, site);
  return new Set(partOf).size < parts ? undefined : addRelays(graph, partOf, parts, slots, site.isa);
}
