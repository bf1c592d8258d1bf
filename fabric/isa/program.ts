import * as z from "zod/mini";
import { cfuSchema } from "./cfu.ts";
import { chainSchema } from "./chain.ts";
import { constantFeedSchema, indexSchema as index, inputFeedSchema, memoryObjectSchema } from "./fields.ts";
import { OPERATIONS, type Operation } from "./operations.ts";
import { ELEMENT_TYPES, ELEMENTS, type ElementType, VALUE_TYPES, type ValueType } from "./values.ts";

/** The part of an image that the fabric runs. docs/formats.md explains each field. */

export const MAX_OPERANDS = 3;
export const MAX_DESTINATIONS = 3;
/** Ports 0 to 2 of a slot take operands. */
export const PREDICATE_PORT = 3;
/** Memory is ordered between instances in this many classes: one bit each of a mask. */
export const ORDER_CLASSES = 31;

/** Where a port's value comes from: the launcher (a constant or an input), or another instruction. */
const feedSchema = z.discriminatedUnion("from", [
  constantFeedSchema,
  inputFeedSchema,
  z.strictObject({ from: z.literal("instruction") }),
]);

const destinationSchema = z.discriminatedUnion("to", [
  z.strictObject({ to: z.literal("slot"), part: index, slot: index, port: index }),
  z.strictObject({ to: z.literal("output"), output: index }),
]);

const instructionSchema = z.strictObject({
  /** A name from the operation table or of a CFU's instruction, or `load.TYPE` or `store.TYPE`. */
  op: z.string(),
  /** Feeds beyond the operation's own operands are ordering edges: they are waited for, not read. */
  operands: z.array(feedSchema),
  predicate: z.optional(z.strictObject({ feed: feedSchema, when: z.boolean() })),
  destinations: z.array(destinationSchema),
  /** The object that a load or store must stay inside, where the compiler knows it. */
  object: z.optional(index),
  origin: index,
});

const sourceSchema = z.discriminatedUnion("from", [
  constantFeedSchema,
  z.strictObject({ from: z.literal("output"), output: index }),
  z.strictObject({ from: z.literal("token"), token: index }),
]);

const exitSchema = z.strictObject({
  /** The HyperOp of the next instance. Null ends the run, with any return value in token 0. */
  target: z.nullable(index),
  /** How the next tag differs: in the same iteration, in the same loop's next one, or in another loop. */
  step: z.enum(["same", "iteration", "loop"]),
  /** Assigned all at once, so a source token is read before any token is written. */
  tokens: z.array(z.strictObject({ token: index, source: sourceSchema })),
});

export const hyperOpSchema = z.strictObject({
  inputs: z.array(z.strictObject({ token: index, type: z.enum(VALUE_TYPES), name: z.optional(z.string()) })),
  outputs: z.array(z.enum(VALUE_TYPES)),
  /** The pHyperOps: one CE's instructions each, in slot order. */
  parts: z.array(z.array(instructionSchema)),
  /** In place of `parts`: persistent HyperOps that are bound together. */
  chain: z.optional(chainSchema),
  /** Stored images may have it, and nothing reads it. */
  launchPackets: z.optional(z.array(z.strictObject({ ce: index, memory: index }))),
  /** It is not in the metadata store: the launcher reads its words from global memory. */
  fetched: z.optional(z.boolean()),
  /** Each gives a tile for every part. The binder takes the first whose tiles are all idle. */
  placements: z.array(z.array(index)),
  /** The output whose value picks the exit, where there are several. */
  selector: z.optional(index),
  exits: z.array(exitSchema),
  /** Masks of order classes: those read, those written, and those that tie one iteration to another. */
  reads: index,
  writes: index,
  carried: index,
  origin: index,
});

export const programSchema = z.strictObject({
  /** The scalar arguments, which the host puts in tokens 0, 1, ... */
  arguments: z.array(z.enum(VALUE_TYPES)),
  result: z.nullable(z.enum(VALUE_TYPES)),
  tokens: index,
  start: exitSchema,
  hyperOps: z.array(hyperOpSchema),
  objects: z.array(memoryObjectSchema),
  /** Memory of the compiler's own, through which one chain hands values to a later one. */
  workspace: z.optional(memoryObjectSchema),
  /** What the architecture's own units compute. */
  cfus: z.array(cfuSchema),
  /** It predates the limits on streams and on the metadata store, and runs without them. */
  unlimited: z.optional(z.boolean()),
});

export type Feed = z.infer<typeof feedSchema>;
export type Destination = z.infer<typeof destinationSchema>;
export type SlotInstruction = z.infer<typeof instructionSchema>;
export type TokenSource = z.infer<typeof sourceSchema>;
export type Exit = z.infer<typeof exitSchema>;
export type HyperOp = z.infer<typeof hyperOpSchema>;
export type Program = z.infer<typeof programSchema>;

/**
 * What an instruction's name stands for. A store's result is its acknowledgement, one per word stored. A lookup is a
 * load from its second operand, the copy of an array in the scratchpad, and an update stores its third there.
 */
export type Opcode = { operands: readonly ValueType[]; result: ValueType } & (
  | { kind: "compute"; operation: Operation }
  | { kind: "load" | "store" | "lookup" | "update"; element: ElementType }
);

const opcodes = new Map<string, Opcode>();
for (const operation of OPERATIONS.values()) {
  opcodes.set(operation.name, { kind: "compute", operation, operands: operation.operands, result: operation.result });
}
for (const element of ELEMENT_TYPES) {
  const result = ELEMENTS[element].value;
  opcodes.set(`load.${element}`, { kind: "load", element, operands: ["i32"], result });
  opcodes.set(`store.${element}`, { kind: "store", element, operands: ["i32", result], result });
  opcodes.set(`lookup.${element}`, { kind: "lookup", element, operands: ["i32", result], result });
  opcodes.set(`update.${element}`, { kind: "update", element, operands: ["i32", result, result], result });
}

export const OPCODES: ReadonlyMap<string, Opcode> = opcodes;

export function opcode(name: string): Opcode {
  const found = opcodes.get(name);
  if (!found) throw new Error(`no instruction is named ${name}`);
  return found;
}

/** Memory answers a load or a store. Its CE needs the destinations only to send them zeros, when a predicate is false. */
export function sendsItself({ op, predicate }: SlotInstruction): boolean {
  const kind = opcodes.get(op)?.kind;
  return predicate !== undefined || (kind !== "load" && kind !== "store");
}

/** An instruction's feeds, each with its port. */
export function feedsOf(instruction: SlotInstruction): [port: number, feed: Feed][] {
  const feeds = [...instruction.operands.entries()];
  if (instruction.predicate) feeds.push([PREDICATE_PORT, instruction.predicate.feed]);
  return feeds;
}
