import { type MemoryObject, STACK } from "../../fabric/isa/memory.ts";
import { ELEMENTS } from "../../fabric/isa/values.ts";
import type { ControlFlow, Loop } from "../analysis/control-flow.ts";
import { copyBlocks } from "../ir/clone.ts";
import {
  type Access,
  applyReplacements,
  type Block,
  constant,
  type Instruction,
  type IrFunction,
  isHostCall,
  newBlock,
  type Parameter,
  type Phi,
  renamePredecessor,
  type Value,
} from "../ir/ir.ts";
import type { Workspace } from "../workspace.ts";

/** The one edge by which a loop is left, if it has just one. */
export function exitOf(loop: Loop, flow: ControlFlow): { from: Block; to: Block } | undefined {
  const exits = loop.blocks.flatMap((from) =>
    (from.targets.length > 0 ? from.targets : [undefined]).flatMap((to) =>
      flow.contains(loop, to) ? [] : { from, to },
    ),
  );
  const [{ from, to } = { from: undefined, to: undefined }] = exits;
  return exits.length === 1 && from && to ? { from, to } : undefined;
}

/** The straight-line blocks from the end of one loop to the start of the next, if nothing else lies between them. */
export function blocksBetween(before: Loop, after: Loop, flow: ControlFlow): Block[] | undefined {
  const blocks: Block[] = [];
  for (let block = exitOf(before, flow)?.to; block; block = block.targets.length === 1 ? block.targets[0] : undefined) {
    const entries = flow.predecessors(block).length;
    if (block === after.header) return entries === after.latches.length + 1 ? blocks : undefined;
    if (entries > 1) return undefined;
    blocks.push(block);
  }
  return undefined;
}

/** Loops that follow one another, as a function of their own; and the way to put something else in their place. */
export class Outline {
  /** Its parameters are the values that it takes from outside. It stores those that it leaves there. */
  readonly fn: IrFunction;
  readonly inputs: Value[];
  private readonly whole: IrFunction;
  private readonly blocks: Set<Block>;
  private readonly entry: { from: Block; to: Block };
  private readonly exit: { from: Block; to: Block };
  private readonly outputs = new Map<Instruction | Phi, Access>();

  /** Each loop has a preheader and one exit. */
  constructor(whole: IrFunction, flow: ControlFlow, loops: readonly Loop[], workspace: Workspace) {
    const { header } = loops[0];
    const blocks = loops.flatMap((loop, index) => [
      ...(index > 0 ? (blocksBetween(loops[index - 1], loop, flow) ?? []) : []),
      ...loop.blocks,
    ]);
    this.whole = whole;
    this.blocks = new Set(blocks);
    this.entry = { from: flow.dominator(header), to: header };
    this.exit = exitOf(loops[loops.length - 1], flow) ?? this.entry;
    const own = new Set<Value>(blocks.flatMap(({ phis, instructions }) => [...phis, ...instructions]));
    const usesIn = (list: Block[], ofOwn: boolean): Set<Value> => {
      const used = new Set<Value>();
      for (const { phis, instructions, operand } of list) {
        for (const users of [phis, instructions])
          for (const { operands } of users) for (const value of operands) if (own.has(value) === ofOwn) used.add(value);
        if (operand && own.has(operand) === ofOwn) used.add(operand);
      }
      return used;
    };
    this.inputs = [...usesIn(blocks, false)].filter((value) => value.kind !== "constant");
    const parameters = this.inputs.map(
      (value): Parameter => ({ kind: "parameter", type: value.type, name: "name" in value ? value.name : undefined }),
    );

    const { blocks: copies, valueFor } = copyBlocks(
      blocks,
      new Map(this.inputs.map((value, index) => [value, parameters[index]])),
    );
    const [first, last] = [newBlock(header.place), newBlock(this.exit.from.place)];
    first.targets = [copies[0]];
    renamePredecessor(copies[0], this.entry.from, first);
    const leaving = copies[blocks.indexOf(this.exit.from)];
    leaving.targets = leaving.targets.map((target) => (target === this.exit.to ? last : target));
    const outside = whole.blocks.filter((block) => !this.blocks.has(block));
    for (const value of usesIn(outside, true)) {
      if (!("place" in value)) continue;
      const { type, name = "a value", place } = value;
      const { bytes } = ELEMENTS[type];
      const extent = { name, address: workspace.reserve(bytes), bytes, stride: bytes };
      const load: Access = {
        kind: "load",
        element: type,
        type,
        extent,
        name,
        operands: [constant("i32", extent.address)],
        place,
      };
      this.outputs.set(value, load);
      last.instructions.push({ ...load, kind: "store", operands: [load.operands[0], valueFor(value)] });
    }
    this.fn = { name: whole.name, parameters, result: undefined, variables: [], blocks: [first, ...copies, last] };
  }

  /** Whether the loops can run again, in a loop around them or by a goto. */
  get repeats(): boolean {
    const reached = new Set([this.exit.to]);
    for (const { targets } of reached) for (const target of targets) reached.add(target);
    return reached.has(this.entry.to);
  }

  /** Whether the code around the loops may read an object. */
  isReadOutside(object: MemoryObject): boolean {
    const loads = [
      ...this.whole.blocks.filter((block) => !this.blocks.has(block)).flatMap(({ instructions }) => instructions),
      ...this.outputs.values(),
    ];
    return loads.some(
      (each) =>
        isHostCall(each) ||
        (each.kind === "load" && (!each.extent || each.extent === object || each.extent.name === STACK.name)),
    );
  }

  /** Puts `count` empty blocks in place of the loops, and returns them. */
  replace(count: number): Block[] {
    const { whole, entry, exit } = this;
    const after = { ...newBlock(exit.from.place), instructions: [...this.outputs.values()], targets: [exit.to] };
    const blocks = Array.from({ length: count }, () => newBlock(entry.to.place));
    for (const [index, block] of blocks.entries()) block.targets = [blocks[index + 1] ?? after];
    entry.from.targets = entry.from.targets.map((target) => (target === entry.to ? (blocks[0] ?? after) : target));
    renamePredecessor(exit.to, exit.from, after);
    for (const [value, load] of this.outputs) value.replacement = load;
    whole.blocks = [...whole.blocks.filter((block) => !this.blocks.has(block)), ...blocks, after];
    applyReplacements(whole);
    return blocks;
  }
}
