import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { MAX_DESTINATIONS, MAX_OPERANDS, PREDICATE_PORT } from "../../fabric/isa/program.ts";
import type { ValueType } from "../../fabric/isa/values.ts";
import { type Aliasing, extentsOverlap } from "../analysis/alias.ts";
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

/** What a graph knows of one of its instructions. */
interface Member {
  node: Node;
  /** A bit for every access that has been done by the time its result arrives. */
  follows: bigint;
  /** Its uses that are not in the graph, and the ports in the graph that it feeds. */
  usesLeft: number;
  consumers: number;
}

/** The moves that `limitFanOut` will add for it. */
function movesFor({ usesLeft, consumers }: Member): number {
  const destinations = consumers + (usesLeft > 0 ? 1 : 0);
  return Math.ceil(Math.max(0, destinations - MAX_DESTINATIONS) / (MAX_DESTINATIONS - 1));
}

/** The dataflow graph of a run of instructions, which grows by one at a time. */
export class Dataflow {
  private readonly context: DataflowContext;
  private readonly nodes: Node[] = [];
  private readonly members = new Map<Value, Member>();
  private readonly accesses: { access: Access; member: Member; bit: bigint }[] = [];
  private moves = 0;

  constructor(context: DataflowContext) {
    this.context = context;
  }

  /** The nodes that it would have if it ended here. */
  get size(): number {
    return this.nodes.length + this.moves;
  }

  /** Their operations. Any move stands for all. */
  get ops(): string[] {
    return [...this.nodes.map(({ op }) => op), ...Array<string>(this.moves).fill("move.i32")];
  }

  add(instruction: Instruction): void {
    const node = newNode(verbOf(instruction), instruction.type, [], instruction);
    const member: Member = { node, follows: 0n, usesLeft: this.context.uses.get(instruction) ?? 0, consumers: 0 };
    const connect = (port: number, value: Value): void => {
      const source = value.kind === "constant" ? undefined : this.members.get(value);
      node.sources.set(port, source ? this.feed(source, member, 1) : value);
    };
    for (const [port, operand] of instruction.operands.entries()) connect(port, operand);
    const predicate = this.context.predicates.get(instruction);
    if (predicate) {
      connect(PREDICATE_PORT, predicate.value);
      node.when = predicate.when;
    }
    if (isAccess(instruction)) this.order(instruction, member);
    this.members.set(instruction, member);
    this.nodes.push(node);
  }

  /** In an order that has every node after its sources. */
  finish(): Node[] {
    for (const [value, { node, usesLeft }] of this.members) if (usesLeft > 0) node.output = value;
    return limitFanOut(this.nodes);
  }

  /** Notes an edge, which is one of the source's `uses`, or none if it only keeps an order. */
  private feed(source: Member, consumer: Member, uses: 0 | 1): Node {
    this.moves -= movesFor(source);
    source.consumers++;
    source.usesLeft -= uses;
    this.moves += movesFor(source);
    consumer.follows |= source.follows;
    return source.node;
  }

  /** The network keeps no order between CEs, so an access waits for each earlier one that it may meet. */
  private order(access: Access, member: Member): void {
    const { accesses } = this;
    const waits: Node[] = [];
    for (let at = accesses.length - 1; at >= 0; at--) {
      const earlier = accesses[at];
      const bothRead = earlier.access.kind === "load" && access.kind === "load";
      if (bothRead || !extentsOverlap(earlier.access, access) || member.follows & earlier.bit) continue;
      if (!this.context.aliasing.mayAlias(earlier.access, access)) continue;
      waits.push(this.feed(earlier.member, member, 0));
    }
    while (waits.length > MAX_OPERANDS - access.operands.length) {
      const join = newNode("join.i32", "i32", waits.splice(-MAX_OPERANDS), access);
      this.nodes.push(join);
      waits.unshift(join);
    }
    for (const [index, earlier] of waits.entries()) member.node.sources.set(access.operands.length + index, earlier);
    const bit = 1n << BigInt(accesses.length);
    accesses.push({ access, member, bit });
    member.follows |= bit;
    member.node.extent = access.extent;
  }
}

export function buildDataflow(instructions: readonly Instruction[], context: DataflowContext): Node[] {
  const graph = new Dataflow(context);
  for (const instruction of instructions) graph.add(instruction);
  return graph.finish();
}
