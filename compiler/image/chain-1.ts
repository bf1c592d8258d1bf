import * as z from "zod/mini";
import {
  constantFeedSchema,
  countSchema as count,
  indexSchema as index,
  inputFeedSchema,
  memoryObjectSchema,
} from "../../fabric/isa/fields.ts";
import { ELEMENT_TYPES, VALUE_TYPES } from "../../fabric/isa/values.ts";

/** A chain in an image of version 1: every number is a constant, and a stream is a list of runs of any length. */

/** Where values wait in a CE. The one for iteration i is at place i modulo `size`. */
const bufferSchema = z.strictObject({
  in: z.enum(["operand", "scratchpad"]),
  type: z.enum(VALUE_TYPES),
  size: count,
  /** It is filled once, and then serves every iteration. */
  kept: z.optional(z.boolean()),
  /** It is kept, and holds all of this array, for lookups. */
  table: z.optional(memoryObjectSchema),
  /** The launcher's value, and the iteration that it is for. */
  initial: z.optional(
    z.strictObject({ feed: z.discriminatedUnion("from", [constantFeedSchema, inputFeedSchema]), iteration: index }),
  ),
});

/** A value made in iteration i is for iteration i + `lead`. */
const writeSchema = z.strictObject({ result: index, buffer: index, lead: index });

const destinationSchema = z.discriminatedUnion("to", [
  z.strictObject({ to: z.literal("buffer"), result: index, part: index, buffer: index, lead: index }),
  z.strictObject({ to: z.literal("stream"), result: index, stream: index }),
]);

const modeSchema = z.strictObject({
  /** The iteration after its last. */
  end: count,
  op: z.string(),
  /** Buffers of its own CE. */
  operands: z.array(index),
  /** To its own scratchpad, without a packet. */
  writes: z.array(writeSchema),
  destinations: z.array(destinationSchema),
  origin: index,
});

const addressRun = { address: index, stride: z.int32(), count };

const inputStreamSchema = z.strictObject({
  element: z.enum(ELEMENT_TYPES),
  buffer: index,
  lead: index,
  /** Each sends a value in `count` iterations from `first` on; or, to a table, all of them in `first`. */
  runs: z.array(z.strictObject({ first: index, ...addressRun })).check(z.minLength(1)),
});

const outputStreamSchema = z.strictObject({
  element: z.enum(ELEMENT_TYPES),
  runs: z.array(z.strictObject(addressRun)).check(z.minLength(1)),
  /** After the last iteration it takes the values of these scratchpad buffers. Else instructions send to it. */
  drains: z.optional(z.array(index)),
});

/** One CE's share. */
const residentSchema = z.strictObject({
  /** Which HyperOp of the chain it belongs to. */
  subarray: index,
  buffers: z.array(bufferSchema),
  /** The window of a slot runs from `first` to the end of its last mode. */
  slots: z.array(z.strictObject({ first: index, modes: z.array(modeSchema).check(z.minLength(1)) })),
  inputs: z.array(inputStreamSchema),
  outputs: z.array(outputStreamSchema),
});

export const chainSchema = z.strictObject({
  /** How many iterations a producer may be ahead: the `ce.operandDepth` that its buffers were sized for. */
  depth: count,
  parts: z.array(residentSchema),
});

export type Mode = z.infer<typeof modeSchema>;
export type InputStream = z.infer<typeof inputStreamSchema>;
export type OutputStream = z.infer<typeof outputStreamSchema>;
export type ResidentPart = z.infer<typeof residentSchema>;
export type Chain = z.infer<typeof chainSchema>;
