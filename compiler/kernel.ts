import type { MemoryObject } from "../fabric/isa/memory.ts";
import type { ElementType } from "../fabric/isa/values.ts";
import type { Interval } from "./analysis/intervals.ts";
import type { Diagnostic, Place } from "./diagnostic.ts";
import type { Formula } from "./formula.ts";
import type { IrFunction, Module } from "./ir/ir.ts";

/** What a front end hands on: the IR, and how the entry is called. */
export interface Kernel {
  module: Module;
  signature: Signature;
  warnings: Diagnostic[];
  /** For a whole program, the functions that run on the fabric. If there are none, `main` does. */
  offloads?: Offload[];
}

export interface Offload {
  fn: IrFunction;
  /** For each parameter that is a pointer, the size of what it points to. */
  strides: (number | undefined)[];
}

export interface ScalarParameter {
  kind: "scalar";
  name: string;
  element: ElementType;
  place: Place;
  default?: Formula;
  /** Of a dynamic size: the values that its code is right for. */
  range?: Interval;
}

export const COMPLEX_KINDS = ["array", "parameter", "result"] as const;
export type ComplexKind = (typeof COMPLEX_KINDS)[number];

export interface ArrayParameter {
  kind: "array";
  name: string;
  element: ElementType;
  place: Place;
  /** Only the first can be undefined, as it is for a plain pointer. */
  lengths: (Formula | undefined)[];
  output: boolean;
  /** Its last length counts the two parts. A single complex number is held as an array too: a parameter, or the result. */
  complex?: ComplexKind;
  /** The default of a complex parameter. */
  value?: string;
  generator?: Generator;
  /** Where generated integers end. */
  limit?: Formula;
  /** Where it is, if it is a global and not a parameter. */
  object?: MemoryObject;
}

export interface Signature {
  name: string;
  parameters: (ScalarParameter | ArrayParameter)[];
  /** The global arrays and numbers that the kernel uses. */
  globals: ArrayParameter[];
  result: ElementType | null;
}

export const GENERATORS = [
  "random",
  "spd",
  "dominant",
  "identity",
  "zeros",
  "ascending",
  "sparse",
  "regression",
  "autocorrelation",
  "narrowband",
  "scene",
  "panned",
] as const;
export type Generator = (typeof GENERATORS)[number];

export function isGenerator(name: string): name is Generator {
  return GENERATORS.some((generator) => generator === name);
}
