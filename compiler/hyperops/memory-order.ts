import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { ORDER_CLASSES } from "../../fabric/isa/program.ts";
import { Aliasing } from "../analysis/alias.ts";
import type { ControlFlow, Loop } from "../analysis/control-flow.ts";
import { Inductions } from "../analysis/induction.ts";
import type { OverBudget } from "../diagnostic.ts";
import { type Access, type Block, homesOf, type Instruction, type IrFunction, isAccess } from "../ir/ir.ts";
import type { Wave } from "./wave.ts";

const EVERY_CLASS = 2 ** ORDER_CLASSES - 1;
/** A loop with more pairs of accesses than this is taken to carry a dependence in all that it writes. */
const MAX_PAIRS = 250_000;

/** Which instances must wait for which: memory falls into classes, and each HyperOp says which it reads and writes. */
export class MemoryOrder {
  private readonly masks = new Map<MemoryObject | undefined, number>([[undefined, EVERY_CLASS]]);
  private readonly carried = new Map<Loop | undefined, number>();

  constructor(fn: IrFunction, flow: ControlFlow, waves: ReadonlyMap<Block, Wave>, overBudget: OverBudget) {
    const accesses = fn.blocks.flatMap(({ instructions }) => instructions.filter(isAccess));
    const touched = [...waves.values()].flatMap(({ reads, writes }) =>
      [...reads, ...writes].flatMap((each) => each ?? []),
    );
    this.classify([...accesses.flatMap(({ extent }) => extent ?? []), ...touched]);
    const aliasing = new Aliasing();
    const inductions = new Inductions(flow, homesOf(fn));
    for (const loop of flow.loops) {
      const own = loop.blocks.flatMap((block) =>
        flow.loopOf(block) === loop ? block.instructions.filter(isAccess) : [],
      );
      const stores = own.filter(({ kind }) => kind === "store");
      let mask = stores.length * own.length > MAX_PAIRS ? EVERY_CLASS : 0;
      if (mask !== 0) {
        const why = `comparing its ${own.length} loads and stores is beyond the compiler's work budget`;
        overBudget(`the iterations of this loop do not overlap: ${why}`, loop.latches[0].place);
      }
      for (const { reads, writes } of loop.blocks.flatMap((block) => waves.get(block) ?? [])) {
        mask |= this.maskOfObjects([...reads, ...writes]);
      }
      for (const store of mask === EVERY_CLASS ? [] : stores) {
        for (const other of own) {
          const shared = this.maskOf([store], "store") & (this.masks.get(other.extent) ?? 0);
          if (shared & ~mask && aliasing.mayCarry(store, other, loop, inductions)) mask |= shared;
        }
      }
      this.carried.set(loop, mask);
    }
  }

  maskOf(instructions: readonly Instruction[], kind: Access["kind"]): number {
    return instructions.reduce(
      (mask, each) => (isAccess(each) && each.kind === kind ? mask | (this.masks.get(each.extent) ?? 0) : mask),
      0,
    );
  }

  maskOfObjects(objects: Wave["reads"]): number {
    return objects.reduce<number>((mask, object) => mask | (this.masks.get(object) ?? 0), 0);
  }

  /** The classes in which one iteration of a loop may touch what another does. */
  carriedBy(loop: Loop | undefined): number {
    return this.carried.get(loop) ?? 0;
  }

  /** Objects that overlap, as locals with different lifetimes do, share a class. So do others, once classes run out. */
  private classify(objects: MemoryObject[]): void {
    const extents = [...new Set(objects)].sort((a, b) => a.address - b.address);
    let [index, end] = [-1, 0];
    for (const extent of extents) {
      if (extent.address >= end) index++;
      end = Math.max(end, extent.address + extent.bytes);
      this.masks.set(extent, 1 << (index % ORDER_CLASSES));
    }
  }
}
