import * as z from "zod/mini";
import { savedArchitectureSchema } from "../../fabric/arch/saved.ts";
import { indexSchema as index, memoryObjectSchema, wordsSchema } from "../../fabric/isa/fields.ts";
import { programSchema } from "../../fabric/isa/program.ts";
import { ELEMENT_TYPES, FLOAT_TYPES, VALUE_TYPES } from "../../fabric/isa/values.ts";
import { isWellFormed } from "../formula.ts";
import type { Module } from "../ir/ir.ts";
import { COMPLEX_KINDS, GENERATORS } from "../kernel.ts";
import { MAPPINGS } from "./mappings.ts";

/** A saved image, once its chains are unpacked. docs/formats.md explains each field. */

export const IMAGE_FORMAT = "fabric-image";
export const IMAGE_VERSION = 2;

const element = z.enum(ELEMENT_TYPES);
const valueType = z.enum(VALUE_TYPES);
const name = z.optional(z.string());
const vector = z.array(z.int());

const formula = z.strictObject({ element, postfix: z.array(z.string()) }).check(z.refine(isWellFormed));

const layoutSchema = z.strictObject({
  /** A `fixed` one was compiled in. The others are the program's arguments, in order, and `value` is their default. */
  scalars: z.array(
    z.strictObject({
      name: z.string(),
      element,
      fixed: z.boolean(),
      value: z.optional(z.string()),
      /** Of a dynamic size: its least and its largest value. */
      range: z.optional(z.tuple([z.int(), z.int()])),
      /** Its default in place of `value`, where that follows from dynamic sizes. */
      follows: z.optional(formula),
    }),
  ),
  arrays: z.array(
    z.strictObject({
      name: z.string(),
      element,
      shape: z.array(index),
      address: index,
      output: z.boolean(),
      /** The last length of its `shape` counts the two parts. A `parameter` is a single number, with a default `value`. */
      complex: z.optional(z.enum(COMPLEX_KINDS)),
      value: z.optional(z.string()),
      /** Its data where the user gives none. A global starts with its `initial` value. */
      fill: z.enum([...GENERATORS, "initial"]),
      /** Where generated integers end. */
      limit: z.optional(index),
      /** The lengths and the limit that follow from dynamic sizes. `shape` is then the largest, which it has room for. */
      follows: z.optional(z.strictObject({ shape: z.array(z.nullable(formula)), limit: z.optional(formula) })),
    }),
  ),
  result: z.nullable(element),
  /** For code that calls the library: where malloc finds its blocks. */
  heap: z.optional(memoryObjectSchema),
  /** It is a whole program, whose result is its exit status. */
  program: z.optional(z.boolean()),
});

const nestSchema = z.strictObject({
  origin: index,
  mapping: z.enum(MAPPINGS),
  reason: z.string(),
  operations: z.number(),
  /** Where the compiler's work budget ran out, so that it may be slower than it need be. */
  budget: z.optional(z.string()),
  /** The cycles that the compiler expected of one run of it, unless it is generic. */
  estimate: z.optional(z.number()),
  /** Its chains; or if it is generic, its ordinary HyperOps. And those that stand in for the chains when its guard fails. */
  hyperOps: z.optional(z.array(index)),
  fallback: z.optional(z.array(index)),
  /** The origins of the promises of independence that it relies on. */
  promises: z.optional(z.array(index)),
  /** The design that the user chose, with the cells and steps of its ideal array. */
  design: z.optional(
    z.strictObject({
      schedule: vector,
      projection: z.optional(vector),
      allocation: z.array(vector),
      fold: z.optional(vector),
      coalesce: z.optional(vector),
      stages: z.optional(z.record(z.string(), index)),
      slowdown: z.optional(z.number()),
      cells: index,
      steps: index,
    }),
  ),
  /** Of its main pipeline: a CE that holds it, the least interval between iterations, and what sets that. */
  pipeline: z.optional(
    z.strictObject({
      hyperOp: index,
      part: index,
      least: z.number(),
      limit: z.string(),
      /** Only from version 1: the loop's iterations in each of the CE's. */
      unroll: z.optional(index),
    }),
  ),
});

/** The number of a parameter or instruction, counted through its function, or a constant. */
const operandSchema = z.union([index, z.strictObject({ type: valueType, words: wordsSchema })]);

const functionSchema = z.strictObject({
  name: z.string(),
  parameters: z.array(valueType),
  result: z.optional(valueType),
  variables: z.array(z.strictObject({ name: z.string(), type: valueType })),
  blocks: z
    .array(
      z.strictObject({
        instructions: z.array(
          z.strictObject({
            /** An instruction's name, or `get`, `set`, `object` or `call`, with the variable, stride or callee in `of`. */
            op: z.string(),
            of: z.optional(index),
            type: valueType,
            operands: z.array(operandSchema),
            origin: index,
          }),
        ),
        targets: z.array(index).check(z.maxLength(2)),
        operand: z.optional(operandSchema),
        origin: index,
      }),
    )
    .check(z.minLength(1)),
});

const referenceSchema = z.strictObject({
  functions: z.array(functionSchema).check(z.minLength(1)),
  globals: z.array(z.strictObject({ object: memoryObjectSchema, initial: z.base64(), const: z.boolean() })),
});

export const imageSchema = z.strictObject({
  format: z.literal(IMAGE_FORMAT),
  version: z.literal(IMAGE_VERSION),
  kernel: z.string(),
  architectureName: z.string(),
  architecture: savedArchitectureSchema,
  /** How many tiles it was allowed. */
  ces: index,
  layout: layoutSchema,
  nests: z.array(nestSchema),
  /** Where other work budgets than a nest's ran out. */
  budgets: z.optional(z.array(z.strictObject({ origin: index, message: z.string() }))),
  /** Its sums round in another order than the source's. These arrays, and a floating result, are checked to the tolerance. */
  reassociated: z.optional(
    z.strictObject({
      tolerance: z.number().check(z.nonnegative()),
      arrays: z.array(z.strictObject({ address: index, bytes: index, element: z.enum(FLOAT_TYPES) })),
    }),
  ),
  program: programSchema,
  reference: referenceSchema,
  sources: z.array(z.strictObject({ name: z.string(), text: z.string(), builtIn: z.optional(z.boolean()) })),
  origins: z.array(z.strictObject({ source: index, offset: index, name })),
});

export type Layout = z.infer<typeof layoutSchema>;
export type ArrayLayout = Layout["arrays"][number];
export type Nest = z.infer<typeof nestSchema>;
export type SavedReference = z.infer<typeof referenceSchema>;
export type SavedImage = z.infer<typeof imageSchema>;

/** A compiled kernel, with the unoptimised IR that its runs are checked against. */
export type Image = Omit<SavedImage, "format" | "version" | "reference"> & { reference: Module };
