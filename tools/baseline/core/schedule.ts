import type { Aliasing } from "../../../compiler/analysis/alias.ts";
import type { Architecture } from "../../../fabric/arch/schema.ts";
import { type CodeBlock, fitsImmediate, type Instruction, isRegister, latencyOf, NO_REGISTER } from "./code.ts";

/** No instruction passes more than this many others. That bounds the work, and the registers that it costs. */
export const WINDOW: number = 32;

interface Node {
  instruction: Instruction;
  /** The nodes that must come later, and by how many cycles. */
  successors: [node: Node, cycles: number][];
  waiting: number;
  earliest: number;
  /** Cycles from its issue to the end of the block, at least. */
  height: number;
  issued: boolean;
  /** For a pointer's step: the earlier accesses through that pointer. They may follow it, with another offset. */
  passable: Node[];
}

/** What `add r, r, immediate` adds. */
export function stepOf(each: Instruction): number | undefined {
  const [same, step] = each.from;
  const adds = each.kind === "compute" && each.operation.name === "add.i32" && same === each.to;
  return adds && !isRegister(step) ? Number(step.value) : undefined;
}

function mayPass(earlier: Instruction, pointer: number, step: number | undefined): boolean {
  if (step === undefined || !("offset" in earlier)) return false;
  return earlier.from[0] === pointer && earlier.from[1] !== pointer && fitsImmediate(earlier.offset - step);
}

function meetInMemory(a: Instruction, b: Instruction, aliasing: Aliasing): boolean {
  if ("slot" in a && "slot" in b) return a.slot === b.slot && (a.kind === "spill" || b.kind === "spill");
  if (!("access" in a && "access" in b)) return false;
  return (a.kind === "store" || b.kind === "store") && aliasing.mayAlias(a.access, b.access);
}

function dependences({ instructions, operands }: CodeBlock, arch: Architecture, aliasing: Aliasing): Node[] {
  const nodes: Node[] = [];
  const writers = new Map<number, Node>();
  const readers = new Map<number, Node[]>();
  for (const instruction of instructions) {
    const node: Node = { instruction, successors: [], waiting: 0, earliest: 0, height: 1, issued: false, passable: [] };
    const after = (earlier: Node | undefined, cycles: number): void => {
      if (!earlier || earlier === node) return;
      earlier.successors.push([node, cycles]);
      node.waiting++;
    };
    for (const register of instruction.from.filter(isRegister)) {
      const writer = writers.get(register);
      if (writer) after(writer, latencyOf(writer.instruction, arch));
      const list = readers.get(register) ?? [];
      list.push(node);
      readers.set(register, list);
    }
    for (const earlier of nodes.slice(-WINDOW))
      if (meetInMemory(earlier.instruction, instruction, aliasing)) after(earlier, 1);
    const { to } = instruction;
    if (to !== NO_REGISTER) {
      after(writers.get(to), 1);
      for (const reader of readers.get(to) ?? []) {
        if (mayPass(reader.instruction, to, stepOf(instruction))) node.passable.push(reader);
        else after(reader, 1);
      }
      // An access may pass one step, but not the next write as well.
      for (const reader of writers.get(to)?.passable ?? []) after(reader, 1);
      writers.set(to, node);
      readers.delete(to);
    }
    nodes.push(node);
  }
  for (const register of operands.filter(isRegister)) {
    const writer = writers.get(register);
    if (writer) writer.height = latencyOf(writer.instruction, arch);
  }
  for (const node of nodes.toReversed())
    for (const [later, cycles] of node.successors) node.height = Math.max(node.height, later.height + cycles);
  return nodes;
}

/** List scheduling: of the instructions that can issue soonest, the one with the longest way still to go. */
export function schedule(block: CodeBlock, arch: Architecture, aliasing: Aliasing, window = WINDOW): void {
  const nodes = dependences(block, arch, aliasing);
  block.instructions = [];
  for (let oldest = 0, now = 0; oldest < nodes.length; now++) {
    const best = nodes
      .slice(oldest, oldest + window)
      .filter(({ issued, waiting }) => !issued && waiting === 0)
      .reduce((a, b) => ((Math.max(now, b.earliest) - Math.max(now, a.earliest) || a.height - b.height) < 0 ? b : a));
    now = Math.max(now, best.earliest);
    best.issued = true;
    block.instructions.push(best.instruction);
    for (const { issued, instruction } of best.passable)
      if (!issued && "offset" in instruction) instruction.offset -= stepOf(best.instruction) ?? 0;
    for (const [later, cycles] of best.successors) {
      later.waiting--;
      later.earliest = Math.max(later.earliest, now + cycles);
    }
    while (nodes[oldest]?.issued) oldest++;
  }
}
