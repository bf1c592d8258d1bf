import type { Access, Constant } from "../../../compiler/ir/ir.ts";
import type { Architecture } from "../../../fabric/arch/schema.ts";
import { type Operation, operation } from "../../../fabric/isa/operations.ts";
import type { ElementType } from "../../../fabric/isa/values.ts";

/** Machine code of the in-order core: a load/store instruction set, with the immediates and offsets of RISC-V. */

/** A register's number, or an immediate. */
export type Operand = number | Constant;

export const NO_REGISTER = -1;
/** Once allocated, the floating registers are numbered from here. */
export const FIRST_FLOAT = 32;

export type Action =
  | { kind: "compute"; operation: Operation }
  /** ±from[0] ± from[1] x from[2], rounded twice as on the fabric. */
  | { kind: "multiplyAdd"; type: "f32" | "f64"; addendSign: number; productSign: number }
  | { kind: "move" }
  /** Stands for the one or two instructions that make a constant, until registers are allocated. */
  | { kind: "constant"; value: Constant }
  /** The address is from[0] + offset. `access` is for questions of aliasing. */
  | { kind: "load" | "store"; element: ElementType; offset: number; access: Access }
  /** A slot holds a spilled register, or a constant of the pool. */
  | { kind: "reload" | "spill"; slot: number };

export type Instruction = Action & { to: number; from: Operand[] };

export interface CodeBlock {
  instructions: Instruction[];
  /** None to return, one to jump, or two to branch: the first is taken if `test` holds. */
  targets: CodeBlock[];
  /** An integer comparison. */
  test: Operation | undefined;
  /** What is compared, or returned. */
  operands: Operand[];
  /** An estimate of how often it runs. */
  weight: number;
}

export interface Code {
  /** The entry comes first. */
  blocks: CodeBlock[];
  /** For each virtual register, whether it is a floating one. */
  floating: boolean[];
  /** Where each argument arrives: in a register, or in a slot. */
  arguments: ({ register: number } | { slot: number })[];
  /** The constant that each slot starts with, if any. */
  slots: (Constant | undefined)[];
}

export function isRegister(operand: Operand): operand is number {
  return typeof operand === "number";
}

export function fitsImmediate(value: number | bigint): boolean {
  return value >= -2048 && value < 2048;
}

export function computing(name: string, to: number, ...from: Operand[]): Instruction {
  return { kind: "compute", operation: operation(name), to, from };
}

/** Cycles from an instruction's issue until one that needs its result can issue, if the cache hits. */
export function latencyOf(instruction: Instruction, { stages, core }: Architecture): number {
  switch (instruction.kind) {
    case "compute":
      return stages[instruction.operation.depth];
    case "multiplyAdd":
      return stages.multiplyAdd;
    case "load":
    case "reload":
      return core.loadCycles;
    case "store":
    case "spill":
      return 1;
    default:
      return stages.integer;
  }
}
