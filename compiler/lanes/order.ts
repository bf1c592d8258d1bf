import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { MAX_OPERANDS } from "../../fabric/isa/program.ts";
import { ELEMENTS } from "../../fabric/isa/values.ts";

import type { Access, Block } from "../ir/ir.ts";
import { Refusal } from "../loops/refusal.ts";
import type { Body } from "./flatten.ts";
import { type Graph, isEffect, type Node, newNode, resultOf } from "./graph.ts";

/**
 * Program order among a lane's accesses. Packets from one CE to one bank keep their order, so accesses that may meet
 * share a CE, and need only leave it in turn.
 */

export interface Ordering {
  isa: InstructionSet;
  slots: number;
  /** Arrays that are kept in scratchpads. */
  tables: ReadonlySet<MemoryObject>;
  body: Pick<Body, "areExclusive" | "edges">;
  mayAlias(a: Access, b: Access): boolean;
  /** The fewest iterations of one context after which `b` may touch what `a` did; Infinity if it never does. */
  distanceOf(a: Access, b: Access): number;
  /** Whether it lies within one word, or starts one, so that the bank of its address is the bank of its bytes. */
  isAligned(access: Access): boolean;
}

/** Lookups that share a copy of a table that is written. Each copy takes every update, and the rest of its CE is for their addresses. */
const LOOKUPS_PER_COPY = 3;

function useTables(graph: Graph, { isa, tables }: Ordering): void {
  for (const node of graph.nodes) {
    const { access, operands } = node;
    if (!access?.extent || !tables.has(access.extent)) continue;
    node.table = access.extent;
    node.code = isa.of(`${access.kind === "load" ? "lookup" : "update"}.${access.element}`);
    operands.splice(1, 0, undefined);
  }
  for (const table of tables) {
    const updates = graph.nodes.filter((node) => node.table === table && isEffect(node));
    const lookups = graph.nodes.filter((node) => node.table === table && !isEffect(node));
    if (updates.length === 0) continue;
    const share = Math.max(LOOKUPS_PER_COPY, 2 * updates.length);
    const copies = Array.from({ length: Math.max(1, Math.ceil(lookups.length / share)) }, () => ({}));
    for (const [at, lookup] of lookups.entries()) lookup.group = copies[Math.floor(at / share)];
    graph.nodes = graph.nodes.flatMap((node) =>
      updates.includes(node)
        ? copies.map((group, at) => ({ ...node, operands: [...node.operands], after: [], group, drains: at === 0 }))
        : node,
    );
  }
}

/** An instruction reads three words of the scratchpad. What more it waits for is gathered by a move of its first operand. */
function limitReads(node: Node, isa: InstructionSet): Node[] {
  const moves: Node[] = [];
  const reads = node.operands.length - Number(node.code.kind === "update");
  while (reads + node.after.length > MAX_OPERANDS) {
    const move = newNode(isa.of("move.i32"), [node.operands[0]], node);
    move.after = node.after.splice(0, MAX_OPERANDS - 1);
    move.group = node.group;
    node.operands[0] = resultOf(move);
    moves.push(move);
  }
  return [...moves, node];
}

/** By block: the fewest iterations from one that runs `start` to a later one that runs it. */
function iterationsAfter(start: Block, edges: Body["edges"]): Map<Block, number> {
  const counts = new Map<Block, number>();
  for (let [blocks, count] = [new Set([start]), 0]; blocks.size > 0; count++) {
    for (const { from, to, isCut } of edges) if (!isCut && blocks.has(from)) blocks.add(to);
    for (const block of count > 0 ? blocks : []) counts.set(block, counts.get(block) ?? count);
    blocks = new Set(edges.flatMap(({ from, to, isCut }) => (isCut && blocks.has(from) && !counts.has(to) ? to : [])));
  }
  return counts;
}

/** Adds the tables, the groups and the edges that keep the order. */
export function orderAccesses(graph: Graph, ordering: Ordering): Refusal | undefined {
  useTables(graph, ordering);

  const reaches = new Map<Block, Map<Block, number>>();
  const iterationsFrom = (block: Block): Map<Block, number> =>
    reaches.get(block) ??
    (reaches.set(block, iterationsAfter(block, ordering.body.edges)).get(block) as Map<Block, number>);
  const earlier: (Node & { access: Access })[] = [];
  const distanceOf = (a: (typeof earlier)[number], b: (typeof earlier)[number]): number =>
    graph.contexts *
    Math.max(
      ordering.distanceOf(a.access, b.access),
      (a.block && b.block && iterationsFrom(a.block).get(b.block)) || 1,
    );
  /** By node: the accesses that have left by the time it launches. */
  const follows = new Map<Node, Set<Node>>();
  for (const node of graph.nodes) {
    const done = new Set<Node>();
    const follow = (other: Node): void => {
      for (const each of follows.get(other) ?? []) done.add(each);
    };
    for (const operand of node.operands) if (operand?.kind === "result" && operand.distance === 0) follow(operand.node);
    follows.set(node, done);
    const { access, block } = node;
    if (!access || node.fold) continue;
    const current = Object.assign(node, { access });
    for (const other of earlier.toReversed()) {
      if ((!isEffect(node) && !isEffect(other)) || (node.table && node.group !== other.group)) continue;
      const together =
        !(block && other.block && ordering.body.areExclusive(block, other.block)) &&
        ordering.mayAlias(other.access, access);
      const turns = [
        { from: node, to: other, distance: distanceOf(current, other) },
        { from: other, to: node, distance: distanceOf(other, current) },
      ].filter(({ distance }) => distance < Infinity);
      if (!together && turns.length === 0) continue;
      const isWhole = (each: Access): boolean => ELEMENTS[each.element].bytes === 1 || ordering.isAligned(each);
      if (!isWhole(access) || !isWhole(other.access))
        return new Refusal("an access that must keep its order may not be aligned", access.place);
      const [from, group] = [other.group, node.group ?? {}];
      for (const each of graph.nodes)
        if (each === node || each === other || (from && each.group === from)) each.group = group;
      graph.turns.push(...turns);
      if (!together || done.has(other)) continue;
      node.after.push(other);
      follow(other);
    }
    done.add(node);
    earlier.push(current);
  }
  graph.nodes = graph.nodes.flatMap((node) => limitReads(node, ordering.isa));
  const crowded = earlier.find(
    ({ group }) => group && graph.nodes.filter((node) => node.group === group).length > ordering.slots,
  );
  return crowded && new Refusal("more accesses must keep their order than one CE has slots for", crowded.place);
}
