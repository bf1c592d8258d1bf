import { operation } from "../../fabric/isa/operations.ts";
import { Aliasing } from "../analysis/alias.ts";
import type { Loop } from "../analysis/control-flow.ts";
import type { Interval } from "../analysis/intervals.ts";
import { difference, linearOf } from "../analysis/linear.ts";
import {
  type Access,
  applyReplacements,
  type Block,
  compute,
  constant,
  type Instruction,
  type IrFunction,
  incoming,
  isAccess,
  isBoolean,
  isOperation,
  type Phi,
  resolve,
  sameValue,
  type Value,
} from "../ir/ir.ts";
import { complementOf, type Make } from "../passes/algebra.ts";
import { mayFault, removeDeadCode } from "../passes/dead-code.ts";
import { accessesIn, addPreheaders, certainBlocks } from "../passes/hoist.ts";
import { keepInVariables } from "../passes/promote-accumulators.ts";
import { simplify } from "../passes/simplify.ts";
import { removeUnreachable, simplifyControl } from "../passes/simplify-control.ts";
import { Counting, comparisonsOf } from "./counting.ts";

/** Rewrites of a nest's copy, so that how it was spelt does not matter. */

/** Counts are taken as 32-bit numbers only this far from wrapping. */
const SAFE: Interval = [-(2 ** 30), 2 ** 30];

function countingOf(fn: IrFunction): Counting {
  removeUnreachable(fn);
  return new Counting(fn, addPreheaders(fn));
}

function liesIn(range: Interval | undefined, [low, high]: Interval): boolean {
  return range !== undefined && range[0] >= low && range[1] <= high;
}

export function appendTo(block: Block, at: Pick<Block, "place"> = block): Make {
  return (name, ...operands) => block.instructions[block.instructions.push(compute(name, operands, at.place)) - 1];
}

/** The values that pass unchanged through it, if it only cuts its operand down to a narrow type. */
export function narrowingOf(value: Value): Interval | undefined {
  if (value.kind !== "operation") return undefined;
  const { name } = value.operation;
  if (name.startsWith("sext")) return name === "sext8.i32" ? [-128, 127] : [-32_768, 32_767];
  const mask = name === "and.i32" && value.operands[1];
  return mask && mask.kind === "constant" && (mask.value === 255 || mask.value === 65_535)
    ? [0, mask.value]
    : undefined;
}

/** The accesses to one fixed place that the loop reaches in no other way, and that can be read before it. */
function fixedPlacesOf(loop: Loop, counting: Counting): Access[][] {
  const accesses = accessesIn(loop);
  const certain = new Set([...certainBlocks(counting.flow, loop)].flatMap(({ instructions }) => instructions));
  const aliasing = new Aliasing();
  const groups: Access[][] = [];
  for (const access of accesses) {
    const {
      element,
      operands: [address],
    } = access;
    if (!counting.isInvariant(address, loop) || groups.some((group) => group.includes(access))) continue;
    const group = accesses.filter((other) => other.element === element && sameValue(other.operands[0], address));
    const isWritten = group.some(({ kind }) => kind === "store");
    const isAlone = accesses.every(
      (other) => group.includes(other) || (!isWritten && other.kind === "load") || !aliasing.mayAlias(access, other),
    );

    // A load that came before the first store would be blamed for the store's fault.
    if (isAlone && (counting.staysInside(access) || (certain.has(group[0]) && group[0].kind === "load")))
      groups.push(group);
  }
  return groups;
}

/** Keeps accumulators in values, through loops of any depth and whatever branches update them. */
function promoteFixedPlaces(fn: IrFunction): void {
  for (let done = 0; ; done++) {
    const counting = countingOf(fn);
    const loop = counting.flow.loops.at(-1 - done);
    if (!loop) return;
    const groups = fixedPlacesOf(loop, counting);
    if (groups.length > 0) keepInVariables(fn, counting.flow, new Map([[loop, groups]]));
  }
}

/** Makes a plain counter of a `long` or a `short` one whose test keeps it in range. Says whether it did. */
function widen(phi: Phi, loop: Loop, counting: Counting, data: ReadonlySet<Value>): boolean {
  const next = incoming(phi, loop.latches[0]);
  const type = phi.type === "i64" ? SAFE : narrowingOf(next);
  const sum = phi.type === "i64" || next.kind !== "operation" ? next : next.operands[0];
  if (!type || !isOperation(sum, `add.${phi.type}`) || sum.operands[0] !== phi || sum.operands[1].kind !== "constant")
    return false;
  const step = Number(sum.operands[1].value);
  const start = counting.rangeOf(counting.startOf(phi, loop));
  for (const test of counting.testsOf(loop)) {
    for (const { name, operands } of comparisonsOf(test.operand, counting.flow.contains(loop, test.targets[0]))) {
      const [verb] = name.split(".");
      const [moving, limit] = (verb === "ne" ? counting.isInvariant(operands[1], loop) : step > 0)
        ? operands
        : operands.toReversed();
      const bound = counting.rangeOf(limit);
      if (
        (moving !== phi && moving !== next) ||
        !counting.isInvariant(limit, loop) ||
        !start ||
        !bound ||
        verb === "eq"
      )
        continue;
      const meets = Math.abs(step) === 1 && (step > 0 ? start[1] < bound[0] : start[0] > bound[1]);
      const furthest =
        bound[Number(step > 0)] - (verb.endsWith("le") ? 0 : Math.sign(step)) + (moving === phi ? 2 : 1) * step;
      const range: Interval = [
        Math.min(start[0], start[0] + step, furthest),
        Math.max(start[1], start[1] + step, furthest),
      ];
      if (
        (verb === "ne" && !meets) ||
        !liesIn(range, type) ||
        (verb.startsWith("u") && Math.min(range[0], bound[0]) < 0)
      )
        continue;
      if (phi.type === "i32" && next.kind === "operation") {
        next.replacement = sum;
        return true;
      }
      const preheader = counting.flow.dominator(loop.header);
      const short: Phi = {
        ...phi,
        type: "i32",
        from: [preheader, loop.latches[0]],
        operands: [appendTo(preheader)("to_i32.i64", counting.startOf(phi, loop))],
      };
      const stepped = compute("add.i32", [short, constant("i32", step)], sum.place);
      const longs = [short, stepped].map((each) => compute("to_i64.i32", [each], sum.place));
      short.operands.push(stepped);
      loop.header.phis.push(short);
      loop.header.instructions.unshift(stepped, ...longs);
      [phi.replacement, sum.replacement] = longs;
      const shortOf = (value: Value): Value =>
        value === limit ? appendTo(preheader)("to_i32.i64", limit) : value === phi ? short : stepped;
      for (const each of loop.blocks.flatMap(({ instructions }) => instructions)) {
        if (
          each.kind !== "operation" ||
          !isBoolean(each) ||
          !each.operands.includes(limit) ||
          !each.operands.includes(moving) ||
          data.has(each)
        )
          continue;
        Object.assign(each, {
          operation: operation(each.operation.name.replace("i64", "i32")),
          operands: each.operands.map(shortOf),
        });
      }
      return true;
    }
  }
  return false;
}

/** The values that lead to anything but addresses and branches. Each of their operations must be launched as it is. */
function dataIn(fn: IrFunction): Set<Value> {
  const instructions = fn.blocks.flatMap((block) => block.instructions);
  const isControl = (each: Instruction): boolean =>
    each.kind === "operation" && /^(add|sub|mul|shl|sext|and|or|to_i|eq|ne|u?l[te])\w*\.[iu]/.test(each.operation.name);
  const data = new Set<Value>(instructions.filter((each) => !isControl(each)));
  for (const value of data)
    if ("operands" in value) for (const operand of value.operands.slice(Number(isAccess(value)))) data.add(operand);
  return data;
}

/** What the ranges say of subscripts and tests: a narrowing that changes nothing, a long comparison of short numbers, a branch that is sure. */
function useRanges(fn: IrFunction): void {
  const counting = countingOf(fn);
  const data = dataIn(fn);
  for (const block of fn.blocks) {
    const { instructions } = block;
    block.instructions = [];
    const make = appendTo(block);
    for (const each of instructions) {
      block.instructions.push(each);
      if (each.kind !== "operation" || data.has(each) || each.owed) continue;
      const [verb, type] = each.operation.name.split(".");
      const narrow = narrowingOf(each);
      const ranges = each.operands.map((operand) => counting.rangeOf(operand));
      if (narrow && liesIn(ranges[0], narrow)) [each.replacement] = each.operands;
      if (!complementOf(each) || !ranges.every((range) => liesIn(range, verb.startsWith("u") ? [0, SAFE[1]] : SAFE)))
        continue;
      if (type === "i64")
        each.replacement = make(`${verb}.i32`, ...each.operands.map((operand) => make("to_i32.i64", operand)));
      const gap = type === "i32" ? difference(linearOf(each.operands[1]), linearOf(each.operands[0])) : undefined;
      if (gap?.terms.size === 0)
        each.replacement = make(`${verb.replace("u", "")}.i32`, constant("i32", 0), constant("i32", gap.constant));
    }
  }
  applyReplacements(fn);
  simplify(fn);
}

/** A counter's value after a loop of a known length no longer comes from the loop, so a pointer that walks on through it is a counter of the next loop out. */
function useFinalValues(fn: IrFunction): void {
  const counting = countingOf(fn);
  for (const loop of counting.flow.loops.filter(({ parent }) => parent)) {
    const { passes, test } = counting.courseOf(loop) ?? {};
    if (passes === undefined || !test || !counting.isCounted(loop)) continue;
    const users = fn.blocks
      .filter((block) => !counting.flow.contains(loop, block))
      .flatMap(({ phis, instructions }) => [...phis, ...instructions]);
    for (const phi of loop.header.phis) {
      const counter = counting.counterOf(phi, loop);
      if (!counter || counter.step.terms.size > 0) continue;
      for (const [steps, value] of [phi, incoming(phi, loop.latches[0])].entries()) {
        const last = appendTo(counting.flow.dominator(loop.header))(
          "add.i32",
          counter.start,
          constant("i32", Math.imul(passes + steps, counter.step.constant)),
        );
        for (const user of users) user.operands = user.operands.map((operand) => (operand === value ? last : operand));
      }
    }
  }
  simplify(fn);
}

/** Whether a comparison fails for all values in these ranges. */
function fails(verb: string, [a, b]: (Interval | undefined)[]): boolean {
  if (!a || !b || (verb.startsWith("u") && Math.min(a[0], b[0]) < 0)) return false;
  if (verb === "ne") return a[0] === a[1] && b[0] === b[1] && a[0] === b[0];
  return verb === "eq" ? a[1] < b[0] || b[1] < a[0] : a[0] >= b[1] + Number(verb.endsWith("le"));
}

/** A variable such as `found`, any change of which ends its loop, has its first value in every iteration. */
function dropExitFlags(fn: IrFunction): void {
  const counting = countingOf(fn);
  for (const loop of counting.flow.loops.filter(({ latches }) => latches.length === 1)) {
    const stays = counting
      .testsOf(loop)
      .flatMap(({ operand, targets }) => comparisonsOf(operand, counting.flow.contains(loop, targets[0])));
    for (const phi of loop.header.phis.filter(({ type }) => type === "i32")) {
      const next = incoming(phi, loop.latches[0]);
      const ends = (value: Value): boolean =>
        stays.some(
          ({ name, operands }) =>
            operands.includes(next) &&
            fails(
              name.split(".")[0],
              operands.map((each) => counting.rangeOf(each === next ? value : each)),
            ),
        );
      const seen = new Set<Value>();
      const isKept = (value: Value): boolean =>
        value === phi ||
        ends(value) ||
        (!counting.isInvariant(value, loop) &&
          !counting.loopOfPhi(value) &&
          (seen.has(value) || (seen.add(value) && (alternativesOf(value)?.every(isKept) ?? false))));
      if (isKept(next)) phi.replacement = counting.startOf(phi, loop);
    }
  }
  applyReplacements(fn);
}

/** The operands of which a phi or a select takes one. */
export function alternativesOf(value: Value): Value[] | undefined {
  if (value.kind === "phi") return value.operands;
  return isOperation(value, `select.${value.type}`) ? value.operands.slice(1) : undefined;
}

/** Turns each branch whose arms only compute into selects. They launch in every iteration anyway. */
function selectBetweenArms(fn: IrFunction): void {
  for (let changed = true; changed; ) {
    changed = false;
    const flow = removeUnreachable(fn);
    const isArm = (block: Block): boolean =>
      flow.predecessors(block).length === 1 &&
      block.targets.length === 1 &&
      block.phis.length === 0 &&
      block.instructions.every((each) => each.kind === "operation" && !mayFault(each));
    for (const branch of flow.order.toReversed()) {
      const { targets, operand } = branch;
      if (targets.length < 2 || !operand || !flow.loopOf(branch)) continue;
      const ends = targets.map((target) => (isArm(target) ? target : branch));
      const [join, other] = targets.map((target) => (isArm(target) ? target.targets[0] : target));
      if (join !== other || flow.loopOf(join) !== flow.loopOf(branch)) continue;
      branch.instructions.push(...ends.flatMap((end) => (end === branch ? [] : end.instructions)));
      for (const phi of join.phis) {
        const values = ends.map((end) => resolve(incoming(phi, end)));
        const chosen = sameValue(values[0], values[1])
          ? values[0]
          : appendTo(branch)(`select.${phi.type}`, operand, ...values);
        if (chosen.kind !== "constant") chosen.name ??= phi.name;
        phi.operands = [...phi.operands.filter((_, at) => !ends.includes(phi.from[at])), chosen];
        phi.from = [...phi.from.filter((from) => !ends.includes(from)), branch];
      }
      if (operand.kind === "operation") operand.owed = true;
      Object.assign(branch, { targets: [join], operand: undefined });
      changed = true;
    }
    while (simplifyControl(fn, removeUnreachable(fn))) changed = true;
  }
}

export function normalise(fn: IrFunction): Counting {
  simplify(fn);
  for (let changed = true; changed; ) {
    const counting = countingOf(fn);
    const data = dataIn(fn);
    changed = counting.flow.loops.some(
      (loop) => loop.latches.length === 1 && loop.header.phis.some((phi) => widen(phi, loop, counting, data)),
    );
    applyReplacements(fn);
    useRanges(fn);
  }
  // A value that a later store replaces unread is still the program's work.
  for (const { instructions } of fn.blocks)
    for (const {
      kind,
      operands: [, stored],
    } of instructions)
      if (kind === "store" && stored.kind === "operation") stored.owed = true;
  promoteFixedPlaces(fn);
  dropExitFlags(fn);
  useFinalValues(fn);
  selectBetweenArms(fn);
  removeDeadCode(fn);
  const counting = countingOf(fn);
  // A branch whose arms come to nothing in a lane is still the program's work.
  const counted = counting.flow.loops
    .flatMap((loop) => counting.courseOf(loop) ?? [])
    .flatMap(({ test, isAlone }) => (isAlone ? test : []));
  for (const block of fn.blocks)
    if (block.operand?.kind === "operation" && counting.flow.loopOf(block) && !counted.includes(block))
      block.operand.owed = true;
  return counting;
}
