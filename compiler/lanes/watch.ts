import { ELEMENTS } from "../../fabric/isa/values.ts";
import { extentsOverlap } from "../analysis/alias.ts";
import type { Loop } from "../analysis/control-flow.ts";
import { combined, difference, type Linear, sumOf } from "../analysis/linear.ts";
import { type Access, newBlock, renamePredecessor, type Value } from "../ir/ir.ts";
import { accessesIn } from "../passes/hoist.ts";
import type { Footprints } from "./footprints.ts";
import type { LaneLoop } from "./lane-loop.ts";
import { appendTo } from "./normalise.ts";
import { isValue, type User, usersIn } from "./reductions.ts";

/**
 * Loads through pointers that may lead into what the loop stores. A first pass, which stores nothing, makes sure that none
 * does. If one would, that task ends there, and the whole loop is left to ordinary HyperOps.
 */

export interface Watch {
  store: Access;
  load: Access;
  /** The store's bytes begin at `low`. They are `first` in the first iteration, and `stride` more with each further one. */
  low: Linear;
  first: number;
  stride: number;
}

export function watchOf(store: Access, load: Access, footprints: Footprints): Watch | undefined {
  if (load.kind !== "load" || (store.extent && load.extent)) return undefined;
  if (store.extent) return { store, load, low: sumOf(store.extent.address), first: store.extent.bytes, stride: 0 };
  const { lows, highs } = footprints.of(store);
  for (const low of lows) {
    const stride = footprints.strideOf(low);
    const width = highs.map((high) => difference(high, low)).find(({ terms }) => terms.size === 0);
    if (!width || stride.terms.size > 0 || stride.constant < 0) continue;
    const first = width.constant + ELEMENTS[store.element].bytes;
    return {
      store,
      load,
      low: combined(low, sumOf(footprints.index), -stride.constant),
      first,
      stride: stride.constant,
    };
  }
  return undefined;
}

/** Whether a pass without the stores makes the same loads: nothing that may have been stored steers it. */
export function canWatch(loop: Loop, isWatched: (load: Access, store: Access) => boolean): boolean {
  const accesses = accessesIn(loop);
  const users = usersIn(loop.blocks);
  const stale = new Set<User>(
    accesses.filter(
      (load) =>
        load.kind === "load" &&
        accesses.some((store) => store.kind === "store" && extentsOverlap(store, load) && !isWatched(load, store)),
    ),
  );
  for (const value of stale) {
    if (!isValue(value) || (value.kind === "operation" && value.operation.faults)) return false;
    for (const user of users.get(value) ?? []) {
      if (isValue(user) && user.kind === "load") return false;
      stale.add(user);
    }
  }
  return true;
}

/** Makes the lane leave before a load that would touch the `length` bytes from `low`. */
export function leaveBefore(lane: LaneLoop, original: Access, low: Linear, length: Value): void {
  const load = lane.copyOf(original) as Access;
  const [block] = lane.fn.blocks.filter(({ instructions }) => instructions.includes(load));
  const slack = sumOf(ELEMENTS[load.element].bytes - 1);
  const { instructions, targets, operand, place } = block;
  const [rest, way] = [
    { ...newBlock(place), instructions: instructions.splice(instructions.indexOf(load)), targets, operand },
    newBlock(place),
  ];
  const make = appendTo(block, load);
  for (const target of targets) renamePredecessor(target, block, rest);
  const offset = make(
    "add.i32",
    load.operands[0],
    lane.give(() => difference(slack, low)),
  );
  block.operand = make(
    "ult.i32",
    offset,
    lane.give(() => combined(slack, sumOf(length), 1)),
  );
  block.targets = [way, rest];
  lane.fn.blocks.push(rest, way);
}
