import type { Timed } from "../../fabric/arch/instruction-set.ts";
import type { Mode } from "../../fabric/isa/chain.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { selectCfus } from "../cfu/select.ts";
import type { Place } from "../diagnostic.ts";
import {
  type Access,
  type Block,
  constant,
  type Instruction,
  isAccess,
  isOperation,
  type Phi,
  sameValue,
  type Value,
} from "../ir/ir.ts";
import { verbOf } from "../ir/print.ts";
import { hasEffect } from "../passes/dead-code.ts";
import type { Site } from "../place/hyperop.ts";
import type { Body } from "./flatten.ts";

/** The instructions of one lane, before they have CEs. */

/** A result of so many iterations before; or a value that the launcher gives. */
export type Operand = { kind: "result"; node: Node; distance: number } | Value;

export interface Node {
  code: Timed;
  /** The operation's own, then any predicate, then the accesses that it only waits for. A table's place is empty. */
  operands: (Operand | undefined)[];
  predicate?: boolean;
  /** The accesses whose leaving it waits for. */
  after: Node[];
  /** What stands for its results before the first iteration, and for how many. */
  first?: { value: Value; count: number };
  access?: Access;
  table?: MemoryObject;
  indexed?: Mode["indexed"];
  fold?: Mode["fold"];
  /** Of the copies of a table that is written, this one's goes back to memory. */
  drains?: boolean;
  /** The source's block, if it comes from there. */
  block?: Block;
  /** Nodes of one group share a CE. */
  group?: object;
  place: Place;
  name?: string;
}

export interface Graph {
  /** Each after those that it needs in the same iteration. */
  nodes: Node[];
  /** `to`, so many iterations later, must launch in a later iteration of their CE than `from` does. */
  turns: { from: Node; to: Node; distance: number }[];
  stop: { node: Node; on: boolean };
  results: Operand[];
  /** Tasks that take turns in the lane, an iteration each. */
  contexts: number;
}

export function resultOf(node: Node, distance = 0): Operand {
  return { kind: "result", node, distance };
}

export function newNode(code: Timed, operands: Node["operands"], { place, name }: Pick<Node, "place" | "name">): Node {
  return { code, operands, after: [], place, name };
}

/** It changes memory, so it may not run ahead of the stop. */
export function isEffect({ code }: Node): boolean {
  return code.kind === "store" || code.kind === "update";
}

function liveIn(body: Body, instructions: readonly Instruction[], roots: readonly Value[]): Set<Value> {
  const own = new Set<Value>([...instructions, ...body.registers]);
  const live = new Set<Value>([...roots, ...instructions.filter(hasEffect)]);
  for (const value of live) {
    if (!own.has(value) || !("operands" in value)) continue;
    for (const operand of value.operands) live.add(operand);
    const predicate = value.kind !== "phi" && body.predicates.get(value);
    if (predicate) live.add(predicate.value);
  }
  return live;
}

/** Takes a last shift and a last sum, both by constants, off an address. */
function indexedOf(access: Access): Mode["indexed"] {
  const [offset, shift] = ["add.i32", "shl.i32"].map((name) => {
    const [address] = access.operands;
    if (!isOperation(address, name) || address.operands[1].kind !== "constant") return 0;
    [access.operands[0]] = address.operands;
    return Number(address.operands[1].value);
  });
  return offset === 0 && shift === 0 ? undefined : { shift: shift & 31, offset };
}

/** Takes the body apart. Its results come first among the graph's, and then the guards of its exits. */
export function graphOf(body: Body, contexts: number, { arch, isa }: Site): Graph {
  const { goesOn, exits } = body;
  const wanted = [...body.results, ...exits.flatMap(({ guard }) => (typeof guard === "boolean" ? [] : guard.value))];
  const selected = selectCfus(body.instructions, isa);
  const indexed = new Map(
    selected
      .filter(isAccess)
      .map((each): [Value, Mode["indexed"]] => [each, arch.extensions.indexedAccess ? indexedOf(each) : undefined]),
  );
  const live = liveIn(body, selected, [goesOn.value, ...wanted]);
  const nodeOf = new Map<Value, Node>();
  for (const each of selected.filter((instruction) => live.has(instruction))) {
    const { source, block } = body.sources.get(each) ?? {};
    nodeOf.set(each, {
      ...newNode(isa.of(verbOf(each)), [], each),
      block,
      indexed: indexed.get(each),
      access: source && isAccess(source) ? source : undefined,
    });
  }
  const nodes = [...nodeOf.values()];
  const add = (op: string, operands: Operand[], at: Pick<Node, "place" | "name">): Node =>
    nodes[nodes.push(newNode(isa.of(op), operands, at)) - 1];

  // A register is its next value, read later. A move is needed where that is no instruction's, or begins otherwise.
  const registers = new Map<Value, Node>();
  const moved: [Node, Phi][] = [];
  for (const register of body.registers.filter((each) => live.has(each))) {
    const [value, next] = register.operands;
    let node = nodeOf.get(next);
    if (!node || (node.first && !sameValue(node.first.value, value))) {
      node = add(`move.${register.type}`, [], register);
      moved.push([node, register]);
    }
    node.first = { value, count: contexts };
    registers.set(register, node);
  }
  const operandOf = (value: Value): Operand => {
    const [own, earlier] = [nodeOf.get(value), registers.get(value)];
    return own ? resultOf(own) : earlier ? resultOf(earlier, contexts) : value;
  };
  for (const [node, { operands }] of moved) node.operands = [operandOf(operands[1])];
  for (const [instruction, node] of nodeOf as Map<Instruction, Node>) {
    const predicate = body.predicates.get(instruction);
    node.operands = [...instruction.operands, ...(predicate ? [predicate.value] : [])].map(operandOf);
    node.predicate = predicate?.when;
  }

  const at = { place: nodeOf.get(goesOn.value)?.place ?? body.registers[0].place };
  let stop = { node: nodeOf.get(goesOn.value), on: !goesOn.when };
  if (contexts > 1) {
    // The lane stops when as many iterations in a row have been idle as it has contexts.
    const all = constant("i32", contexts);
    const fewer = add("add.i32", [], at);
    const arms = [all, resultOf(fewer)];
    const left = add("select.i32", [operandOf(goesOn.value), ...(goesOn.when ? arms : arms.toReversed())], at);
    fewer.operands = [resultOf(left, 1), constant("i32", -1)];
    left.first = { value: all, count: 1 };
    stop = { node: left, on: false };
  }
  const node = stop.node ?? add("move.i32", [operandOf(goesOn.value)], at);
  return { nodes, turns: [], stop: { ...stop, node }, results: wanted.map(operandOf), contexts };
}
