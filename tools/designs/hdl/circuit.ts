import { ELEMENTS, type ElementType } from "../../../fabric/isa/values.ts";
import type { Program } from "./program.ts";

/** A systolic array as hardware, in no language yet. */

export interface Wire {
  name: string;
  format: ElementType;
}

export function bitsIn(format: ElementType): number {
  return 8 * ELEMENTS[format].bytes;
}

/** A wire or a constant, widened or cut to its multiplexer's format. */
export interface Choice {
  from: Wire | bigint;
  negated: boolean;
  /** The bit of the control word that selects it. The last choice has none. */
  bit?: number;
}

export interface Multiplexer extends Wire {
  choices: Choice[];
}

/** One operation of the source. */
export interface Unit extends Wire {
  op: string;
  operands: Multiplexer[];
  line: number;
}

/** Results leave a cell `delay` steps after they are picked, each with its valid bit. */
export interface Outlet extends Wire {
  picked: Multiplexer;
  valid: string;
  delay: number;
  bit: number;
}

/** Bit 0 of the control word is set in each step in which the cell is busy. */
export interface CellKind {
  name: string;
  functions: string[];
  controlBits: number;
  /** Scalars, ports and the ends of links. */
  inputs: Wire[];
  /** Loop counters that are operands, and where they begin in the control word. */
  counters: (Wire & { offset: number })[];
  units: Unit[];
  /** The starts of links. */
  sends: Multiplexer[];
  outlets: Outlet[];
  /** Bits that begin an operation which goes on for more steps. */
  pipelines: { bit: number; more: number }[];
}

export interface Instance {
  name: string;
  kind: CellKind;
  program: Program;
  /** By port of its kind: the array's wire. Other inputs are zero, and other outputs open. */
  connections: Map<string, string>;
}

/** Wires that carry one variable the same way. `delayName` is the constant that holds their delay. */
export interface Bundle {
  delayName: string;
  delay: number;
  format: ElementType;
  remark: string;
  wires: { name: string; from: string; to: string }[];
}

/** A word that the testbench feeds or expects. */
export interface Transfer {
  step: number;
  port: Wire;
  /** Of a result. */
  valid?: string;
  word: bigint;
  label: string;
}

export interface Circuit {
  /** What the names of its entities begin with. */
  name: string;
  title: string;
  kinds: CellKind[];
  instances: Instance[];
  bundles: Bundle[];
  scalars: (Wire & { word: bigint })[];
  inputs: Wire[];
  outputs: (Wire & { valid: string })[];
  steps: number;
  /** In the order of their steps. */
  transfers: Transfer[];
}
