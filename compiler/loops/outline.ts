import { type MemoryObject, STACK, STACK_END } from "../../fabric/isa/memory.ts";
import { ELEMENTS } from "../../fabric/isa/values.ts";
import { ControlFlow, type Loop } from "../analysis/control-flow.ts";
import { Inductions } from "../analysis/induction.ts";
import { copyBlocks } from "../ir/clone.ts";
import {
  type Access,
  type Block,
  constant,
  homesOf,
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

export interface Edge {
  from: Block;
  to: Block;
}

/** The one edge by which a loop is left, if it has just one. */
export function exitOf(loop: Loop, flow: ControlFlow): Edge | undefined {
  const exits = loop.blocks.flatMap((from) =>
    (from.targets.length > 0 ? from.targets : [undefined]).flatMap((to) =>
      flow.contains(loop, to) ? [] : { from, to },
    ),
  );
  const [exit, other] = exits;
  return exit?.to && !other ? { from: exit.from, to: exit.to } : undefined;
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

/** A function whose loops have preheaders, with what its outlines need to know of it. Stale once it changes. */
export class Surroundings {
  readonly fn: IrFunction;
  readonly flow: ControlFlow;
  readonly inductions: Inductions;
  readonly workspace: Workspace;
  /** The stack below this is the callers'. */
  readonly stackTop: number;
  /** The blocks that use each value of another block, and those that may read memory. */
  readonly users = new Map<Value, Set<Block>>();
  readonly readers = new Map<MemoryObject | undefined, Set<Block>>();
  readonly homes: Map<Value, Block>;
  /** For each block between two loops that follow one another, the second. */
  readonly nextLoops = new Map<Block, Loop>();

  constructor(fn: IrFunction, workspace: Workspace, stackTop: number) {
    const homes = homesOf(fn);
    this.fn = fn;
    this.flow = new ControlFlow(fn);
    this.inductions = new Inductions(this.flow, homes);
    this.workspace = workspace;
    this.stackTop = stackTop;
    this.homes = homes;
    const latest = new Map<Loop | undefined, Loop>();
    for (const loop of this.flow.loops.toReversed()) {
      const before = latest.get(loop.parent);
      for (const block of (before && blocksBetween(before, loop, this.flow)) ?? []) this.nextLoops.set(block, loop);
      latest.set(loop.parent, loop);
    }
    for (const block of this.flow.loops.length > 0 ? fn.blocks : []) {
      const { phis, instructions, operand } = block;
      for (const value of [...[...phis, ...instructions].flatMap(({ operands }) => operands), operand])
        if (value && value.kind !== "constant" && homes.get(value) !== block)
          this.users.set(value, (this.users.get(value) ?? new Set()).add(block));
      for (const each of instructions) {
        if (each.kind !== "load" && !isHostCall(each)) continue;
        const extent = each.kind === "load" && each.extent?.name !== STACK.name ? each.extent : undefined;
        this.readers.set(extent, (this.readers.get(extent) ?? new Set()).add(block));
      }
    }
  }
}

/** Loops that follow one another, copied into a function of their own. The original is left as it is. */
export class Outline {
  /** Its parameters are the values that it takes from outside. It stores those that it leaves there. */
  readonly fn: IrFunction;
  readonly inputs: Value[];
  /** For each value that is used after the loops, a load from where it is left. */
  readonly outputs = new Map<Instruction | Phi, Access>();
  readonly around: Pick<Surroundings, "flow" | "inductions"> & { entry: Edge; exit: Edge; blocks: Set<Block> };
  private readonly whole: Surroundings;
  private readonly outer = new Map<Value, Value>();

  /** Each loop has one exit. */
  constructor(whole: Surroundings, loops: readonly Loop[]) {
    const { flow, inductions, workspace } = whole;
    const { header } = loops[0];
    const blocks = loops.flatMap((loop, index) => [
      ...(index > 0 ? (blocksBetween(loops[index - 1], loop, flow) ?? []) : []),
      ...loop.blocks,
    ]);
    const entry = { from: flow.dominator(header), to: header };
    const exit = exitOf(loops[loops.length - 1], flow) ?? entry;
    this.whole = whole;
    this.around = { flow, inductions, entry, exit, blocks: new Set(blocks) };

    const defined = blocks.flatMap(({ phis, instructions }) => [...phis, ...instructions]);
    const own = new Set<Value>(defined);
    const used = new Set([
      ...defined.flatMap(({ operands }) => operands),
      ...blocks.flatMap(({ operand }) => operand ?? []),
    ]);
    this.inputs = [...used].filter((value) => value.kind !== "constant" && !own.has(value));
    const parameters = this.inputs.map(
      (value): Parameter => ({ kind: "parameter", type: value.type, name: "name" in value ? value.name : undefined }),
    );
    for (const [index, parameter] of parameters.entries()) this.outer.set(parameter, this.inputs[index]);
    const { blocks: copies, valueFor } = copyBlocks(
      blocks,
      new Map(this.inputs.map((value, index) => [value, parameters[index]])),
    );
    const [first, last] = [newBlock(header.place), newBlock(exit.from.place)];
    first.targets = [copies[0]];
    renamePredecessor(copies[0], entry.from, first);
    const leaving = copies[blocks.indexOf(exit.from)];
    leaving.targets = leaving.targets.map((target) => (target === exit.to ? last : target));

    for (const value of defined.filter((each) => this.isOutside(whole.users.get(each)))) {
      const { type, name = "a value", place } = value;
      const { bytes } = ELEMENTS[type];
      const extent = { name, address: workspace.reserve(bytes), bytes, stride: bytes };
      const operands = [constant("i32", extent.address)];
      const load: Access = { kind: "load", element: type, type, extent, name, operands, place };
      this.outputs.set(value, load);
      last.instructions.push({ ...load, kind: "store", operands: [operands[0], valueFor(value)] });
    }
    this.fn = { name: whole.fn.name, parameters, result: undefined, variables: [], blocks: [first, ...copies, last] };
  }

  /** The value that a parameter stands for. Any other stands for itself. */
  outerOf(value: Value): Value {
    return this.outer.get(value) ?? value;
  }

  /** Whether a value is computed where chains may yet take over. They leave only the values that are used after them. */
  isInOtherRegion(value: Value): boolean {
    const { flow, homes, nextLoops } = this.whole;
    const home = homes.get(value);
    const loops = home ? [flow.loopOf(home), nextLoops.get(home)] : [];
    return loops.some((loop) => loop && !flow.contains(loop, this.around.entry.to));
  }

  /** Whether anything may read what the loops leave in an object. `isRead` says that they read its old contents. */
  outlives(object: MemoryObject | undefined, isRead: boolean): boolean {
    const { readers, stackTop } = this.whole;
    if (!object || object.address >= STACK_END || object.address < stackTop) return true;
    return [undefined, object].some((each) => this.isOutside(readers.get(each))) || (isRead && this.repeats);
  }

  /** Whether the loops can run again, in a loop around them or by a goto. */
  get repeats(): boolean {
    const { entry, exit } = this.around;
    const reached = new Set([exit.to]);
    for (const { targets } of reached) for (const target of targets) reached.add(target);
    return reached.has(entry.to);
  }

  private isOutside(blocks: Iterable<Block> = []): boolean {
    return [...blocks].some((block) => !this.around.blocks.has(block));
  }
}
