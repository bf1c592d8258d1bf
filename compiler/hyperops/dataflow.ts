import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { MAX_DESTINATIONS, MAX_OPERANDS, PREDICATE_PORT } from "../../fabric/isa/program.ts";
import type { ValueType } from "../../fabric/isa/values.ts";
import type { Aliasing } from "../analysis/alias.ts";
import type { Place } from "../diagnostic.ts";
import { type Access, type Instruction, isAccess, type Value } from "../ir/ir.ts";
import { verbOf } from "../ir/print.ts";
import type { Guard } from "./guards.ts";

/** One instruction of a HyperOp, before it has a slot. */
export interface Node {
  kind: "node";
  op: string;
  type: ValueType;
  /** By port: a node, a constant, or a value from another HyperOp. Ports beyond the operation's own take ordering edges. */
  sources: Map<number, Node | Value>;
  /** Whether it runs on a true predicate or a false one. */
  when: boolean;
  /** The value that it sends out of the HyperOp. */
  output: Value | undefined;
  extent: MemoryObject | undefined;
  place: Place;
  name: string | undefined;
}

export interface Consumer {
  node: Node;
  port: number;
}

function newNode(
  op: string,
  type: ValueType,
  sources: (Node | Value)[],
  { place, name }: Pick<Node, "place"> & { name?: string },
): Node {
  return {
    kind: "node",
    op,
    type,
    sources: new Map(sources.entries()),
    when: true,
    output: undefined,
    extent: undefined,
    place,
    name,
  };
}

export function consumersOf(nodes: readonly Node[]): Map<Node, Consumer[]> {
  const consumers = new Map(nodes.map((node): [Node, Consumer[]] => [node, []]));
  for (const node of nodes) {
    for (const [port, source] of node.sources) if (source.kind === "node") consumers.get(source)?.push({ node, port });
  }
  return consumers;
}

/** An instruction has three destinations, so a wider fan-out becomes a tree of moves. */
function limitFanOut(nodes: Node[]): Node[] {
  return [...consumersOf(nodes)].flatMap(([node, consumers]) => {
    const room = MAX_DESTINATIONS - (node.output ? 1 : 0);
    const moves: Node[] = [];
    while (consumers.length > room) {
      const move = newNode(`move.${node.type}`, node.type, [node], node);
      const count = Math.min(MAX_DESTINATIONS, consumers.length - room + 1);
      for (const { node: consumer, port } of consumers.splice(-count)) consumer.sources.set(port, move);
      consumers.unshift({ node: move, port: 0 });
      moves.unshift(move);
    }
    return [node, ...moves];
  });
}

export interface DataflowContext {
  predicates: Map<Instruction, Guard>;
  aliasing: Aliasing;
  /** How often each value is used, in all HyperOps. */
  uses: Map<Value, number>;
}

/** The dataflow graph of a run of instructions, in an order that has every node after its sources. */
export function buildDataflow(
  instructions: readonly Instruction[],
  { predicates, aliasing, uses }: DataflowContext,
): Node[] {
  const nodes: Node[] = [];
  const nodeOf = new Map<Value, Node>();
  const usedHere = new Map<Value, number>();
  const accesses: { access: Access; node: Node; bit: bigint }[] = [];
  /** For each node, a bit for every access that has been done by the time its result arrives. */
  const follows = new Map<Node | Value, bigint>();
  const sourceOf = (value: Value): Node | Value => {
    usedHere.set(value, (usedHere.get(value) ?? 0) + 1);
    return nodeOf.get(value) ?? value;
  };

  for (const instruction of instructions) {
    const node = newNode(verbOf(instruction), instruction.type, instruction.operands.map(sourceOf), instruction);
    const predicate = predicates.get(instruction);
    if (predicate) {
      node.sources.set(PREDICATE_PORT, sourceOf(predicate.value));
      node.when = predicate.when;
    }
    let done = [...node.sources.values()].reduce((bits, source) => bits | (follows.get(source) ?? 0n), 0n);
    if (isAccess(instruction)) {
      // The network keeps no order between CEs, so an access waits for each earlier one that it may meet.
      const waits: Node[] = [];
      for (const earlier of accesses.toReversed()) {
        const bothRead = earlier.access.kind === "load" && instruction.kind === "load";
        if (bothRead || done & earlier.bit || !aliasing.mayAlias(earlier.access, instruction)) continue;
        waits.push(earlier.node);
        done |= follows.get(earlier.node) ?? 0n;
      }
      while (waits.length > MAX_OPERANDS - instruction.operands.length) {
        const join = newNode("join.i32", "i32", waits.splice(-MAX_OPERANDS), instruction);
        nodes.push(join);
        waits.unshift(join);
      }
      for (const [index, earlier] of waits.entries()) node.sources.set(instruction.operands.length + index, earlier);
      const bit = 1n << BigInt(accesses.length);
      accesses.push({ access: instruction, node, bit });
      done |= bit;
      node.extent = instruction.extent;
    }
    follows.set(node, done);
    nodeOf.set(instruction, node);
    nodes.push(node);
  }
  for (const [value, node] of nodeOf) if ((uses.get(value) ?? 0) > (usedHere.get(value) ?? 0)) node.output = value;
  return limitFanOut(nodes);
}
