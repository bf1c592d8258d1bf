import { Memory } from "../../fabric/isa/memory.ts";
import { ELEMENTS, type Scalar } from "../../fabric/isa/values.ts";
import { Aliasing } from "../analysis/alias.ts";
import { ControlFlow } from "../analysis/control-flow.ts";
import type { OverBudget } from "../diagnostic.ts";
import {
  type Access,
  applyReplacements,
  type Block,
  constant,
  type Global,
  type IrFunction,
  isAccess,
  keep,
  type Value,
} from "../ir/ir.ts";

/** How many earlier accesses are remembered, which keeps the pass linear. */
const WINDOW = 64;

function fixedAddressOf(access: Access | undefined): Scalar | undefined {
  const address = access?.operands[0];
  return address?.kind === "constant" ? address.value : undefined;
}

/** Replaces a load with a value that has just been loaded from there, or stored there. Says whether any was. */
export function forwardLoads(fn: IrFunction, overBudget?: OverBudget): boolean {
  const flow = new ControlFlow(fn);
  const aliasing = new Aliasing();
  const atEnd = new Map<Block, Access[]>();
  /** The fixed addresses that have left the window, and the loads that wanted one of them. */
  const forgotten = new Set<Scalar | undefined>();
  const missed: Access[] = [];
  for (const block of flow.order) {
    const [first = [], ...others] = flow.predecessors(block).map((source) => atEnd.get(source) ?? []);
    // The latest comes last.
    let known = first.filter((access) => others.every((list) => list.includes(access)));
    for (const access of block.instructions.filter(isAccess)) {
      const same = known.findLast(
        (earlier) => earlier.element === access.element && aliasing.mustAlias(earlier, access),
      );
      if (access.kind === "store") known = keep(known, (earlier) => !aliasing.mayAlias(earlier, access));
      else if (same) access.replacement = same.kind === "store" ? same.operands[1] : same;
      const wasKnown = forgotten.delete(fixedAddressOf(access));
      if (wasKnown && access.kind === "load" && !same) missed.push(access);
      if (!access.replacement) known.push(access);
      const address = known.length > WINDOW ? fixedAddressOf(known.shift()) : undefined;
      if (address !== undefined) forgotten.add(address);
    }
    atEnd.set(block, known);
  }
  if (missed.length > WINDOW)
    overBudget?.(
      `this load and ${missed.length - 1} others may be needless: the compiler's work budget remembers only the last ${WINDOW} accesses`,
      missed[0].place,
    );
  return applyReplacements(fn);
}

/** Replaces a load from a fixed place in a const global with its initial value. Says whether any was. */
export function foldConstantLoads(fn: IrFunction, globals: readonly Global[]): boolean {
  const tables = new Map(globals.filter((global) => global.const).map((global) => [global.object.address, global]));
  if (tables.size === 0) return false;
  const scratch = new Memory([]);
  const valueOfLoad = ({ extent, element, operands: [address], type }: Access): Value | undefined => {
    const table = extent && tables.get(extent.address);
    if (!table || address.kind !== "constant") return undefined;
    const offset = Number(address.value) - table.object.address;
    if (offset < 0 || offset + ELEMENTS[element].bytes > table.object.bytes) return undefined;
    scratch.bytes.fill(0, 0, 8).set(table.initial.subarray(offset, offset + 8));
    const value = scratch.get(element, 0);
    // A constant cannot keep the bits of a NaN.
    return Number.isNaN(value) ? undefined : constant(type, value);
  };
  for (const each of fn.blocks.flatMap(({ instructions }) => instructions)) {
    if (each.kind === "load") each.replacement = valueOfLoad(each);
  }
  return applyReplacements(fn);
}
