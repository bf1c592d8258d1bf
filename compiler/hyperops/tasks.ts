import type { InstructionSet, Timed } from "../../fabric/arch/instruction-set.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import { wordsOf } from "../../fabric/isa/values.ts";
import type { Value } from "../ir/ir.ts";
import { consumersOf, type Node } from "./dataflow.ts";

/** A node with what the mapper needs to time it. */
export interface Task {
  node: Node;
  kind: Timed["kind"];
  stages: number;
  words: number;
  /** What the launcher sends for it: itself, and each constant and input word. */
  packets: number;
  /** Indices of tasks, all earlier in the list. */
  sources: number[];
  /** The next instance cannot start without its result. */
  urgent: boolean;
}

/** A guess at a trip to memory and back, before anything has a place. */
export const MEMORY_HOPS = 4;
/** Puts the work that starts the next instance ahead of any path through this one. */
const URGENCY = 1_000_000;

/** The nodes by falling length of the path that each begins. That is their order in the slots, and keeps sources first. */
export function tasksOf(
  nodes: readonly Node[],
  urgent: ReadonlySet<Value | undefined>,
  { arch, isa }: { arch: Architecture; isa: InstructionSet },
): Task[] {
  const consumers = consumersOf(nodes);
  const heights = new Map<Node, number>();
  const heightOf = (node: Node): number => heights.get(node) ?? 0;
  const isUrgent = (node: Node): boolean => node.output !== undefined && urgent.has(node.output);
  for (const node of nodes.toReversed()) {
    const code = isa.of(node.op);
    const own =
      code.stages + 2 + (code.kind === "compute" ? 0 : MEMORY_HOPS * arch.noc.hopCycles + arch.memory.latency);
    const after = (consumers.get(node) ?? []).map((consumer) => heightOf(consumer.node));
    heights.set(node, own + Math.max(isUrgent(node) ? URGENCY : 0, ...after));
  }
  const ordered = nodes.toSorted((a, b) => heightOf(b) - heightOf(a));
  const indices = new Map(ordered.map((node, index) => [node, index]));
  return ordered.map((node) => {
    const code = isa.of(node.op);
    const all = [...node.sources.values()];
    const destinations = (consumers.get(node)?.length ?? 0) + Number(node.output !== undefined);
    const own = code.kind === "compute" && destinations > 1 ? 2 : 1;
    return {
      node,
      kind: code.kind,
      stages: code.stages,
      words: wordsOf(node.type),
      packets: all.reduce((sum, source) => sum + (source.kind === "node" ? 0 : wordsOf(source.type)), own),
      sources: all.flatMap((source) => (source.kind === "node" ? (indices.get(source) ?? []) : [])),
      urgent: isUrgent(node),
    };
  });
}
