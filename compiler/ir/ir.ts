import { HOST_PORT, type MemoryObject } from "../../fabric/isa/memory.ts";
import { type Operation, operation } from "../../fabric/isa/operations.ts";
import { type ElementType, fromWords, type Scalar, toWords, type ValueType } from "../../fabric/isa/values.ts";
import type { Place } from "../diagnostic.ts";

/** Typed SSA over flat memory. Until the first pass, local scalars are variables, read by `get` and written by `set`. */

export interface Constant {
  kind: "constant";
  type: ValueType;
  value: Scalar;
}

interface Definition {
  type: ValueType;
  /** The source variable that it holds, or that it accesses. */
  name?: string;
  /** Set by a pass that has found another value to stand for it. */
  replacement?: Value;
  /** Scratch for the one pass that is running, in place of a table of all values. See `newMark`. */
  mark?: number;
}

export interface Parameter extends Definition {
  kind: "parameter";
  /** The least and the greatest value that any run gives it, where they are known. */
  range?: [low: number, high: number];
}

export type Action =
  | { kind: "operation"; operation: Operation }
  /** `extent` is the memory that it can touch; without one, it may touch any. The source may skip a `speculative` one. */
  | { kind: "load" | "store"; element: ElementType; extent?: MemoryObject; speculative?: boolean }
  | { kind: "get" | "set"; variable: number }
  /** Passes on its first operand, the address of an object; the second is its size. A `given` one is a caller's. */
  | { kind: "object"; stride: number; given?: boolean }
  | { kind: "call"; callee: IrFunction };

export interface Computed extends Definition {
  operands: Value[];
  place: Place;
  /** It runs even if nothing uses it: only the loop analysis knows that, and the fabric gets no work for free. */
  owed?: boolean;
}

export type Instruction = Action & Computed;
export type Access = Extract<Instruction, { kind: "load" | "store" }>;
export type Call = Extract<Instruction, { kind: "call" }>;
export type Computation = Extract<Instruction, { kind: "operation" }>;

export interface Phi extends Computed {
  kind: "phi";
  /** The predecessor that each operand comes from. */
  from: Block[];
}

export type Value = Constant | Parameter | Instruction | Phi;

export interface Block {
  phis: Phi[];
  instructions: Instruction[];
  /** None to return, one to jump, or two different ones to branch: the first is taken if `operand` is not zero. */
  targets: Block[];
  /** The condition or the return value. */
  operand: Value | undefined;
  place: Place;
  /** Its place in the latest `ControlFlow`, which spares that a table. */
  rank: number;
}

export interface IrFunction {
  name: string;
  /** The first is the top of the stack. */
  parameters: Parameter[];
  result: ValueType | undefined;
  variables: { name: string; type: ValueType }[];
  /** The entry block comes first, and nothing jumps to it. */
  blocks: Block[];
}

export interface Global {
  object: MemoryObject;
  /** Its first bytes; the rest are zero. */
  initial: Uint8Array;
  const: boolean;
}

export interface Module {
  /** The entry comes first. */
  functions: IrFunction[];
  globals: Global[];
}

export function constant(type: ValueType, value: Scalar): Constant {
  return { kind: "constant", type, value: fromWords(type, toWords(type, value)) };
}

export function newBlock(place: Place): Block {
  return { phis: [], instructions: [], targets: [], operand: undefined, place, rank: -1 };
}

/** Every field is there from the start, and in one order, since V8 is several times faster on few shapes. */
export function newInstruction(
  action: Action,
  type: ValueType,
  operands: Value[],
  place: Place,
  name?: string,
): Instruction {
  const replacement = undefined;
  const mark = 0;
  switch (action.kind) {
    case "operation":
      return { kind: action.kind, type, operands, place, name, replacement, mark, operation: action.operation };
    case "load":
    case "store": {
      const { kind, element, extent } = action;
      return { kind, type, operands, place, name, replacement, mark, element, extent };
    }
    case "get":
    case "set":
      return { kind: action.kind, type, operands, place, name, replacement, mark, variable: action.variable };
    case "object": {
      const { kind, stride, given } = action;
      return { kind, type, operands, place, name, replacement, mark, stride, given };
    }
    case "call":
      return { kind: action.kind, type, operands, place, name, replacement, mark, callee: action.callee };
  }
}

export function compute(name: string, operands: Value[], place: Place): Computation {
  const op = operation(name);
  return newInstruction({ kind: "operation", operation: op }, op.result, operands, place) as Computation;
}

export function isAccess(value: Value): value is Access {
  return value.kind === "load" || value.kind === "store";
}

/** A store to the host's port: the host may then read and write any memory. */
export function isHostCall(value: Value): boolean {
  return value.kind === "store" && value.operands[0].kind === "constant" && value.operands[0].value === HOST_PORT;
}

export function isOperation(value: Value, name: string): value is Computation {
  return value.kind === "operation" && value.operation.name === name;
}

/** Whether its only values are 0 and 1. */
export function isBoolean(value: Value): boolean {
  return value.kind === "operation" && /^(eq|ne|u?l[te])\./.test(value.operation.name);
}

export function sameValue(a: Value, b: Value): boolean {
  return (
    a === b || (a.kind === "constant" && b.kind === "constant" && a.type === b.type && Object.is(a.value, b.value))
  );
}

export function resolve(value: Value): Value {
  let end = value;
  while (end.kind !== "constant" && end.replacement) end = end.replacement;
  if (value !== end && value.kind !== "constant") value.replacement = end;
  return end;
}

export function resolveOperands({ operands }: Computed): void {
  for (let index = 0; index < operands.length; index++) {
    const operand = operands[index];
    if (operand.kind !== "constant" && operand.replacement) operands[index] = resolve(operand);
  }
}

/** As `filter`, without a copy where nothing is dropped. */
export function keep<T>(values: T[], wanted: (value: T) => boolean): T[] {
  return values.every(wanted) ? values : values.filter(wanted);
}

function isUnreplaced({ replacement }: Definition): boolean {
  return !replacement;
}

/** Drops the values that have replacements, and makes their users use those. Says whether there were any. */
export function applyReplacements(fn: IrFunction): boolean {
  const before = sizeOf(fn);
  for (const block of fn.blocks) {
    block.phis = keep(block.phis, isUnreplaced);
    block.instructions = keep(block.instructions, isUnreplaced);
    for (const phi of block.phis) resolveOperands(phi);
    for (const instruction of block.instructions) resolveOperands(instruction);
    block.operand &&= resolve(block.operand);
  }
  return sizeOf(fn) < before;
}

export function incoming(phi: Phi, from: Block): Value {
  return phi.operands[phi.from.indexOf(from)];
}

/** Tells a block's phis that the edge from `before` now comes from `after`. */
export function renamePredecessor(block: Block, before: Block, after: Block): void {
  for (const { from } of block.phis) from[from.indexOf(before)] = after;
}

export function forgetPredecessors(block: Block, gone: (predecessor: Block) => boolean): void {
  for (const phi of block.phis) {
    phi.operands = phi.operands.filter((_, index) => !gone(phi.from[index]));
    phi.from = phi.from.filter((predecessor) => !gone(predecessor));
  }
}

/** The block that defines each phi and instruction. */
export function homesOf(fn: IrFunction): Map<Value, Block> {
  const homes = new Map<Value, Block>();
  for (const block of fn.blocks) {
    for (const phi of block.phis) homes.set(phi, block);
    for (const instruction of block.instructions) homes.set(instruction, block);
  }
  return homes;
}

export function callsIn(fn: IrFunction): Call[] {
  return fn.blocks.flatMap(({ instructions }) => instructions.filter((each) => each.kind === "call"));
}

export function sizeOf(fn: IrFunction): number {
  return fn.blocks.reduce((sum, block) => sum + 1 + block.phis.length + block.instructions.length, 0);
}

let lastMark = 0;

/** A number above every `mark` so far, so that a pass need not clear those of the passes before it. */
export function newMark(): number {
  return ++lastMark;
}
