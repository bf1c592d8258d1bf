import * as z from "zod/mini";
import {
  constantFeedSchema,
  countSchema as count,
  indexSchema as index,
  inputFeedSchema,
  memoryObjectSchema,
} from "./fields.ts";
import { ELEMENT_TYPES, VALUE_TYPES, wordsOf } from "./values.ts";

/** Persistent HyperOps that are bound together and send to each other. docs/formats.md explains each field. */

export const MAX_MODES = 2;
/** The words of a block: a request names those that it wants by a mask of one packet. */
export const MAX_BLOCK = 32;

export const BANK_OPERATIONS = ["add.i32", "sub.i32", "and.i32", "or.i32", "xor.i32"] as const;

/** The length of every window in a part that runs until it is stopped. */
export const UNTIL_STOPPED = 2 ** 30 - 2 ** 20;

/** A number that the launcher sets: a constant, or `offset` plus each 32-bit `input` times its `scale`. */
const termSchema = z.union([
  z.int(),
  z.strictObject({
    offset: z.int(),
    products: z.array(z.strictObject({ input: index, scale: z.int() })).check(z.minLength(1)),
  }),
]);

/** It is left out of a launch in which any of these is below zero. */
const when = z.optional(z.array(termSchema));

/** The iterations from the greatest `first` to before the least `end`. There may be none. */
const windowSchema = z.strictObject({
  first: z.array(termSchema).check(z.minLength(1)),
  end: z.array(termSchema).check(z.minLength(1)),
  when,
});

const initialFeedSchema = z.discriminatedUnion("from", [
  constantFeedSchema,
  inputFeedSchema,
  z.strictObject({ from: z.literal("term"), term: termSchema }),
]);

/** Where values wait in a CE. The one for iteration i is at place i modulo `size`. */
const bufferSchema = z.strictObject({
  in: z.enum(["operand", "scratchpad"]),
  type: z.enum(VALUE_TYPES),
  size: count,
  /** It is filled once, and then serves every iteration. */
  kept: z.optional(z.boolean()),
  /** It is kept, and holds all of this array, for lookups and updates. */
  table: z.optional(memoryObjectSchema),
  /** The launcher's value, and the iteration that it is for. */
  initial: z.optional(
    z.strictObject({
      feed: initialFeedSchema,
      iteration: termSchema,
      /** Values for the iterations after it. */
      following: z.optional(z.array(initialFeedSchema)),
      when,
    }),
  ),
});

/** A value made in iteration i is for iteration i + `lead`. */
const writeSchema = z.strictObject({ result: index, buffer: index, lead: index, when });

const destinationSchema = z.discriminatedUnion("to", [
  z.strictObject({ to: z.literal("buffer"), result: index, part: index, buffer: index, lead: index, when }),
  /** The output taps that name this port take it. */
  z.strictObject({ to: z.literal("stream"), result: index, port: index, when }),
  /** To the forwarder, as an output of the HyperOp. */
  z.strictObject({ to: z.literal("output"), result: index, output: index, when }),
]);

const modeSchema = z.strictObject({
  window: windowSchema,
  op: z.string(),
  /** Buffers of its own CE. */
  operands: z.array(index),
  /** By operand: it reads the scratchpad's value for so many iterations before. */
  delays: z.optional(z.array(index)),
  /** The operand after the operation's own is a predicate, and it runs where that is true, or false. Else it gives zeros. */
  predicate: z.optional(z.boolean()),
  /** The object that a load or store must stay inside, where the compiler knows it. */
  object: z.optional(memoryObjectSchema),
  /** With `indexedAccess`: the address is the first operand shifted left, plus the offset. */
  indexed: z.optional(z.strictObject({ shift: index.check(z.maximum(31)), offset: z.int32() })),
  /** With `bankUpdates`: the bank stores this operation's result on the word that is there and the value. */
  fold: z.optional(z.enum(BANK_OPERATIONS)),
  /** To its own scratchpad, without a packet. A load or store writes zero there as it leaves, for those ordered after it. */
  writes: z.array(writeSchema),
  destinations: z.array(destinationSchema),
  origin: index,
});

/**
 * In iteration i, the word at a place in the block is at `base` + i x `stride` + the place's offset, modulo 2^32. Places
 * are counted through the `block`'s dimensions, the first fastest.
 */
const descriptor = {
  element: z.enum(ELEMENT_TYPES),
  base: termSchema,
  stride: termSchema,
  block: z.array(z.strictObject({ stride: termSchema, count })),
};

const inputStreamSchema = z.strictObject({
  ...descriptor,
  /** It sends for so many iterations at a time, which takes one more dimension. */
  burst: z.optional(count),
  /** Each fills a buffer for the iterations of its window, `lead` iterations early; or a table, all in the first. */
  taps: z
    .array(z.strictObject({ place: index, window: windowSchema, buffer: index, lead: index }))
    .check(z.minLength(1)),
});

const outputStreamSchema = z.strictObject({
  ...descriptor,
  /** Each takes what is sent to a port in the iterations of its window. */
  taps: z.array(z.strictObject({ place: index, window: windowSchema, port: index })),
  /** Each takes a scratchpad buffer's value, or all of a table, after the CE's last iteration. Its address is that for iteration 0. */
  drains: z.array(z.strictObject({ place: index, buffer: index, when })),
});

/**
 * The CE looks at `buffer` as each iteration from `first` ends. If the Nth look finds `on`, each window ends after N
 * iterations, or at once if it began before `first`. Each result is then its buffer's value for the Nth iteration from its own `from`.
 */
const stopSchema = z.strictObject({
  buffer: index,
  /** As that of an operand. */
  delay: index,
  first: index,
  on: z.boolean(),
  results: z.array(z.strictObject({ buffer: index, from: index, output: index })),
});

/** One CE's share. */
const residentSchema = z.strictObject({
  /** Which HyperOp of the chain it belongs to. */
  subarray: index,
  buffers: z.array(bufferSchema),
  /** Where two modes of a slot both have iterations, the second begins as the first ends. */
  slots: z.array(z.strictObject({ modes: z.array(modeSchema).check(z.minLength(1)) })),
  inputs: z.array(inputStreamSchema),
  outputs: z.array(outputStreamSchema),
  stop: z.optional(stopSchema),
});

export const chainSchema = z.strictObject({
  /** How many iterations a producer may be ahead: the `ce.operandDepth` that its buffers were sized for. */
  depth: count,
  parts: z.array(residentSchema),
});

export type Term = z.infer<typeof termSchema>;
export type Window = z.infer<typeof windowSchema>;
export type Buffer = z.infer<typeof bufferSchema>;
export type ChainDestination = z.infer<typeof destinationSchema>;
export type Mode = z.infer<typeof modeSchema>;
export type InputStream = z.infer<typeof inputStreamSchema>;
export type OutputStream = z.infer<typeof outputStreamSchema>;
export type Stop = z.infer<typeof stopSchema>;
export type InitialFeed = z.infer<typeof initialFeedSchema>;
export type ResidentPart = z.infer<typeof residentSchema>;
export type Chain = z.infer<typeof chainSchema>;

/** A table's narrow elements are packed, as they are in memory. */
export function scratchpadWordsOf(buffers: readonly Buffer[]): number {
  let words = 0;
  for (const { in: store, table, size, type } of buffers)
    if (store === "scratchpad") words += table ? Math.ceil(table.bytes / 4) : size * wordsOf(type);
  return words;
}
