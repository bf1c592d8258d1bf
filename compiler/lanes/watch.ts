import { ELEMENTS } from "../../fabric/isa/values.ts";
import { extentsOverlap } from "../analysis/alias.ts";
import type { Loop } from "../analysis/control-flow.ts";
import { combined, difference, type Linear, linearOf, sameSum, sumOf } from "../analysis/linear.ts";
import { type Access, applyReplacements, constant, newBlock, renamePredecessor, type Value } from "../ir/ir.ts";
import type { Make } from "../passes/algebra.ts";
import { accessesIn } from "../passes/hoist.ts";
import { emitLinear } from "../passes/sums.ts";
import type { Counting } from "./counting.ts";
import type { Footprints } from "./footprints.ts";
import type { LaneLoop } from "./lane-loop.ts";
import { appendTo } from "./normalise.ts";
import { isValue, type User, usersIn } from "./reductions.ts";
import type { TaskLoop } from "./task-loop.ts";

/**
 * Accesses that can be shown to keep apart only as they run. A task ends before one that would not, and the whole loop is
 * then left to ordinary HyperOps. Unless the loop can simply be run again, a first pass that stores nothing does the checking.
 */

/** A load through a pointer that may lead into what the loop stores. */
export interface Watch {
  store: Access;
  load: Access;
  /** The store's bytes begin at `low`. They are `first` in the first iteration, and `stride` more with each further one. */
  low: Linear;
  first: number;
  stride: number;
}

/** An access that is expected to stay in its iteration's row: the `stride` bytes from `low` plus so many strides. */
export interface Row {
  access: Access;
  low: Linear;
  stride: number;
}

interface Question {
  loop: Loop;
  counting: Counting;
  footprints: Footprints;
}

/** A shorter stride is hardly that of a row. */
const MIN_ROW = 4;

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

/** Where its row seems to begin. Nothing rests on this but speed. */
function rowOf(access: Access, { loop, counting, footprints }: Question): Row | undefined {
  const { index } = footprints;
  const { constant, terms } = footprints.indexed(linearOf(access.operands[0]));
  const isFixed = (term: Value): boolean => counting.isInvariant(term, loop);
  const fixed = { constant, terms: new Map([...terms].filter(([term]) => isFixed(term))) };
  const start = [fixed, ...footprints.of(access).lows].find((each) => each.terms.has(index));
  const { constant: stride, terms: unknown } = footprints.strideOf(start ?? fixed);
  const { bytes } = ELEMENTS[access.element];
  if (!start || unknown.size > 0 || stride < MIN_ROW * bytes) return undefined;
  if ([...terms].some(([term, factor]) => !isFixed(term) && Math.abs(factor) >= stride)) return undefined;
  const low = combined(start, sumOf(index), -stride);
  if (!access.extent || low.terms.size > 0) return { access, low, stride };
  const rows = Math.floor((low.constant - access.extent.address + bytes) / stride);
  return { access, low: sumOf(access.extent.address + rows * stride), stride };
}

/** If they all seem to have the same rows. */
export function rowsOf(accesses: readonly Access[], question: Question): Row[] | undefined {
  const { loop, counting } = question;
  // What only counters decide has been seen to meet, and no check would pass.
  const isCounted = (term: Value): boolean => {
    const around = counting.loopOfPhi(term);
    const counter = around && counting.counterOf(term, around);
    return counter
      ? counting.isCounted(around) && [...linearOf(counter.start).terms.keys()].every(isCounted)
      : counting.isInvariant(term, loop);
  };
  if (accesses.every(({ operands: [address] }) => [...linearOf(address).terms.keys()].every(isCounted)))
    return undefined;
  const rows = accesses.flatMap((access) => rowOf(access, question) ?? []);
  const areAlike = rows.every(({ low, stride }) => stride === rows[0].stride && sameSum(low, rows[0].low));
  return areAlike && rows.length === accesses.length ? rows : undefined;
}

/** Whether a pass without the stores makes the same loads: nothing that may have been stored steers it. */
export function canWatch(
  loop: Loop,
  rows: readonly Row[],
  isWatched: (load: Access, store: Access) => boolean,
): boolean {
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
  return !rows.some(({ access }) => stale.has(access.operands[0] as User));
}

function leaveIf(lane: LaneLoop, access: Access, test: (make: Make) => Value): void {
  const [block] = lane.fn.blocks.filter(({ instructions }) => instructions.includes(access));
  const { instructions, targets, operand, place } = block;
  const [rest, way] = [
    { ...newBlock(place), instructions: instructions.splice(instructions.indexOf(access)), targets, operand },
    newBlock(place),
  ];
  for (const target of targets) renamePredecessor(target, block, rest);
  block.operand = test(appendTo(block, access));
  block.targets = [way, rest];
  lane.fn.blocks.push(rest, way);
}

/** Makes the lane leave before a load that would touch the `length` bytes from `low`. */
export function leaveBefore(lane: LaneLoop, original: Access, low: Linear, length: Value): void {
  const load = lane.copyOf(original) as Access;
  const slack = sumOf(ELEMENTS[load.element].bytes - 1);
  const [shift, limit] = [lane.give(() => difference(slack, low)), lane.give(() => combined(slack, sumOf(length), 1))];
  leaveIf(lane, load, (make) => make("ult.i32", make("add.i32", load.operands[0], shift), limit));
}

/** Makes the lane leave before an access outside its row. */
export function confine(lane: TaskLoop, rows: readonly Row[]): void {
  applyReplacements(lane.fn);
  for (const { access, low, stride } of rows) {
    const copy = lane.copyOf(access) as Access;
    const offset = combined(difference(linearOf(copy.operands[0]), low), sumOf(lane.index), -stride);
    const last = constant("i32", stride - ELEMENTS[access.element].bytes);
    leaveIf(lane, copy, (make) => make("ult.i32", last, emitLinear(offset, make)));
  }
}
