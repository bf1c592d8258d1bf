import { ControlFlow } from "../../compiler/analysis/control-flow.ts";
import { cloneFunction } from "../../compiler/ir/clone.ts";
import { interpret } from "../../compiler/ir/interpret.ts";
import {
  type Block,
  type Computation,
  homesOf,
  type IrFunction,
  isAccess,
  isBoolean,
  isOperation,
  type Phi,
  type Value,
} from "../../compiler/ir/ir.ts";
import { verbOf } from "../../compiler/ir/print.ts";
import type { Timed } from "../../fabric/arch/instruction-set.ts";
import type { Evaluate } from "../../fabric/isa/operations.ts";
import { isFloat } from "../../fabric/isa/values.ts";
import type { Start } from "../run/inputs.ts";

/**
 * No work is free: the fabric must launch each operation as often as the optimised IR does it, but for affine addressing
 * and loop control. The rule for those looks only at the IR, and shares nothing with the loop compiler.
 */

/** By the name of an operation. */
export type Counts = Map<string, number>;

const AFFINE = /^(add|sub|eq|ne|u?l[te]|select|sext\d+|to_i(32|64))\.[iu]/;

function isCondition(value: Value): boolean {
  if (value.kind === "constant") return value.value === 0 || value.value === 1;
  return isBoolean(value) || value.kind === "phi" || (isLogic(value) && value.operands.every(isCondition));
}

function isLogic(value: Value): value is Computation {
  return value.kind === "operation" && /^(and|or|xor|select)\.i32/.test(value.operation.name);
}

/** A mask of low bits is a remainder. */
function isMask({ operation, operands: [, mask] }: Computation): boolean {
  return (
    /^and\./.test(operation.name) && mask.kind === "constant" && (BigInt(mask.value) & (BigInt(mask.value) + 1n)) === 0n
  );
}

/** The integer operations that are counters, or that lead only to addresses and branches, and only by affine steps. */
function addressingOf(fn: IrFunction): Set<Value> {
  const [flow, homes] = [new ControlFlow(fn), homesOf(fn)];
  const isInvariant = (value: Value, user: Value): boolean => {
    const loop = flow.loopOf(homes.get(user) ?? fn.blocks[0]);
    if (!loop || !flow.contains(loop, homes.get(value))) return true;
    return (
      (value.kind === "operation" || value.kind === "load") && value.operands.every((each) => isInvariant(each, user))
    );
  };
  /** The sum that steps a counter, and what narrows it to its type. None if the phi is no counter. */
  const stepsOf = (value: Value, phi: Phi): Value[] => {
    if (value.kind !== "operation") return [];
    const { operation, operands } = value;
    if (/^sext/.test(operation.name) || isMask(value)) {
      const steps = stepsOf(operands[0], phi);
      return steps.length > 0 ? [value, ...steps] : [];
    }
    const isStep = operands.includes(phi) && operands.every((each) => each === phi || isInvariant(each, value));
    return isStep && /^(add|sub)\.i/.test(operation.name) ? [value] : [];
  };
  /** Of all that a loop carries round, only counters are affine. */
  const isCarried = (phi: Phi): boolean =>
    phi.from.some(
      (from, at) => flow.dominates(homes.get(phi) ?? from, from) && stepsOf(phi.operands[at], phi).length === 0,
    );
  const isAffine = (value: Value): boolean => {
    if (value.kind !== "operation") return value.kind === "phi" && !isFloat(value.type) && !isCarried(value);
    const { name } = value.operation;
    const [a, b] = value.operands;
    if (/^mul\.i/.test(name)) return isInvariant(a, value) || isInvariant(b, value);
    if (/^shl\./.test(name)) return isInvariant(b, value);
    if (/^u?(div|rem|shr)\.i/.test(name)) return b.kind === "constant";
    // What is computed from a comparison and a constant alone is a choice between two constants.
    if (!isFloat(value.type) && b?.kind === "constant" && isBoolean(a)) return true;
    return AFFINE.test(name) || isMask(value) || (isLogic(value) && isCondition(value));
  };
  const values = fn.blocks.flatMap(({ phis, instructions }) => [...phis, ...instructions]);
  const data = new Set<Value>([
    ...values.filter((value) => !isAffine(value)),
    ...fn.blocks.flatMap(({ targets, operand }) => (targets.length === 0 && operand) || []),
  ]);
  // Where a counter starts is loop control, even if its value is used as data.
  const isCounter = (value: Value): boolean =>
    value.kind === "phi" && isAffine(value) && value.operands.some((each) => stepsOf(each, value).length > 0);
  for (const value of data)
    if ("operands" in value && !isCounter(value))
      for (const operand of value.operands.slice(Number(isAccess(value)))) data.add(operand);
  const steps = fn.blocks.flatMap(({ phis }) =>
    phis.flatMap((phi) => phi.operands.flatMap((each) => stepsOf(each, phi))),
  );
  // A long counter that stays in range is counted in 32 bits to begin with.
  const shortened = values.filter((value) => isOperation(value, "to_i32.i64") && isCounter(value.operands[0]));
  return new Set([...values.filter((value) => !data.has(value)), ...steps, ...shortened]);
}

function add(counts: Counts, name: string, times: number): void {
  // Where a sign goes, and which way a test is put, differ between the source and a CFU.
  const kind = name.replace(/^sub(?=2?\.b?f)/, "add").replace(/^ne(?=\.b?f)/, "eq");
  counts.set(kind, (counts.get(kind) ?? 0) + times);
}

/** Equal for operations of one loop that compute the same from the same. */
function numbering(fn: IrFunction): (value: Value) => number {
  const [flow, homes] = [new ControlFlow(fn), homesOf(fn)];
  const numbers = new Map<Value | string, number>();
  const numberOf = (value: Value): number => {
    let key: Value | string = value;
    if (value.kind === "constant") key = `${value.type} ${value.value}`;
    else if (!numbers.has(value) && (value.kind === "operation" || value.kind === "load")) {
      const { header = fn.blocks[0] } = flow.loopOf(homes.get(value) ?? fn.blocks[0]) ?? {};
      key = `${flow.rank(header)} ${verbOf(value)} ${value.operands.map(numberOf)}`;
    }
    const number = numbers.get(key) ?? numbers.size;
    numbers.set(key, number).set(value, number);
    return number;
  };
  for (const { instructions } of flow.order) instructions.forEach(numberOf);
  return numberOf;
}

/**
 * Runs the optimised IR, and counts the operations that the fabric owes. What several branches of a loop compute alike
 * is owed as often as the busiest does it, since one instruction serves them all once they are selects.
 */
export function workOf(optimised: IrFunction, start: Start): Counts {
  const fn = cloneFunction(optimised);
  const [addressing, numberOf] = [addressingOf(fn), numbering(fn)];
  const alike = new Map<number, { name: string; byBlock: Map<Block, { times: number }> }>();
  for (const block of fn.blocks) {
    for (const each of block.instructions) {
      if (each.kind !== "operation" || addressing.has(each)) continue;
      const { name, evaluate } = each.operation;
      const group = alike.get(numberOf(each)) ?? { name, byBlock: new Map() };
      const tally = group.byBlock.get(block) ?? { times: 0 };
      alike.set(numberOf(each), group);
      group.byBlock.set(block, tally);
      const counted: Evaluate = (cells, r, a, b, c) => {
        tally.times++;
        evaluate(cells, r, a, b, c);
      };
      each.operation = { ...each.operation, evaluate: counted };
    }
  }
  interpret(fn, start.memory(), start.words, { maxJumps: Infinity });
  const counts: Counts = new Map();
  for (const { name, byBlock } of alike.values()) {
    const most = Math.max(...[...byBlock.values()].map(({ times }) => times));
    add(counts, name, most);
  }
  return counts;
}

/** Counts the launches of a run. */
export class Launches {
  private readonly times = new Map<Timed, number>();
  /** Operations that a bank does for a store. */
  private readonly folds: Counts = new Map();

  readonly onLaunch = (
    _cycle: number,
    _tile: number,
    { code, source }: { code: Timed; source: { op: string; fold?: string } },
  ): void => {
    if (source.fold) add(this.folds, source.fold, 1);
    this.times.set(code, (this.times.get(code) ?? 0) + 1);
  };

  /** A CFU's launch counts as its steps. */
  get counts(): Counts {
    const counts: Counts = new Map(this.folds);
    for (const [{ name, cfu }, times] of this.times)
      for (const { op } of cfu?.steps ?? [{ op: name }]) add(counts, op, times);
    return counts;
  }
}

/** The first operation that was launched too seldom. With CFUs, a negation may be taken into another instruction. */
export function shortfallOf(work: Counts, launched: Counts, hasCfus: boolean): string | undefined {
  for (const [name, times] of work) {
    const had = launched.get(name) ?? 0;
    if (had < times && !(hasCfus && /^neg2?\./.test(name)))
      return `free work: the optimised IR does ${name} ${times} times, and the fabric launches it ${had} times`;
  }
  return undefined;
}
